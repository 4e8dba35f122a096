//! Keeps two names from becoming one on a disk that ignores case, or that normalises Unicode.
//!
//! On such a disk `dev` opens `Dev`, and only the listing of the folder above tells how the name is
//! really spelled. So a run uses a name that exists only if that listing has it byte for byte.

use std::collections::{BTreeMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::paths;
use crate::model::catalogue::hash;
use crate::model::failure::{Context, Failure, Result};

/// For each tree, what is known of the folders on the way to the path that was checked last. Trees
/// are walked depth first, so each folder is listed about once.
#[derive(Default)]
pub struct Spelling(BTreeMap<PathBuf, Vec<Level>>);

#[derive(Default)]
struct Level {
    /// The hashes of the names in the folder, once it has been listed.
    names: HashSet<u64>,
    /// The name in it that passed last.
    passed: OsString,
}

impl Spelling {
    /// Fails if some step of this path below `top` leads to a file or folder of another name.
    pub fn check(&mut self, top: &Path, below: &Path) -> Result {
        let levels = self.0.entry(top.into()).or_default();
        let mut folder = top.to_owned();
        for (depth, name) in below.iter().enumerate() {
            if levels.get(depth).is_none_or(|level| level.passed != name) {
                levels.resize_with(depth + 1, Level::default);
                levels[depth].passed.clear();
                levels[depth].check(&folder, name)?;
                levels[depth].passed = name.into();
            }
            folder.push(name);
        }
        Ok(())
    }
}

impl Level {
    fn check(&mut self, folder: &Path, name: &OsStr) -> Result {
        let path = folder.join(name);
        if self.names.contains(&hash(name)) || paths::look(&path)?.is_none() {
            return Ok(());
        }
        let listed = paths::each_name(folder, |name, _| _ = self.names.insert(hash(&*name)));
        listed.cannot("read", folder)?;
        match self.names.contains(&hash(name)) {
            true => Ok(()),
            false => Err(Failure::error(format!(
                "{} is taken by a name that differs only in case or in Unicode form, and its disk \
                 cannot keep the two apart",
                path.display()
            ))),
        }
    }
}

/// Whether some file system is known to store this name with other bytes.
pub fn may_be_altered(name: &OsStr) -> bool {
    !name.is_ascii() || matches!(name.as_encoded_bytes().last(), Some(b'.' | b' '))
}
