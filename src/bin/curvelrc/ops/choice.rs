//! The one set that a command works on, and what it owes the others in the same paths.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::unseen::Unseen;
use super::winner;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::watch::Watch;
use crate::fs::{events, scan};
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result, both, none_of};
use crate::model::format::Name;
use crate::model::ignored::{self, Ignored};
use crate::model::versions::{headerless, is_leftover, winner_over};
use crate::model::words::count;

/// A store may hold any number of sets.
const MAX_LISTED: usize = 20;

pub struct Chosen {
    pub set: Set,
    pub catalogue: Catalogue,
    position: usize,
    /// Whether the user asked for this set, and so knows of the others.
    is_named: bool,
    /// Whether that was by its id, which picks one version.
    is_exact: bool,
    unseen: Unseen,
}

impl Chosen {
    /// `wanted` is a name or the start of an id. `advice` is added to the message that there are
    /// several sets.
    pub fn find(
        paths: &[PathBuf],
        wanted: Option<&OsStr>,
        reading: Reading,
        advice: &str,
    ) -> Result<Self> {
        let catalogue = scan::catalogue(paths)?;
        let mut unseen = Unseen::default();
        let by_name = |set: &Entry| wanted.is_none_or(|name| set.has_name(name));
        let is_exact = !catalogue.sets.iter().any(by_name);
        let by_id = |set: &Entry| {
            wanted
                .and_then(OsStr::to_str)
                .is_some_and(|start| set.has_id(start))
        };
        let is_wanted = |set: &Entry| if is_exact { by_id(set) } else { by_name(set) };
        unseen.note(&catalogue, |stray| {
            let is_of_wanted = |stem| catalogue.sets_called(stem).any(is_wanted);
            wanted.is_none() || stray.stem().is_some_and(is_of_wanted)
        });
        if catalogue.sets.is_empty() {
            return Err(ignored::nothing_found(&catalogue.strays));
        }
        let matching: Vec<_> = (0..catalogue.sets.len())
            .filter(|&at| is_wanted(&catalogue.sets[at]))
            .collect();
        if let (Some(wanted), []) = (wanted, &matching[..]) {
            let failure = Failure::error(format!(
                "no set has the name or id \"{}\"",
                Name::new(wanted)
            ));
            return Err(failure.with_details(list(
                &catalogue.sets,
                &Vec::from_iter(0..catalogue.sets.len()),
            )));
        }
        let lineages: BTreeSet<_> = matching
            .iter()
            .map(|&at| catalogue.sets[at].lineage())
            .collect();
        winner::settle(&catalogue, |set| lineages.contains(&set.lineage()));
        let position = choose(&catalogue, &matching, advice)?;
        let mut set = Set::open(&catalogue, &catalogue.sets[position], reading)?;
        set.header_bytes_read += catalogue.bytes_read;
        if !is_exact {
            winner::warn_if_older(&catalogue, &catalogue.sets[position]);
        }
        Ok(Self {
            set,
            catalogue,
            position,
            is_named: wanted.is_some(),
            is_exact,
            unseen,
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
        events::warn_of_ignored(self.ignored_with(self.others().filter(is_news)));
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

    /// Fails if the set stands in for a newer version that is lost.
    pub fn check_newest(&self) -> Result {
        match self.is_exact {
            true => Ok(()),
            false => winner::check_newest(&self.catalogue, &self.catalogue.sets[self.position]),
        }
    }

    /// The same for a check or a repair, which also fails if anything could not be examined.
    pub fn check_all_seen(&self) -> Result {
        both(self.check_newest(), self.unseen.outcome())
    }

    /// Fails if the paths hold another file's set that was passed over for having few shards, and
    /// is no mere leftover. Whoever named no set asked about all that is there, and must hear of it.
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
            .filter(|other| is_in_force(&self.catalogue, other))
            .map(judge)
            .chain(headerless(&self.catalogue).map(|set| set.failure()));
        none_of(failures)
    }
}

fn is_in_force(catalogue: &Catalogue, set: &Entry) -> bool {
    winner_over(catalogue, set).is_none() && !is_leftover(catalogue, set)
}

/// Takes the positions of the sets that the user may mean.
fn choose(catalogue: &Catalogue, matching: &[usize], advice: &str) -> Result<usize> {
    let sets = &catalogue.sets;
    let mut candidates = matching.to_vec();
    if matching.iter().any(|&at| is_in_force(catalogue, &sets[at])) {
        candidates.retain(|&at| is_in_force(catalogue, &sets[at]));
    }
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
    Err(failure.with_details(list(sets, matching)))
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
