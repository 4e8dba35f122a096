//! Tells a set that is damaged from one that another run is changing.
//!
//! Readers take no lock, so they work in folders that cannot be written, and hold up nobody. The
//! price is that a listing made during another run's renames can show any mixture of before and
//! after, which looks like a loss. So before a run reports a loss it looks again. If the other run
//! is still renaming, it has its turn. If it is done, a file has left or a missing one has come.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::fs::lock as turn;
use crate::fs::shard_file::{Flaw, header_at};
use crate::model::catalogue::Catalogue;
use crate::model::entry;
use crate::model::entry::{Entry, Key};
use crate::model::failure::{Failure, Result};
use crate::model::format::Header;
use crate::model::given::GivenFolders;
use crate::model::names;

/// Among more folders than this, missing shards are looked for only where the set has others.
const FEW_FOLDERS: usize = 64;

/// What the catalogue has seen of one set.
pub struct Watch {
    name: String,
    stem: String,
    key: Key,
    shards: usize,
    files: Vec<(usize, PathBuf)>,
    folders: Arc<GivenFolders>,
}

impl Watch {
    pub fn of(catalogue: &Catalogue, set: &Entry) -> Self {
        let files = catalogue.files(set);
        Self {
            name: set.shown_name(),
            stem: set.stem().into(),
            key: set.key,
            shards: set.shards,
            files: files
                .filter(|(_, path)| !catalogue.was_moved(path))
                .collect(),
            folders: catalogue.folders.clone(),
        }
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|(_, path)| path.as_path())
    }

    /// Whether a file of the set has gone or given way, given what its path holds now.
    pub fn has_left(&self, now: std::result::Result<&Header, &Flaw>) -> bool {
        match now {
            Ok(header) => entry::key(&header.set) != self.key,
            Err(flaw) => matches!(flaw, Flaw::Vanished | Flaw::Dangling),
        }
    }

    /// Whether a path holds this shard of the set.
    pub fn finds(&self, index: usize, path: &Path) -> Result<bool> {
        let is_it = |header: Header| header.index == index && entry::key(&header.set) == self.key;
        Ok(header_at(path)?.is_ok_and(is_it))
    }

    pub fn failure(&self) -> Failure {
        Failure::error(format!(
            "\"{}\" was replaced or changed by another run during this one: try again",
            self.name
        ))
    }

    /// Fails if the set is being changed, or has been since the catalogue was made.
    pub fn check(&self) -> Result {
        // The turn comes first: one that ends before it is seen has left its mark on the files.
        match self.is_being_changed() || self.has_lost_a_file()? || self.has_gained_a_file()? {
            true => Err(self.failure()),
            false => Ok(()),
        }
    }

    fn file_name(&self, index: usize) -> String {
        names::shard_name(&self.stem, index, self.shards)
    }

    fn is_being_changed(&self) -> bool {
        let places: BTreeSet<_> = self
            .paths()
            .flat_map(|path| [path.into(), names::follow(path)])
            .map(|path: PathBuf| path.with_file_name(self.file_name(0)))
            .collect();
        places.iter().any(|path| turn::is_taken(path))
    }

    fn has_lost_a_file(&self) -> Result<bool> {
        for path in self.paths() {
            if self.has_left(header_at(path)?.as_ref()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn has_gained_a_file(&self) -> Result<bool> {
        let folders: Vec<_> = if self.folders.all().len() <= FEW_FOLDERS {
            self.folders.all().iter().collect()
        } else {
            let own: BTreeSet<_> = self.paths().map(names::folder_of).collect();
            own.iter()
                .filter_map(|path| self.folders.get(path))
                .collect()
        };
        let found: BTreeSet<_> = self.files.iter().map(|&(index, _)| index).collect();
        for index in (0..self.shards).filter(|index| !found.contains(index)) {
            for folder in folders.iter().filter(|folder| folder.is_known) {
                if self.finds(index, &folder.path.join(self.file_name(index)))? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
