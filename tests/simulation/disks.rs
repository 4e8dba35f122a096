//! File systems in memory, each with its own quirks, which know what a power cut would leave.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path};
use std::sync::Arc;

use rand::Rng;
use rand::rngs::StdRng;

use crate::sys::{Errno, Kind, Metadata, Rename};

pub type Result<T = ()> = std::result::Result<T, Errno>;
pub type Inode = usize;
type Names = BTreeMap<OsString, Inode>;
/// Changes to a folder that reach the disk together or not at all.
type Edit = Vec<(OsString, Option<Inode>)>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    pub ignores_case: bool,
    pub normalises: bool,
    /// An open file cannot be renamed or replaced, and a held lock gives `EACCES`.
    pub is_smb: bool,
    pub has_exchange: bool,
    pub has_no_replace: bool,
    pub has_unnamed_files: bool,
    /// Whether a listing tells files from folders.
    pub lists_kinds: bool,
}

pub struct Disk {
    pub quirks: Quirks,
    pub root: Inode,
    pub mount_point: Inode,
    pub is_mounted: bool,
}

#[derive(Clone, Default)]
pub struct Node {
    pub disk: usize,
    pub is_folder: bool,
    pub mode: u32,
    pub modified: i128,
    pub bytes: Arc<Vec<u8>>,
    pub synced_bytes: Arc<Vec<u8>>,
    pub names: Names,
    pub synced_names: Names,
    unsynced: Vec<Edit>,
    parent: Option<Inode>,
    pub times_open: usize,
    /// Each open file that holds a lock, and whether alone.
    pub locks: BTreeMap<u64, bool>,
}

/// The first disk is the root. Each of the others has a mount point in it.
#[derive(Default)]
pub struct Disks {
    pub nodes: Vec<Node>,
    pub disks: Vec<Disk>,
}

impl Disks {
    pub fn add_disk(&mut self, name: &str, quirks: Quirks) {
        let root = self.add_node(self.disks.len(), true, 0o755);
        let mut mount_point = root;
        if root > 0 {
            mount_point = self.add_node(0, true, 0o755);
            self.edit(0, vec![(name.into(), Some(mount_point))]);
        }
        self.disks.push(Disk {
            quirks,
            root,
            mount_point,
            is_mounted: true,
        });
    }

    pub fn add_node(&mut self, disk: usize, is_folder: bool, mode: u32) -> Inode {
        self.nodes.push(Node {
            disk,
            is_folder,
            mode,
            ..Node::default()
        });
        self.nodes.len() - 1
    }

    /// Copies a file or a tree, as an image of its disk would.
    pub fn copy(&mut self, inode: Inode) -> Inode {
        let mut node = self.nodes[inode].clone();
        node.names
            .values_mut()
            .for_each(|child| *child = self.copy(*child));
        node.names
            .values()
            .for_each(|&child| self.nodes[child].parent = Some(self.nodes.len()));
        node.synced_names = node.names.clone();
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn quirks(&self, inode: Inode) -> Quirks {
        self.disks[self.nodes[inode].disk].quirks
    }

    /// The entry that a name leads to, as it is spelled in the folder.
    pub fn entry(&self, folder: Inode, name: &OsStr) -> Result<Option<(OsString, Inode)>> {
        let (node, quirks) = (&self.nodes[folder], self.quirks(folder));
        if !node.is_folder {
            return Err(Errno::NOTDIR);
        } else if node.mode & 0o100 == 0 {
            return Err(Errno::ACCESS);
        }
        let fold = |name: &OsStr| match quirks.normalises {
            true => name.to_string_lossy().replace('\u{e9}', "e\u{301}").into(),
            false => name.to_owned(),
        };
        let is_equal =
            |a: &OsStr, b: &OsStr| a == b || (quirks.ignores_case && a.eq_ignore_ascii_case(b));
        let is_alias = |other: &OsStr| {
            is_equal(other, name) || (!name.is_ascii() && is_equal(&fold(other), &fold(name)))
        };
        let found = node
            .names
            .get_key_value(name)
            .or_else(|| node.names.iter().find(|(other, _)| is_alias(other)));
        Ok(found.map(|(name, &inode)| (name.clone(), inode)))
    }

    pub fn find(&self, path: &Path) -> Result<Inode> {
        path.components().try_fold(0, |folder, step| {
            let Component::Normal(name) = step else {
                return Ok(folder);
            };
            let (_, inode) = self.entry(folder, name)?.ok_or(Errno::NOENT)?;
            let mounted = self
                .disks
                .iter()
                .find(|disk| disk.is_mounted && disk.mount_point == inode);
            Ok(mounted.map_or(inode, |disk| disk.root))
        })
    }

    /// The disk that a call on this path goes to, be the path one that does not exist yet.
    pub fn disk_of(&self, path: &Path) -> usize {
        let found = path.ancestors().find_map(|above| self.find(above).ok());
        found.map_or(0, |inode| self.nodes[inode].disk)
    }

    pub fn parent<'a>(&self, path: &'a Path) -> Result<(Inode, &'a OsStr)> {
        Ok((
            self.find(path.parent().ok_or(Errno::EXIST)?)?,
            path.file_name().ok_or(Errno::INVAL)?,
        ))
    }

    pub fn stat(&self, inode: Inode) -> Metadata {
        let node = &self.nodes[inode];
        Metadata {
            kind: if node.is_folder {
                Kind::Folder
            } else {
                Kind::File
            },
            identity: (node.disk as u64, inode as u64),
            len: node.bytes.len() as u64,
            modified: node.modified,
            changed: node.modified,
            mode: node.mode,
            owner: 1000,
            group: 1000,
        }
    }

