//! The real system.

use std::fs::{self, DirBuilder, FileType, Permissions, TryLockError};
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{DirBuilderExt, FileExt, FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit, umask};

use super::{Errno, File, Kind, Listing, Metadata, Open, OpenFile, Rename, Stream, System};
use super::{extensions, is_any, is_unsupported, signals};

/// How long a read from an idle pipe waits before it lets its caller look for a signal.
const POLL: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 100_000_000,
};

pub struct Unix;

impl System for Unix {
    fn stat(&self, path: &Path) -> io::Result<Metadata> {
        path.metadata().map(convert)
    }

    fn lstat(&self, path: &Path) -> io::Result<Metadata> {
        path.symlink_metadata().map(convert)
    }

    fn list(&self, path: &Path) -> io::Result<Listing> {
        let describe = |entry: fs::DirEntry| (entry.file_name(), entry.file_type().ok().map(kind));
        Ok(Box::new(
            path.read_dir()?.map(move |entry| entry.map(describe)),
        ))
    }

    fn read_link(&self, path: &Path) -> io::Result<PathBuf> {
        path.read_link()
    }

    fn real_path(&self, path: &Path) -> io::Result<PathBuf> {
        path.canonicalize()
    }

    fn acl(&self, path: &Path) -> io::Result<Option<Vec<u8>>> {
        extensions::acl_at(path)
    }

    fn open(&self, path: &Path, how: Open) -> io::Result<File> {
        let lock = OFlags::NOFOLLOW | OFlags::NONBLOCK;
        let (flags, mode) = match how {
            Open::Read => (OFlags::RDONLY, 0),
            Open::Inspect => (OFlags::RDONLY | OFlags::NONBLOCK, 0),
            Open::Write => (OFlags::WRONLY, 0),
            Open::Create(mode) => (OFlags::RDWR | OFlags::CREATE | OFlags::EXCL, mode),
            Open::Unnamed(mode) => return Ok(Box::new(extensions::create_unnamed(path, mode)?)),
            Open::Lock { writable: true } => (OFlags::RDWR | lock, 0),
            Open::Lock { writable: false } => (OFlags::RDONLY | lock, 0),
        };
        let open = || {
            rustix::fs::open(
                path,
                flags | OFlags::CLOEXEC,
                Mode::from_raw_mode(mode as _),
            )
        };
        match rustix::io::retry_on_intr(open) {
            // A file server on this machine holds a lease, and gives it up if we wait.
            Err(Errno::WOULDBLOCK) if how == Open::Inspect => self.open(path, Open::Read),
            opened => Ok(Box::new(fs::File::from(opened?))),
        }
    }

