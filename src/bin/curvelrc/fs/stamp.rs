//! Tells whether a name still holds the file that a run has examined.

use std::io;
use std::path::Path;

use super::paths;
use crate::model::failure::{Context, Failure, Result};
use crate::sys::{Kind, Open, is_exhaustion, os};

/// In a shard file, this reaches past the set's id and the shard's index.
const OPENING_LEN: u64 = 128;

/// What a name holds. The inode number is no part of it, since exFAT and some FUSE file systems
/// give a file a new one whenever it has left the cache.
#[derive(PartialEq, Eq)]
pub enum Stamp {
    Nothing,
    Something {
        age: (u64, i128),
        /// The first bytes of a file that can be read, or where a link leads.
        opening: Vec<u8>,
    },
}

impl Stamp {
    pub fn of(path: &Path) -> Result<Self> {
        let Some(found) = paths::look(path)? else {
            return Ok(Self::Nothing);
        };
        let opening = match found.kind == Kind::File {
            true => opening_of(path, found.len),
            false => os()
                .read_link(path)
                .map(|to| to.into_os_string().into_encoded_bytes()),
        };
        Ok(Self::Something {
            age: found.age(),
            opening: match opening {
                Err(error) if is_exhaustion(&error) => return Err(error).cannot("read", path),
                opening => opening.unwrap_or_default(),
            },
        })
    }

    pub fn age(&self) -> Option<(u64, i128)> {
        match self {
            Self::Nothing => None,
            Self::Something { age, .. } => Some(*age),
        }
    }

    /// Fails if the path holds something else by now.
    pub fn check(&self, path: &Path) -> Result {
        match Self::of(path)? == *self {
            true => Ok(()),
            false => Err(intruder(path)),
        }
    }
}

/// The failure for a file that has come or changed since the run looked at its name.
pub fn intruder(path: &Path) -> Failure {
    Failure::error(format!(
        "{} was created or changed during this run, so it is left as it is",
        path.display()
    ))
}

fn opening_of(path: &Path, len: u64) -> io::Result<Vec<u8>> {
    let mut opening = vec![0; len.min(OPENING_LEN) as usize];
    os().open(path, Open::Inspect)?.read_at(0, &mut opening)?;
    Ok(opening)
}
