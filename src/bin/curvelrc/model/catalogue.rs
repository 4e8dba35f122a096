//! Reads the header of every file behind the paths on the command line, and sorts the files into sets.
//!
//! The catalogue keeps little of each set, and answers questions about one without a walk through
//! the others. So work on a whole store takes time in proportion to it, and little memory.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{io, mem, ptr};

use crate::cli as terminal;
use crate::fs::handle::{is_exhaustion, is_gone};
use crate::fs::shard_file::{Flaw, Opened, Reading, Stray};
use crate::fs::tree;
use crate::model::entry;
use crate::model::entry::{Entry, Key, Parents};
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::Header;
use crate::model::given::{GivenFolder, GivenFolders};
use crate::model::{label, names};

/// More sets of one name than this are a crowd: a folder for each day, say, and a `dump` in each.
/// Comparing each with all the others would take time that grows with the square of their number.
const CROWD: usize = 16;

/// Sorted pairs of a hash and the position of a set.
type Index = Vec<(u64, usize)>;

#[derive(Default)]
pub struct Catalogue {
    /// By name, and then by date.
    pub sets: Vec<Entry>,
    /// By the stem that they are named for, and then by path.
    pub strays: Vec<Stray>,
    pub folders: Arc<GivenFolders>,
    /// The paths that could not be read.
    pub unread: Vec<(PathBuf, Failure)>,
    /// In a walk through trees: which subfolder this is, and the names of the folders in it.
    pub subfolder: Option<Rc<Path>>,
    pub subfolders: Vec<OsString>,
    pub bytes_read: u64,
    parents: Parents,
    /// By each word that a set has as its lineage, or as a file's stem.
    words: Index,
    /// For the words of crowds: by the word with each of a set's folders, and with `None` if the
    /// set lacks a folder.
    places: Index,
    /// The files that this run has moved or deleted since.
    moved: RefCell<BTreeSet<PathBuf>>,
}

impl Catalogue {
    /// A path that is gone or unreadable may be a failed disk, so it is an error only if all are.
    pub fn new(paths: &[PathBuf]) -> Result<Self> {
        let catalogue = Builder::default().build(paths)?;
        for (_, failure) in &catalogue.unread {
            terminal::warn(&failure.message);
        }
        Ok(catalogue)
    }

    /// For the paths of one subfolder in each of several trees. Where a tree lacks it, the shards
    /// that belong there are simply missing.
    pub fn of_subfolder(paths: &[PathBuf], subfolder: &Path) -> Result<Self> {
        let mut builder = Builder::default();
        builder.catalogue.subfolder = Some(subfolder.into());
        builder.build(paths)
    }

    /// What messages call a set of this name: in a tree, its path below the top.
    pub fn shown(&self, name: &str) -> String {
        label::in_subfolder(self.subfolder.as_deref(), name)
    }

    /// The index and the path of each file of a set.
    pub fn files<'a>(&'a self, set: &'a Entry) -> impl Iterator<Item = (usize, PathBuf)> + 'a {
        set.files(&self.parents)
    }

    pub fn folders_of<'a>(&'a self, set: &'a Entry) -> BTreeSet<&'a Path> {
        set.folders(&self.parents)
    }

    pub fn lacks_a_folder(&self, set: &Entry) -> bool {
        set.lacks_a_folder(&self.parents)
    }