    pub fn create(&mut self, path: &Path, is_folder: bool, mode: u32) -> Result<Inode> {
        let inode = self.add_node(self.nodes[self.parent(path)?.0].disk, is_folder, mode);
        self.link(inode, path).map(|()| inode)
    }

    pub fn link(&mut self, inode: Inode, path: &Path) -> Result {
        let (folder, name) = self.parent(path)?;
        if self.entry(folder, name)?.is_some() {
            return Err(Errno::EXIST);
        }
        self.nodes[inode].parent = Some(folder);
        self.edit(folder, vec![(name.into(), Some(inode))]);
        Ok(())
    }

    pub fn remove(&mut self, path: &Path, is_folder: bool) -> Result {
        let (folder, name) = self.parent(path)?;
        let (name, inode) = self.entry(folder, name)?.ok_or(Errno::NOENT)?;
        match &self.nodes[inode] {
            node if node.is_folder != is_folder => return Err(Errno::ISDIR),
            node if !node.names.is_empty() => return Err(Errno::NOTEMPTY),
            _ => self.edit(folder, vec![(name, None)]),
        }
        Ok(())
    }

    /// The tool renames only within a folder.
    pub fn rename(&mut self, from: &Path, to: &Path, how: Rename) -> Result {
        let ((folder, old_name), (same, new_name)) = (self.parent(from)?, self.parent(to)?);
        let (old_name, inode) = self
            .entry(folder, old_name)?
            .filter(|_| folder == same)
            .ok_or(Errno::NOENT)?;
        let (target, quirks) = (self.entry(folder, new_name)?, self.quirks(folder));
        let is_held = |inode: Inode| quirks.is_smb && self.nodes[inode].times_open > 0;
        let is_refused =
            is_held(inode) || target.as_ref().is_some_and(|&(_, other)| is_held(other));
        let edit = match (how, target) {
            (Rename::NoReplace, Some(_)) => return Err(Errno::EXIST),
            (Rename::NoReplace, _) if !quirks.has_no_replace => return Err(Errno::NOTSUP),
            (Rename::Exchange, _) if !quirks.has_exchange => return Err(Errno::NOTSUP),
            (Rename::Exchange, None) => return Err(Errno::NOENT),
            (Rename::Exchange, Some((name, other))) => {
                vec![(name, Some(inode)), (old_name, Some(other))]
            }
            // When the server refuses, Linux deletes the target and tries again, in vain.
            (_, target) if is_refused => {
                self.edit(
                    folder,
                    target.into_iter().map(|(name, _)| (name, None)).collect(),
                );
                return Err(Errno::ACCESS);
            }
            (_, target) => vec![
                (old_name, None),
                (
                    target.map_or(new_name.into(), |(name, _)| name),
                    Some(inode),
                ),
            ],
        };
        self.edit(folder, edit);
        Ok(())
    }

    fn edit(&mut self, folder: Inode, edit: Edit) {
        apply(&mut self.nodes[folder].names, &edit);
        self.nodes[folder].unsynced.push(edit);
    }

    /// As on ext4, syncing a folder also makes the way to it last. A file's name is not synced with it.
    pub fn sync(&mut self, inode: Inode) {
        let node = &mut self.nodes[inode];
        node.synced_bytes = node.bytes.clone();
        node.unsynced
            .drain(..)
            .for_each(|edit| apply(&mut node.synced_names, &edit));
        let mut child = inode;
        while let Some(parent) = self.nodes[child]
            .parent
            .filter(|_| self.nodes[child].is_folder)
        {
            let above = &mut self.nodes[parent];
            let is_its_entry = |edit: &Edit| edit.iter().any(|(_, made)| *made == Some(child));
            let edits = above
                .unsynced
                .iter()
                .rposition(is_its_entry)
                .map_or(0, |at| at + 1);
            above
                .unsynced
                .drain(..edits)
                .for_each(|edit| apply(&mut above.synced_names, &edit));
            child = parent;
        }
    }

    pub fn sync_all(&mut self) {
        (0..self.nodes.len()).for_each(|inode| self.sync(inode));
    }

    /// Each folder keeps some of its unsynced changes, the oldest first. A file keeps all or none.
    pub fn cut_power(&mut self, rng: &mut StdRng) {
        for node in &mut self.nodes {
            let all = node.unsynced.len();
            let kept = [0, all, rng.random_range(0..=all)][rng.random_range(0..3)];
            node.unsynced
                .drain(..)
                .take(kept)
                .for_each(|edit| apply(&mut node.synced_names, &edit));
            node.names = node.synced_names.clone();
            if rng.random_bool(0.3) {
                node.synced_bytes = node.bytes.clone();
            }
            node.bytes = node.synced_bytes.clone();
        }
    }

    /// Each file beneath a folder, by its path from there.
    pub fn files(&self, folder: Inode, only_synced: bool) -> Vec<(String, Inode)> {
        let node = &self.nodes[folder];
        let mut files = Vec::new();
        for (name, &inode) in if only_synced {
            &node.synced_names
        } else {
            &node.names
        } {
            let name = name.to_string_lossy();
            match self.nodes[inode].is_folder {
                true => {
                    let below = self.files(inode, only_synced).into_iter();
                    files.extend(below.map(|(path, inode)| (format!("{name}/{path}"), inode)));
                }
                false => files.push((name.into(), inode)),
            }
        }
        files
    }
}

fn apply(names: &mut Names, edit: &Edit) {
    for (name, inode) in edit {
        match inode {
            Some(inode) => names.insert(name.clone(), *inode),
            None => names.remove(name),
        };
    }
}
