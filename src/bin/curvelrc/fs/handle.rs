//! Files that stay open while the process's limit allows, and are otherwise opened for each use.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{LazyLock, OnceLock};
use std::time::SystemTime;

use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Descriptors left to what the process inherited, and to files that are open for one use.
const RESERVE: u64 = 128;
/// Enough to read and write every shard of the longest code.
const AMPLE: u64 = 10_000;

/// The most of the reserve that locks on folders may take, and the most that a turn may.
const MAX_RESERVED_SLOTS: u64 = 32;

static FREE_SLOTS: LazyLock<AtomicU64> = LazyLock::new(|| ALLOWED.saturating_sub(RESERVE).into());
static RESERVED_SLOTS: LazyLock<AtomicU64> =
    LazyLock::new(|| MAX_RESERVED_SLOTS.min(*ALLOWED / 4).into());
static TURN_SLOTS: LazyLock<AtomicU64> =
    LazyLock::new(|| MAX_RESERVED_SLOTS.min(*ALLOWED / 4).into());

/// The limit on open files, once it is raised as far as is useful.
static ALLOWED: LazyLock<u64> = LazyLock::new(|| {
    let limit = getrlimit(Resource::Nofile);
    let mut allowed = limit.current.unwrap_or(AMPLE);
    let raised = limit.maximum.map_or(AMPLE, |maximum| maximum.min(AMPLE));
    if raised > allowed
        && setrlimit(
            Resource::Nofile,
            Rlimit {
                current: Some(raised),
                ..limit
            },
        )
        .is_ok()
    {
        allowed = raised;
    }
    allowed
});

/// The right to keep one file open.
pub struct Slot(&'static AtomicU64);

impl Slot {
    pub fn take() -> Option<Self> {
        Self::take_from(&FREE_SLOTS)
    }

    /// For a file that is of use only while it stays open, and so may draw on the reserve.
    pub fn take_for_lock() -> Option<Self> {
        Self::take().or_else(|| Self::take_from(&RESERVED_SLOTS))
    }

    /// For a lock of a turn, which has a part of the reserve to itself.
    pub fn take_for_turn() -> Option<Self> {
        Self::take().or_else(|| Self::take_from(&TURN_SLOTS))
    }

    fn take_from(pool: &'static AtomicU64) -> Option<Self> {
        pool.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1))
            .ok()
            .map(|_| Self(pool))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

pub struct Handle {
    path: PathBuf,
    writable: bool,
    kept: OnceLock<(File, Slot)>,
}

impl Handle {
    /// For a file that exists. It is opened when first used.
    pub fn new(path: PathBuf, writable: bool) -> Self {
        Self {
            path,
            writable,
            kept: OnceLock::new(),
        }
    }

    /// Makes this the file that every use gets, whatever the path holds.
    pub fn keep(&self, file: File, slot: Slot) -> &File {
        &self.kept.get_or_init(|| (file, slot)).0
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn with<T>(&self, work: impl FnOnce(&File) -> io::Result<T>) -> io::Result<T> {
        if let Some((file, _)) = self.kept.get() {
            return work(file);
        }
        let file = OpenOptions::new()
            .read(!self.writable)
            .write(self.writable)
            .open(&self.path)?;
        match Slot::take() {
            Some(slot) => work(self.keep(file, slot)),
            None => work(&file),
        }
    }
}

/// Whether an error tells of this process's state, and so must not count against the file.
pub fn is_exhaustion(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::MFILE | Errno::NFILE | Errno::NOMEM)
    )
}

/// Whether an error says that there is no such file. NFS has a word of its own for one that
/// another machine has removed.
pub fn is_gone(error: &io::Error) -> bool {
    matches!(
        Errno::from_io_error(error),
        Some(Errno::NOENT | Errno::STALE)
    )
}

/// The same for every path to one file.
pub type Identity = (u64, u64);

pub fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

/// The length and the time of modification, which a write to the file changes.
pub type Age = (u64, Option<SystemTime>);

pub fn age(metadata: &Metadata) -> Age {
    (metadata.len(), metadata.modified().ok())
}
