//! Looks at one file, and tells which shard it holds or why it gives no header.

use std::fmt;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::cli as terminal;
use crate::fs::handle::{Handle, is_exhaustion, is_gone};
use crate::model::failure::{Context, Result};
use crate::model::format::{Header, ID_END, Place, Refusal, SetInfo};
use crate::sys::unix as system;

/// A file that holds a shard, or did.
pub struct ShardFile {
    pub handle: Handle,
    pub metadata: Metadata,
    /// What its own header says, which can differ from its set's in the id and the date.
    pub set: Arc<SetInfo>,
    pub index: usize,
    /// How many of the header and its copy are intact.
    pub intact_headers: usize,
    /// False if only its name says that it is a shard: it may be some other file, and must be kept.
    pub is_certain: bool,
}

impl ShardFile {
    pub fn path(&self) -> &Path {
        self.handle.path()
    }

    /// How many blocks the file is long enough for.
    pub fn blocks(&self) -> u64 {
        self.set.blocks_within(self.metadata.len())
    }

    /// The damage that shows without reading any block.
    pub fn outward_damage(&self) -> Option<String> {
        let (len, expected) = (self.metadata.len(), self.set.file_len());
        Some(match len {
            0 => "empty".into(),
            _ if !self.is_certain => "no header".into(),
            _ if len < expected => format!("cut to {len} of {expected} bytes"),
            _ if len > expected => format!("{} too long", terminal::count(len - expected, "byte")),
            _ if self.intact_headers < 2 => terminal::count(2 - self.intact_headers, "bad header"),
            _ => return None,
        })
    }
}

/// Why a path gives no header.
#[derive(Clone)]
pub enum Flaw {
    Header(Refusal),
    Unreadable(String),
    /// A symbolic link whose target is gone.
    Dangling,
    /// It was listed, and is gone.
    Vanished,
    Folder,
    LinkToFolder,
    /// A pipe, a socket or a device, in a word or two.
    Stream(&'static str),
}

impl Flaw {
    /// Whether a sound shard may be behind it, so that nobody should be told that the data is gone.
    pub fn may_hide_a_shard(&self) -> bool {
        matches!(
            self,
            Self::Header(Refusal::Version(_))
                | Self::Unreadable(_)
                | Self::Vanished
                | Self::Stream(_)
        )
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Header(refusal) => refusal.fmt(f),
            Self::Unreadable(error) => error.fmt(f),
            Self::Dangling => write!(f, "a link whose target is gone"),
            Self::Vanished => write!(f, "it was removed or renamed during this run"),
            Self::Folder => write!(
                f,
                "a folder, and only those named are searched without --recursive"
            ),
            Self::LinkToFolder => write!(
                f,
                "a link to a folder, which is searched only if it is named"
            ),
            Self::Stream(kind) => {
                write!(f, "{kind}, but shards must be files: save it to one first")
            }
        }
    }
}

/// A path that gives no header.
#[derive(Clone)]
pub struct Stray {
    pub path: PathBuf,
    pub flaw: Flaw,
}

/// Where the bytes of shard files are to come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// Any copy will do, as when only the content is wanted.
    Cached,
    /// A check must see what the disk holds now, not what it held when the file was last read.
    FromDisk,
}

/// A regular file, open to have its headers read.
pub struct Opened {
    file: File,
    pub metadata: Metadata,
    pub bytes_read: u64,
}

impl Opened {
    /// The outer error is the process's own, such as too many open files, and says nothing of the file.
    pub fn new(path: &Path, reading: Reading) -> Result<std::result::Result<Self, Flaw>> {
        match Self::open(path, reading) {
            Ok(opened) => Ok(opened),
            Err(error) if is_exhaustion(&error) => Err(error).cannot("read", path),
            Err(error) if is_gone(&error) => Ok(Err(match path.is_symlink() {
                true => Flaw::Dangling,
                false => Flaw::Vanished,
            })),
            Err(error) => Ok(Err(Flaw::Unreadable(error.to_string()))),
        }
    }

    fn open(path: &Path, reading: Reading) -> io::Result<std::result::Result<Self, Flaw>> {
        // Opening a pipe or a device could wait for ever.
        match path.metadata()?.file_type() {
            kind if kind.is_file() => {}
            kind if kind.is_dir() && path.is_symlink() => return Ok(Err(Flaw::LinkToFolder)),
            kind if kind.is_dir() => return Ok(Err(Flaw::Folder)),
            kind if kind.is_fifo() => return Ok(Err(Flaw::Stream("a pipe"))),
            kind if kind.is_socket() => return Ok(Err(Flaw::Stream("a socket"))),
            _ => return Ok(Err(Flaw::Stream("a device"))),
        }
        let file = File::open(path)?;
        if reading == Reading::FromDisk {
            system::drop_cached(&file);
        }
        let metadata = file.metadata()?;
        Ok(Ok(Self {
            file,
            metadata,
            bytes_read: 0,
        }))
    }

    pub fn header(&mut self) -> std::result::Result<Header, Flaw> {
        let len = self.metadata.len();
        Header::find(len, |offset, buffer| self.read_at(offset, buffer)).map_err(Flaw::Header)
    }

    /// How many of the header and its copy are as they should be.
    pub fn intact_headers(&mut self, Header { set, index }: &Header) -> usize {
        let expected = set.header(*index);
        let mut found = vec![0; expected.len()];
        [0, set.offset(set.stripes())]
            .into_iter()
            .filter(|&offset| self.read_at(offset, &mut found) && found == expected)
            .count()
    }

    /// For a file without a header: whether it still holds the set's id, or a block of this shard.
    pub fn bears_a_trace_of(&mut self, set: &SetInfo, index: usize) -> bool {
        let mut opening = [0; ID_END];
        if self.read_at(0, &mut opening) && opening.ends_with(&set.id) {
            return true;
        }
        let mut record = Vec::new();
        (0..set.blocks_within(self.metadata.len())).any(|stripe| {
            let (start, id) = (set.offset(stripe), &set.id);
            record.resize((set.offset(stripe + 1) - start) as usize, 0);
            self.read_at(start, &mut record) && Place { id, index, stripe }.is_sealed(&record)
        })
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> bool {
        let is_read = self.file.read_exact_at(buffer, offset).is_ok();
        if is_read {
            self.bytes_read += buffer.len() as u64;
        }
        is_read
    }
}

/// The header of the file at a path. The errors are those of [`Opened::new`].
pub fn header_at(path: &Path) -> Result<std::result::Result<Header, Flaw>> {
    Ok(Opened::new(path, Reading::Cached)?.and_then(|mut file| file.header()))
}
