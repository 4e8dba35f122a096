//! Finds by reading which version of a file wins, where the folders hold several.

use crate::fs::events::warn;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::sweep::Sweep;
use crate::fs::watch::Watch;
use crate::model::catalogue::Catalogue;
use crate::model::entry::Entry;
use crate::model::failure::{Failure, Result, Status};
use crate::model::label;
use crate::model::versions::{is_leftover, is_newer, passed_over, rivals, winner_over};

/// Headers cannot tell whether a version decodes: its files may be cut or rotten, or lack headers.
/// So each of the `wanted` sets that has a rival is opened, and it is read through if it would
/// win over one that decodes too.
pub fn settle(catalogue: &Catalogue, wanted: impl Fn(&Entry) -> bool) {
    let is_contested = |set: &&Entry| wanted(set) && !rivals(catalogue, set).is_empty();
    let mut contested: Vec<_> = catalogue.sets.iter().filter(is_contested).collect();
    contested.sort_by_key(|set| (set.created, set.key));
    let judge = |entry: &Entry, check: fn(&Set) -> Result| {
        match Set::open(catalogue, entry, Reading::Cached).and_then(|set| check(&set)) {
            // The command meets the same error when it opens the set, and reports it then.
            Err(failure) if failure.status == Status::Error => {}
            verdict => entry.set_decodes(verdict.is_ok()),
        }
    };
    contested
        .iter()
        .for_each(|set| judge(set, Set::check_enough));
    for set in contested.into_iter().rev() {
        let best = rivals(catalogue, set)
            .into_iter()
            .rfind(|rival| rival.decodes());
        if set.decodes() && best.is_some_and(|best| is_newer(set, best)) {
            judge(set, |set| {
                Sweep::new(set)
                    .scrub("checking", |_| Ok(()), |_| Ok(()))?
                    .into_result()
            });
        }
    }
}

/// Says so if this set stands in for a newer version that was never completed.
pub fn warn_if_older(catalogue: &Catalogue, set: &Entry) {
    if let Some(newer) = newer_losers(catalogue, set).rfind(|newer| is_leftover(catalogue, newer)) {
        warn(format_args!(
            "using the older version of \"{}\", of {}: the update of {} was not completed",
            set.shown_name(),
            label::date(set.created),
            label::date(newer.created)
        ));
    }
}

/// Fails if this set stands in for a newer version that is lost.
pub fn check_newest(catalogue: &Catalogue, set: &Entry) -> Result {
    let Some(lost) = newer_losers(catalogue, set).rfind(|newer| !is_leftover(catalogue, newer))
    else {
        return Ok(());
    };
    Watch::of(catalogue, lost).check()?;
    let message = format!(
        "cannot recover the newest version of \"{}\", so this run used the older version of {}",
        set.shown_name(),
        label::date(set.created)
    );
    Err(Failure::unrecoverable(message).with_details([lost.describe()]))
}

fn newer_losers<'a>(
    catalogue: &'a Catalogue,
    set: &Entry,
) -> impl DoubleEndedIterator<Item = &'a Entry> + use<'a> {
    let has_won = set.decodes() && winner_over(catalogue, set).is_none();
    passed_over(catalogue, set)
        .into_iter()
        .filter(move |_| has_won)
}
