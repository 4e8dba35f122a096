//! A folder that files are being written to, perhaps by several runs at once.
//!
//! A killed run can leave partial files, and a later run should remove them without touching those
//! of a live one. So each run holds a shared lock on the folder, and whoever can have the lock alone
//! knows that no other run is there.
//!
//! That reasoning holds only among runs that see the same lock. Those on another machine, or on
//! another mount of a network or FUSE file system, do not. The name of a partial file therefore
//! carries a tag for the lock that guards it. A file with another tag goes only when it is stale.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::Duration;

use crate::cli as terminal;
use crate::cli::hex;
use crate::fs::access::Access;
use crate::fs::handle::{Slot, identity};
use crate::fs::{litter, lock as turn};
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;
use crate::sys::signals;
use crate::sys::unix as system;

/// A partial file that nobody has written to for this long counts as abandoned.
const STALE_AFTER: Duration = Duration::from_secs(24 * 60 * 60);
/// Links can lead to any number of folders, and each that is kept holds a descriptor.
const MAX_KEPT_FOLDERS: usize = 4096;

/// The same subfolder in another tree. Files that are open to all may be private only through the
/// folders above them, so each new folder admits the same people as the one that it mirrors.
pub struct Model {
    pub top: PathBuf,
    pub subfolder: PathBuf,
    /// Whether a new folder is the user's own, as a copy is, or has its model's owner too.
    pub is_copy: bool,
}

impl Model {
    /// For the folder that is this many levels above `path`, if that is within the tree.
    fn access_above(&self, path: &Path, levels: usize) -> Option<Access> {
        let subfolder = self.subfolder.ancestors().nth(levels);
        let model = self
            .top
            .join(subfolder.filter(|_| path.ends_with(&self.subfolder))?);
        let access = Access::of(&model, &model.metadata().ok()?);
        Some(if self.is_copy {
            access.for_copy_of_folder()
        } else {
            access
        })
    }
}

pub struct Folder {
    path: PathBuf,
    /// The folders that had to be made for it, innermost first.
    created: Vec<PathBuf>,
    /// The shared lock, if it could be had.
    lock: Option<(File, Slot)>,
    /// Without a lock it is random, so that no other run takes it for its own.
    lock_tag: String,
    lax_permissions: Once,
}

impl Folder {
    /// Makes the folder if need be, and removes what killed runs left in it.
    pub fn prepare(path: &Path, model: Option<&Model>) -> Result<Arc<Self>> {
        signals::watch();
        let mut folder = Self {
            path: path.into(),
            created: Vec::new(),
            lock: None,
            lock_tag: hex(&names::random::<8>()?),
            lax_permissions: Once::new(),
        };
        let absent = path
            .ancestors()
            .take_while(|above| !above.as_os_str().is_empty() && !above.is_dir());
        for (levels, above) in absent.collect::<Vec<_>>().into_iter().enumerate().rev() {
            let access = model.and_then(|model| model.access_above(path, levels));
            let mode = if access.is_some() { 0o700 } else { 0o777 };
            match litter::create(above, || DirBuilder::new().mode(mode).create(above)) {
                Ok(()) => {
                    folder.created.insert(0, above.into());
                    if let Some(access) = access {
                        let granted = File::open(above).and_then(|made| access.grant(&made));
                        granted.cannot("create the folder", above)?;
                    }
                }
                Err(_) if above.is_dir() => {}
                failed => failed.cannot("create the folder", above)?,
            }
        }
        if let Ok(file) = File::open(path)
            && let Ok(tag) = tag_of_lock(&file)
        {
            remove_abandoned(path, &file, &tag);
            if let Some(slot) = Slot::take_for_lock()
                && file.try_lock_shared().is_ok()
            {
                folder.lock = Some((file, slot));
                folder.lock_tag = tag;
            }
        }
        Ok(Arc::new(folder))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails if the file system would refuse this name, as exFAT does one with a colon. No call
    /// asks that, so the name is tried inside a hidden folder, where it can clash with nothing.
    pub fn check_name(&self, name: &OsStr, advice: &str) -> Result {
        let trial = self.partial_name()?;
        let try_name = |name: &OsStr| {
            let path = trial.join(name);
            let created = litter::create(&path, || File::create_new(&path).map(drop));
            litter::remove(&path);
            created
        };
        // Where a plain name fails too, the name is not to blame, and writing will tell what is.
        let refusal = litter::create(&trial, || fs::create_dir(&trial))
            .ok()
            .and_then(|()| try_name(name).err())
            .filter(|_| try_name(OsStr::new("a")).is_ok());
        litter::remove(&trial);
        match refusal {
            None => Ok(()),
            Some(error) => Err(Failure::error(format!(
                "the file system of {} refuses the name \"{}\": {error}; {advice}",
                self.path.display(),
                name.display()
            ))),
        }
    }

    pub(super) fn created(&self) -> &[PathBuf] {
        &self.created
    }

    pub(super) fn partial_name(&self) -> Result<PathBuf> {
        names::partial(&self.path, &self.lock_tag)
    }

    /// Warns, once for the folder, that a file is more open than it should be.
    pub(super) fn note_lax_permissions(&self) {
        self.lax_permissions.call_once(|| {
            terminal::warn(format_args!(
                "{} does not keep permissions, so more people may be able to read the files there",
                self.path.display()
            ));
        });
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.created.iter().for_each(|path| litter::remove(path));
    }
}

/// The same for all runs that would meet on the lock of this folder.
fn tag_of_lock(folder: &File) -> io::Result<String> {
    let (device, inode) = identity(&folder.metadata()?);
    let lock = format!("{} {device} {inode}", system::kernel_id());
    Ok(hex(&blake3::hash(lock.as_bytes()).as_bytes()[..8]))
}

fn remove_abandoned(path: &Path, folder: &File, own_tag: &str) {
    let is_stale = |path: &Path| {
        let modified = path.symlink_metadata().and_then(|found| found.modified());
        modified.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > STALE_AFTER))
    };
    let entries = path
        .read_dir()
        .into_iter()
        .flatten()
        .map_while(io::Result::ok);
    let mut abandoned = Vec::new();
    for path in entries.map(|entry| entry.path()) {
        match names::lock_tag(&path) {
            Some(tag) if tag == own_tag || tag.is_empty() || is_stale(&path) => {
                abandoned.push(path)
            }
            None if names::is_lock_file(&path) => turn::remove_if_free(&path),
            _ => {}
        }
    }
    // The list comes first: a run that starts after the lock is taken has no file in it.
    if !abandoned.is_empty() && folder.try_lock().is_ok() {
        for path in abandoned {
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
    }
}

/// The folders that a run has written to. Preparing one lists it, which a run over many sets must
/// not do for each.
#[derive(Default)]
pub struct Folders {
    kept: BTreeMap<PathBuf, Arc<Folder>>,
    model: Option<Model>,
}

impl Folders {
    /// For one subfolder of a tree, if there is a model.
    pub fn like(model: Option<Model>) -> Self {
        Self {
            kept: BTreeMap::new(),
            model,
        }
    }

    pub fn get(&mut self, path: &Path) -> Result<Arc<Folder>> {
        if let Some(folder) = self.kept.get(path) {
            return Ok(folder.clone());
        }
        if self.kept.len() == MAX_KEPT_FOLDERS {
            self.kept.clear();
        }
        let folder = Folder::prepare(path, self.model.as_ref())?;
        self.kept.insert(path.into(), folder.clone());
        Ok(folder)
    }
}
