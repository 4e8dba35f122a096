//! Which version of a file wins, and what nobody needs any more.
//!
//! After a kill, or when a disk has missed an update, the folders hold two versions of one file.
//! The newest that decodes wins. The others are leftovers, with one exception: a newer version that
//! does not decode is a loss, unless the files show that it was never complete.
//!
//! In general a few shards of a set may be all that remains of somebody's file. So a set counts as
//! lost unless its files show that another has taken its place.

use std::path::Path;

use super::catalogue::Catalogue;
use super::entry::{self, Entry};
use super::failure::Failure;
use super::format::SetInfo;
use super::ignored::{self, Flaw, Ignored, Stray};
use super::names;
use super::words::count;

/// The other versions of a file that are stored in the same place, oldest first. Whole versions in
/// folders of their own are not among them, since those are separate backups.
pub fn rivals<'a>(catalogue: &'a Catalogue, set: &Entry) -> Vec<&'a Entry> {
    let lineage = set.lineage();
    let mut rivals = catalogue.neighbours(&lineage, set);
    rivals.retain(|other| other.lineage() == lineage && share_a_place(catalogue, set, other));
    rivals
}

fn share_a_place(catalogue: &Catalogue, one: &Entry, other: &Entry) -> bool {
    let (ours, theirs) = (one.folders(), other.folders());
    let fills_gaps = |set, owner| {
        let mut files = catalogue.files(set);
        files.all(|file| is_in_the_way(names::unmarked(&file.path), owner))
    };
    // With different codes the names tell nothing, but each may have the disks that the other lacks.
    let fit_together = (&one.spec, one.spread_over) != (&other.spec, other.spread_over)
        && ours.len() + theirs.len() <= one.spread_over.max(other.spread_over);
    (one.stem() == other.stem() && (!ours.is_disjoint(&theirs) || fit_together))
        || fills_gaps(one, other)
        || fills_gaps(other, one)
}

/// Whether the file has the name of a shard that `owner` lacks.
fn is_in_the_way(path: &Path, owner: &Entry) -> bool {
    let index = owner.index_by_name(path);
    index.is_some_and(|index| !owner.has_proper_file(index))
}

pub fn is_newer(set: &Entry, other: &Entry) -> bool {
    (set.created, set.key) > (other.created, other.key)
}

/// The rival that wins over this set, if one does.
pub fn winner_over<'a>(catalogue: &'a Catalogue, set: &Entry) -> Option<&'a Entry> {
    let best = rivals(catalogue, set)
        .into_iter()
        .rfind(|rival| rival.decodes())?;
    (is_newer(best, set) || !set.decodes()).then_some(best)
}

/// Whether another set has taken the place of this one.
pub fn is_leftover(catalogue: &Catalogue, set: &Entry) -> bool {
    let is_unfinished = || !set.has_enough_shards() && !catalogue.may_hide(set.stem());
    match winner_over(catalogue, set) {
        Some(winner) if is_newer(winner, set) => true,
        Some(winner) if was_never_replaced(winner) && is_unfinished() => true,
        _ => {
            let mut files = catalogue.files(set);
            files.all(|file| is_out_of_place(catalogue, set, &file.path)) && !set.decodes()
        }
    }
}

/// An update that is completed deletes the older version on every disk.
fn was_never_replaced(set: &Entry) -> bool {
    let is_set_aside = |path| names::mark(path) == Some(names::REPLACED);
    !set.lacks_a_folder() || set.renamed_paths().any(is_set_aside)
}

/// Whether a file of `set` has had to make way for another set, or stands in the way of one.
fn is_out_of_place(catalogue: &Catalogue, set: &Entry, path: &Path) -> bool {
    let Some(stem) = names::stem_of(path) else {
        return false;
    };
    let is_owner = |owner: &&Entry| match names::mark(path) {
        Some(_) => owner.stem() == stem,
        None => is_in_the_way(path, owner),
    };
    let owners = catalogue.neighbours(stem, set).into_iter().filter(is_owner);
    // A newer version is never out of place merely because an older one wants its names.
    let is_earlier = |owner: &Entry| owner.lineage() == set.lineage() && is_newer(set, owner);
    names::mark(path) == Some(names::DISPLACED)
        || owners
            .into_iter()
            .any(|owner| !is_earlier(owner) && owner.decodes())
}

/// The newer versions that this one has won over, since they do not decode.
pub fn passed_over<'a>(catalogue: &'a Catalogue, set: &Entry) -> Vec<&'a Entry> {
    let mut newer = rivals(catalogue, set);
    newer.retain(|rival| is_newer(rival, set));
    newer
}

/// Whether `repair --force` may delete this shard of another set, which was in the way of a set
/// that is now complete. It may if nobody needs it, even should more of its set turn readable.
pub fn may_delete(catalogue: &Catalogue, path: &Path, shard: &SetInfo) -> bool {
    let (key, stem) = (entry::key(shard), names::stem_of(path).unwrap_or_default());
    // An empty folder may be a disk that is not mounted, and holds the rest of a set.
    let folders = &catalogue.folders;
    let are_all_filled = || {
        folders
            .given
            .iter()
            .all(|&folder| folders[folder].shard_files > 0)
    };
    let is_spent = |set: &Entry| {
        let is_outdated = winner_over(catalogue, set).is_some_and(|winner| is_newer(winner, set));
        // Another run may have stored the same content anew since the catalogue was made.
        shard.created <= set.created
            && is_leftover(catalogue, set)
            && (is_outdated || (!set.has_enough_shards() && are_all_filled()))
    };
    let mut sets = catalogue.sets_called(stem);
    !catalogue.may_hide(stem) && sets.any(|set| set.key == key && is_spent(set))
}

/// Files that are named as the shards of one set, of which none has a header that can be read.
pub struct Headerless<'a> {
    pub stem: &'a str,
    /// What messages call it.
    pub name: String,
    files: &'a [Stray],
}

impl Headerless<'_> {
    pub fn failure(&self) -> Failure {
        let (stem, files) = (&self.name, count(self.files.len(), "shard file"));
        let failure = match self.files.iter().any(|file| file.flaw.may_hide_a_shard()) {
            true => Failure::error(format!(
                "cannot check \"{stem}\": found {files}, and can read none"
            )),
            false => Failure::unrecoverable(format!(
                "cannot recover \"{stem}\": found {files}, and no header"
            )),
        };
        failure.with_details(ignored::describe(self.files.iter().map(Ignored::from)))
    }
}

/// One file that merely has such a name is no sign of a set, unless it may be a sound shard.
pub fn headerless(catalogue: &Catalogue) -> impl Iterator<Item = Headerless<'_>> {
    let is_sign = |file: &&Stray| {
        !matches!(file.flaw, Flaw::Folder | Flaw::LinkToFolder)
            && names::mark(&file.path) != Some(names::DISPLACED)
    };
    let by_stem = catalogue.strays.chunk_by(|a, b| a.stem() == b.stem());
    by_stem.filter_map(move |files| {
        let stem = files[0].stem()?;
        let is_set = files.iter().filter(is_sign).count() > 1
            || files.iter().any(|file| file.flaw.may_hide_a_shard());
        (is_set && !catalogue.has_set_with_stem(stem)).then(|| Headerless {
            stem,
            name: catalogue.shown(stem),
            files,
        })
    })
}
