//! All the files behind the paths on the command line, sorted into sets by their headers.
//!
//! The catalogue keeps little of each set, and answers questions about one without a walk through
//! the others. So work on a whole store takes time in proportion to it, and little memory.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{mem, ptr};

use super::entry::{self, Entry, Key, Located};
use super::failure::Failure;
use super::folders::{FolderId, Folders};
use super::format::{Header, SetInfo};
use super::ignored::{Flaw, Stray};
use super::words::hex;
use super::{label, names};

/// Sorted pairs of a hash and the position of a set.
type Index = Vec<(u64, usize)>;

/// A path on the command line, or a subfolder of one, that could not be read.
#[derive(Clone)]
pub struct Unread {
    pub path: PathBuf,
    pub failure: Failure,
    /// Whether it does not exist, like the folder on a dead disk. Then it hides nothing.
    pub is_absent: bool,
}

#[derive(Default)]
pub struct Catalogue {
    /// By name, and then by date.
    pub sets: Vec<Entry>,
    /// By the stem that they are named for, and then by path.
    pub strays: Vec<Stray>,
    pub folders: Arc<Folders>,
    pub unread: Vec<Unread>,
    /// In a walk through trees: which subfolder this is.
    pub subfolder: Option<Rc<Path>>,
    pub bytes_read: u64,
    /// By each name that a set has as its lineage, or as a file's stem.
    by_name: Index,
    /// For the names that several sets have: by the name with each of a set's folders, and with
    /// `None` if the set lacks a folder. There may be a folder for each day and a `dump` in each,
    /// and comparing each of those with all the others would take too long.
    by_folder: Index,
    /// The files that this run has moved or deleted since.
    moved: RefCell<BTreeSet<PathBuf>>,
}

impl Catalogue {
    /// What messages call a set of this name: in a tree, its path below the top.
    pub fn shown(&self, name: &str) -> String {
        label::in_subfolder(self.subfolder.as_deref(), name)
    }

    pub fn files<'a>(&'a self, set: &'a Entry) -> impl Iterator<Item = Located> + 'a {
        set.files(&self.folders)
    }

    /// The sets that have this name as their lineage or as the stem of a file, and perhaps a few more.
    pub fn sets_called(&self, name: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        let found = look_up(&self.by_name, hash(name));
        found.iter().map(|&(_, at)| &self.sets[at])
    }

    pub fn has_set_with_stem(&self, stem: &str) -> bool {
        self.sets_called(stem).any(|set| set.stem() == stem)
    }

    /// Those of [`Catalogue::sets_called`] that may have to do with `set`, but for itself. Two sets
    /// have nothing to do with each other if they share no folder and lack none.
    pub fn neighbours(&self, name: &str, set: &Entry) -> Vec<&Entry> {
        let all = look_up(&self.by_name, hash(name));
        let positions: BTreeSet<_> = if all.len() <= 1 || set.lacks_a_folder() {
            all.iter().map(|&(_, at)| at).collect()
        } else {
            let folders = set.folders().into_iter().map(Some).chain([None]);
            let found = folders.flat_map(|folder| self.in_folder(name, folder));
            found.map(|&(_, at)| at).collect()
        };
        let sets = positions.into_iter().map(|at| &self.sets[at]);
        sets.filter(|&other| !ptr::eq(other, set)).collect()
    }

    /// Whether several sets have this name, and one of them has a file in this folder.
    pub fn is_used_by_a_namesake(&self, name: &str, folder: FolderId) -> bool {
        !self.in_folder(name, Some(folder)).is_empty()
    }

    fn in_folder(&self, name: &str, folder: Option<FolderId>) -> &[(u64, usize)] {
        look_up(&self.by_folder, hash((hash(name), folder)))
    }

    /// The strays that are named like shards with this stem.
    pub fn strays_called(&self, stem: &str) -> &[Stray] {
        let start = self
            .strays
            .partition_point(|stray| stray.stem() < Some(stem));
        &self.strays[start
            ..self
                .strays
                .partition_point(|stray| stray.stem() <= Some(stem))]
    }

    /// Whether a shard with this stem may be among what could not be read.
    pub fn may_hide(&self, stem: &str) -> bool {
        let mut strays = self.strays_called(stem).iter();
        self.unread.iter().any(|path| !path.is_absent)
            || strays.any(|stray| stray.flaw.may_hide_a_shard())
    }

    /// The files that could not be examined. A bad sector under the name of a known set's shard is
    /// not among them, since it counts as damage to that set.
    pub fn unexamined(&self) -> impl Iterator<Item = &Stray> {
        self.strays.iter().filter(|stray| match stray.flaw {
            Flaw::Unreadable(_) => true,
            Flaw::BadSector(_) => !stray
                .stem()
                .is_some_and(|stem| self.has_set_with_stem(stem)),
            _ => false,
        })
    }

    /// So that a set that is opened later does not take this run's own work for another's.
    pub fn note_moved(&self, paths: impl IntoIterator<Item = PathBuf>) {
        self.moved.borrow_mut().extend(paths);
    }

