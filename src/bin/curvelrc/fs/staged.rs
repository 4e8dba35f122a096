//! A file in the making.
//!
//! On Linux a file has no name until it is complete, so not even `kill -9` leaves it behind. Where
//! that cannot be done it has a hidden name, which goes on failure, on a signal, or in a later run.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use crate::fs::access::Access;
use crate::fs::folder::Folder;
use crate::fs::handle::{Handle, Slot};
use crate::fs::litter;
use crate::fs::threads;
use crate::model::failure::{Context, Failure, Result};
use crate::model::mutex::lock;
use crate::sys::unix as system;

/// Syncing waits on disks, not on cores.
const SYNC_THREADS: usize = 8;

/// A file that is being written. Unless a commit publishes it, it goes when dropped.
pub struct Staged {
    /// Its path is the hidden one.
    handle: Handle,
    is_unnamed: bool,
    target: PathBuf,
    folder: Arc<Folder>,
    access: Option<Access>,
    /// The first thing that went wrong. Such a file takes no more writes, and is never published.
    failure: OnceLock<Failure>,
}

impl Staged {
    /// `target` is in `folder`. The file is private until it is complete, and then gets `access`.
    /// With none, it is as open as any new file.
    pub fn create(folder: &Arc<Folder>, target: PathBuf, access: Option<Access>) -> Result<Self> {
        let mode = if access.is_some() { 0o600 } else { 0o666 };
        let handle = Handle::new(folder.partial_name()?, true);
        let unnamed = Slot::take()
            .and_then(|slot| Some((system::create_unnamed(folder.path(), mode)?, slot)));
        let is_unnamed = unnamed
            .map(|(file, slot)| handle.keep(file, slot))
            .is_some();
        if !is_unnamed {
            let create = || {
                OpenOptions::new()
                    .write(true)
                    .create_new(true)
                    .mode(mode)
                    .open(handle.path())
            };
            litter::create(handle.path(), create).cannot("create", &target)?;
        }
        Ok(Self {
            handle,
            is_unnamed,
            target,
            folder: folder.clone(),
            access,
            failure: OnceLock::new(),
        })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result {
        self.attempt(|| self.handle.with(|file| file.write_all_at(bytes, offset)))
    }

    /// Adds zeros up to this length.
    pub fn extend_to(&self, len: u64) -> Result {
        self.attempt(|| self.handle.with(|file| file.set_len(len)))
    }

    /// Fails if any step so far has.
    pub fn check(&self) -> Result {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn attempt(&self, step: impl FnOnce() -> io::Result<()>) -> Result {
        self.check()?;
        let outcome = step().cannot("write", &self.target);
        outcome.map_err(|failure| self.failure.get_or_init(|| failure).clone())
    }

    /// Gets the files safely on disk, ready to be published. It goes on past a file that fails,
    /// which [`Staged::check`] then tells.
    pub fn settle<'a>(files: impl ExactSizeIterator<Item = &'a Self> + Clone + Send) -> Result {
        for step in [Self::complete, Self::take_hidden_name] {
            let queue = Mutex::new(files.clone());
            let next = || lock(&queue).next();
            threads::share(files.len().min(SYNC_THREADS), || {
                while let Some(file) = next() {
                    let _ = file.attempt(|| step(file));
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn folder(&self) -> &Folder {
        &self.folder
    }

    pub(super) fn hidden_path(&self) -> &Path {
        self.handle.path()
    }

    /// Sets the permissions and syncs. The file may not be open to writing after that.
    fn complete(&self) -> io::Result<()> {
        self.handle.with(|file| {
            if let Some(access) = &self.access
                && !access.grant(file)?
            {
                self.folder.note_lax_permissions();
            }
            file.sync_all()
        })
    }

    fn take_hidden_name(&self) -> io::Result<()> {
        if !self.is_unnamed {
            return Ok(());
        }
        let path = self.handle.path();
        self.handle
            .with(|file| litter::create(path, || system::link(file, path)))?;
        // The count of its names is part of the file, not of the folder.
        self.handle.with(File::sync_all)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        litter::remove(self.handle.path());
    }
}
