//! The folders that a command looks in, and which of them is which of those that `encode` filled.
//!
//! There may be thousands, and each set has to do with a few. So no question here walks them all.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut};
use std::path::PathBuf;

/// All paths to one folder get the same number.
pub type FolderId = u32;

#[derive(Default)]
pub struct Folder {
    /// As it was first spelled. It is empty for the working folder, if only its files were named.
    pub path: PathBuf,
    /// Its device and inode, if it exists.
    pub identity: Option<(u64, u64)>,
    /// Of all sets together.
    pub shard_files: usize,
    /// Whether all its files were seen, or it is known not to exist.
    pub is_listed: bool,
}

#[derive(Default)]
pub struct Folders {
    all: Vec<Folder>,
    /// Those that the command line names, whether they exist or not, in its order.
    pub given: Vec<FolderId>,
    /// Positions in `given`, the emptiest first.
    by_load: Vec<usize>,
}

impl Index<FolderId> for Folders {
    type Output = Folder;

    fn index(&self, folder: FolderId) -> &Folder {
        &self.all[folder as usize]
    }
}

impl IndexMut<FolderId> for Folders {
    fn index_mut(&mut self, folder: FolderId) -> &mut Folder {
        &mut self.all[folder as usize]
    }
}

/// A folder of `encode`'s, by its number in that command's order, and a folder where one of its
/// files is now.
pub type Sighting = (usize, FolderId);

impl Folders {
    pub fn add(&mut self, folder: Folder) -> FolderId {
        self.all.push(folder);
        (self.all.len() - 1) as FolderId
    }

    /// To be called once all files are counted.
    pub fn finish(&mut self) {
        let mut by_load: Vec<_> = (0..self.given.len()).collect();
        by_load.sort_by_key(|&at| self[self.given[at]].shard_files);
        self.by_load = by_load;
    }

    /// Where each of the `count` folders of a set is now, as far as can be told.
    ///
    /// A folder is known by the `shards` that it still has. Anyone can leave a file of the right
    /// name anywhere, so `namesakes` count only after those. They still tell a disk whose files were
    /// ruined, or that missed the last `encode`. A folder with neither takes the place of a given
    /// one that has none either.
    pub fn assign(
        &self,
        count: usize,
        shards: impl Iterator<Item = Sighting>,
        namesakes: impl Iterator<Item = Sighting>,
    ) -> Vec<Option<FolderId>> {
        let (mut assigned, mut taken) = (vec![None; count], BTreeSet::new());
        let shards = commonest_first(shards);
        for &(own, folder) in shards.iter().chain(&commonest_first(namesakes)) {
            if assigned[own].is_none() && taken.insert(folder) {
                assigned[own] = Some(folder);
            }
        }
        let lost: Vec<usize> = (0..count).filter(|&own| assigned[own].is_none()).collect();
        if let Some(chosen) = self.emptiest(lost.len(), &taken) {
            for (own, folder) in lost.into_iter().zip(chosen) {
                assigned[own] = Some(folder);
            }
        } else if self.given.iter().all(|folder| taken.contains(folder)) {
            // The files of several folders have been put together, so new ones join them.
            let is_gathered = taken.len() == 1 && shards.len() > 1;
            for own in lost {
                let joined = shards.iter().find(|seen| seen.0 == own || is_gathered);
                assigned[own] = joined.map(|&(_, folder)| folder);
            }
        }
        assigned
    }

    /// This many of the given folders that are not taken, in the order given. Where other sets use
    /// more disks than this one, more are vacant than it needs, and the new disks are those with the
    /// fewest shard files. If that does not single them out, there is no telling.
    fn emptiest(&self, count: usize, taken: &BTreeSet<FolderId>) -> Option<Vec<FolderId>> {
        let is_vacant = |&at: &usize| !taken.contains(&self.given[at]);
        let mut vacant = self.by_load.iter().copied().filter(is_vacant);
        let mut chosen: Vec<_> = vacant.by_ref().take(count).collect();
        let load = |at: usize| self[self.given[at]].shard_files;
        let is_tie = (chosen.last().zip(vacant.next()))
            .is_some_and(|(&last, next)| load(last) == load(next));
        chosen.sort_unstable();
        (chosen.len() == count && !is_tie)
            .then(|| chosen.iter().map(|&at| self.given[at]).collect())
    }
}

fn commonest_first(sightings: impl Iterator<Item = Sighting>) -> Vec<Sighting> {
    let mut counts = BTreeMap::new();
    sightings.for_each(|sighting| *counts.entry(sighting).or_insert(0_usize) += 1);
    let mut distinct: Vec<_> = counts.keys().copied().collect();
    distinct.sort_by_key(|sighting| Reverse(counts[sighting]));
    distinct
}