    /// The sets that have this word as their lineage or as the stem of a file, and perhaps a few more.
    pub fn sets_called(&self, word: &str) -> impl Iterator<Item = &Entry> + use<'_> {
        let found = look_up(&self.words, hash(word));
        found.iter().map(|&(_, at)| &self.sets[at])
    }

    /// Those of [`Catalogue::sets_called`] that may have to do with `set`, but for itself. In a
    /// crowd, two sets have nothing to do with each other if they share no folder and lack none.
    pub fn neighbours(&self, word: &str, set: &Entry) -> Vec<&Entry> {
        let all = look_up(&self.words, hash(word));
        let positions: BTreeSet<_> = if all.len() <= CROWD || self.lacks_a_folder(set) {
            all.iter().map(|&(_, at)| at).collect()
        } else {
            let places = self.folders_of(set).into_iter().map(Some).chain([None]);
            let found = places.flat_map(|place| look_up(&self.places, hash((hash(word), place))));
            found.map(|&(_, at)| at).collect()
        };
        let sets = positions.into_iter().map(|at| &self.sets[at]);
        sets.filter(|&other| !ptr::eq(other, set)).collect()
    }

    /// Whether this word is that of a crowd, and one of the crowd has a file in this folder.
    pub fn crowd_uses(&self, word: &str, folder: &Path) -> bool {
        !look_up(&self.places, hash((hash(word), Some(folder)))).is_empty()
    }

    /// The strays that are named like shards with this stem.
    pub fn strays_called(&self, stem: &str) -> &[Stray] {
        let start = self
            .strays
            .partition_point(|stray| stem_of(stray) < Some(stem));
        let end = self
            .strays
            .partition_point(|stray| stem_of(stray) <= Some(stem));
        &self.strays[start..end]
    }

    /// So that a set that is opened later does not take this run's own work for another's.
    pub fn note_moved(&self, paths: impl IntoIterator<Item = PathBuf>) {
        self.moved.borrow_mut().extend(paths);
    }

    pub fn was_moved(&self, path: &Path) -> bool {
        self.moved.borrow().contains(path)
    }
}

