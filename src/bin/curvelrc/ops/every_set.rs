//! `--all` and `--recursive`: work through every set, go on past a bad one, and sum up.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::unseen::Unseen;
use super::winner;
use crate::fs::events::{self, Event, Progress};
use crate::fs::scan;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result, Status, both};
use crate::model::ignored::{self, Ignored};
use crate::model::versions::{headerless, is_leftover};
use crate::model::words::count;

/// The option that made a command take every set.
pub fn option(is_recursive: bool) -> &'static str {
    if is_recursive { "--recursive" } else { "--all" }
}

/// Gives `work` the catalogue of the paths, or that of each subfolder. Fails if they hold no set.
/// A subfolder for which `is_output` holds is left out.
pub fn run(
    paths: &[PathBuf],
    is_recursive: bool,
    is_output: impl Fn(&Path) -> bool,
    mut work: impl FnMut(&Catalogue, &mut Tally),
) -> Result<Tally> {
    let mut tally = Tally {
        is_recursive,
        ..Tally::default()
    };
    let mut visit = |catalogue: Result<Catalogue>| {
        match catalogue {
            Ok(catalogue) => {
                tally.unseen.note(&catalogue, |_| true);
                if !is_recursive
                    && catalogue.sets.is_empty()
                    && headerless(&catalogue).next().is_none()
                {
                    return Err(ignored::nothing_found(&catalogue.strays));
                }
                winner::settle(&catalogue, |_| true);
                work(&catalogue, &mut tally);
            }
            Err(failure) => {
                events::emit(Event::Failed(&failure));
                tally.unseen.subfolders += 1;
            }
        }
        Ok(())
    };
    match is_recursive {
        true => scan::each_subfolder(paths, is_output, visit)?,
        false => visit(Ok(scan::catalogue(paths)?))?,
    }
    if tally.successes.is_empty() && tally.failures.is_empty() {
        tally.unseen.outcome()?;
        return Err(ignored::nothing_found(&[]));
    }
    Ok(tally)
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

    let progress = Progress::of_files(verb, sets.iter().map(|set| set.length));
    for entry in sets {
        progress.next_file(entry.length);
        winner::warn_if_older(catalogue, entry);
        let opened = Set::open(catalogue, entry, reading).map(|set| (entry, set));
        tally.add(&entry.shown_name(), visit(entry.name.as_os_str(), opened));
    }
    for set in headerless(catalogue) {
        tally.add(&set.name, visit(set.stem.as_ref(), Err(set.failure())));
    }
}

/// A stray that is named like a shard of some set is that set's to report.
fn warn_of_ignored(catalogue: &Catalogue, leftovers: &[&Entry]) {
    let leftover_files = leftovers.iter().flat_map(|set| {
        let reason = format!("a leftover of {}", set.title());
        catalogue.files(set).map(move |file| Ignored {
            path: file.path,
            folder: file.folder,
            reason: reason.clone(),
        })
    });
    let unclaimed = catalogue.strays.iter().filter(|stray| {
        !stray
            .stem()
            .is_some_and(|stem| catalogue.has_set_with_stem(stem))
    });
    events::warn_of_ignored(leftover_files.chain(unclaimed.map(Ignored::from)));
}

/// How the sets have fared.
#[derive(Default)]
pub struct Tally {
    successes: BTreeMap<&'static str, usize>,
    failures: BTreeMap<Status, usize>,
    unseen: Unseen,
    is_recursive: bool,
}

impl Tally {
    fn add(&mut self, name: &str, outcome: Result<&'static str>) {
        match outcome {
            Ok(word) => *self.successes.entry(word).or_default() += 1,
            Err(failure) => {
                *self.failures.entry(failure.status).or_default() += 1;
                events::emit(Event::Failed(&failure.about(name)));
            }
        }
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
        both(self.check_sets(), self.unseen.outcome())
    }

    /// The same for a check, which does not pass while a path is gone.
    pub fn outcome_of_check(&self) -> Result {
        self.outcome().and_then(|()| self.unseen.check_absent())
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
}
