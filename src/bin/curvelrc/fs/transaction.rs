//! The only code that renames or deletes a file.
//!
//! No file is ever renamed over another: if an SMB server refuses that, Linux deletes the target and
//! tries again, and both may be lost. A file that has to go is moved aside, where readers still know
//! it by its header. It is deleted last, when its successor has its final name on the disk. So a run
//! can stop between any two calls, and all that was stored is still there under some name.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::lock::SetLock;
use super::staged::Staged;
use super::{events, paths};
use crate::model::failure::{Context, Result, none_of};
use crate::model::names::{self, folder_of};
use crate::sys::{Kind, Open, Rename, is_gone, is_unsupported, os};

/// Its renames are undone, last first, unless it is committed.
pub struct Transaction {
    lock: SetLock,
    done: Vec<Step>,
    /// The folders whose entries have changed.
    changed: BTreeSet<PathBuf>,
    /// What goes once the renames are safely on disk.
    obsolete: Vec<PathBuf>,
}

enum Step {
    Renamed(PathBuf, PathBuf),
    Exchanged(PathBuf, PathBuf),
}

impl Transaction {
    /// The caller has closed the files, and has checked under the lock which files they are.
    pub fn begin(lock: SetLock) -> Self {
        Self {
            lock,
            done: Vec::new(),
            changed: BTreeSet::new(),
            obsolete: Vec::new(),
        }
    }

    /// Fails if `to` exists.
    pub fn rename(&mut self, from: &Path, to: &Path) -> Result {
        self.lock.check(to)?;
        let is_new = names::is_temporary(from);
        rename_new(from, to).cannot(
            if is_new { "create" } else { "move" },
            if is_new { to } else { from },
        )?;
        self.changed.insert(folder_of(to).into());
        self.done.push(Step::Renamed(from.into(), to.into()));
        Ok(())
    }

    /// Frees a name, and returns the one that its file has now.
    pub fn set_aside(&mut self, path: &Path, mark: &str) -> Result<PathBuf> {
        let aside = names::aside(path, mark, paths::random()?);
        self.rename(path, &aside).map(|()| aside)
    }

    /// Frees a name now, and deletes its file at the end.
    pub fn delete(&mut self, path: &Path) -> Result {
        self.lock.check(path)?;
        let aside = match names::is_aside(path) {
            true => path.into(),
            false => self.set_aside(path, names::REPLACED)?,
        };
        self.obsolete.push(aside);
        Ok(())
    }

    /// Gives a settled file its final name, which must be free.
    pub fn publish(&mut self, file: &Staged) -> Result {
        file.check()?;
        let created = file.folder().created.iter();
        self.changed
            .extend(created.map(|folder| folder_of(folder).into()));
        self.rename(file.hidden_path(), file.target())
    }

    /// Puts a settled file in the place of the one that has its final name. Where the two can be
    /// swapped, the name is never vacant.
    pub fn replace(&mut self, file: &Staged) -> Result {
        let (hidden, target) = (file.hidden_path(), file.target());
        file.check().and(self.lock.check(target))?;
        match os().rename(hidden, target, Rename::Exchange) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let aside = self.set_aside(target, names::REPLACED)?;
                self.obsolete.push(aside);
                self.publish(file)
            }
            exchanged => {
                exchanged.cannot("replace", target)?;
                self.changed.insert(folder_of(target).into());
                self.done
                    .push(Step::Exchanged(hidden.into(), target.into()));
                self.obsolete.push(hidden.into());
                Ok(())
            }
        }
    }

    /// If `steps` fails, undoes those steps alone.
    pub fn attempt<T>(&mut self, steps: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (done, obsolete) = (self.done.len(), self.obsolete.len());
        steps(self).inspect_err(|_| {
            self.obsolete.truncate(obsolete);
            self.undo(done);
        })
    }

    /// Makes the renames last, and only then deletes. After the outer error all is undone. The inner
    /// one leaves the renames, and some of the files that were to go.
    pub fn commit(mut self) -> Result<Result> {
        // The set's other files may be the work of a run that was killed before it synced.
        let others = self
            .lock
            .folders()
            .filter(|folder| !self.changed.contains(*folder));
        let others = none_of(others.filter_map(|folder| sync_folder(folder).err()));
        self.changed
            .iter()
            .try_for_each(|folder| sync_folder(folder))?;
        self.done.clear();
        if others.is_err() {
            return Ok(others);
        }
        let remove = |path: &PathBuf| match os().remove_file(path) {
            Err(error) if is_gone(&error) => None,
            removed => removed.cannot("remove", path).err(),
        };
        Ok(none_of(self.obsolete.iter().filter_map(remove)))
    }

    /// Stops at a step that cannot be undone. What it leaves is what a kill would have left there.
    fn undo(&mut self, kept: usize) {
        for step in self.done.drain(kept..).rev() {
            let undone = match &step {
                Step::Renamed(from, to) => rename_new(to, from).cannot("move back", to),
                Step::Exchanged(from, to) => os()
                    .rename(to, from, Rename::Exchange)
                    .cannot("move back", to),
            };
            if let Err(failure) = undone {
                return events::warn(failure.message);
            }
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        self.undo(0);
    }
}

/// Renames without replacing: in one step where the file system can, or else after a look.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let is_free = |path| {
        os().lstat(path)
            .map(|_| false)
            .or_else(|error| is_gone(&error).then_some(true).ok_or(error))
    };
    let renamed = match os().rename(from, to, Rename::NoReplace) {
        Err(error) if error.kind() == ErrorKind::Unsupported => match is_free(to)? {
            true => os().rename(from, to, Rename::Plain),
            false => return Err(ErrorKind::AlreadyExists.into()),
        },
        renamed => renamed,
    };
    // Over a network, a rename can take effect although its answer is lost.
    renamed.or_else(|error| match (is_free(from), is_free(to)) {
        (Ok(true), Ok(false)) if error.kind() != ErrorKind::AlreadyExists => Ok(()),
        _ => Err(error),
    })
}

pub(super) fn sync_folder(folder: &Path) -> Result {
    match os()
        .open(folder, Open::Read)
        .and_then(|folder| folder.sync())
    {
        // Some file systems cannot sync a folder, and nobody can sync one that they may not read.
        Err(error) if is_unsupported(&error) || error.kind() == ErrorKind::PermissionDenied => {
            Ok(())
        }
        synced => synced.cannot("sync", folder),
    }
}

/// Removes a temporary file, a lock file, or a temporary folder with the files in it. Nothing rests
/// on those, and a later run removes what this one cannot.
pub(super) fn discard(path: &Path) {
    assert!(
        names::is_temporary(path),
        "{} is not temporary",
        path.display()
    );
    let is_folder = || {
        os().lstat(path)
            .is_ok_and(|found| found.kind == Kind::Folder)
    };
    if os().remove_file(path).is_err_and(|error| !is_gone(&error)) && is_folder() {
        let _ = paths::each_name(path, |name, _| _ = os().remove_file(&path.join(name)));
        let _ = os().remove_folder(path);
    }
}