    pub fn was_moved(&self, path: &Path) -> bool {
        self.moved.borrow().contains(path)
    }
}

pub fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn look_up(index: &Index, wanted: u64) -> &[(u64, usize)] {
    let start = index.partition_point(|&(hash, _)| hash < wanted);
    &index[start..index.partition_point(|&(hash, _)| hash <= wanted)]
}

/// Sorts files into sets as they are found.
#[derive(Default)]
pub struct Builder {
    pub catalogue: Catalogue,
    pub folders: Folders,
    /// By the key and, where the name may be lossy, by the hash in the stem.
    positions: BTreeMap<(Key, Option<Box<str>>), usize>,
    /// The files whose stored name may be lossy, and whose own name has no hash to tell it by.
    unplaced: Vec<(SetInfo, Located)>,
    specs: BTreeSet<Rc<str>>,
}

impl Builder {
    pub fn add_shard(&mut self, path: PathBuf, folder: FolderId, Header { set, index }: Header) {
        self.folders[folder].shard_files += 1;
        let stem = names::stem_of(&path).unwrap_or_default();
        let is_lossy = entry::may_be_lossy(&set.name);
        let hash = names::hash_in(stem).filter(|_| is_lossy).map(Box::from);
        let is_unplaced = is_lossy && hash.is_none() && set.name.as_os_str() != stem;
        let file = Located {
            index,
            folder,
            path,
        };
        match is_unplaced {
            true => self.unplaced.push((set, file)),
            false => self.place(&set, file, hash),
        }
    }

    /// Whether a file with this set's id has been added. The same name and content are not enough,
    /// since two subfolders may hold equal files.
    pub fn knows(&self, set: &SetInfo) -> bool {
        let id = hex(&set.id);
        self.alike(entry::key(set))
            .any(|(_, other)| other.has_id(&id))
    }

    pub fn add_stray(&mut self, path: PathBuf, folder: FolderId, flaw: Flaw) {
        self.catalogue.strays.push(Stray { path, folder, flaw });
    }

    fn place(&mut self, set: &SetInfo, file: Located, hash: Option<Box<str>>) {
        let Catalogue {
            sets, subfolder, ..
        } = &mut self.catalogue;
        let position = self.positions.entry((entry::key(set), hash));
        let at = *position.or_insert_with(|| {
            let known = self.specs.get(set.spec.as_str()).cloned();
            let spec = known.unwrap_or_else(|| set.spec.as_str().into());
            self.specs.insert(spec.clone());
            sets.push(Entry::new(set, spec, &file.path, subfolder.clone()));
            sets.len() - 1
        });
        sets[at].add(set, file);
    }

    /// The sets with this key, each with the hash in its stem.
    fn alike(&self, key: Key) -> impl Iterator<Item = (&Option<Box<str>>, &Entry)> {
        let from_key = self.positions.range((key, None)..);
        let alike = from_key.take_while(move |((other, _), _)| *other == key);
        alike.map(|((_, hash), &at)| (hash, &self.catalogue.sets[at]))
    }

    pub fn finish(mut self) -> Catalogue {
        // A renamed file joins the set that has its id, or else any that has its content.
        for (set, file) in mem::take(&mut self.unplaced) {
            let id = hex(&set.id);
            let best = self
                .alike(entry::key(&set))
                .max_by_key(|(_, other)| other.has_id(&id));
            let hash = best.and_then(|(hash, _)| hash.clone());
            self.place(&set, file, hash);
        }
        drop(self.positions);
        self.folders.finish();
        let Catalogue {
            sets,
            strays,
            by_name,
            by_folder,
            ..
        } = &mut self.catalogue;
        sets.sort_unstable_by(|a, b| (&a.name, a.created, a.key).cmp(&(&b.name, b.created, b.key)));
        strays.sort_unstable_by(|a, b| (a.stem(), &a.path).cmp(&(b.stem(), &b.path)));
        let mut seen = BTreeSet::new();
        strays.retain(|stray| seen.insert((stray.folder, hash(stray.path.file_name()))));
        for (at, set) in sets.iter_mut().enumerate() {
            set.finish(&self.folders);
            let lineage = set.lineage();
            let stems = set.renamed_paths().filter_map(names::stem_of);
            let own: BTreeSet<_> = stems.chain([set.stem(), &lineage]).collect();
            by_name.extend(own.into_iter().map(|name| (hash(name), at)));
        }
        by_name.sort_unstable();
        let shared = by_name
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|sets| sets.len() > 1);
        for &(name, at) in shared.flatten() {
            let folders = sets[at].folders().into_iter().map(Some);
            let folders = folders.chain(sets[at].lacks_a_folder().then_some(None));
            by_folder.extend(folders.map(|folder| (hash((name, folder)), at)));
        }
        by_folder.sort_unstable();
        self.catalogue.folders = Arc::new(self.folders);
        self.catalogue
    }
}
