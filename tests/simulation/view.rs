//! What the disks hold, worked out from their bytes. Of the tool it uses only the format, so it does
//! not share the tool's idea of which files make a set, or of which version wins.

use std::collections::{BTreeMap, BTreeSet};

use curvelrc::Code;

use super::disks::{Disks, Inode};
use crate::model::format::{Header, Place};

pub type Hash = [u8; 32];

/// A code, and what it survives.
pub struct Layout {
    pub spec: &'static str,
    pub disks: usize,
    /// How many of the disks may fail.
    pub tolerance: u32,
    /// For each set of shards, as bits, whether those determine the data.
    decodes: Vec<bool>,
}

impl Layout {
    pub fn new(spec: &'static str, disks: usize, tolerance: u32) -> Self {
        let code = Code::new(spec).unwrap();
        let decodes = |present: usize| {
            let lost: Vec<_> = (0..code.shards())
                .filter(|shard| present >> shard & 1 == 0)
                .collect();
            code.is_recoverable(&lost, &lost).unwrap()
        };
        Self {
            spec,
            disks,
            tolerance,
            decodes: (0..1 << code.shards()).map(decodes).collect(),
        }
    }

    fn all_shards(&self) -> usize {
        self.decodes.len() - 1
    }
}

#[derive(Default, Debug)]
pub struct Version {
    pub created: u64,
    pub is_empty: bool,
    /// The shards that have a file, as bits.
    shards: usize,
    /// For each stripe and each disk, the shards that have a good block there.
    blocks: Vec<Vec<usize>>,
}

/// For the path of each stored file, its versions.
pub struct View<'a> {
    pub files: BTreeMap<String, BTreeMap<Hash, Version>>,
    /// The files with a shard that has lost both headers. The tool may get more from that than this
    /// view does, and so find a newer version to decode.
    pub with_headerless_shards: BTreeSet<String>,
    layout: &'a Layout,
}

impl<'a> View<'a> {
    /// `roots` has the folder that stands for each disk.
    pub fn of(fs: &Disks, roots: &[Inode], only_synced: bool, layout: &'a Layout) -> Self {
        let mut view = Self {
            files: BTreeMap::new(),
            with_headerless_shards: BTreeSet::new(),
            layout,
        };
        for (disk, &root) in roots.iter().enumerate() {
            for (path, inode) in fs.files(root, only_synced) {
                let node = &fs.nodes[inode];
                // A later run may remove a temporary file, so nothing may rest on one.
                if let Some(path) = path
                    .strip_prefix("s/")
                    .filter(|path| !path.contains(".partial/") && !path.ends_with(".partial"))
                {
                    view.add(
                        disk,
                        path,
                        if only_synced {
                            &node.synced_bytes
                        } else {
                            &node.bytes
                        },
                    );
                }
            }
        }
        view
    }

    fn add(&mut self, disk: usize, path: &str, bytes: &[u8]) {
        let read = |offset: u64, buffer: &mut [u8]| {
            let found = bytes.get(offset as usize..offset as usize + buffer.len());
            found.map(|found| buffer.copy_from_slice(found)).is_some()
        };
        let Ok(Header { set, index }) = Header::find(bytes.len() as u64, read) else {
            return self.with_headerless_shards.extend(
                path.find(".clrc")
                    .map(|end| path[..end - ".00".len()].into()),
            );
        };
        let file = format!(
            "{}{}",
            &path[..path.rfind('/').map_or(0, |slash| slash + 1)],
            set.name.lossy()
        );
        let version = self
            .files
            .entry(file)
            .or_default()
            .entry(set.hash)
            .or_default();
        version.created = version.created.max(set.created);
        version.is_empty = set.length == 0;
        version.shards |= 1 << index;
        version
            .blocks
            .resize(set.stripes() as usize, vec![0; self.layout.disks]);
        for stripe in 0..set.stripes() {
            let record = bytes.get(set.offset(stripe) as usize..set.offset(stripe + 1) as usize);
            let is_good = record.is_some_and(|record| {
                Place {
                    id: &set.id,
                    index,
                    stripe,
                }
                .is_sealed(record)
            });
            version.blocks[stripe as usize][disk] |= usize::from(is_good) << index;
        }
    }

    fn good_shards(version: &Version, lost_disks: usize) -> impl Iterator<Item = usize> {
        version.blocks.iter().map(move |disks| {
            let left = disks
                .iter()
                .enumerate()
                .filter(|(disk, _)| lost_disks >> disk & 1 == 0);
            left.fold(0, |all, (_, shards)| all | shards)
        })
    }

    pub fn versions(&self, file: &str) -> impl Iterator<Item = (&Hash, &Version)> {
        self.files.get(file).into_iter().flatten()
    }

    /// The newest version that decodes without these disks, which are given as bits.
    pub fn winner(&self, file: &str, lost_disks: usize) -> Option<Hash> {
        let decodes = |version| {
            Self::good_shards(version, lost_disks).all(|shards| self.layout.decodes[shards])
        };
        let decoding = self.versions(file).filter(|(_, version)| decodes(version));
        decoding
            .max_by_key(|(_, version)| version.created)
            .map(|(hash, _)| *hash)
    }

    /// How many disks may fail, up to what the code promises. None if the file is lost.
    pub fn tolerance(&self, file: &str) -> Option<u32> {
        let fatal =
            (0..1_usize << self.layout.disks).filter(|&lost| self.winner(file, lost).is_none());
        let fewest = fatal.map(usize::count_ones).min().unwrap_or(u32::MAX);
        fewest
            .checked_sub(1)
            .map(|disks| disks.min(self.layout.tolerance))
    }

    /// Whether each shard of this version has a file.
    pub fn is_complete(&self, file: &str, hash: &Hash) -> bool {
        self.versions(file)
            .any(|(own, version)| own == hash && version.shards == self.layout.all_shards())
    }

    /// Whether each has all its blocks too.
    pub fn is_sound(&self, file: &str, hash: &Hash) -> bool {
        self.is_complete(file, hash)
            && Self::good_shards(&self.files[file][hash], 0)
                .all(|shards| shards == self.layout.all_shards())
    }
}
