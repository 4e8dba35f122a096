//! Output that appears whole or not at all: write, sync, rename.
//!
//! On Linux a file has no name until it is complete, so not even `kill -9` leaves it behind. Where
//! that cannot be done it has a hidden name, which goes on failure, on a signal, or in the next run.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, Once};
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use crate::store::handle::{Handle, Identity, Slot, identity};
use crate::store::lock::lock;
use crate::store::names;
use crate::terminal;
use crate::terminal::failure::{Context, Result};

/// Syncing waits on disks, not on cores.
const SYNC_THREADS: usize = 8;

/// What a signal must remove: partial files, and new folders if they are then empty.
static LITTER: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
/// Held while files are renamed into place, which a signal must wait for.
static COMMITTING: Mutex<()> = Mutex::new(());

/// Creates something that is to go again unless the command succeeds.
fn create_litter<T>(path: &Path, create: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut litter = lock(&LITTER);
    let created = create()?;
    litter.insert(path.into());
    Ok(created)
}

fn remove_litter(litter: &mut BTreeSet<PathBuf>, path: &Path) {
    // It fails for a file that has its final name by now, and for a folder that holds one.
    if litter.remove(path) && fs::remove_file(path).is_err() {
        let _ = fs::remove_dir(path);
    }
}

fn clean_up_on_signals() {
    // A signal that the parent had ignored, as `nohup` does, stays ignored. Only Linux tells which.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok())
        .unwrap_or(1 << (SIGHUP - 1));
    let caught = [SIGHUP, SIGINT, SIGTERM, SIGXFSZ]
        .into_iter()
        .filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else {
        return;
    };
    thread::spawn(move || {
        // Once SIGXFSZ is caught, the write that raised it fails like one to a full disk.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            let (_committing, mut litter) = (lock(&COMMITTING), lock(&LITTER));
            while let Some(path) = litter.last().cloned() {
                remove_litter(&mut litter, &path);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
}

/// A folder that files are being written to.
pub struct Folder {
    path: PathBuf,
    /// The folders that had to be made for it, innermost first.
    created: Vec<PathBuf>,
    /// A shared lock, which tells other runs that the partial files here have an owner.
    claim: Option<(File, Slot)>,
}

impl Folder {
    /// Makes the folder if need be, and removes what killed runs left in it.
    pub fn prepare(path: &Path) -> Result<Arc<Self>> {
        static SIGNALS: Once = Once::new();
        SIGNALS.call_once(clean_up_on_signals);

        let mut folder = Self {
            path: path.into(),
            created: Vec::new(),
            claim: None,
        };
        let absent = path
            .ancestors()
            .take_while(|above| !above.as_os_str().is_empty() && !above.is_dir());
        for above in absent.collect::<Vec<_>>().into_iter().rev() {
            match create_litter(above, || fs::create_dir(above)) {
                Ok(()) => folder.created.insert(0, above.into()),
                Err(_) if above.is_dir() => {}
                failed => failed.cannot("create the folder", above)?,
            }
        }
        if let Ok(file) = File::open(path) {
            let mut partial = names::list(path).unwrap_or_default();
            partial.retain(|path| names::is_partial(path));
            if !partial.is_empty() && file.try_lock().is_ok() {
                partial.iter().for_each(|path| drop(fs::remove_file(path)));
            }
            folder.claim = file
                .try_lock_shared()
                .ok()
                .and_then(|()| Some((file, Slot::take()?)));
        }
        Ok(Arc::new(folder))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.created
            .iter()
            .for_each(|path| remove_litter(&mut lock(&LITTER), path));
    }
}

/// A file that is being written. Unless a [`Commit`] publishes it, it goes when dropped.
pub struct Staged {
    /// Its path is the hidden one.
    handle: Handle,
    is_unnamed: bool,
    target: PathBuf,
    folder: Arc<Folder>,
}

impl Staged {
    /// `target` is in `folder`. The file lets in no more readers than its `source` does.
    pub fn create(
        folder: &Arc<Folder>,
        target: PathBuf,
        source: Option<&Metadata>,
    ) -> Result<Self> {
        let mode = source.map_or(0o666, |source| source.mode() & 0o666 | 0o600);
        let handle = Handle::new(names::partial(&folder.path)?, true);
        let unnamed =
            Slot::take().and_then(|slot| Some((system::create_unnamed(&folder.path, mode)?, slot)));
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
            create_litter(handle.path(), create).cannot("create", &target)?;
        }
        Ok(Self {
            handle,
            is_unnamed,
            target,
            folder: folder.clone(),
        })
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result {
        self.handle
            .with(|file| file.write_all_at(bytes, offset))
            .cannot("write", &self.target)
    }

    /// Gives the file the owner of another, where the process may: root's repair must not lock a user out.
    pub fn take_owner_of(&self, other: &Metadata) {
        let _ = self
            .handle
            .with(|file| std::os::unix::fs::fchown(file, Some(other.uid()), Some(other.gid())));
    }

    fn sync(&self) -> io::Result<()> {
        self.handle.with(File::sync_all)
    }

    fn take_hidden_name(&self) -> io::Result<()> {
        if !self.is_unnamed {
            return Ok(());
        }
        let path = self.handle.path();
        self.handle
            .with(|file| create_litter(path, || system::link(file, path)))?;
        // The count of its names is part of the file, not of the folder.
        self.sync()
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        remove_litter(&mut lock(&LITTER), self.handle.path());
    }
}

/// Renames that are undone, last first, unless [`Commit::finish`] succeeds.
pub struct Commit {
    renamed: Vec<(PathBuf, PathBuf, Identity)>,
    folders: BTreeSet<PathBuf>,
    _no_signals: MutexGuard<'static, ()>,
}

impl Commit {
    /// Gets the files safely on disk, ready to be published.
    pub fn begin(files: &[&Staged]) -> Result<Self> {
        for step in [Staged::sync, Staged::take_hidden_name] {
            let run = |share: &[&Staged]| {
                share
                    .iter()
                    .try_for_each(|file| step(file).cannot("write", &file.target))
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
        let created = files.iter().flat_map(|file| &file.folder.created);
        let folders = created
            .chain(files.iter().map(|file| &file.target))
            .map(|path| names::folder_of(path).into());
        Ok(Self {
            renamed: Vec::new(),
            folders: folders.collect(),
            _no_signals: lock(&COMMITTING),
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
        self.rename(file.handle.path(), &file.target)
    }

    /// Puts a file in the place of whatever has its final name. This one cannot be undone.
    pub fn overwrite(&mut self, file: &Staged) -> Result {
        fs::rename(file.handle.path(), &file.target).cannot("replace", &file.target)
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

#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags};

    use super::{File, Path, io};

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub fn create_unnamed(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        // Without /proc it could never be given a name.
        Path::new(&proc_path(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            proc_path(file),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }

    pub fn try_rename_new(from: &Path, to: &Path) -> bool {
        rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok()
    }
}

/// Other systems have no unnamed files, so every file has its hidden name from the start.
#[cfg(not(target_os = "linux"))]
mod system {
    use super::{File, Path, io};

    pub fn create_unnamed(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn try_rename_new(_from: &Path, _to: &Path) -> bool {
        false
    }
}
