//! Reads the header of every file behind the paths on the command line, and sorts the files into sets.
//!
//! The catalogue keeps little of each set, and answers questions about one without a walk through
//! the others. So work on a whole store takes time in proportion to it, and little memory.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::store::format::Header;
use crate::store::names;
use crate::store::search::entry::{self, Entry, Key, Parents};
use crate::store::search::scan::{Flaw, Opened, Reading, Stray};
use crate::terminal;
use crate::terminal::failure::{Context, Failure, Result};

/// A path on the command line that is a folder, or would be if it existed.
#[derive(Clone)]
pub struct GivenFolder {
    pub path: PathBuf,
    /// Of all sets together.
    pub shard_files: usize,
}

#[derive(Default)]
pub struct Catalogue {
    /// By name, and then by date.
    pub sets: Vec<Entry>,
    /// By the stem that they are named for, and then by path.
    pub strays: Vec<Stray>,
    /// In the order given.
    pub folders: Vec<GivenFolder>,
    /// The paths that could not be read.
    pub unread: Vec<PathBuf>,
    pub bytes_read: u64,
    parents: Parents,
    /// Sorted pairs of a word's hash and a set that has the word as its name, or as a file's stem.
    words: Vec<(u64, usize)>,
}

impl Catalogue {
    /// A path that is gone or unreadable may be a failed disk, so it is an error only if all are.
    pub fn new(paths: &[PathBuf]) -> Result<Self> {
        let mut builder = Builder::default();
        let mut failures = Vec::new();
        for path in paths {
            if let Err(failure) = builder.add_path(path)?.cannot("read", path) {
                builder.catalogue.unread.push(path.clone());
                failures.push(failure.message);
            }
        }
        if failures.len() == paths.len() {
            return Err(Failure::error(failures.remove(0)).with_details(failures));
        }
        failures.iter().for_each(terminal::warn);
        Ok(builder.finish())
    }

    /// The index and the path of each file of a set.
    pub fn files<'a>(&'a self, set: &'a Entry) -> impl Iterator<Item = (usize, PathBuf)> + 'a {
        set.files(&self.parents)
    }

    /// The sets that have this word as their name or as the stem of a file, and perhaps a few more.
    pub fn sets_called(&self, word: &str) -> impl Iterator<Item = &Entry> {
        let wanted = hash(word);
        let start = self.words.partition_point(|&(hash, _)| hash < wanted);
        let matching = self.words[start..]
            .iter()
            .take_while(move |&&(hash, _)| hash == wanted);
        matching.map(|&(_, at)| &self.sets[at])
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
}

pub fn stem_of(stray: &Stray) -> Option<&str> {
    names::parse(&stray.path).map(|(stem, _)| stem)
}

fn hash(word: &str) -> u64 {
    let mut hasher = DefaultHasher::new();
    word.hash(&mut hasher);
    hasher.finish()
}

#[derive(Default)]
struct Builder {
    catalogue: Catalogue,
    positions: BTreeMap<Key, usize>,
    specs: BTreeSet<Rc<str>>,
    /// The folders and the strays so far, so that two spellings of one count once.
    seen: BTreeSet<PathBuf>,
}

impl Builder {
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
        let entries = path.read_dir();
        if !self.seen.insert(names::resolve(path)) {
            return Ok(entries.map(drop));
        }
        let at = self.catalogue.folders.len();
        self.catalogue.folders.push(GivenFolder {
            path: path.into(),
            shard_files: 0,
        });
        let entries = match entries {
            Ok(entries) => entries,
            Err(error) => return Ok(Err(error)),
        };
        for entry in entries {
            let has_header = match entry {
                Ok(entry) => self.add_file(&entry.path())?,
                Err(error) => return Ok(Err(error)),
            };
            self.catalogue.folders[at].shard_files += usize::from(has_header);
        }
        Ok(Ok(()))
    }

    /// Tells whether the file has a header.
    fn add_file(&mut self, path: &Path) -> Result<bool> {
        // A later run that writes here removes a partial file, so nothing may rest on one.
        if names::lock_tag(path).is_some() {
            return Ok(false);
        }
        let header = Opened::new(path, Reading::Cached)?.and_then(|mut file| {
            let header = file.header();
            self.catalogue.bytes_read += file.bytes_read;
            header
        });
        let has_header = header.is_ok();
        match header {
            Ok(header) => self.add_shard(path, &header),
            Err(flaw) => self.add_stray(path, flaw),
        }
        Ok(has_header)
    }

    fn add_shard(&mut self, path: &Path, Header { set, index }: &Header) {
        let Catalogue { sets, parents, .. } = &mut self.catalogue;
        let at = *self.positions.entry(entry::key(set)).or_insert_with(|| {
            let known = self.specs.get(set.spec.as_str()).cloned();
            let spec = known.unwrap_or_else(|| set.spec.as_str().into());
            self.specs.insert(spec.clone());
            sets.push(Entry::new(set, spec, path));
            sets.len() - 1
        });
        sets[at].add(set, *index, path, parents);
    }

    fn add_stray(&mut self, path: &Path, flaw: Flaw) {
        if self.seen.insert(names::resolve(path)) {
            let path = path.into();
            self.catalogue.strays.push(Stray { path, flaw });
        }
    }

    fn finish(self) -> Catalogue {
        drop(self.positions);
        let mut catalogue = self.catalogue;
        let Catalogue {
            sets,
            strays,
            parents,
            words,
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
            let own: BTreeSet<_> = stems.chain([set.stem(), &set.name]).collect();
            words.extend(own.into_iter().map(|word| (hash(word), at)));
        }
        words.sort_unstable();
        catalogue
    }
}
