//! Where a rebuilt shard belongs: which of the folders on the command line is which of those that
//! `encode` was given, and where links lead.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::fs::set::Set;
use crate::fs::shard_file::ShardFile;
use crate::model::failure::{Failure, Result};
use crate::model::{names, placement};

pub struct Homes<'a> {
    set: &'a Set,
    /// For each shard, the number of its folder in `encode`'s order.
    folder_of: Vec<usize>,
    /// For each of `encode`'s folders, where it is now.
    paths: Vec<Option<PathBuf>>,
    /// The one spelling of each of those.
    resolved: BTreeSet<PathBuf>,
}

impl<'a> Homes<'a> {
    /// A folder is known by the shards that it still has. One that has none left takes the place
    /// of a given folder that has none either.
    pub fn find(set: &'a Set) -> Self {
        let folder_of = placement::deal(set.code(), set.info.folders);
        let mut paths: Vec<Option<PathBuf>> = vec![None; set.info.folders];
        let mut taken = BTreeSet::new();

        let (headed, headless): (Vec<_>, Vec<_>) =
            set.files.iter().partition(|file| file.intact_headers > 0);
        let shards = tally(
            headed
                .iter()
                .map(|file| (folder_of[file.index], file.path())),
        );
        // Anyone can leave a file of the right name anywhere, so names count only after headers.
        // They still tell a disk whose files were ruined, or that missed the last `encode`.
        let namesakes = headless
            .iter()
            .map(|file| file.path())
            .chain(set.ignored.iter().map(|file| &*file.path))
            .filter(|&path| !set.spoken_for.contains(path))
            .filter_map(|path| Some((folder_of[set.index_by_name(path)?], path)));
        for (folder, path) in shards.iter().chain(&tally(namesakes)) {
            if paths[*folder].is_none() && taken.insert(names::resolve(path)) {
                paths[*folder] = Some(path.clone());
            }
        }

        let homeless: Vec<usize> = (0..paths.len())
            .filter(|&folder| paths[folder].is_none())
            .collect();
        if let Some(chosen) = set.folders.emptiest(homeless.len(), &taken) {
            for (folder, path) in homeless.into_iter().zip(chosen) {
                paths[folder] = Some(path.into());
            }
        } else if set.folders.are_all_in(&taken) {
            // The files of several folders have been put together, so new ones join them.
            let is_gathered = taken.len() == 1 && shards.len() > 1;
            for folder in homeless {
                paths[folder] = shards
                    .iter()
                    .find(|(own, _)| *own == folder || is_gathered)
                    .map(|(_, path)| path.clone());
            }
        }
        let resolved = paths
            .iter()
            .flatten()
            .map(|path| names::resolve(path))
            .collect();
        Self {
            set,
            folder_of,
            paths,
            resolved,
        }
    }

    /// Where to put a shard that has no file in its own folder.
    pub fn vacancy(&self, index: usize) -> Result<PathBuf> {
        let mut namesakes = self.set.ignored.iter().map(|file| &file.path);
        let link = namesakes.find(|path| {
            self.set.index_by_name(path) == Some(index)
                && path.is_symlink()
                && !self.is_in_anothers_home(index, path)
        });
        let path = match link {
            Some(link) => link.clone(),
            None => self.home(index)?.join(self.set.file_name(index)),
        };
        Ok(through_link(&path))
    }

    /// Whether a damaged file is to be rebuilt in its shard's own folder, and not where it lies.
    /// In another's folder it would fail together with that folder's shards.
    pub fn must_move(&self, file: &ShardFile) -> bool {
        let is_astray = |file: &ShardFile| self.is_in_anothers_home(file.index, file.path());
        let copies: Vec<_> = self
            .set
            .files
            .iter()
            .filter(|other| other.index == file.index)
            .collect();
        // A true shard with no home to go to is better mended in place than not at all.
        let has_a_way = self.home(file.index).is_ok() || file.intact_headers == 0;
        has_a_way && copies[0].path() == file.path() && copies.into_iter().all(is_astray)
    }

    fn home(&self, index: usize) -> Result<&Path> {
        self.paths[self.folder_of[index]].as_deref().ok_or_else(|| {
            let folders = self.paths.len();
            Failure::error(format!(
                "cannot tell where shard {index} belongs: the set is spread over {folders} folders, so name \
                 exactly {folders}, with a new or empty one for each that is lost"
            ))
        })
    }

    fn is_in_anothers_home(&self, index: usize, path: &Path) -> bool {
        let folder = names::resolve(names::folder_of(path));
        self.resolved.contains(&folder)
            && !self
                .home(index)
                .is_ok_and(|home| names::resolve(home) == folder)
    }
}

/// The place of a shard whose name may be a link. That is the link's target if the target is gone
/// or has the shard's name too. Any other target is somebody else's file, and the link makes way.
pub fn through_link(path: &Path) -> PathBuf {
    let target = names::follow(path);
    let is_gone = target
        .symlink_metadata()
        .is_err_and(|error| error.kind() == ErrorKind::NotFound);
    if is_gone || target.file_name() == path.file_name() {
        target
    } else {
        path.into()
    }
}

/// From files with the folder that each was dealt to: the pairs of such a folder and the folder
/// that a file is in, the most frequent first.
fn tally<'a>(files: impl Iterator<Item = (usize, &'a Path)>) -> Vec<(usize, PathBuf)> {
    let mut counts = BTreeMap::new();
    files.for_each(|(folder, path)| {
        *counts
            .entry((folder, names::folder_of(path)))
            .or_insert(0_usize) += 1
    });
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
        .into_iter()
        .map(|((folder, path), _)| (folder, path.into()))
        .collect()
}
