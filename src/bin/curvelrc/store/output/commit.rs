//! Gives finished files their names, all of them or none.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::MutexGuard;
use std::thread;

use crate::store::handle::{Identity, identity};
use crate::store::output::litter;
use crate::store::output::staged::Staged;
use crate::store::{names, system};
use crate::terminal;
use crate::terminal::failure::{Context, Result};

/// Syncing waits on disks, not on cores.
const SYNC_THREADS: usize = 8;

/// Renames that are undone, last first, unless [`Commit::finish`] succeeds.
pub struct Commit {
    renamed: Vec<(PathBuf, PathBuf, Identity)>,
    folders: BTreeSet<PathBuf>,
    _no_signals: MutexGuard<'static, ()>,
}

impl Commit {
    /// Gets the files safely on disk, ready to be published.
    pub fn begin(files: &[&Staged]) -> Result<Self> {
        for step in [Staged::complete, Staged::take_hidden_name] {
            let run = |share: &[&Staged]| {
                share
                    .iter()
                    .try_for_each(|file| step(file).cannot("write", file.target()))
            };
            thread::scope(|scope| {
                let shares = files.chunks(files.len().div_ceil(SYNC_THREADS).max(1));
                let threads: Vec<_> = shares
                    .map(|share| scope.spawn(move || run(share)))
                    .collect();
                threads
                    .into_iter()
                    .try_for_each(|thread| thread.join().expect("syncing does not panic"))
            })?;
        }
        let created = files.iter().flat_map(|file| file.folder().created());
        let folders = created
            .map(PathBuf::as_path)
            .chain(files.iter().map(|file| file.target()))
            .map(|path| names::folder_of(path).into());
        Ok(Self {
            renamed: Vec::new(),
            folders: folders.collect(),
            _no_signals: litter::hold_signals(),
        })
    }

    /// Fails if `to` exists.
    pub fn rename(&mut self, from: &Path, to: &Path) -> Result {
        let moved = identity(&from.symlink_metadata().cannot("move", from)?);
        rename_new(from, to).cannot("create", to)?;
        self.renamed.push((from.into(), to.into(), moved));
        Ok(())
    }

    /// Gives a file its final name, which must be free.
    pub fn publish(&mut self, file: &Staged) -> Result {
        self.rename(file.hidden_path(), file.target())
    }

    /// Puts a file in the place of whatever has its final name. This one cannot be undone.
    pub fn overwrite(&mut self, file: &Staged) -> Result {
        fs::rename(file.hidden_path(), file.target()).cannot("replace", file.target())
    }

    /// Makes the renames last, and only then removes what they have made `obsolete`.
    pub fn finish(mut self, obsolete: &[PathBuf]) -> Result {
        for folder in &self.folders {
            let synced = File::open(folder).and_then(|folder| folder.sync_all());
            // Some file systems cannot sync a folder, and nobody can sync one that they may not read.
            let excused = [
                ErrorKind::InvalidInput,
                ErrorKind::Unsupported,
                ErrorKind::PermissionDenied,
            ];
            if !synced
                .as_ref()
                .is_err_and(|error| excused.contains(&error.kind()))
            {
                synced.cannot("sync", folder)?;
            }
        }
        self.renamed.clear();
        for path in obsolete {
            if let Err(failure) = fs::remove_file(path).cannot("remove", path) {
                terminal::warn(failure.message);
            }
        }
        Ok(())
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
