//! Who may read a file, and how a new file comes to admit the same people and no others.
//!
//! A mode means something only with its group and its access control list (ACL): 0640 on a file of
//! another group admits other readers, and with an ACL the middle digit is only a ceiling. So the
//! three are copied together, and where one of them cannot be, the mode is narrowed.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::LazyLock;

use rustix::fs::Mode;
use rustix::process::umask;

use crate::sys::unix as system;

const OWNER_BITS: u32 = 0o700;
const SET_ID_BITS: u32 = 0o6000;

/// The mask can be read only by setting it. The one that stands meanwhile exposes nothing.
static UMASK: LazyLock<u32> = LazyLock::new(|| {
    let mask = umask(Mode::from_raw_mode(0o077));
    umask(mask);
    mask.bits() as _
});

#[derive(Clone)]
pub struct Access {
    /// With none, the file belongs to whoever runs the tool.
    owner: Option<u32>,
    group: u32,
    mode: u32,
    acl: Option<Vec<u8>>,
}

impl Access {
    /// Exactly that of this file, for one that takes its place or stands beside it.
    pub fn of(path: &Path, metadata: &Metadata) -> Self {
        Self::new(metadata, system::acl_at(path))
    }

    /// That of most of these files. Of two as common, the lesser mode wins.
    pub fn of_most<'a>(files: impl Iterator<Item = (&'a Path, &'a Metadata)>) -> Option<Self> {
        let mut votes = BTreeMap::new();
        for file @ (_, found) in files {
            let (count, _) = votes
                .entry((found.mode(), found.uid(), found.gid()))
                .or_insert((0_usize, file));
            *count += 1;
        }
        let (_, (path, metadata)) = votes
            .into_values()
            .min_by_key(|&(count, _)| Reverse(count))?;
        Some(Self::of(path, metadata))
    }

    pub fn of_open(file: &File, metadata: &Metadata) -> Self {
        Self::new(metadata, system::acl_of(file))
    }

    fn new(metadata: &Metadata, acl: io::Result<Option<Vec<u8>>>) -> Self {
        let kept_bits = if acl.is_ok() { 0o7777 } else { OWNER_BITS };
        Self {
            owner: Some(metadata.uid()),
            group: metadata.gid(),
            mode: metadata.mode() & kept_bits,
            acl: acl.unwrap_or(None),
        }
    }

    /// For a new file that is made from the content: it is the user's own, and the umask applies.
    pub fn for_copy(self) -> Self {
        Self {
            owner: None,
            mode: (self.mode & 0o666 | 0o600) & !*UMASK,
            ..self
        }
    }

    /// The same for a new folder that mirrors this one.
    pub fn for_copy_of_folder(self) -> Self {
        Self {
            owner: None,
            mode: (self.mode & 0o777) & !*UMASK | OWNER_BITS,
            ..self
        }
    }

    /// Gives a private file as much of this access as the process may. Tells whether the file
    /// system kept to that, which one without permissions does not.
    pub fn grant(&self, file: &File) -> io::Result<bool> {
        // Only root can give a file away, but anyone can choose among their own groups.
        if fchown(file, self.owner, Some(self.group)).is_err() {
            let _ = fchown(file, None, Some(self.group));
        }
        let now = file.metadata()?;
        let has_group = now.gid() == self.group;
        let mut mode = self.mode;
        if !has_group || self.owner != Some(now.uid()) {
            mode &= !SET_ID_BITS;
        }
        if !has_group {
            // Members of either group may now fall in either class, so both get what both had.
            let common = mode >> 3 & mode & 0o7;
            mode = mode & OWNER_BITS | common << 3 | common;
        }
        // Setting none removes what the file has inherited from its folder.
        let acl = self.acl.as_deref().filter(|_| has_group);
        if system::set_acl(file, acl).is_err() || acl != self.acl.as_deref() {
            mode &= OWNER_BITS;
        }
        // What counts is the mode that results, be this refused or only ignored.
        let _ = file.set_permissions(Permissions::from_mode(mode));
        Ok(file.metadata()?.mode() & !mode & 0o044 == 0)
    }
}