    fn make_folder(&self, path: &Path, mode: u32) -> io::Result<()> {
        DirBuilder::new().mode(mode).create(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    fn remove_file(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn rename(&self, from: &Path, to: &Path, how: Rename) -> io::Result<()> {
        if how == Rename::Plain {
            return fs::rename(from, to);
        }
        // A sandbox that does not know the newer call refuses it with EPERM.
        extensions::rename(from, to, how == Rename::Exchange).map_err(|error| {
            match is_unsupported(&error) || is_any(&error, &[Errno::PERM]) {
                true => ErrorKind::Unsupported.into(),
                false => error,
            }
        })
    }

    fn now(&self) -> u64 {
        let elapsed = SystemTime::UNIX_EPOCH.elapsed();
        elapsed.map_or(0, |elapsed| elapsed.as_nanos() as u64)
    }

    fn sleep(&self, pause: Duration) {
        std::thread::sleep(pause);
    }

    fn random(&self, bytes: &mut [u8]) -> io::Result<()> {
        getrandom::fill(bytes).map_err(|error| io::Error::other(error.to_string()))
    }

    fn umask(&self) -> u32 {
        // The mask can be read only by setting it. The one that stands meanwhile exposes nothing.
        static UMASK: LazyLock<u32> = LazyLock::new(|| {
            let mask = umask(Mode::from_raw_mode(0o077));
            umask(mask);
            mask.bits() as _
        });
        *UMASK
    }

    fn kernel_id(&self) -> String {
        fs::read_to_string("/proc/sys/kernel/random/boot_id")
            .unwrap_or_else(|_| rustix::system::uname().nodename().to_string_lossy().into())
    }

    fn allow_open_files(&self, wanted: u64) -> u64 {
        let limit = getrlimit(Resource::Nofile);
        let allowed = limit.current.unwrap_or(wanted);
        let raised = limit.maximum.map_or(wanted, |maximum| maximum.min(wanted));
        let current = Some(raised);
        match raised > allowed && setrlimit(Resource::Nofile, Rlimit { current, ..limit }).is_ok() {
            true => raised,
            false => allowed,
        }
    }

    fn stream(&self, stream: Stream) -> io::Result<File> {
        let descriptor = match stream {
            Stream::Input => io::stdin().as_fd().try_clone_to_owned(),
            Stream::Output => io::stdout().as_fd().try_clone_to_owned(),
            Stream::Error => io::stderr().as_fd().try_clone_to_owned(),
        };
        Ok(Box::new(fs::File::from(descriptor?)))
    }

    fn print(&self, stream: Stream, text: &str) -> io::Result<()> {
        match stream {
            Stream::Output => io::stdout().write_all(text.as_bytes()),
            _ => io::stderr().write_all(text.as_bytes()),
        }
    }

    fn shows_progress(&self) -> bool {
        static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stderr().is_terminal());
        *IS_TERMINAL
    }

    fn catch_signals(&self) {
        signals::catch();
    }

    fn caught_signal(&self) -> Option<i32> {
        signals::caught()
    }
}

impl OpenFile for fs::File {
    fn stat(&self) -> io::Result<Metadata> {
        self.metadata().map(convert)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn read(&self, buffer: &mut [u8]) -> io::Result<usize> {
        if signals::are_caught()
            && let Ok(0) | Err(Errno::INTR) =
                poll(&mut [PollFd::new(self, PollFlags::IN)], Some(&POLL))
        {
            return Err(ErrorKind::Interrupted.into());
        }
        Read::read(&mut &*self, buffer)
    }

    fn write(&self, bytes: &[u8]) -> io::Result<()> {
        (&*self).write_all(bytes)
    }

    fn seek(&self, to: SeekFrom) -> io::Result<u64> {
        Seek::seek(&mut &*self, to)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        fs::File::set_len(self, len)
    }

    fn sync(&self) -> io::Result<()> {
        extensions::sync(self)
    }

    fn flush(&self) {
        // A file system that is read-only may refuse this, and has nothing to write.
        let _ = self.sync_data();
    }

    fn drop_cached(&self) {
        extensions::drop_cached(self);
    }

    fn try_lock(&self, exclusive: bool) -> io::Result<()> {
        let locked = match exclusive {
            true => fs::File::try_lock(self),
            false => self.try_lock_shared(),
        };
        locked.map_err(|error| match error {
            TryLockError::WouldBlock => Errno::WOULDBLOCK.into(),
            TryLockError::Error(error) => error,
        })
    }

    fn link(&self, path: &Path) -> io::Result<()> {
        extensions::link(self, path)
    }

    fn acl(&self) -> io::Result<Option<Vec<u8>>> {
        extensions::acl_of(self)
    }

    fn set_acl(&self, acl: Option<&[u8]>) -> io::Result<()> {
        extensions::set_acl(self, acl)
    }

    fn set_owner(&self, owner: Option<u32>, group: u32) -> io::Result<()> {
        fchown(self, owner, Some(group))
    }

    fn set_mode(&self, mode: u32) -> io::Result<()> {
        self.set_permissions(Permissions::from_mode(mode))
    }
}

fn kind(kind: FileType) -> Kind {
    match kind {
        _ if kind.is_file() => Kind::File,
        _ if kind.is_dir() => Kind::Folder,
        _ if kind.is_symlink() => Kind::Link,
        _ if kind.is_fifo() => Kind::Pipe,
        _ if kind.is_socket() => Kind::Socket,
        _ if kind.is_block_device() => Kind::BlockDevice,
        _ => Kind::CharDevice,
    }
}

fn convert(found: fs::Metadata) -> Metadata {
    let time = |seconds: i64, nanos: i64| i128::from(seconds) * 1_000_000_000 + i128::from(nanos);
    Metadata {
        kind: kind(found.file_type()),
        identity: (found.dev(), found.ino()),
        len: found.len(),
        modified: time(found.mtime(), found.mtime_nsec()),
        changed: time(found.ctime(), found.ctime_nsec()),
        mode: found.mode() & 0o7777,
        owner: found.uid(),
        group: found.gid(),
    }
}