pub fn stem_of(stray: &Stray) -> Option<&str> {
    names::parse(&stray.path).map(|(stem, _)| stem)
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn look_up(index: &Index, wanted: u64) -> &[(u64, usize)] {
    let start = index.partition_point(|&(hash, _)| hash < wanted);
    &index[start..index.partition_point(|&(hash, _)| hash <= wanted)]
}

#[derive(Default)]
struct Builder {
    catalogue: Catalogue,
    folders: Vec<GivenFolder>,
    /// By the key and, where the name may be blurred, by the hash in the stem.
    positions: BTreeMap<(Key, Option<Box<str>>), usize>,
    /// The files whose name may be blurred, and whose own name has no hash to tell it by.
    unplaced: Vec<(PathBuf, Header)>,
    specs: BTreeSet<Rc<str>>,
    /// The folders and the strays so far, so that two spellings of one count once.
    seen: BTreeSet<PathBuf>,
}

impl Builder {
    fn build(mut self, paths: &[PathBuf]) -> Result<Catalogue> {
        let subfolder = self.catalogue.subfolder.clone();
        for path in paths {
            let added = match &subfolder {
                None => self.add_path(path)?,
                Some(subfolder) => match self.add_folder(path)? {
                    Err(error) if is_gone(&error) && !tree::is_top(subfolder) => Ok(()),
                    added => added,
                },
            };
            if let Err(failure) = added.cannot("read", path) {
                self.catalogue.unread.push((path.clone(), failure));
            }
        }
        if self.catalogue.unread.len() == paths.len() {
            let failures = self.catalogue.unread.drain(..).map(|(_, failure)| failure);
            failures.reduce(Failure::and).map_or(Ok(()), Err)?;
        }
        Ok(self.finish())
    }

    /// The inner error is that of a path that cannot be read.
    fn add_path(&mut self, path: &Path) -> Result<io::Result<()>> {
        let is_named_as_shard = names::parse(path).is_some();
        match path.metadata() {
            Ok(found) if found.is_dir() => return self.add_folder(path),
            Ok(_) => drop(self.add_file(path)?),
            Err(_) if path.as_os_str() == "-" => {
                self.add_stray(path, Flaw::Stream("standard input"))
            }
            Err(_) if is_named_as_shard && path.is_symlink() => drop(self.add_file(path)?),
            Err(error) if is_named_as_shard => return Ok(Err(error)),
            Err(_) => return self.add_folder(path),
        }
        Ok(Ok(()))
    }

    fn add_folder(&mut self, path: &Path) -> Result<io::Result<()>> {
        let resolved = names::resolve(path);
        let mut shard_files = 0;
        let listed = match path.read_dir() {
            Err(error) if is_exhaustion(&error) => return Err(error).cannot("read", path),
            entries if !self.seen.insert(resolved.clone()) => return Ok(entries.map(drop)),
            Err(error) => Err(error),
            Ok(mut entries) => loop {
                match entries.next().transpose() {
                    Ok(Some(entry)) => shard_files += usize::from(self.add_file(&entry.path())?),
                    end => break end.map(drop),
                }
            },
        };
        self.folders.push(GivenFolder {
            path: path.into(),
            resolved,
            shard_files,
            is_known: listed.as_ref().err().is_none_or(is_gone),
        });
        Ok(listed)
    }

    /// Tells whether the file has a header.
    fn add_file(&mut self, path: &Path) -> Result<bool> {
        // A later run that writes here removes a partial file, so nothing may rest on one.
        if names::is_temporary(path) {
            return Ok(false);
        }
        let header = Opened::new(path, Reading::Cached)?.and_then(|mut file| {
            let header = file.header();
            self.catalogue.bytes_read += file.bytes_read;
            header
        });
        let has_header = header.is_ok();
        match header {
            Ok(header) if entry::may_be_blurred(&header.set.name) => {
                let stem = names::parse(path).map_or("", |(stem, _)| stem);
                match names::hash_in(stem) {
                    Some(hash) => self.add_shard(path, &header, Some(hash.into())),
                    None if header.set.name.as_os_str() == stem => {
                        self.add_shard(path, &header, None)
                    }
                    None => self.unplaced.push((path.into(), header)),
                }
            }
            Ok(header) => self.add_shard(path, &header, None),
            Err(Flaw::Folder) if self.catalogue.subfolder.is_some() => {
                let name = path.file_name().map(OsString::from);
                self.catalogue.subfolders.extend(name);
            }
            Err(flaw) => self.add_stray(path, flaw),
        }
        Ok(has_header)
    }

    fn add_shard(&mut self, path: &Path, Header { set, index }: &Header, hash: Option<Box<str>>) {
        let Catalogue {
            sets,
            parents,
            subfolder,
            ..
        } = &mut self.catalogue;
        let position = self.positions.entry((entry::key(set), hash));
        let at = *position.or_insert_with(|| {
            let known = self.specs.get(set.spec.as_str()).cloned();
            let spec = known.unwrap_or_else(|| set.spec.as_str().into());
            self.specs.insert(spec.clone());
            sets.push(Entry::new(set, spec, path, subfolder.clone()));
            sets.len() - 1
        });
        sets[at].add(set, *index, path, parents);
    }

    /// A renamed file joins the set that has its id, or else any that has its content.
    fn place_the_rest(&mut self) {
        for (path, header) in mem::take(&mut self.unplaced) {
            let (key, id) = (entry::key(&header.set), terminal::hex(&header.set.id));
            let from_key = self.positions.range((key, None)..);
            let alike = from_key.take_while(|((other, _), _)| *other == key);
            let best = alike.max_by_key(|&(_, &at)| self.catalogue.sets[at].has_id(&id));
            let hash = best.and_then(|((_, hash), _)| hash.clone());
            self.add_shard(&path, &header, hash);
        }
    }

    fn add_stray(&mut self, path: &Path, flaw: Flaw) {
        if self.seen.insert(names::resolve(path)) {
            let path = path.into();
            self.catalogue.strays.push(Stray { path, flaw });
        }
    }

    fn finish(mut self) -> Catalogue {
        self.place_the_rest();
        drop(self.positions);
        let mut catalogue = self.catalogue;
        catalogue.folders = Arc::new(GivenFolders::new(self.folders));
        let Catalogue {
            sets,
            strays,
            parents,
            words,
            places,
            ..
        } = &mut catalogue;
        sets.sort_unstable_by(|a, b| (&a.name, a.created, a.key).cmp(&(&b.name, b.created, b.key)));
        strays.sort_unstable_by(|a, b| (stem_of(a), &a.path).cmp(&(stem_of(b), &b.path)));
        for (at, set) in sets.iter_mut().enumerate() {
            set.finish(parents);
            let stems = set
                .renamed_paths()
                .filter_map(names::parse)
                .map(|(stem, _)| stem);
            let lineage = set.lineage();
            let own: BTreeSet<_> = stems.chain([set.stem(), &lineage]).collect();
            words.extend(own.into_iter().map(|word| (hash(word), at)));
        }
        words.sort_unstable();
        let by_word = words.chunk_by(|a, b| a.0 == b.0);
        for &(word, at) in by_word.filter(|sets| sets.len() > CROWD).flatten() {
            let folders = sets[at].folders(parents).into_iter().map(Some);
            let nowhere = sets[at].lacks_a_folder(parents).then_some(None);
            places.extend(
                folders
                    .chain(nowhere)
                    .map(|place| (hash((word, place)), at)),
            );
        }
        places.sort_unstable();
        catalogue
    }
}
