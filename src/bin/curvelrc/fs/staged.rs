//! A file in the making.
//!
//! On Linux a file has no name until it is complete, so not even `kill -9` leaves it behind. Where
//! that cannot be done it has a hidden name, which goes on failure, on a signal, or in a later run.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::access::Access;
use super::folder::Folder;
use super::handle::{Handle, Slot};
use super::threads;
use super::transaction::discard;
use crate::model::batch::Batch;
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::SetInfo;
use crate::model::mutex::lock;
use crate::sys::{Open, os};

/// Syncing waits on disks, not on cores.
const SYNC_THREADS: usize = 8;

/// A file that is being written. Unless a transaction publishes it, it goes when dropped.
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
        let handle = Handle::new(folder.temporary_name()?, Open::Write);
        let slot = Slot::take();
        let unnamed = slot
            .as_ref()
            .and_then(|_| os().open(folder.path(), Open::Unnamed(mode)).ok());
        let is_unnamed = unnamed.is_some();
        let file = unnamed.map_or_else(|| os().open(handle.path(), Open::Create(mode)), Ok);
        handle.keep(file.cannot("create", &target)?, slot);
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
        self.attempt(|| self.handle.with(|file| file.write_at(offset, bytes)))
    }

    /// Writes one shard's blocks of a batch.
    pub fn write_blocks(&self, batch: &mut Batch, id: &[u8; 16], index: usize) -> Result {
        self.write_at(batch.offset(), batch.seal(id, index))
    }

    /// Completes a shard file. The headers come last, so a file that has one has all its blocks.
    pub fn write_headers(&self, set: &SetInfo, index: usize) -> Result {
        let header = set.header(index);
        self.write_at(set.offset(set.stripes()), &header)?;
        self.write_at(0, &header)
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

    /// Gets the files safely on disk and closes them, ready to be published. It goes on past a file that fails,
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
        files.for_each(|file| file.handle.close());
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
            file.sync()
        })
    }

    fn take_hidden_name(&self) -> io::Result<()> {
        if !self.is_unnamed {
            return Ok(());
        }
        // The count of its names is part of the file, not of the folder.
        self.handle
            .with(|file| file.link(self.handle.path()).and_then(|()| file.sync()))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.handle.close();
        discard(self.handle.path());
    }
}
