//! Files that stay open while the process's limit allows, and are otherwise opened for each use.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};

use crate::model::mutex::lock;
use crate::sys::{File, Open, OpenFile, os};

/// Descriptors left to what the process inherited, and to files that are open for one use.
const RESERVE: u64 = 128;
/// Enough to read and write every shard of the longest code.
const AMPLE: u64 = 10_000;
/// The most of the reserve that each of the two kinds of lock may take.
const MAX_LOCK_SLOTS: u64 = 32;

static ALLOWED: LazyLock<u64> = LazyLock::new(|| os().allow_open_files(AMPLE));
static FREE_SLOTS: LazyLock<AtomicU64> = LazyLock::new(|| ALLOWED.saturating_sub(RESERVE).into());
static FOLDER_LOCK_SLOTS: LazyLock<AtomicU64> = LazyLock::new(slots_for_locks);
static SET_LOCK_SLOTS: LazyLock<AtomicU64> = LazyLock::new(slots_for_locks);

fn slots_for_locks() -> AtomicU64 {
    MAX_LOCK_SLOTS.min(*ALLOWED / 4).into()
}

/// The right to keep one file open.
pub struct Slot(&'static AtomicU64);

impl Slot {
    pub fn take() -> Option<Self> {
        Self::take_from(&FREE_SLOTS)
    }

    /// A lock is of use only while it stays open, and so may draw on the reserve.
    pub fn for_folder_lock() -> Option<Self> {
        Self::take().or_else(|| Self::take_from(&FOLDER_LOCK_SLOTS))
    }

    pub fn for_set_lock() -> Option<Self> {
        Self::take().or_else(|| Self::take_from(&SET_LOCK_SLOTS))
    }

    fn take_from(pool: &'static AtomicU64) -> Option<Self> {
        let taken = pool.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1));
        taken.ok().map(|_| Self(pool))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

pub struct Handle {
    path: PathBuf,
    how: Open,
    kept: Mutex<Option<Arc<(File, Slot)>>>,
}

impl Handle {
    /// For a file that exists. It is opened when first used.
    pub fn new(path: PathBuf, how: Open) -> Self {
        Self {
            path,
            how,
            kept: Mutex::default(),
        }
    }

    /// If there is a slot, makes this the file that every use gets, whatever the path holds.
    pub fn keep(&self, file: File, slot: Option<Slot>) {
        *lock(&self.kept) = slot.map(|slot| Arc::new((file, slot)));
    }

    /// A file must be closed before it is renamed, since an SMB server refuses that otherwise.
    pub fn close(&self) {
        *lock(&self.kept) = None;
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn with<T>(&self, work: impl FnOnce(&dyn OpenFile) -> io::Result<T>) -> io::Result<T> {
        let kept = lock(&self.kept).clone();
        if let Some(kept) = kept {
            return work(&*kept.0);
        }
        let file = os().open(&self.path, self.how)?;
        let outcome = work(&*file);
        self.keep(file, Slot::take());
        outcome
    }
}
