//! One set in the catalogue, in a few hundred bytes.
//!
//! A store can hold millions of shard files, and nearly all are called `STEM.INDEX.clrc`. For such a
//! file it is enough to keep the index and the number of its folder. Only other paths are kept whole.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::mem;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::folders::{FolderId, Folders};
use super::format::{Name, SetInfo};
use super::scheme::Scheme;
use super::words::hex;
use super::{label, names};

/// Equal for the headers of files that belong together.
pub type Key = [u8; 16];

pub fn key(set: &SetInfo) -> Key {
    let hash = blake3::hash(&set.essence().header(0));
    *hash.as_bytes().first_chunk().expect("a hash has 32 bytes")
}

/// Whether this can stand for a name that is not UTF-8: see [`Entry::has_lossy_name`].
pub fn may_be_lossy(name: &Name) -> bool {
    let text = name.as_os_str().to_str();
    text.is_some_and(|text| text.contains(char::REPLACEMENT_CHARACTER))
}

/// A file that holds a shard.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Located {
    pub index: usize,
    pub folder: FolderId,
    pub path: PathBuf,
}

/// What the headers say of one set, and where its files are.
pub struct Entry {
    pub key: Key,
    pub name: Name,
    pub length: u64,
    pub spec: Rc<str>,
    pub shards: usize,
    pub data_shards: usize,
    /// How many folders `encode` spread it over.
    pub spread_over: usize,
    /// Of the latest run of `encode` that wrote any of the files, as is the id.
    pub created: u64,
    pub id: [u8; 16],
    /// Whether it decodes, once that has been asked of the planner or found by reading.
    decodes: Cell<Option<bool>>,
    earlier_ids: Vec<[u8; 16]>,
    /// Where it is, in a walk through trees.
    subfolder: Option<Rc<Path>>,
    /// None where it is the name, which is the usual case.
    stem: Option<Box<str>>,
    /// The index and the folder of each file that has its proper name.
    proper: Vec<(u16, FolderId)>,
    /// The other files.
    renamed: Vec<Located>,
}

impl Entry {
    /// `path` is the first of its files to be found. It is still to be added.
    pub fn new(set: &SetInfo, spec: Rc<str>, path: &Path, subfolder: Option<Rc<Path>>) -> Self {
        let mut entry = Self {
            key: key(set),
            name: set.name.clone(),
            length: set.length,
            spec,
            shards: set.shards,
            data_shards: set.data_shards,
            spread_over: set.folders,
            created: set.created,
            id: set.id,
            decodes: Cell::new(None),
            earlier_ids: Vec::new(),
            subfolder,
            stem: None,
            proper: Vec::new(),
            renamed: Vec::new(),
        };
        entry.set_stem(names::stem_of(path));
        entry
    }

    pub fn add(&mut self, set: &SetInfo, file: Located) {
        if set.id != self.id && !self.earlier_ids.contains(&set.id) {
            let mut earlier = set.id;
            if set.created > self.created {
                self.created = set.created;
                earlier = mem::replace(&mut self.id, set.id);
            }
            self.earlier_ids.push(earlier);
        }
        self.add_file(file);
    }

    fn add_file(&mut self, file: Located) {
        match self.index_by_name(&file.path) == Some(file.index) {
            true => self.proper.push((file.index as u16, file.folder)),
            false => self.renamed.push(file),
        }
    }

    /// Settles the stem on what most files are called, once all are added.
    pub fn finish(&mut self, folders: &Folders) {
        if !self.renamed.is_empty() {
            let files: Vec<_> = self.files(folders).collect();
            let stems = files.iter().filter_map(|file| {
                let (stem, index) = names::parse(names::unmarked(&file.path))?;
                (index == file.index).then_some(stem)
            });
            self.set_stem(commonest(stems));
            self.proper.clear();
            self.renamed.clear();
            files.into_iter().for_each(|file| self.add_file(file));
        }
        self.proper.sort_unstable();
        self.proper.dedup();
        self.renamed.sort_unstable();
        self.renamed.dedup();
    }

    fn set_stem(&mut self, stem: Option<&str>) {
        let stem = stem.map_or_else(|| format!("set-{}", hex(&self.id[..4])), str::to_owned);
        self.stem = (*stem != *self.name.as_os_str()).then(|| stem.into());
    }

    /// What the set's files are called. It comes from those that are left, never from a header.
    pub fn stem(&self) -> &str {
        let name = || self.name.as_os_str().to_str();
        self.stem.as_deref().or_else(name).unwrap_or_default()
    }

    /// Whether an earlier release stored this set, with U+FFFD for the bytes of its name that are not
    /// UTF-8. Other names then look the same, and only the hash in the stem tells them apart.
    pub fn has_lossy_name(&self) -> bool {
        may_be_lossy(&self.name) && self.stem() != names::stem_for(self.name.as_os_str())
    }

