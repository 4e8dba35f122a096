//! Runs that change the files of one set take turns.
//!
//! A run reads and writes its new files with no lock at all, so a slow one holds up nobody. Then it
//! takes its turn, makes sure that the set is still as it was, and renames. Readers take no turn:
//! they find out afterwards whether the set has changed under them.
//!
//! A turn is an exclusive `flock` on a hidden file, one for each stem in each folder. The system
//! frees it when its holder dies. It is a file open for writing, and not the folder, because only
//! such a lock reaches an NFS server. The holder removes the file before it lets go, so whoever gets
//! a lock must check that the file still has its name.
//!
//! Runs may be given different folders, in any order. So that two never wait for each other, a run
//! that finds one lock taken gives back all that it has before it waits.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::thread;
use std::time::Duration;

use rustix::fs::{Mode, OFlags};

use crate::cli as terminal;
use crate::fs::handle::{Slot, identity, is_exhaustion};
use crate::fs::litter;
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;
use crate::sys::signals;

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
/// A run that keeps finding a lock taken, and free as soon as it lets go of its own, is in its own
/// way. That takes one folder under two mounts, which cannot be told from two folders.
const MAX_TRIES: usize = 1000;

/// It ends when dropped.
pub struct Turn {
    _locks: Vec<(Lock, Option<Slot>)>,
}

impl Turn {
    /// Waits until no other run is changing these files, or others with the same stem beside them.
    ///
    /// Where the run cannot make a lock file it takes no lock, since it can change nothing there.
    /// Short of descriptors, it locks the first folders only, in an order that all runs share.
    pub fn take<'a>(files: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        signals::watch();
        let paths: BTreeSet<_> = files.into_iter().map(names::lock_file).collect();
        // Two spellings of a folder count once. Inode numbers are the same on every NFS client.
        let key = |path: &Path| {
            let (device, inode) = identity(&names::folder_of(path).metadata().ok()?);
            Some((inode, device, path.file_name()?.to_owned()))
        };
        let keyed = paths.iter().filter_map(|path| Some((key(path)?, path)));
        let paths: Vec<_> = keyed.collect::<BTreeMap<_, _>>().into_values().collect();

        let notice = Once::new();
        for _ in 0..MAX_TRIES {
            let taken = match Self::try_take(&paths)? {
                Ok(turn) => return Ok(turn),
                Err(taken) => taken,
            };
            notice.call_once(|| {
                terminal::complain(format_args!(
                    "curvelrc: waiting for another run that is changing the same files in {}",
                    names::folder_of(taken).display()
                ));
            });
            wait_for(taken);
        }
        Err(Failure::error(
            "cannot lock all the folders at once: two of them may be one folder, mounted twice",
        ))
    }

    /// The inner error is a lock that another run has.
    fn try_take<'a>(paths: &[&'a PathBuf]) -> Result<std::result::Result<Self, &'a Path>> {
        let mut locks = Vec::new();
        for &path in paths {
            let slot = Slot::take_for_turn();
            if slot.is_none() && !locks.is_empty() {
                break;
            }
            match Lock::try_take(path) {
                Ok(lock) => locks.push((lock, slot)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(Err(path)),
                Err(error) if is_exhaustion(&error) => return Err(error).cannot("lock", path),
                Err(error) if is_unwritable(&error) && !path.exists() => {}
                Err(error) => warn_of_no_lock(path, &error),
            }
        }
        Ok(Ok(Self { _locks: locks }))
    }
}

/// Whether some run is changing this file or its like right now. Asking writes nothing.
pub fn is_taken(file: &Path) -> bool {
    is_locked(&names::lock_file(file))
}

/// Removes a lock file that a killed run has left, and spares one that is in use.
pub(super) fn remove_if_free(path: &Path) {
    drop(Lock::try_take(path));
}

struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// Fails with `WouldBlock` if another run has it, or had it a moment ago.
    fn try_take(path: &Path) -> io::Result<Self> {
        let take = || {
            let (file, is_new) = open_or_create(path)?;
            match file.try_lock() {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Err(ErrorKind::WouldBlock.into()),
                Err(TryLockError::Error(error)) => {
                    if is_new {
                        let _ = fs::remove_file(path);
                    }
                    return Err(error);
                }
            }
            let held = file.metadata()?;
            match path.symlink_metadata() {
                Ok(named) if identity(&named) != identity(&held) => {
                    Err(ErrorKind::WouldBlock.into())
                }
                Ok(_) if held.is_file() && held.len() == 0 => Ok(file),
                Ok(_) => Err(io::Error::other("another file has its name")),
                Err(_) => Err(ErrorKind::WouldBlock.into()),
            }
        };
        match litter::create(path, take) {
            Ok(file) => Ok(Self {
                path: path.into(),
                _file: file,
            }),
            // This is how NFS tells that the holder has removed it.
            Err(error) if error.kind() == ErrorKind::StaleNetworkFileHandle => {
                Err(ErrorKind::WouldBlock.into())
            }
            Err(error) => Err(error),
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        litter::remove(&self.path);
    }
}

fn open(path: &Path, flags: OFlags) -> io::Result<File> {
    let flags = flags | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::from_raw_mode(0o666))?.into())
}

/// Also tells whether it has created the file.
fn open_or_create(path: &Path) -> io::Result<(File, bool)> {
    match open(path, OFlags::RDWR | OFlags::CREATE | OFlags::EXCL) {
        Ok(file) => {
            // Runs of other users must be able to lock it, whatever this one's umask.
            let _ = file.set_permissions(Permissions::from_mode(0o666));
            Ok((file, true))
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            match open(path, OFlags::RDWR).or_else(|_| open(path, OFlags::RDONLY)) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    Err(ErrorKind::WouldBlock.into())
                }
                opened => Ok((opened?, false)),
            }
        }
        Err(error) => Err(error),
    }
}

fn is_locked(path: &Path) -> bool {
    open(path, OFlags::RDONLY)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Asks again and again, because a run without threads could not heed a signal in a blocking call.
fn wait_for(path: &Path) {
    let mut pause = FIRST_PAUSE;
    loop {
        thread::sleep(pause);
        signals::heed();
        if !is_locked(path) {
            return;
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

fn is_unwritable(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::StorageFull
            | ErrorKind::QuotaExceeded
    )
}

fn warn_of_no_lock(path: &Path, error: &io::Error) {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        terminal::warn(format_args!(
            "cannot lock {}: {error}; let no other run change the same files meanwhile",
            path.display()
        ));
    });
}
