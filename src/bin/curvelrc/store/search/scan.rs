//! Looks at the files behind the paths on the command line, and sorts them into sets by their headers.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::store::format::{Header, Refusal, SetInfo};
use crate::store::handle::{Handle, is_exhaustion};
use crate::store::names;
use crate::terminal;
use crate::terminal::failure::{Context, Failure, Result};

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

/// A file that gives no header.
pub struct Stray {
    pub path: PathBuf,
    pub reason: String,
    /// Unless it could not be read.
    pub examined: Option<(Metadata, Refusal)>,
}

#[derive(Default)]
pub struct Scan {
    /// By [`SetInfo::essence`].
    pub sets: BTreeMap<SetInfo, Vec<ShardFile>>,
    pub strays: Vec<Stray>,
    /// The paths that are folders, or would be if they existed, in the order given.
    pub folders: Vec<PathBuf>,
    pub bytes_read: u64,
    seen: BTreeSet<PathBuf>,
}

impl Scan {
    /// A path that is gone or unreadable may be a failed disk, so it is an error only if all are.
    pub fn new(paths: &[PathBuf]) -> Result<Self> {
        let mut scan = Self::default();
        let mut failures = Vec::new();
        for path in paths {
            let listing = path
                .metadata()
                .and_then(|found| found.is_dir().then(|| names::list(path)).transpose());
            if listing
                .as_ref()
                .map_or(names::parse(path).is_none(), Option::is_some)
            {
                scan.folders.push(path.clone());
            }
            match listing.cannot("read", path) {
                Ok(Some(entries)) => entries.iter().try_for_each(|entry| scan.add(entry))?,
                Ok(None) => scan.add(path)?,
                Err(failure) => failures.push(failure.message),
            }
        }
        if failures.len() == paths.len() {
            return Err(Failure::error(failures.remove(0)).with_details(failures));
        }
        failures.iter().for_each(terminal::warn);
        Ok(scan)
    }

    fn add(&mut self, path: &Path) -> Result {
        // The next run that writes here removes a partial file, so nothing may rest on one.
        if names::is_partial(path) || !self.seen.insert(names::resolve(path)) {
            return Ok(());
        }
        let (reason, examined) = match examine(path, &mut self.bytes_read) {
            Ok(Examined {
                metadata,
                header: Ok(Header { set, index }),
                intact_headers,
            }) => {
                let files = self.sets.entry(set.essence()).or_default();
                let shared = files
                    .last()
                    .map(|file| file.set.clone())
                    .filter(|last| **last == set);
                let (handle, set) = (
                    Handle::new(path.into(), false),
                    shared.unwrap_or_else(|| set.into()),
                );
                files.push(ShardFile {
                    handle,
                    metadata,
                    set,
                    index,
                    intact_headers,
                    is_certain: true,
                });
                return Ok(());
            }
            Ok(Examined {
                metadata,
                header: Err(refusal),
                ..
            }) => (refusal.to_string(), Some((metadata, refusal))),
            Err(error) if is_exhaustion(&error) => return Err(error).cannot("read", path),
            Err(error) => (error.to_string(), None),
        };
        self.strays.push(Stray {
            path: path.into(),
            reason,
            examined,
        });
        Ok(())
    }
}

pub struct Examined {
    pub metadata: Metadata,
    pub header: std::result::Result<Header, Refusal>,
    intact_headers: usize,
}

pub fn examine(path: &Path, bytes_read: &mut u64) -> io::Result<Examined> {
    // Opening a pipe or a device could wait for ever.
    match path.metadata()? {
        found if found.is_dir() => {
            return Err(io::Error::other(
                "a folder, and only those named are searched",
            ));
        }
        found if !found.is_file() => return Err(io::Error::other("not a regular file")),
        _ => {}
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    let mut read_at = |offset, buffer: &mut [u8]| {
        file.read_exact_at(buffer, offset)
            .inspect(|()| *bytes_read += buffer.len() as u64)
            .is_ok()
    };
    let header = Header::find(metadata.len(), &mut read_at);
    let intact_headers = header.as_ref().map_or(0, |Header { set, index }| {
        let expected = set.header(*index);
        let mut found = vec![0; expected.len()];
        let offsets = [0, set.offset(set.stripes())];
        offsets
            .into_iter()
            .filter(|&offset| read_at(offset, &mut found) && found == expected)
            .count()
    });
    Ok(Examined {
        metadata,
        header,
        intact_headers,
    })
}
