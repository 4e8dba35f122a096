//! The calls to the operating system, behind one interface that a test can replace.
//!
//! Nothing else in the tool touches a file, the clock or a stream. So the simulation in
//! `tests/simulation` can run the real commands, and fail or stop any of their calls.

mod extensions;
pub mod signals;
mod unix;

use std::cell::Cell;
use std::ffi::OsString;
use std::io::{self, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub use rustix::io::Errno;

thread_local! {
    static SYSTEM: Cell<&'static dyn System> = const { Cell::new(&unix::Unix) };
}

pub fn os() -> &'static dyn System {
    SYSTEM.get()
}

/// Sends the calls of this thread to another system.
#[cfg(test)]
pub fn replace(system: &'static dyn System) {
    SYSTEM.set(system);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Folder,
    Link,
    Pipe,
    Socket,
    CharDevice,
    BlockDevice,
}

/// The device and the inode, which are the same for every path to one file.
pub type Identity = (u64, u64);

#[derive(Clone, Debug)]
pub struct Metadata {
    pub kind: Kind,
    pub identity: Identity,
    pub len: u64,
    /// The last write, and the last change of any kind, in nanoseconds since 1970.
    pub modified: i128,
    pub changed: i128,
    pub mode: u32,
    pub owner: u32,
    pub group: u32,
}

impl Metadata {
    /// The length and the time of modification, which a write to the file changes.
    pub fn age(&self) -> (u64, i128) {
        (self.len, self.modified)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Open {
    Read,
    /// As `Read`, but it does not wait for the writer of a pipe.
    Inspect,
    Write,
    /// A file that must be new, with this mode.
    Create(u32),
    /// A new file with no name, in the folder at the path.
    Unnamed(u32),
    /// A lock file that exists. A link is not followed.
    Lock {
        writable: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rename {
    Plain,
    /// Fails if the new name is taken.
    NoReplace,
    /// Swaps two files in one step.
    Exchange,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Input,
    Output,
    Error,
}

pub type File = Box<dyn OpenFile>;
/// The names in a folder, each with its kind if the folder tells that.
pub type Listing = Box<dyn Iterator<Item = io::Result<(OsString, Option<Kind>)>>>;

pub trait System: Sync {
    fn stat(&self, path: &Path) -> io::Result<Metadata>;
    /// As `stat`, but of a link itself.
    fn lstat(&self, path: &Path) -> io::Result<Metadata>;
    fn list(&self, path: &Path) -> io::Result<Listing>;
    fn read_link(&self, path: &Path) -> io::Result<PathBuf>;
    fn real_path(&self, path: &Path) -> io::Result<PathBuf>;
    fn acl(&self, path: &Path) -> io::Result<Option<Vec<u8>>>;
    fn open(&self, path: &Path, how: Open) -> io::Result<File>;
    fn make_folder(&self, path: &Path, mode: u32) -> io::Result<()>;
    fn remove_folder(&self, path: &Path) -> io::Result<()>;
    fn remove_file(&self, path: &Path) -> io::Result<()>;
    /// Fails with `Unsupported` where the file system lacks that way to rename.
    fn rename(&self, from: &Path, to: &Path, how: Rename) -> io::Result<()>;

    /// Nanoseconds since 1970.
    fn now(&self) -> u64;
    fn sleep(&self, pause: Duration);
    fn random(&self, bytes: &mut [u8]) -> io::Result<()>;
    fn umask(&self) -> u32;
    /// Tells this running kernel from others that may have the same folder mounted.
    fn kernel_id(&self) -> String;
    /// Raises the limit on open files to this, as far as it may, and returns the limit.
    fn allow_open_files(&self, wanted: u64) -> u64;

    fn stream(&self, stream: Stream) -> io::Result<File>;
    fn print(&self, stream: Stream, text: &str) -> io::Result<()>;
    fn shows_progress(&self) -> bool;
    /// From here on, a signal such as Ctrl-C is only noted, for `caught_signal` to return.
    fn catch_signals(&self);
    fn caught_signal(&self) -> Option<i32>;
}

pub trait OpenFile: Send + Sync {
    fn stat(&self) -> io::Result<Metadata>;
    /// Fills the whole buffer.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Fails with `Interrupted` now and then while a pipe is idle, so that a signal can be heeded.
    fn read(&self, buffer: &mut [u8]) -> io::Result<usize>;
    fn write(&self, bytes: &[u8]) -> io::Result<()>;
    fn seek(&self, to: SeekFrom) -> io::Result<u64>;
    fn set_len(&self, len: u64) -> io::Result<()>;
    /// Gets a file, or the names in a folder, onto the disk.
    fn sync(&self) -> io::Result<()>;
    /// Writes out the pages that are dirty, if it can.
    fn flush(&self);
    /// Makes the next reads come from the disk, if it can.
    fn drop_cached(&self);
    /// Takes an `flock`, or fails without waiting.
    fn try_lock(&self, exclusive: bool) -> io::Result<()>;
    /// Gives a name to a file that has none.
    fn link(&self, path: &Path) -> io::Result<()>;
    fn acl(&self) -> io::Result<Option<Vec<u8>>>;
    fn set_acl(&self, acl: Option<&[u8]>) -> io::Result<()>;
    fn set_owner(&self, owner: Option<u32>, group: u32) -> io::Result<()>;
    fn set_mode(&self, mode: u32) -> io::Result<()>;
}

/// Whether the error is one of these.
pub fn is_any(error: &io::Error, numbers: &[Errno]) -> bool {
    Errno::from_io_error(error).is_some_and(|number| numbers.contains(&number))
}

/// Whether an error tells of this process's state, and so must not count against the file.
pub fn is_exhaustion(error: &io::Error) -> bool {
    is_any(error, &[Errno::MFILE, Errno::NFILE, Errno::NOMEM])
}

/// Whether an error says that there is no such file. NFS says `STALE` for one that another machine
/// has removed.
pub fn is_gone(error: &io::Error) -> bool {
    is_any(error, &[Errno::NOENT, Errno::STALE])
}

/// Whether an error says that the file system has no such call.
pub fn is_unsupported(error: &io::Error) -> bool {
    use Errno as E;
    is_any(error, &[E::NOTSUP, E::OPNOTSUPP, E::NOSYS, E::INVAL])
}
