//! The file or stream that `encode` reads.

use std::ffi::OsStr;
use std::io::{ErrorKind, SeekFrom};
use std::path::Path;

use crate::fs::access::Access;
use crate::fs::events::Progress;
use crate::model::batch::TRANSFER_LEN;
use crate::model::failure::{Context, Failure, Result};
use crate::sys::{File, Kind, Metadata, Open, Stream, os, signals};

/// The name that the set of this input gets, unless the user gives one.
pub fn default_name(path: &Path) -> &OsStr {
    path.file_name()
        .filter(|_| path.as_os_str() != "-")
        .unwrap_or(OsStr::new("stdin"))
}

pub struct Input<'a> {
    pub path: &'a Path,
    /// Who may read it. A pipe does not tell.
    pub access: Option<Access>,
    file: File,
    is_stdin: bool,
    /// As it was when opened, for a regular file.
    metadata: Option<Metadata>,
    /// Where reading began. Standard input may have been read in part.
    start: u64,
    /// A terminal would give more after its end.
    has_ended: bool,
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let is_stdin = path.as_os_str() == "-";
        let (path, file) = match is_stdin {
            true => (Path::new("standard input"), os().stream(Stream::Input)),
            false => (path, os().open(path, Open::Read)),
        };
        let file = file.cannot("read", path)?;
        let mut metadata = file.stat().cannot("read", path)?;
        if metadata.kind == Kind::Folder {
            return Err(Failure::error(format!(
                "{} is a folder: use --recursive, or pipe an archive of it to `encode -`",
                path.display()
            )));
        }
        let is_stored = matches!(metadata.kind, Kind::File | Kind::BlockDevice);
        let access = is_stored.then(|| Access::of_open(&*file, &metadata));
        if metadata.kind == Kind::File {
            // A write through `mmap` sets the file's time only if it finds its page clean. Syncing
            // cleans them all, so that from here on each such write shows.
            file.flush();
            metadata = file.stat().cannot("read", path)?;
        }
        Ok(Self {
            path,
            start: file.seek(SeekFrom::Current(0)).unwrap_or(0),
            file,
            is_stdin,
            metadata: (metadata.kind == Kind::File).then_some(metadata),
            access,
            has_ended: false,
        })
    }

    /// Whether it is no file given by name. A stream that ends at once looks the same whether
    /// there was nothing to say or its writer has failed.
    pub fn is_stream(&self) -> bool {
        self.is_stdin || self.metadata.is_none()
    }

    /// That of a file given by name.
    pub fn len(&self) -> Option<u64> {
        self.metadata
            .as_ref()
            .filter(|_| !self.is_stdin)
            .map(|found| found.len)
    }

    /// Falls short only at the end.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !self.has_ended {
            signals::heed();
            match self.file.read(&mut buffer[filled..]) {
                Ok(0) => self.has_ended = true,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => filled += read.cannot("read", self.path)?,
            }
        }
        Ok(filled)
    }

    /// Reads a regular file from where it began to its end.
    pub fn hash(&mut self, verb: &'static str) -> Result<[u8; 32]> {
        let progress = Progress::of_pass(verb, self.len());
        let (mut hasher, mut buffer) = (blake3::Hasher::new(), vec![0; TRANSFER_LEN]);
        self.rewind()?;
        while !self.has_ended {
            let len = self.fill(&mut buffer)?;
            hasher.update(&buffer[..len]);
            progress.advance(len as u64);
        }
        Ok(hasher.finalize().into())
    }

    pub fn rewind(&mut self) -> Result {
        self.has_ended = false;
        let moved = self.file.seek(SeekFrom::Start(self.start));
        moved.map(drop).cannot("read", self.path)
    }

    /// What was read of a file that changed meanwhile may be no version of it at all. `hash` is
    /// that of what was read.
    pub fn check_unchanged(&mut self, hash: &[u8; 32]) -> Result {
        let Some(before) = &self.metadata else {
            return Ok(());
        };
        let after = self.file.stat().cannot("read", self.path)?;
        // A writer can put the time of modification back, but not that of the last change. A new
        // name or mode moves that too, so only a second reading tells which it was.
        let is_touched = before.changed != after.changed;
        if before.age() != after.age() || (is_touched && self.hash("checking")? != *hash) {
            return Err(Failure::error(format!(
                "{} changed while it was read",
                self.path.display()
            )));
        }
        Ok(())
    }

    /// Whether its path now leads to a later version than the one that was read.
    pub fn is_outdated(&self) -> bool {
        let read = self.metadata.as_ref().filter(|_| !self.is_stdin);
        read.is_some_and(|read| {
            os().stat(self.path)
                .is_ok_and(|now| now.age() != read.age())
        })
    }
}