    /// A word that the versions of one file share, and those of no other. It is mostly the name.
    pub fn lineage(&self) -> Cow<'_, str> {
        match self.name.as_os_str().to_str() {
            _ if self.has_lossy_name() => self.stem().into(),
            Some(name) => name.into(),
            None => names::stem_for(self.name.as_os_str()).into(),
        }
    }

    /// Whether a file of this name was encoded as this set, or messages call the set so.
    pub fn has_name(&self, name: &OsStr) -> bool {
        [self.name.as_os_str(), self.distinct_name()].contains(&name)
            || (self.has_lossy_name() && self.stem() == names::stem_for(name))
    }

    /// Its name, or if that is lossy, the stem that tells it from others.
    pub fn distinct_name(&self) -> &OsStr {
        match self.has_lossy_name() && names::hash_in(self.stem()).is_some() {
            true => self.stem().as_ref(),
            false => self.name.as_os_str(),
        }
    }

    /// What messages call the set.
    pub fn shown_name(&self) -> String {
        label::in_subfolder(self.subfolder.as_deref(), Name::new(self.distinct_name()))
    }

    /// The shard whose name this path has.
    pub fn index_by_name(&self, path: &Path) -> Option<usize> {
        names::index_in(self.stem(), self.shards, path)
    }

    /// Whether some file holds this shard under its proper name.
    pub fn has_proper_file(&self, index: usize) -> bool {
        self.proper
            .iter()
            .any(|&(own, _)| usize::from(own) == index)
    }

    pub fn files<'a>(&'a self, folders: &'a Folders) -> impl Iterator<Item = Located> + 'a {
        let proper = self.proper.iter().map(|&(index, folder)| {
            let name = names::shard_name(self.stem(), index.into(), self.shards);
            Located {
                index: index.into(),
                folder,
                path: folders[folder].path.join(name),
            }
        });
        proper.chain(self.renamed.iter().cloned())
    }

    /// The folders that its files were found in.
    pub fn folders(&self) -> BTreeSet<FolderId> {
        let proper = self.proper.iter().map(|&(_, folder)| folder);
        proper
            .chain(self.renamed.iter().map(|file| file.folder))
            .collect()
    }

    /// Whether it has files in fewer folders than `encode` spread it over.
    pub fn lacks_a_folder(&self) -> bool {
        self.folders().len() < self.spread_over
    }

    pub fn renamed_paths(&self) -> impl Iterator<Item = &Path> {
        self.renamed.iter().map(|file| file.path.as_path())
    }

    /// The shards that have a file.
    pub fn found(&self) -> BTreeSet<usize> {
        let proper = self.proper.iter().map(|&(index, _)| index.into());
        proper
            .chain(self.renamed.iter().map(|file| file.index))
            .collect()
    }

    /// The shards that have none.
    pub fn missing(&self) -> Vec<usize> {
        let found = self.found();
        (0..self.shards)
            .filter(|index| !found.contains(index))
            .collect()
    }

    /// Whether the shards that have a file determine the content, if those files are sound.
    pub fn has_enough_shards(&self) -> bool {
        let missing = self.missing();
        let is_recoverable = || {
            Scheme::of(&self.spec)?
                .code
                .is_recoverable(&missing, &missing)
        };
        // A code that this release cannot build may be a later one's, so its set is not written off.
        missing.is_empty()
            || self.length == 0
            || (self.shards - missing.len() >= self.data_shards && is_recoverable() != Ok(false))
    }

    /// What reading it has shown, or else what its headers promise.
    pub fn decodes(&self) -> bool {
        let decodes = self
            .decodes
            .get()
            .unwrap_or_else(|| self.has_enough_shards());
        self.set_decodes(decodes);
        decodes
    }

    pub fn set_decodes(&self, decodes: bool) {
        self.decodes.set(Some(decodes));
    }

    /// Whether this is more than a few shards that may have strayed among another set's.
    pub fn is_substantial(&self) -> bool {
        let found = self.found().len();
        found >= self.data_shards || 2 * found > self.shards
    }

    pub fn has_id(&self, start: &str) -> bool {
        let mut ids = self.earlier_ids.iter().chain([&self.id]);
        !start.is_empty() && ids.any(|id| hex(id).starts_with(start))
    }

    pub fn title(&self) -> String {
        label::title_of(self.shown_name(), self.length, &self.spec, &self.id)
    }

    pub fn describe(&self) -> String {
        let (title, date) = (self.title(), label::date(self.created));
        format!(
            "{title}, encoded {date}: {} of {} shards",
            self.found().len(),
            self.shards
        )
    }
}

pub fn commonest<T: Ord>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    items.for_each(|item| *counts.entry(item).or_insert(0_usize) += 1);
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .map(|(item, _)| item)
}
