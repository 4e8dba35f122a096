//! The one set that a command works on, and what it owes the others in the same paths.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use crate::cli::count;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::watch::Watch;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result};
use crate::model::format::Name;
use crate::model::ignored;
use crate::model::ignored::Ignored;
use crate::model::versions::{is_leftover, ruins};

/// A store may hold any number of sets.
const MAX_LISTED: usize = 20;

/// Where the shard files are.
#[derive(clap::Args)]
pub struct Source {
    /// Shard files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// Which set, where there are several: its name, or the start of its id
    #[arg(long, value_name = "NAME|ID")]
    set: Option<OsString>,
}

pub struct Chosen {
    pub set: Set,
    pub catalogue: Catalogue,
    position: usize,
    /// Whether the user asked for this set, and so knows of the others.
    is_named: bool,
}

impl Chosen {
    /// `advice` is added to the message that there are several sets.
    pub fn find(source: &Source, reading: Reading, advice: &str) -> Result<Self> {
        let catalogue = Catalogue::new(&source.paths)?;
        if catalogue.sets.is_empty() {
            return Err(ignored::nothing_found(&catalogue.strays));
        }
        let position = choose(&catalogue, source.set.as_deref(), advice)?;
        let mut set = Set::open(&catalogue, &catalogue.sets[position], reading)?;
        set.header_bytes_read += catalogue.bytes_read;
        Ok(Self {
            set,
            catalogue,
            position,
            is_named: source.set.is_some(),
        })
    }

    fn others(&self) -> impl Iterator<Item = &Entry> {
        let sets = &self.catalogue.sets;
        sets[..self.position]
            .iter()
            .chain(&sets[self.position + 1..])
    }

    /// Every file in the paths that is no part of the set.
    pub fn ignored(&self) -> impl Iterator<Item = Ignored> {
        self.ignored_with(self.others())
    }

    /// Someone who picks one set from a store need not be told of all the rest.
    pub fn warn_of_ignored(&self) {
        let lineage = self.catalogue.sets[self.position].lineage();
        let is_news = |other: &&Entry| !self.is_named || other.lineage() == lineage;
        ignored::warn(self.ignored_with(self.others().filter(is_news)));
    }

    fn ignored_with<'a>(
        &'a self,
        others: impl Iterator<Item = &'a Entry>,
    ) -> impl Iterator<Item = Ignored> {
        let set = &self.set;
        let own = set.files.iter().map(|file| file.path());
        let known: BTreeSet<&Path> = own
            .chain(set.ignored.iter().map(|file| &*file.path))
            .collect();
        let rest = others
            .flat_map(|other| set.files_of(&self.catalogue, other))
            .chain(self.catalogue.strays.iter().map(Ignored::from))
            .filter(move |file| !known.contains(&*file.path));
        set.ignored.iter().cloned().chain(rest)
    }

    /// Fails if the paths hold a set that was passed over for having few shards, and is no mere
    /// leftover. Whoever named no set asked about all that is there, and must hear of it.
    pub fn check_others(&self) -> Result {
        if self.is_named {
            return Ok(());
        }
        let judge = |other: &Entry| {
            let opened = Set::open(&self.catalogue, other, Reading::Cached);
            let unchecked =
                || Failure::error(format!("did not check {}: use --all", other.describe()));
            let failure = opened.and_then(|set| set.confirm(set.check_enough())).err();
            failure.unwrap_or_else(unchecked).about(&other.shown_name())
        };
        let failures = self
            .others()
            .filter(|other| !is_leftover(&self.catalogue, other))
            .map(judge)
            .chain(ruins(&self.catalogue).map(|ruin| ruin.failure()));
        failures.reduce(Failure::and).map_or(Ok(()), Err)
    }
}

fn choose(catalogue: &Catalogue, wanted: Option<&OsStr>, advice: &str) -> Result<usize> {
    let sets = &catalogue.sets;
    let those = |holds: &dyn Fn(&Entry) -> bool| {
        (0..sets.len())
            .filter(|&at| holds(&sets[at]))
            .collect::<Vec<_>>()
    };
    let mut matching = those(&|set| wanted.is_none_or(|name| set.has_name(name)));
    if let Some(start) = wanted.filter(|_| matching.is_empty()) {
        matching = those(&|set| start.to_str().is_some_and(|start| set.has_id(start)));
        if matching.is_empty() {
            let start = Name::new(start);
            let failure = Failure::error(format!("no set has the name or id \"{start}\""));
            return Err(failure.with_details(list(sets, &those(&|_| true))));
        }
    }
    let mut candidates = matching.clone();
    if candidates.len() > 1 {
        candidates.retain(|&at| sets[at].is_substantial());
    }
    let failure = match candidates[..] {
        [only] => return Ok(only),
        [] => Failure::unrecoverable("these are shards of different sets, and too few of each"),
        _ => Failure::error(format!(
            "found {} sets: choose one with --set NAME or --set ID{advice}",
            matching.len()
        )),
    };
    // Amid the renames of an `encode --force`, there are two versions, or parts of two.
    for &at in matching.iter().take(MAX_LISTED) {
        Watch::of(catalogue, &sets[at]).check()?;
    }
    Err(failure.with_details(list(sets, &matching)))
}

fn list(sets: &[Entry], positions: &[usize]) -> Vec<String> {
    let mut lines: Vec<_> = positions
        .iter()
        .take(MAX_LISTED)
        .map(|&at| sets[at].describe())
        .collect();
    let rest = positions.len() - lines.len();
    lines.extend((rest > 0).then(|| {
        format!(
            "and {}, which `curvelrc list` shows",
            count(rest, "more set")
        )
    }));
    lines
}
