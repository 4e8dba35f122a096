//! A folder that files are being written to, perhaps by several runs at once.
//!
//! A killed run can leave temporary files, and a later run should remove them without touching those
//! of a live one. So each run holds a shared lock on the folder, and whoever can have the lock alone
//! knows that no other run is there.
//!
//! That reasoning holds only among runs that see the same lock. Those on another machine, or on
//! another mount of a network or FUSE file system, do not. The name of a temporary file therefore
//! carries a tag for the lock that guards it. A file with another tag may also be a user's own, which
//! was stored and restored under that name. So it goes only when it is stale and among shard files.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once, OnceLock};

use super::access::Access;
use super::handle::Slot;
use super::spelling::{self, Spelling};
use super::transaction::{discard, sync_folder};
use super::{events, lock, paths};
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;
use crate::model::words::hex;
use crate::sys::{File, Open, OpenFile, os};

/// A temporary file that nobody has written to for a day, in nanoseconds, counts as abandoned.
const STALE_AFTER: i128 = 24 * 60 * 60 * 1_000_000_000;
/// Links can lead to any number of folders, and each that is kept holds a descriptor.
const MAX_KEPT_FOLDERS: usize = 4096;

/// What a run writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Shards,
    UserFiles,
}

/// The same subfolder in another tree. Files that are open to all may be private only through the
/// folders above them, so each new folder admits the same people as the one that it mirrors.
pub struct Mirror {
    pub top: PathBuf,
    pub subfolder: PathBuf,
    /// Whether a new folder is the user's own, as a copy is, or has the other's owner too.
    pub is_copy: bool,
}

impl Mirror {
    /// That of the first of these trees to have the subfolder.
    pub fn among(tops: &[PathBuf], subfolder: Option<&Path>, is_copy: bool) -> Option<Self> {
        let subfolder = subfolder?.to_owned();
        let top = tops
            .iter()
            .find(|top| paths::is_folder(&top.join(&subfolder)))?
            .clone();
        Some(Self {
            top,
            subfolder,
            is_copy,
        })
    }

    /// The top of the tree in which the subfolder has this path.
    fn top_above<'a>(&self, path: &'a Path) -> Option<&'a Path> {
        let top = path.ancestors().nth(self.subfolder.iter().count());
        top.filter(|_| path.ends_with(&self.subfolder))
    }

    /// For the folder that is this many levels above the subfolder, if that is within the tree.
    fn access_above(&self, levels: usize) -> Option<Access> {
        let path = self.top.join(self.subfolder.ancestors().nth(levels)?);
        let access = Access::of(&path, &os().stat(&path).ok()?);
        Some(if self.is_copy {
            access.for_copy_of_folder()
        } else {
            access
        })
    }
}

/// The folders that a run writes to. Preparing one lists it, which must not be done for each set.
pub struct Outputs {
    purpose: Purpose,
    kept: BTreeMap<PathBuf, Arc<Folder>>,
    mirror: Option<Mirror>,
    pub spelling: Spelling,
}

impl Outputs {
    pub fn new(purpose: Purpose) -> Self {
        Self {
            purpose,
            kept: BTreeMap::new(),
            mirror: None,
            spelling: Spelling::default(),
        }
    }

    /// Moves on to another subfolder of a tree.
    pub fn enter(&mut self, mirror: Option<Mirror>) {
        self.kept.clear();
        self.mirror = mirror;
    }

    /// Makes the folder if need be, and removes what killed runs left in it.
    pub fn get(&mut self, path: &Path) -> Result<Arc<Folder>> {
        if let Some(folder) = self.kept.get(path) {
            return Ok(folder.clone());
        }
        if self.kept.len() == MAX_KEPT_FOLDERS {
            self.kept.clear();
        }
        let mirror = self
            .mirror
            .as_ref()
            .and_then(|mirror| Some((mirror, mirror.top_above(path)?)));
        if let Some((mirror, top)) = mirror {
            self.spelling.check(top, &mirror.subfolder)?;
        }
        let folder = Arc::new(Folder::prepare(path, self.purpose, mirror.unzip().0)?);
        self.kept.insert(path.into(), folder.clone());
        Ok(folder)
    }
}

pub struct Folder {
    path: PathBuf,
    /// The folders that had to be made for it, innermost first. They go again if they stay empty.
    pub(super) created: Vec<PathBuf>,
    /// Whether another run was writing here, or had been killed while it was.
    pub had_temporary_files: bool,
    /// The shared lock, if it could be had.
    lock: Option<(File, Slot)>,
    /// Without a lock it is random, so that no other run takes it for its own.
    lock_tag: String,
    lax_permissions: Once,
    synced: OnceLock<Result>,
}

