//! Finds and examines the files that a new set would replace.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::fs::access::Access;
use crate::fs::paths;
use crate::fs::shard_file::header_at;
use crate::fs::stamp::{Stamp, intruder};
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::Name;
use crate::model::names;
use crate::model::older::{OldFile, Older};
use crate::sys::{Kind, os};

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
        let (mut endings, mut files, mut numbers) = (Vec::new(), Vec::new(), BTreeMap::new());
        for (folder, path) in folders.iter().enumerate() {
            let listed = paths::each_name(path, |name, _| {
                let name = name.to_str().unwrap_or_default();
                if let Some((stem, &input)) =
                    names::stem_of(name.as_ref()).and_then(|stem| inputs.get_key_value(stem))
                {
                    let ending = *numbers
                        .entry(name[stem.len()..].to_owned())
                        .or_insert_with_key(|ending| {
                            endings.push(ending.clone());
                            endings.len() - 1
                        });
                    files.push([input, folder, ending].map(|number| number as u32));
                }
            });
            listed.cannot("read", path)?;
        }
        files.sort_unstable();
        Ok(Self {
            folders,
            endings,
            files,
            inputs: inputs.len(),
        })
    }

    /// Examines the files of one input as they are now. Listing the folders again for each of many
    /// inputs would take too long, so that is done only on a sign that another run has been at
    /// work: a file that is gone, or a new one among the `targets` or with the name of the first.
    pub fn examine(&self, input: usize, stem: &str, targets: &[PathBuf]) -> Result<Examined> {
        let mut listed = self.listed(input, stem);
        let first = targets[0].file_name().unwrap_or_default();
        let mut signs = targets
            .iter()
            .cloned()
            .chain(self.folders.iter().map(|folder| folder.join(first)));
        let is_current = self.inputs > 1
            && listed.keys().all(|path| os().lstat(path).is_ok())
            && signs
                .all(|path| listed.contains_key(&path) || matches!(paths::look(&path), Ok(None)));
        if !is_current {
            listed =
                Self::new(self.folders, &BTreeMap::from([(stem.to_owned(), 0)]))?.listed(0, stem);
        }
        let mut examined = Examined::default();
        listed
            .into_iter()
            .try_for_each(|(path, folder)| examined.add(path, folder))?;
        Ok(examined)
    }

    /// Each path, with the number of its folder.
    fn listed(&self, input: usize, stem: &str) -> BTreeMap<PathBuf, usize> {
        let start = self
            .files
            .partition_point(|file| (file[0] as usize) < input);
        let own = self.files[start..]
            .iter()
            .take_while(|file| file[0] as usize == input);
        own.map(|&[_, folder, ending]| {
            let name = format!("{stem}{}", self.endings[ending as usize]);
            (self.folders[folder as usize].join(name), folder as usize)
        })
        .collect()
    }
}

/// What has the stem of one new set.
#[derive(Default)]
pub struct Examined {
    pub older: Older,
    /// What each path held, be it one that the new set leaves alone.
    pub stamps: BTreeMap<PathBuf, Stamp>,
    /// That of one of the shard files.
    pub access: Option<Access>,
}

impl Examined {
    fn add(&mut self, path: PathBuf, folder: usize) -> Result {
        let (stamp, header) = (Stamp::of(&path)?, header_at(&path)?);
        let found = os().stat(&path).ok();
        if found
            .as_ref()
            .is_some_and(|found| found.kind == Kind::Folder)
            && names::mark(&path).is_none()
        {
            return Err(Failure::error(format!(
                "{} is a folder, and in the way",
                path.display()
            )));
        }
        if header.is_ok() && self.access.is_none() {
            self.access = found.as_ref().map(|found| Access::of(&path, found));
        }
        self.stamps.insert(path.clone(), stamp);
        let (len, is_link) = (found.map_or(0, |found| found.len), paths::is_link(&path));
        self.older.add(OldFile {
            path,
            folder,
            len,
            is_link,
            header,
        });
        Ok(())
    }

    /// Since `earlier` was examined, other runs may have repaired the set or stored this name anew.
    /// What they wrote may be replaced as well. Fails if any other file has come or changed.
    pub fn check_since(&self, earlier: &Self, name: &Name) -> Result {
        let is_intruder = |file: &&OldFile| {
            self.stamps.get(&file.path) != earlier.stamps.get(&file.path)
                && file
                    .set()
                    .is_none_or(|set| set.name.lossy() != name.lossy())
        };
        self.older
            .files
            .iter()
            .find(is_intruder)
            .map_or(Ok(()), |file| Err(intruder(&file.path)))
    }
}
