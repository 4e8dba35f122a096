//! `--all` and `--recursive`: work through every set, go on past a bad one, and sum up.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::cli as terminal;
use crate::cli::{Overall, count};
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::tree;
use crate::model::catalogue::{Catalogue, stem_of};
use crate::model::entry::Entry;
use crate::model::failure::{Context, Failure, Result, Status, both};
use crate::model::ignored;
use crate::model::ignored::Ignored;
use crate::model::versions::{is_leftover, ruins};

/// For the message that the paths hold several sets.
pub const ADVICE: &str = ", or take each in turn with --all";

/// The option that made a command take every set.
pub fn option(is_recursive: bool) -> &'static str {
    if is_recursive { "--recursive" } else { "--all" }
}

/// Gives `work` the catalogue of the paths, or that of each subfolder. Fails if they hold no set.
pub fn run(
    paths: &[PathBuf],
    is_recursive: bool,
    mut work: impl FnMut(&Catalogue, &mut Tally),
) -> Result<Tally> {
    if is_recursive {
        return run_on_trees(paths, |_| false, work);
    }
    let catalogue = Catalogue::new(paths)?;
    if catalogue.sets.is_empty() && ruins(&catalogue).next().is_none() {
        return Err(ignored::nothing_found(&catalogue.strays));
    }
    let mut tally = Tally::default();
    work(&catalogue, &mut tally);
    tally.unread = catalogue.unread.into_iter().map(|(path, _)| path).collect();
    tally.unless_empty()
}

pub fn run_on_trees(
    tops: &[PathBuf],
    is_skipped: impl Fn(&Path) -> bool,
    mut work: impl FnMut(&Catalogue, &mut Tally),
) -> Result<Tally> {
    let mut tally = Tally {
        is_recursive: true,
        ..Tally::default()
    };
    tally.unread = tree::each_catalogue(tops, is_skipped, |catalogue| {
        match catalogue {
            Ok(catalogue) => work(catalogue, &mut tally),
            Err(failure) => {
                terminal::report(&failure);
                tally.closed_subfolders += 1;
            }
        }
        Ok(())
    })?;
    tally.unless_empty()
}

/// Gives `visit` the name of each set, and the set or why it cannot be opened. `visit` answers with
/// a word for the summary, or with a failure, which is reported and counted.
pub fn visit<'a>(
    catalogue: &'a Catalogue,
    tally: &mut Tally,
    (verb, reading): (&'static str, Reading),
    mut visit: impl FnMut(&OsStr, Result<(&'a Entry, Set)>) -> Result<&'static str>,
) {
    let (leftovers, sets): (Vec<&Entry>, Vec<&Entry>) = catalogue
        .sets
        .iter()
        .partition(|set| is_leftover(catalogue, set));
    warn_of_ignored(catalogue, &leftovers);

    let mut overall = Overall::new(verb, sets.iter().map(|set| set.length));
    for entry in sets {
        overall.begin(entry.length);
        let opened = Set::open(catalogue, entry, reading).map(|set| (entry, set));
        tally.add(&entry.shown_name(), visit(entry.name.as_os_str(), opened));
    }
    for ruin in ruins(catalogue) {
        tally.add(&ruin.name, visit(ruin.stem.as_ref(), Err(ruin.failure())));
    }
}

/// A stray that is named like a shard of some set is that set's to report.
fn warn_of_ignored(catalogue: &Catalogue, leftovers: &[&Entry]) {
    let leftover_files = leftovers.iter().flat_map(|set| {
        let reason = format!("a leftover of {}", set.title());
        catalogue.files(set).map(move |(_, path)| Ignored {
            path,
            reason: reason.clone(),
        })
    });
    let unclaimed = catalogue.strays.iter().filter(|stray| {
        stem_of(stray).is_none_or(|stem| catalogue.sets_called(stem).all(|set| set.stem() != stem))
    });
    ignored::warn(leftover_files.chain(unclaimed.map(Ignored::from)));
}

/// How the sets have fared.
#[derive(Default)]
pub struct Tally {
    successes: BTreeMap<&'static str, usize>,
    failures: BTreeMap<Status, usize>,
    /// The paths that could not be read, and how many subfolders could be read in no tree.
    unread: Vec<PathBuf>,
    closed_subfolders: usize,
    is_recursive: bool,
}

impl Tally {
    fn add(&mut self, name: &str, outcome: Result<&'static str>) {
        match outcome {
            Ok(word) => *self.successes.entry(word).or_default() += 1,
            Err(failure) => {
                *self.failures.entry(failure.status).or_default() += 1;
                terminal::report(&failure.about(name));
            }
        }
    }

    fn unless_empty(self) -> Result<Self> {
        if self.successes.is_empty() && self.failures.is_empty() {
            self.check_subfolders()?;
            return Err(ignored::nothing_found(&[]));
        }
        Ok(self)
    }

    /// "12 sets: 10 sound, 1 repairable, 1 unrecoverable".
    pub fn summary(&self) -> String {
        let total = self
            .successes
            .values()
            .chain(self.failures.values())
            .sum::<usize>();
        let successes = self
            .successes
            .iter()
            .map(|(word, sets)| format!("{sets} {word}"));
        let failures = self.failures.iter().map(|(status, sets)| match status {
            Status::Repairable => format!("{sets} repairable"),
            Status::Error => format!("{sets} with an error"),
            Status::Unrecoverable => format!("{sets} unrecoverable"),
        });
        let parts: Vec<_> = successes.chain(failures).collect();
        format!("{}: {}", count(total, "set"), parts.join(", "))
    }

    /// The worst status of any set or subfolder.
    pub fn outcome(&self) -> Result {
        both(self.check_sets(), self.check_subfolders())
    }

    /// The same for a check. A set that lay wholly in a path that cannot be read has left no trace,
    /// so the run must not pass, unless it has made that path since.
    pub fn outcome_of_check(&self) -> Result {
        self.outcome()?;
        let read = |path: &PathBuf| path.read_dir().map(drop).cannot("read", path);
        self.unread.iter().try_for_each(read)
    }

    fn check_sets(&self) -> Result {
        let Some((&status, &sets)) = self.failures.last_key_value() else {
            return Ok(());
        };
        let (sets, option) = (count(sets, "set"), option(self.is_recursive));
        let message = match status {
            Status::Repairable => {
                format!("{sets} can be repaired: run `curvelrc repair {option} --scrub`")
            }
            Status::Error => format!("{sets} met an error"),
            Status::Unrecoverable => format!("{sets} cannot be recovered"),
        };
        Err(Failure::new(status, message))
    }

    fn check_subfolders(&self) -> Result {
        match self.closed_subfolders {
            0 => Ok(()),
            closed => Err(Failure::error(format!(
                "could not read {}",
                count(closed, "subfolder")
            ))),
        }
    }
}