impl Folder {
    fn prepare(path: &Path, purpose: Purpose, mirror: Option<&Mirror>) -> Result<Self> {
        os().catch_signals();
        let mut folder = Self {
            path: path.into(),
            created: Vec::new(),
            had_temporary_files: false,
            lock: None,
            lock_tag: hex(&paths::random::<8>()?),
            lax_permissions: Once::new(),
            synced: OnceLock::new(),
        };
        let is_absent = |above: &&Path| !above.as_os_str().is_empty() && !paths::is_folder(above);
        let absent: Vec<_> = path.ancestors().take_while(is_absent).collect();
        for (levels, above) in absent.into_iter().enumerate().rev() {
            let access = mirror.and_then(|mirror| mirror.access_above(levels));
            match os().make_folder(above, if access.is_some() { 0o700 } else { 0o777 }) {
                Err(_) if paths::is_folder(above) => continue,
                made => made.cannot("create the folder", above)?,
            }
            folder.created.insert(0, above.into());
            if let Some(access) = access {
                let granted = os()
                    .open(above, Open::Read)
                    .and_then(|made| access.grant(&*made));
                granted.cannot("create the folder", above)?;
            }
            // Readers match the subfolders of several disks by their names.
            let is_subfolder =
                mirror.is_some_and(|mirror| levels < mirror.subfolder.iter().count());
            let name = above.file_name().unwrap_or_default();
            if purpose == Purpose::Shards && is_subfolder && spelling::may_be_altered(name) {
                Spelling::default().check(names::folder_of(above), name.as_ref())?;
            }
        }
        if let Ok(file) = os().open(path, Open::Read)
            && let Ok(tag) = tag_of_lock(&*file)
        {
            folder.remove_abandoned(&*file, &tag, purpose);
            if let Some(slot) = Slot::for_folder_lock()
                && file.try_lock(false).is_ok()
            {
                folder.lock = Some((file, slot));
                folder.lock_tag = tag;
            }
        }
        Ok(folder)
    }

    fn remove_abandoned(&mut self, folder: &dyn OpenFile, own_tag: &str, purpose: Purpose) {
        let (mut found, mut has_shards) = (Vec::new(), false);
        // What a failed listing misses is left for a later run.
        let _ = paths::each_name(&self.path, |name, _| {
            has_shards |= names::stem_of(name.as_ref()).is_some();
            found.extend(names::is_temporary(name.as_ref()).then(|| self.path.join(name)));
        });
        self.had_temporary_files = !found.is_empty();
        let is_among_shards = has_shards && purpose == Purpose::Shards;
        let is_stale = |path: &Path| {
            os().lstat(path)
                .is_ok_and(|found| i128::from(os().now()) - found.modified > STALE_AFTER)
        };
        found.retain(|path| match names::lock_tag(path) {
            Some(tag) => tag == own_tag || (is_among_shards && (tag.is_empty() || is_stale(path))),
            None => {
                if is_among_shards {
                    lock::remove_if_free(path);
                }
                false
            }
        });
        // The list comes first: a run that starts after the lock is taken has no file in it.
        if !found.is_empty() && folder.try_lock(true).is_ok() {
            found.iter().for_each(|path| discard(path));
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails if the file system would refuse this name, as exFAT does one with a colon. No call
    /// asks that, so the name is tried inside a hidden folder, where it can clash with nothing.
    pub fn check_name(&self, name: &OsStr, advice: &str) -> Result {
        let trial = self.temporary_name()?;
        let try_name = |name: &OsStr| os().open(&trial.join(name), Open::Create(0o600)).map(drop);
        // Where a plain name fails too, the name is not to blame, and writing will tell what is.
        let refusal = (os().make_folder(&trial, 0o700).ok())
            .and_then(|()| try_name(name).err())
            .filter(|_| try_name(OsStr::new("a")).is_ok());
        discard(&trial);
        match refusal {
            None => Ok(()),
            Some(error) => Err(Failure::error(format!(
                "the file system of {} refuses the name \"{}\": {error}; {advice}",
                self.path.display(),
                name.display()
            ))),
        }
    }

    /// Makes the names last that are there, since a run that was killed may not have.
    pub fn sync_once(&self) -> Result {
        self.synced.get_or_init(|| sync_folder(&self.path)).clone()
    }

    pub(super) fn temporary_name(&self) -> Result<PathBuf> {
        Ok(names::temporary(
            &self.path,
            &self.lock_tag,
            paths::random()?,
        ))
    }

    /// Warns, once for the folder, that a file is more open than it should be.
    pub fn note_lax_permissions(&self) {
        self.lax_permissions.call_once(|| {
            events::warn(format_args!(
                "{} does not keep permissions, so more people may be able to read the files there",
                self.path.display()
            ));
        });
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.lock = None;
        // This fails for a folder that holds a file, as it should.
        let _ = self
            .created
            .iter()
            .try_for_each(|path| os().remove_folder(path));
    }
}

/// The same for all runs that would meet on the lock of this folder.
fn tag_of_lock(folder: &dyn OpenFile) -> io::Result<String> {
    let (device, inode) = folder.stat()?.identity;
    let lock = format!("{} {device} {inode}", os().kernel_id());
    Ok(hex(&blake3::hash(lock.as_bytes()).as_bytes()[..8]))
}
