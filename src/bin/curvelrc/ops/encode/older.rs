//! The files that a new set would replace.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::Metadata;
use std::path::PathBuf;

use crate::cli::count;
use crate::fs::access::Access;
use crate::fs::shard_file::{Flaw, header_at};
use crate::fs::stamp::{Stamp, intruder};
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::{Name, Refusal, SetInfo};
use crate::model::{label, names};

/// The files in the folders that have the stem of any input, however many shards their set had.
/// Each folder is listed once for all inputs, and a file takes three numbers to remember.
pub struct Listing<'a> {
    folders: &'a [PathBuf],
    /// What follows the stem in a name, such as ".03.clrc".
    endings: Vec<String>,
    /// The input, the folder and the ending of each file, sorted.
    files: Vec<[u32; 3]>,
    inputs: usize,
}

impl<'a> Listing<'a> {
    /// `inputs` gives the number of the input that has each stem.
    pub fn new(folders: &'a [PathBuf], inputs: &BTreeMap<String, usize>) -> Result<Self> {
        let mut listing = Self {
            folders,
            endings: Vec::new(),
            files: Vec::new(),
            inputs: inputs.len(),
        };
        let mut ending_numbers = BTreeMap::new();
        for (folder, path) in folders.iter().enumerate() {
            for entry in path.read_dir().cannot("read", path)? {
                let name = entry.cannot("read", path)?.file_name();
                let name = name.to_str().unwrap_or_default();
                let Some((stem, &input)) =
                    names::encoded_stem(name).and_then(|stem| inputs.get_key_value(stem))
                else {
                    continue;
                };
                let ending = &name[stem.len()..];
                let ending = *ending_numbers.entry(ending.to_owned()).or_insert_with(|| {
                    listing.endings.push(ending.into());
                    listing.endings.len() - 1
                });
                listing
                    .files
                    .push([input, folder, ending].map(|number| number as u32));
            }
        }
        listing.files.sort_unstable();
        Ok(listing)
    }

    /// The files of one input as they are now, sorted. Listing the folders again for each of many
    /// inputs would take too long, so that is done only on a sign that another run has been at
    /// work: a file that is gone, or a new one among the `targets` of the input's shards.
    pub fn paths(&self, input: usize, stem: &str, targets: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let listed = self.listed(input, stem);
        let exists = |path: &PathBuf| path.symlink_metadata().is_ok();
        let is_new = |path| listed.binary_search(path).is_err() && exists(path);
        if self.inputs > 1 && listed.iter().all(exists) && !targets.iter().any(is_new) {
            return Ok(listed);
        }
        let alone = BTreeMap::from([(stem.to_owned(), 0)]);
        Ok(Self::new(self.folders, &alone)?.listed(0, stem))
    }

    fn listed(&self, input: usize, stem: &str) -> Vec<PathBuf> {
        let start = self
            .files
            .partition_point(|file| (file[0] as usize) < input);
        let mut paths: Vec<_> = self.files[start..]
            .iter()
            .take_while(|file| file[0] as usize == input)
            .map(|&[_, folder, ending]| {
                let ending = &self.endings[ending as usize];
                self.folders[folder as usize].join(format!("{stem}{ending}"))
            })
            .collect();
        paths.sort();
        paths
    }
}

/// What stands under the names of one new set.
#[derive(Default)]
pub struct Older {
    pub paths: Vec<PathBuf>,
    /// Whether any of it holds content, or may.
    pub has_content: bool,
    /// That of one of its shard files.
    pub access: Option<Access>,
    /// A line for each set and each other file, to print once they are gone.
    pub obituaries: Vec<String>,
    /// The set, if it has the new one's name, each shard has a file of the right length, and there is
    /// nothing else.
    pub complete: Option<SetInfo>,
    /// Of each path: what it held, and the set that this is a shard of.
    files: Vec<(Stamp, Option<SetInfo>)>,
}

