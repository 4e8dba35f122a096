//! Who may read a file, and how a new file comes to admit the same people and no others.
//!
//! A mode means something only with its group and its access control list (ACL): 0640 on a file of
//! another group admits other readers, and with an ACL the middle digit is only a ceiling. So the
//! three are copied together, and where one of them cannot be, the mode is narrowed.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use crate::sys::{Kind, Metadata, Open, OpenFile, os};

const OWNER_BITS: u32 = 0o700;
const SET_ID_BITS: u32 = 0o6000;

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
        Self::new(metadata, os().acl(path))
    }

    /// That of most of these files. Of two as common, the lesser mode wins.
    pub fn of_most<'a>(files: impl Iterator<Item = (&'a Path, &'a Metadata)>) -> Option<Self> {
        let mut votes = BTreeMap::new();
        for file @ (_, found) in files {
            let (count, _) = votes
                .entry((found.mode, found.owner, found.group))
                .or_insert((0_usize, file));
            *count += 1;
        }
        let (_, (path, metadata)) = votes
            .into_values()
            .min_by_key(|&(count, _)| Reverse(count))?;
        Some(Self::of(path, metadata))
    }

    pub fn of_open(file: &dyn OpenFile, metadata: &Metadata) -> Self {
        Self::new(metadata, file.acl())
    }

    fn new(metadata: &Metadata, acl: io::Result<Option<Vec<u8>>>) -> Self {
        let kept_bits = if acl.is_ok() { 0o7777 } else { OWNER_BITS };
        Self {
            owner: Some(metadata.owner),
            group: metadata.group,
            mode: metadata.mode & kept_bits,
            acl: acl.unwrap_or(None),
        }
    }

    /// For a new file that is made from the content: it is the user's own, and the umask applies.
    pub fn for_copy(self) -> Self {
        Self {
            owner: None,
            mode: (self.mode & 0o666 | 0o600) & !os().umask(),
            ..self
        }
    }

    /// The same for a new folder that mirrors this one.
    pub fn for_copy_of_folder(self) -> Self {
        Self {
            owner: None,
            mode: (self.mode & 0o777) & !os().umask() | OWNER_BITS,
            ..self
        }
    }

    /// Takes from an existing copy the readers that its original no longer has, and adds none.
    /// Returns as [`Access::grant`] does.
    pub fn narrow(&self, copy: &Path) -> io::Result<bool> {
        let found = os().stat(copy)?;
        let used_bits = if found.kind == Kind::Folder {
            0o077
        } else {
            0o066
        };
        let mode = found.mode & (self.mode | !used_bits);
        let has_same_readers =
            || found.group == self.group && os().acl(copy).is_ok_and(|acl| acl == self.acl);
        if found.mode & used_bits == 0 || (mode == found.mode && has_same_readers()) {
            return Ok(true);
        }
        let narrowed = Self {
            owner: Some(found.owner),
            mode,
            ..self.clone()
        };
        narrowed.grant(&*os().open(copy, Open::Inspect)?)
    }

    /// Gives a private file as much of this access as the process may. Tells whether the file
    /// system kept to that, which one without permissions does not.
    pub fn grant(&self, file: &dyn OpenFile) -> io::Result<bool> {
        // Only root can give a file away, but anyone can choose among their own groups.
        if file.set_owner(self.owner, self.group).is_err() {
            let _ = file.set_owner(None, self.group);
        }
        let now = file.stat()?;
        let has_group = now.group == self.group;
        let mut mode = self.mode;
        if !has_group || self.owner != Some(now.owner) {
            mode &= !SET_ID_BITS;
        }
        if !has_group {
            // Members of either group may now fall in either class, so both get what both had.
            let common = mode >> 3 & mode & 0o7;
            mode = mode & OWNER_BITS | common << 3 | common;
        }
        // Setting none removes what the file has inherited from its folder.
        let acl = self.acl.as_deref().filter(|_| has_group);
        if file.set_acl(acl).is_err() || acl != self.acl.as_deref() {
            mode &= OWNER_BITS;
        }
        // What counts is the mode that results, be this refused or only ignored.
        let _ = file.set_mode(mode);
        Ok(file.stat()?.mode & !mode & 0o044 == 0)
    }
}
