//! Gives finished files their names, all of them or none.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::MutexGuard;

use crate::cli as terminal;
use crate::fs::handle::{Identity, identity};
use crate::fs::staged::Staged;
use crate::model::failure::{Context, Result};
use crate::model::names;
use crate::sys::signals;
use crate::sys::unix as system;

/// Renames that are undone, last first, unless the commit is finished.
pub struct Commit {
    renamed: Vec<(PathBuf, PathBuf, Identity)>,
    /// Those whose entries have changed.
    folders: BTreeSet<PathBuf>,
    /// What goes once the renames are safely on disk.
    obsolete: Vec<PathBuf>,
    no_signals: Rc<MutexGuard<'static, ()>>,
}

impl Commit {
    pub fn begin() -> Self {
        Self::holding(Rc::new(signals::hold()))
    }

    /// A commit that runs at the same time as this one, and stands or falls by itself.
    pub fn beside(&self) -> Self {
        Self::holding(self.no_signals.clone())
    }

    fn holding(no_signals: Rc<MutexGuard<'static, ()>>) -> Self {
        Self {
            renamed: Vec::new(),
            folders: BTreeSet::new(),
            obsolete: Vec::new(),
            no_signals,
        }
    }

    /// Fails if `to` exists.
    pub fn rename(&mut self, from: &Path, to: &Path) -> Result {
        let moved = identity(&from.symlink_metadata().cannot("move", from)?);
        rename_new(from, to).cannot("create", to)?;
        self.renamed.push((from.into(), to.into(), moved));
        Ok(())
    }

    /// Frees a name now, and deletes its file when the commit is finished.
    pub fn delete(&mut self, path: &Path) -> Result {
        let mut aside = path.to_owned();
        if !names::is_aside(path) {
            aside = names::aside(path, names::REPLACED)?;
            self.rename(path, &aside)?;
        }
        self.obsolete.push(aside);
        Ok(())
    }

    /// Gives a settled file its final name, which must be free.
    pub fn publish(&mut self, file: &Staged) -> Result {
        self.note_folders(file)?;
        self.rename(file.hidden_path(), file.target())
    }

    /// Puts a settled file in the place of the one that has its final name. The caller has its turn,
    /// and has checked which file that is. This one cannot be undone.
    pub fn overwrite(&mut self, file: &Staged) -> Result {
        self.note_folders(file)?;
        fs::rename(file.hidden_path(), file.target()).cannot("replace", file.target())
    }

    /// Fails for a file that could not be written.
    fn note_folders(&mut self, file: &Staged) -> Result {
        let created = file.folder().created().iter().map(PathBuf::as_path);
        let changed = created.chain([file.target()]).map(names::folder_of);
        self.folders.extend(changed.map(Path::to_owned));
        file.check()
    }

    /// Makes the renames last, and only then removes what they have made obsolete.
    pub fn finish(self) -> Result {
        self.finish_among(&mut Synced::default())
    }

    /// For one of several commits that have all done their renames. They sync each folder once.
    pub fn finish_among(mut self, synced: &mut Synced) -> Result {
        for folder in &self.folders {
            let outcome = synced.0.entry(folder.clone());
            outcome.or_insert_with(|| sync(folder)).clone()?;
        }
        self.renamed.clear();
        for path in &self.obsolete {
            if let Err(failure) = fs::remove_file(path).cannot("remove", path) {
                terminal::warn(failure.message);
            }
        }
        Ok(())
    }
}

/// How the sync of each folder has gone.
#[derive(Default)]
pub struct Synced(BTreeMap<PathBuf, Result>);

fn sync(folder: &Path) -> Result {
    // Some file systems cannot sync a folder, and nobody can sync one that they may not read.
    let excused = [
        ErrorKind::InvalidInput,
        ErrorKind::Unsupported,
        ErrorKind::PermissionDenied,
    ];
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if excused.contains(&error.kind()) => Ok(()),
        synced => synced.cannot("sync", folder),
    }
}

impl Drop for Commit {
    fn drop(&mut self) {
        for (from, to, moved) in self.renamed.iter().rev() {
            // Another run may have put a file of its own there since.
            if to
                .symlink_metadata()
                .is_ok_and(|found| identity(&found) == *moved)
                && let Err(failure) = rename_new(to, from).cannot("move back", to)
            {
                terminal::warn(failure.message);
            }
        }
    }
}

/// Renames without replacing: in one step where the file system can, or else after a look.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    if system::try_rename_new(from, to) {
        Ok(())
    } else if to.symlink_metadata().is_ok() {
        Err(ErrorKind::AlreadyExists.into())
    } else {
        fs::rename(from, to)
    }
}
