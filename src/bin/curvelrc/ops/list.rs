//! `list`, which reads headers alone.

use std::path::PathBuf;

use super::unseen::Unseen;
use crate::fs::events::{warn, warn_of_ignored};
use crate::fs::scan;
use crate::fs::watch::Watch;
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Failure, Result, both};
use crate::model::ignored::{Flaw, Ignored, Stray};

/// Gives `show` the catalogue of the paths, or that of each subfolder.
pub fn run(paths: &[PathBuf], is_recursive: bool, show: impl Fn(&Catalogue) -> Result) -> Result {
    let (mut sets, mut outcome, mut unseen) = (0, Ok(()), Unseen::default());
    let mut visit = |catalogue: Result<Catalogue>| {
        if let Ok(catalogue) = &catalogue {
            sets += catalogue.sets.len();
            unseen.note(catalogue, |_| true);
            warn_of_ignored(catalogue.strays.iter().map(Ignored::from));
            show(catalogue)?;
        }
        outcome = both(
            outcome.clone(),
            catalogue.and_then(|catalogue| check_unchanged(&catalogue)),
        );
        Ok(())
    };
    match is_recursive {
        true => scan::each_subfolder(paths, |_| false, visit)?,
        false => visit(Ok(scan::catalogue(paths)?))?,
    }
    if sets == 0 {
        warn("found no set");
    }
    both(outcome, unseen.outcome())
}

/// Fails if another run's renames have made the list show a loss, or hide a set.
fn check_unchanged(catalogue: &Catalogue) -> Result {
    for set in catalogue
        .sets
        .iter()
        .filter(|set| set.found().len() < set.shards)
    {
        Watch::of(catalogue, set).check()?;
    }
    let has_vanished =
        |stray: &&Stray| matches!(stray.flaw, Flaw::Vanished) && stray.stem().is_some();
    match catalogue.strays.iter().find(has_vanished) {
        Some(stray) => Err(Failure::error(format!(
            "{} was replaced or removed during this run: try again",
            stray.path.display()
        ))),
        None => Ok(()),
    }
}
