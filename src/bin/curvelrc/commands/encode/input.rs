//! The file or stream that `encode` reads.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use crate::store::access::Access;
use crate::terminal::failure::{Context, Failure, Result};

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
    /// As it was when opened, for a regular file given by name.
    metadata: Option<Metadata>,
    /// A terminal would give more after its end.
    has_ended: bool,
}

impl<'a> Input<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let is_stdin = path.as_os_str() == "-";
        let (path, file) = match is_stdin {
            true => (
                Path::new("standard input"),
                io::stdin().as_fd().try_clone_to_owned().map(File::from),
            ),
            false => (path, File::open(path)),
        };
        let file = file.cannot("read", path)?;
        let metadata = file.metadata().cannot("read", path)?;
        if metadata.is_dir() {
            return Err(Failure::error(format!(
                "{} is a folder: pipe an archive of it to `encode -`",
                path.display()
            )));
        }
        let is_stored = metadata.is_file() || metadata.file_type().is_block_device();
        let access = is_stored.then(|| Access::of_open(&file, &metadata).for_copy());
        let metadata = (metadata.is_file() && !is_stdin).then_some(metadata);
        Ok(Self {
            path,
            file,
            metadata,
            access,
            has_ended: false,
        })
    }

    /// Whether it is no file given by name. A stream that ends at once looks the same whether
    /// there was nothing to say or its writer has failed.
    pub fn is_stream(&self) -> bool {
        self.metadata.is_none()
    }

    pub fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len)
    }

    /// Falls short only at the end.
    pub fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !self.has_ended {
            match self.file.read(&mut buffer[filled..]) {
                Ok(0) => self.has_ended = true,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => filled += read.cannot("read", self.path)?,
            }
        }
        Ok(filled)
    }

    /// What was read of a file that changed meanwhile may be no version of it at all.
    pub fn check_unchanged(&self) -> Result {
        let Some(before) = &self.metadata else {
            return Ok(());
        };
        let after = self.file.metadata().cannot("read", self.path)?;
        if (before.len(), before.modified().ok()) != (after.len(), after.modified().ok()) {
            return Err(Failure::error(format!(
                "{} changed while it was read",
                self.path.display()
            )));
        }
        Ok(())
    }
}
