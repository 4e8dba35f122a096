//! Looks at one file, and tells which shard it holds or why it gives no header.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::handle::{Handle, Slot};
use super::paths;
use crate::model::failure::{Context, Result};
use crate::model::folders::FolderId;
use crate::model::format::{Header, ID_END, Place, Refusal, SetInfo};
use crate::model::ignored::Flaw;
use crate::model::words::count;
use crate::sys::{Errno, File, Kind, Metadata, Open, is_any, is_exhaustion, is_gone, os};

/// A file that holds a shard, or did.
pub struct ShardFile {
    pub handle: Handle,
    pub folder: FolderId,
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
        self.set.blocks_within(self.metadata.len)
    }

    /// The damage that shows without reading any block.
    pub fn outward_damage(&self) -> Option<String> {
        let (len, expected) = (self.metadata.len, self.set.file_len());
        Some(match len {
            0 => "empty".into(),
            _ if !self.is_certain => "no header".into(),
            _ if len < expected => format!("cut to {len} of {expected} bytes"),
            _ if len > expected => format!("{} too long", count(len - expected, "byte")),
            _ if self.intact_headers < 2 => count(2 - self.intact_headers, "bad header"),
            _ => return None,
        })
    }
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
    read_error: Option<io::Error>,
}

impl Opened {
    /// The outer error is the process's own, such as too many open files, and says nothing of the file.
    /// `kind` is what a listing said of the path.
    pub fn new(
        path: &Path,
        kind: Option<Kind>,
        reading: Reading,
    ) -> Result<std::result::Result<Self, Flaw>> {
        match Self::open(path, kind, reading) {
            Ok(opened) => Ok(opened),
            Err(error) if is_exhaustion(&error) => Err(error).cannot("read", path),
            Err(error) if is_gone(&error) || is_any(&error, &[Errno::LOOP]) => {
                Ok(Err(match paths::is_link(path) {
                    true => Flaw::Dangling,
                    false => Flaw::Vanished,
                }))
            }
            Err(error) => Ok(Err(Flaw::Unreadable(error.to_string()))),
        }
    }

    fn open(
        path: &Path,
        kind: Option<Kind>,
        reading: Reading,
    ) -> io::Result<std::result::Result<Self, Flaw>> {
        let mut kind = kind.map_or_else(|| os().lstat(path).map(|found| found.kind), Ok)?;
        let is_link = kind == Kind::Link;
        if is_link {
            kind = os().stat(path)?.kind;
        }
        // Opening a pipe or a device could wait for ever.
        match kind {
            Kind::File => {}
            Kind::Folder if is_link => return Ok(Err(Flaw::LinkToFolder)),
            Kind::Folder => return Ok(Err(Flaw::Folder)),
            Kind::Pipe => return Ok(Err(Flaw::Stream("a pipe"))),
            Kind::Socket => return Ok(Err(Flaw::Stream("a socket"))),
            _ => return Ok(Err(Flaw::Stream("a device"))),
        }
        let file = os().open(path, Open::Inspect)?;
        if reading == Reading::FromDisk {
            file.drop_cached();
        }
        let metadata = file.stat()?;
        Ok(Ok(Self {
            file,
            metadata,
            bytes_read: 0,
            read_error: None,
        }))
    }

    pub fn header(&mut self) -> std::result::Result<Header, Flaw> {
        let found = Header::find(self.metadata.len, |offset, buffer| {
            self.read_at(offset, buffer)
        });
        found.map_err(|refusal| match (&refusal, self.read_error.take()) {
            (Refusal::Foreign | Refusal::Damaged, Some(error)) => {
                Flaw::BadSector(error.to_string())
            }
            _ => Flaw::Header(refusal),
        })
    }

    /// Takes it for this shard, and keeps it open if the limit allows.
    pub fn into_shard(
        self,
        path: PathBuf,
        folder: FolderId,
        set: Arc<SetInfo>,
        index: usize,
    ) -> ShardFile {
        let handle = Handle::new(path, Open::Inspect);
        handle.keep(self.file, Slot::take());
        ShardFile {
            handle,
            folder,
            metadata: self.metadata,
            set,
            index,
            intact_headers: 0,
            is_certain: true,
        }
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
        (0..set.blocks_within(self.metadata.len)).any(|stripe| {
            let (start, id) = (set.offset(stripe), &set.id);
            record.resize((set.offset(stripe + 1) - start) as usize, 0);
            self.read_at(start, &mut record) && Place { id, index, stripe }.is_sealed(&record)
        })
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> bool {
        match self.file.read_at(offset, buffer) {
            Ok(()) => self.bytes_read += buffer.len() as u64,
            Err(error) => {
                self.read_error =
                    Some(error).filter(|error| error.kind() != ErrorKind::UnexpectedEof);
                return false;
            }
        }
        true
    }
}

/// The header of the file at a path. The errors are those of [`Opened::new`].
pub fn header_at(path: &Path) -> Result<std::result::Result<Header, Flaw>> {
    Ok(Opened::new(path, None, Reading::Cached)?.and_then(|mut file| file.header()))
}
