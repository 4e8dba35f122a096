//! The paths on the command line that are folders, or would be if they existed.
//!
//! There may be thousands, and each set has to do with a few. So no question here walks them all.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

pub struct GivenFolder {
    pub path: PathBuf,
    /// The one spelling of all paths to it.
    pub resolved: PathBuf,
    /// Of all sets together.
    pub shard_files: usize,
    /// False if it is there and could not be read to its end.
    pub is_known: bool,
}

#[derive(Default)]
pub struct GivenFolders {
    /// In the order given.
    all: Vec<GivenFolder>,
    /// Positions in `all`, the emptiest first.
    by_load: Vec<usize>,
    by_path: BTreeMap<PathBuf, usize>,
}

impl GivenFolders {
    pub fn new(all: Vec<GivenFolder>) -> Self {
        let mut by_load: Vec<_> = (0..all.len()).collect();
        by_load.sort_by_key(|&at| all[at].shard_files);
        let paths = all.iter().map(|folder| folder.path.clone());
        Self {
            by_path: paths.zip(0..).collect(),
            by_load,
            all,
        }
    }

    pub fn all(&self) -> &[GivenFolder] {
        &self.all
    }

    /// The one that was given with this spelling.
    pub fn get(&self, path: &Path) -> Option<&GivenFolder> {
        self.by_path.get(path).map(|&at| &self.all[at])
    }

    /// Whether none is left beside these, which are resolved.
    pub fn are_all_in(&self, taken: &BTreeSet<PathBuf>) -> bool {
        self.all.iter().all(|given| taken.contains(&given.resolved))
    }

    /// This many of those that are not taken, in the order given. Where other sets use more disks
    /// than this one, more are vacant than it needs, and the new disks are those with the fewest
    /// shard files. If that does not single them out, there is no telling.
    pub fn emptiest(&self, count: usize, taken: &BTreeSet<PathBuf>) -> Option<Vec<&Path>> {
        let is_vacant = |at: &usize| !taken.contains(&self.all[*at].resolved);
        let mut vacant = self.by_load.iter().copied().filter(is_vacant);
        let mut chosen: Vec<_> = vacant.by_ref().take(count).collect();
        let load = |at: usize| self.all[at].shard_files;
        let is_tie = (chosen.last().zip(vacant.next()))
            .is_some_and(|(&last, next)| load(last) == load(next));
        chosen.sort_unstable();
        (chosen.len() == count && !is_tie)
            .then(|| chosen.iter().map(|&at| &*self.all[at].path).collect())
    }
}
