//! Which of the folders on the command line is which of those that `encode` was given.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::store::names;
use crate::store::placement;
use crate::store::set::Set;
use crate::terminal::failure::{Failure, Result};

pub struct Homes {
    folder_of: Vec<usize>,
    /// For each of `encode`'s folders, where it is now.
    paths: Vec<Option<PathBuf>>,
}

impl Homes {
    /// A folder is known by the shards that it still has. One that has none left takes the place
    /// of a given folder that has none either.
    pub fn find(set: &Set) -> Self {
        let folder_of = placement::deal(&set.code, set.info.folders);
        let mut paths: Vec<Option<PathBuf>> = vec![None; set.info.folders];
        let mut taken = BTreeSet::new();

        let shards = tally(
            set.files
                .iter()
                .map(|file| (folder_of[file.index], file.path())),
        );
        // A disk that missed the last `encode` still has files of the right names.
        let namesakes = set
            .ignored
            .iter()
            .filter_map(|file| Some((folder_of[set.index_by_name(&file.path)?], &*file.path)));
        for (folder, path) in shards.iter().chain(&tally(namesakes)) {
            if paths[*folder].is_none() && taken.insert(names::resolve(path)) {
                paths[*folder] = Some(path.clone());
            }
        }

        let vacant: Vec<_> = set
            .folders
            .iter()
            .filter(|path| taken.insert(names::resolve(path)))
            .collect();
        let homeless: Vec<usize> = (0..paths.len())
            .filter(|&folder| paths[folder].is_none())
            .collect();
        if vacant.len() == homeless.len() {
            for (folder, path) in homeless.into_iter().zip(vacant) {
                paths[folder] = Some(path.clone());
            }
        } else if vacant.is_empty() {
            // The files of several folders have been put together, so new ones join them.
            let is_gathered = taken.len() == 1 && shards.len() > 1;
            for folder in homeless {
                paths[folder] = shards
                    .iter()
                    .find(|(own, _)| *own == folder || is_gathered)
                    .map(|(_, path)| path.clone());
            }
        }
        Self { folder_of, paths }
    }

    /// The folder that a shard belongs in.
    pub fn of(&self, index: usize) -> Result<&Path> {
        self.paths[self.folder_of[index]].as_deref().ok_or_else(|| {
            let folders = self.paths.len();
            Failure::error(format!(
                "cannot tell where shard {index} belongs: the set is spread over {folders} folders, so name \
                 exactly {folders}, with a new or empty one for each that is lost"
            ))
        })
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
