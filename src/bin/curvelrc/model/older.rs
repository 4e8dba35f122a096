//! The files that stand under the names of a new set, and whether `encode` may replace them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::failure::{Failure, Result};
use super::format::{Header, Name, SetInfo};
use super::ignored::Flaw;
use super::names;
use super::scheme::Scheme;

pub struct OldFile {
    pub path: PathBuf,
    /// The number of its folder, in the order of `--out`.
    pub folder: usize,
    pub len: u64,
    pub is_link: bool,
    pub header: std::result::Result<Header, Flaw>,
}

impl OldFile {
    pub fn set(&self) -> Option<&SetInfo> {
        self.header.as_ref().ok().map(|header| &header.set)
    }
}

#[derive(Default)]
pub struct Older {
    /// Those that the new set would replace, by path.
    pub files: Vec<OldFile>,
    /// The latest date in their headers, and in those of the files that `repair` has set aside.
    pub newest: u64,
}

/// Folders that hold nothing of a set which was spread over more folders than have it now. That is
/// how a disk looks that is not mounted.
pub struct Gap {
    /// Their numbers, in the order of `--out`.
    pub folders: Vec<usize>,
    /// Whether what is left of the set decodes.
    pub decodes: bool,
}

impl Older {
    pub fn add(&mut self, file: OldFile) {
        self.newest = self.newest.max(file.set().map_or(0, |set| set.created));
        if matches!(names::mark(&file.path), None | Some(names::REPLACED)) {
            self.files.push(file);
        }
    }

    /// The date for the new set. It is after every version that it replaces, whatever the clock says.
    pub fn next_date(&self, now: u64) -> u64 {
        now.max(self.newest.saturating_add(1))
    }

    /// Whether any of the files holds content, or may.
    pub fn has_content(&self) -> bool {
        self.files.iter().any(|file| match &file.header {
            Ok(header) => header.set.length > 0,
            Err(flaw) => !matches!(flaw, Flaw::Header(_)) || file.len > 0,
        })
    }

    /// The set, if it has this name, each shard has a file of the right length, there is nothing
    /// else, and no version that was set aside is newer.
    pub fn complete(&self, name: &Name) -> Option<&SetInfo> {
        let set = self.files.iter().filter_map(OldFile::set).max()?;
        let (essence, mut found) = (set.essence(), BTreeSet::new());
        for file in &self.files {
            let header = file.header.as_ref().ok()?;
            let is_whole = file.len == set.file_len() && names::mark(&file.path).is_none();
            found.insert((is_whole && header.set.essence() == essence).then_some(header.index)?);
        }
        (set.name == *name && found.len() == set.shards && set.created == self.newest)
            .then_some(set)
    }

    /// The gap among these many folders, unless some version is in all of its own.
    pub fn gap(&self, folders: usize) -> Option<Gap> {
        let mut versions = BTreeMap::<_, (BTreeSet<usize>, BTreeSet<usize>)>::new();
        for file in &self.files {
            if let Ok(Header { set, index }) = &file.header {
                let (holders, shards) = versions.entry(set.essence()).or_default();
                holders.insert(file.folder);
                shards.insert(*index);
            }
        }
        if versions
            .iter()
            .any(|(set, (holders, _))| holders.len() >= set.folders)
        {
            return None;
        }
        let newest = self.files.iter().filter_map(OldFile::set).max()?;
        let (holders, _) = &versions[&newest.essence()];
        let folders: Vec<_> = (0..folders)
            .filter(|folder| !holders.contains(folder))
            .collect();
        let decodes = versions.iter().any(|(set, (_, shards))| {
            let lost: Vec<_> = (0..set.shards)
                .filter(|index| !shards.contains(index))
                .collect();
            let scheme = Scheme::of(&set.spec);
            scheme.and_then(|scheme| scheme.code.is_recoverable(&lost, &lost)) != Ok(false)
        });
        (!folders.is_empty()).then_some(Gap { folders, decodes })
    }

    /// Without `--force`, nothing may be replaced. An update may replace its own file's shards, and
    /// files that were read and are no shards at all.
    pub fn check_unforced(&self, name: &Name, is_update: bool) -> Result {
        for file in &self.files {
            let why = match &file.header {
                _ if !is_update => {
                    "exists: use --update or --force to replace that set, or another --name".into()
                }
                Ok(Header { set, .. }) if set.name.lossy() != name.lossy() => format!(
                    "is a shard of \"{}\": move it away, or use --force to delete it",
                    set.name
                ),
                // One that has vanished was another run's doing, and the next look settles it.
                Err(flaw) if flaw.may_hide_a_shard() && !matches!(flaw, Flaw::Vanished) => {
                    format!(
                        "cannot be examined ({flaw}): run `repair`, or use --force to delete it"
                    )
                }
                _ => continue,
            };
            return Err(Failure::error(format!("{} {why}", file.path.display())));
        }
        Ok(())
    }

    /// Whether it holds a shard of a set that `earlier` had none of.
    pub fn has_set_unknown_to(&self, earlier: &Self) -> bool {
        let sets = |older: &Self| -> BTreeSet<_> {
            let sets = older.files.iter().filter_map(OldFile::set);
            sets.map(SetInfo::essence).collect()
        };
        !sets(self).is_subset(&sets(earlier))
    }
}
