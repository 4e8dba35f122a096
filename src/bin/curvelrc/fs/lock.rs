//! Only one run at a time changes the files of a set.
//!
//! A run reads and writes its new files with no lock at all, so a slow one holds up nobody. Then it
//! takes the lock, makes sure that the set is still as it was, and renames. Readers take no lock:
//! they find out afterwards whether the set has changed under them.
//!
//! The lock is an exclusive `flock` on a hidden file, one for each stem in each folder. The system
//! frees it when its holder dies. It is a file open for writing, and not the folder, because only
//! such a lock reaches an NFS or SMB server. The holder removes the file before it lets go, so
//! whoever gets a lock must check that the file still has its name.
//!
//! Runs may be given different folders, in any order. So that two never wait for each other, a run
//! that finds one lock taken gives back all that it has before it waits.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::Duration;

use super::events::{self, Event};
use super::handle::Slot;
use super::transaction::discard;
use crate::model::failure::{Context, Failure, Result};
use crate::model::names::{self, folder_of};
use crate::sys::{
    Errno, File, Kind, Open, is_any, is_exhaustion, is_gone, is_unsupported, os, signals,
};

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
/// A run that keeps finding a lock taken, and free as soon as it lets go of its own, is in its own
/// way. That takes one folder under two mounts, which cannot be told from two folders.
const MAX_TRIES: u32 = 1000;

/// It is released when dropped.
pub struct SetLock {
    held: Vec<(LockFile, Option<Slot>)>,
    /// Each folder as it was spelled, and whether files may be changed there.
    folders: BTreeMap<PathBuf, Result>,
}

impl SetLock {
    /// Waits until no other run is changing these files, or others with the same stem beside them.
    ///
    /// A folder that cannot be locked, such as a read-only one, does not keep the others from being
    /// changed. Short of descriptors, only the first folders are locked, in an order that all runs share.
    pub fn take(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        os().catch_signals();
        let paths: BTreeSet<_> = files
            .into_iter()
            .map(|file| names::lock_file(file.as_ref()))
            .collect();
        let (mut distinct, mut folders) = (BTreeMap::<_, Vec<&Path>>::new(), BTreeMap::new());
        for path in &paths {
            let found = os().stat(folder_of(path)).cannot("lock", path);
            // Two spellings of a folder count once. Inode numbers are the same on every NFS client.
            if let Ok(found) = &found {
                let key = (found.identity.1, found.identity.0, path.file_name());
                distinct.entry(key).or_default().push(path);
            }
            let state = folders.entry(folder_of(path).to_owned()).or_insert(Ok(()));
            *state = state.clone().and(found.map(drop));
        }
        let distinct: Vec<_> = distinct.into_values().collect();
        for tries in 0..MAX_TRIES {
            let mut lock = Self {
                held: Vec::new(),
                folders: folders.clone(),
            };
            let Some(busy) = lock.try_all(&distinct)? else {
                return Ok(lock);
            };
            drop(lock);
            if tries == 0 {
                events::emit(Event::Waiting(folder_of(busy)));
            }
            // An NFS client may not see another's lock file until its cache expires, which can take
            // a minute. The lock seems free meanwhile and cannot be had, so the tries slow down.
            wait_for(busy, LONGEST_PAUSE.min(FIRST_PAUSE * (tries + 1)));
        }
        Err(Failure::error(
            "cannot lock all the folders at once: two of them may be one folder, mounted twice",
        ))
    }

    /// Takes the spellings of each lock file. Returns the first that another run holds.
    fn try_all<'a>(&mut self, files: &[Vec<&'a Path>]) -> Result<Option<&'a Path>> {
        static WARNED: Once = Once::new();
        for spellings in files {
            let (path, slot) = (spellings[0], Slot::for_set_lock());
            if slot.is_none() && !self.held.is_empty() {
                break;
            }
            match LockFile::try_take(path) {
                Ok(Some(file)) => self.held.push((file, slot)),
                Ok(None) => return Ok(Some(path)),
                Err(error) if is_exhaustion(&error) => return Err(error).cannot("lock", path),
                Err(error) if lacks_locks(&error) => WARNED.call_once(|| {
                    events::warn(format_args!(
                        "cannot lock {}: {error}; let no other run change the same files meanwhile",
                        path.display()
                    ));
                }),
                Err(error) => {
                    let refusal = Err(error).cannot("lock", path);
                    for path in spellings {
                        self.folders.insert(folder_of(path).into(), refusal.clone());
                    }
                }
            }
        }
        Ok(None)
    }

    /// Fails if the folder of this file could not be locked.
    pub(super) fn check(&self, file: &Path) -> Result {
        self.folders.get(folder_of(file)).cloned().unwrap_or(Ok(()))
    }

    pub(super) fn folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.folders.keys()
    }
}

/// Whether some run is changing this file or its like right now. Asking writes nothing.
pub fn is_taken(file: &Path) -> bool {
    is_locked(&names::lock_file(file))
}

/// Removes a lock file that a killed run has left, and spares one that is in use.
pub(super) fn remove_if_free(path: &Path) {
    drop(LockFile::try_take(path));
}

struct LockFile {
    path: PathBuf,
    _file: File,
}

impl LockFile {
    /// Returns none if another run has it, or had it a moment ago.
    fn try_take(path: &Path) -> io::Result<Option<Self>> {
        let (file, is_new) = match open_or_create(path) {
            // Its holder has removed it. SMB says so even of a new file until the old one is closed.
            Err(error) if is_gone(&error) => return os().stat(folder_of(path)).map(|_| None),
            opened => opened?,
        };
        match file.try_lock(true) {
            Err(error) if is_busy(&error) || is_gone(&error) => return Ok(None),
            Err(error) if is_new && lacks_locks(&error) => {
                discard(path);
                return Err(error);
            }
            locked => locked?,
        }
        match file.stat().and_then(|held| Ok((held, os().lstat(path)?))) {
            Err(error) if is_gone(&error) => Ok(None),
            Err(error) => Err(error),
            Ok((held, named)) if held.identity != named.identity => Ok(None),
            Ok((held, _)) if held.kind == Kind::File && held.len == 0 => Ok(Some(Self {
                path: path.into(),
                _file: file,
            })),
            Ok(_) => Err(io::Error::other("another file has its name")),
        }
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        discard(&self.path);
    }
}

/// Also tells whether it has created the file.
fn open_or_create(path: &Path) -> io::Result<(File, bool)> {
    match os().open(path, Open::Create(0o666)) {
        Ok(file) => {
            // Runs of other users must be able to lock it, whatever this one's umask.
            let _ = file.set_mode(0o666);
            Ok((file, true))
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            let open = |writable| os().open(path, Open::Lock { writable });
            Ok((open(true).or_else(|_| open(false))?, false))
        }
        Err(error) => Err(error),
    }
}

/// SMB refuses a lock that is held with `EACCES`.
fn is_busy(error: &io::Error) -> bool {
    is_any(error, &[Errno::WOULDBLOCK, Errno::ACCESS])
}

fn lacks_locks(error: &io::Error) -> bool {
    is_unsupported(error) || is_any(error, &[Errno::NOLCK])
}

fn is_locked(path: &Path) -> bool {
    let opened = os().open(path, Open::Lock { writable: false });
    opened.is_ok_and(|file| file.try_lock(false).is_err_and(|error| is_busy(&error)))
}

/// Asks again and again, because a run could not heed a signal in a call that blocks.
fn wait_for(path: &Path, mut pause: Duration) {
    loop {
        os().sleep(pause);
        signals::heed();
        if !is_locked(path) {
            return;
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}
