//! Tells a set that is damaged from one that another run is changing.
//!
//! Readers take no lock, so they work in folders that cannot be written, and hold up nobody. The
//! price is that a listing made during another run's renames can show any mixture of before and
//! after, which looks like a loss. So before a run reports a loss it looks again. If the other run
//! is still renaming, it holds the lock. If it is done, a file has left or a missing one has come.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::shard_file::header_at;
use super::{lock, paths};
use crate::model::catalogue::Catalogue;
use crate::model::entry::{self, Entry, Key, Located};
use crate::model::failure::{Failure, Result};
use crate::model::folders::Folders;
use crate::model::format::Header;
use crate::model::ignored::Flaw;
use crate::model::names;

/// Among more folders than this, missing shards are looked for only where the set has others.
const FEW_FOLDERS: usize = 64;

/// What the catalogue has seen of one set.
pub struct Watch {
    name: String,
    stem: String,
    key: Key,
    shards: usize,
    pub files: Vec<Located>,
    folders: Arc<Folders>,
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
                .filter(|file| !catalogue.was_moved(&file.path))
                .collect(),
            folders: catalogue.folders.clone(),
        }
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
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
        // The lock comes first: a run that releases it before it is seen has left its mark on the files.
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
            .flat_map(|path| [path.to_owned(), paths::follow(path)])
            .map(|path| path.with_file_name(self.file_name(0)))
            .collect();
        places.iter().any(|path| lock::is_taken(path))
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
        let mut folders: BTreeSet<_> = self.files.iter().map(|file| file.folder).collect();
        if self.folders.given.len() <= FEW_FOLDERS {
            folders.extend(&self.folders.given);
        }
        folders.retain(|&folder| self.folders[folder].is_listed);
        let found: BTreeSet<_> = self.files.iter().map(|file| file.index).collect();
        for index in (0..self.shards).filter(|index| !found.contains(index)) {
            for folder in folders.iter().map(|&folder| &self.folders[folder]) {
                if self.finds(index, &folder.path.join(self.file_name(index)))? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
