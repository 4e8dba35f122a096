//! Tells what is left of a lost set from what nobody needs any more.
//!
//! A few shards of a set can mean either. They may be all that remains of somebody's file, and then
//! no check of the folder may pass. Or a disk missed the last `encode --force` and still has the
//! version before, and then an alarm would be false and never end. A set counts as lost unless its
//! files show that another has taken its place.

use std::path::{Path, PathBuf};

use crate::cli::count;
use crate::fs::shard_file::{Flaw, Stray};
use crate::model::catalogue::{Catalogue, stem_of};
use crate::model::entry::Entry;
use crate::model::failure::Failure;
use crate::model::ignored;
use crate::model::ignored::Ignored;
use crate::model::names;

/// Whether another set has taken the place of this one.
pub fn is_leftover(catalogue: &Catalogue, set: &Entry) -> bool {
    *set.is_leftover
        .get_or_init(|| is_superseded(catalogue, set))
}

fn is_superseded(catalogue: &Catalogue, set: &Entry) -> bool {
    let rivals = |word: &str| -> Vec<&Entry> {
        let mut rivals = catalogue.neighbours(word, set);
        rivals.retain(|other| other.is_substantial());
        rivals
    };
    let paths = || catalogue.files(set).map(|(_, path)| path);
    let mut versions = rivals(&set.lineage())
        .into_iter()
        .filter(|other| other.lineage() == set.lineage());

    if set.is_substantial() {
        // It can be recovered, so only a newer version that needs its very names can displace it.
        return versions.any(|other| {
            other.created > set.created
                && paths().all(|path| names::is_aside(&path) || is_in_the_way(&path, other))
        });
    }
    let is_out_of_place = |path: PathBuf| {
        let owners = names::parse(&path).map_or(Vec::new(), |(stem, _)| rivals(stem));
        names::is_aside(&path) || owners.iter().any(|owner| is_in_the_way(&path, owner))
    };
    // A whole older version with files set aside tells of an `encode --force` that was killed.
    let supersedes =
        |other: &Entry| other.created > set.created || other.renamed_paths().any(names::is_aside);
    let shares_a_folder = |other: &Entry| {
        !catalogue
            .folders_of(set)
            .is_disjoint(&catalogue.folders_of(other))
    };
    paths().all(is_out_of_place)
        || versions.any(|other| supersedes(other) && shares_a_folder(other))
}

/// Whether the file has the name of a shard that `owner` lacks.
fn is_in_the_way(path: &Path, owner: &Entry) -> bool {
    owner
        .index_by_name(path)
        .is_some_and(|index| !owner.has_proper_file(index))
}

/// Files that are named as the shards of one set, of which none has a header that can be read.
pub struct Ruin<'a> {
    pub stem: &'a str,
    /// What messages call it.
    pub name: String,
    files: &'a [Stray],
}

impl Ruin<'_> {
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
pub fn ruins(catalogue: &Catalogue) -> impl Iterator<Item = Ruin<'_>> {
    let by_stem = catalogue.strays.chunk_by(|a, b| stem_of(a) == stem_of(b));
    by_stem.filter_map(|files| {
        let stem = stem_of(&files[0])?;
        let has_set = catalogue.sets_called(stem).any(|set| set.stem() == stem);
        let signs = files
            .iter()
            .filter(|file| !matches!(file.flaw, Flaw::Folder | Flaw::LinkToFolder));
        let is_set = signs.count() > 1 || files.iter().any(|file| file.flaw.may_hide_a_shard());
        (is_set && !has_set).then(|| Ruin {
            stem,
            name: catalogue.shown(stem),
            files,
        })
    })
}