impl Older {
    /// `name` is that of the new set.
    pub fn examine(paths: Vec<PathBuf>, name: &Name) -> Result<Self> {
        if let Some(path) = paths.iter().find(|path| path.is_dir()) {
            return Err(Failure::error(format!(
                "{} is a folder, and in the way",
                path.display()
            )));
        }
        let mut older = Self::default();
        let mut sets = BTreeMap::<SetInfo, usize>::new();
        let mut whole = Vec::new();
        for path in &paths {
            let metadata = path.metadata().ok();
            let (stamp, header) = (Stamp::of(path)?, header_at(path)?);
            let set = header.as_ref().ok().map(|header| header.set.essence());
            older.files.push((stamp, set));
            match header {
                Ok(header) => {
                    older.has_content |= header.set.length > 0;
                    let len = metadata.as_ref().map(Metadata::len);
                    if len == Some(header.set.file_len()) && !names::is_aside(path) {
                        whole.push(header.index);
                    }
                    if older.access.is_none() {
                        older.access = metadata.map(|metadata| Access::of(path, &metadata));
                    }
                    *sets.entry(header.set).or_default() += 1;
                }
                Err(flaw) => {
                    let is_empty = matches!(flaw, Flaw::Header(Refusal::Damaged))
                        && metadata.is_some_and(|metadata| metadata.len() == 0);
                    older.has_content |= !is_empty;
                    older
                        .obituaries
                        .push(format!("deleted {}: {flaw}", path.display()));
                }
            }
        }
        let is_complete = |set: &&SetInfo| {
            let essence = set.essence();
            set.name == *name
                && whole.len() == paths.len()
                && BTreeSet::from_iter(&whole).len() == set.shards
                && sets.keys().all(|other| other.essence() == essence)
        };
        older.complete = sets.keys().next_back().filter(is_complete).cloned();
        for (set, files) in sets {
            older.obituaries.push(format!(
                "deleted {} of {}",
                count(files, "shard file"),
                label::title(&set)
            ));
        }
        let links = paths.iter().filter(|path| path.is_symlink()).count();
        if links > 0 {
            older.obituaries.push(format!(
                "note: {} gave way to the new files, and what they led to is as it was",
                count(links, "link")
            ));
        }
        older.paths = paths;
        Ok(older)
    }

    /// Without `--force`, nothing may be replaced, or in an update nothing of another file's set.
    pub fn check_unforced(&self, name: &Name, is_update: bool) -> Result {
        for (path, (_, set)) in self.paths.iter().zip(&self.files) {
            let why = match set {
                _ if !is_update => {
                    "exists: use --update or --force to replace that set, or another --name".into()
                }
                Some(set) if set.name.lossy() != name.lossy() => {
                    format!(
                        "is a shard of \"{}\": move it away, or use --force to delete it",
                        set.name
                    )
                }
                _ => continue,
            };
            return Err(Failure::error(format!("{} {why}", path.display())));
        }
        Ok(())
    }

    /// Whether it holds a shard of a set that `earlier` had none of.
    pub fn has_set_unknown_to(&self, earlier: &Self) -> bool {
        let known: BTreeSet<_> = earlier.files.iter().map(|(_, set)| set).collect();
        self.files
            .iter()
            .any(|(_, set)| set.is_some() && !known.contains(set))
    }

    /// Since `earlier` was examined, other runs may have repaired the set or stored this name anew.
    /// What they wrote may be replaced as well. Fails if any other file has come or changed.
    pub fn check_since(&self, earlier: &Self, name: &Name) -> Result {
        for (path, (stamp, set)) in self.paths.iter().zip(&self.files) {
            let before = earlier.paths.binary_search(path);
            let is_same = before.is_ok_and(|at| earlier.files[at].0 == *stamp);
            if !is_same
                && set
                    .as_ref()
                    .is_none_or(|set| set.name.lossy() != name.lossy())
            {
                return Err(intruder(path));
            }
        }
        Ok(())
    }
}
