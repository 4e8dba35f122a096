//! One set, opened for work: what is known of it before any block is read.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use curvelrc::{Code, ErrorKind};

use crate::store::access::Access;
use crate::store::format::{Refusal, SetInfo};
use crate::store::handle::{Handle, identity};
use crate::store::scheme::Scheme;
use crate::store::search::catalogue::{Catalogue, GivenFolder};
use crate::store::search::entry::{self, Entry, commonest};
use crate::store::search::ignored::{self, Ignored};
use crate::store::search::scan::{Flaw, Opened, Reading, ShardFile, Stray};
use crate::store::{label, names};
use crate::terminal;
use crate::terminal::failure::{Failure, Result};

pub struct Set {
    /// What most of the files say.
    pub info: Arc<SetInfo>,
    pub scheme: Arc<Scheme>,
    /// By index. A shard may have no file, or several.
    pub files: Vec<ShardFile>,
    /// The files that look like the set's, as by their names, and are not.
    pub ignored: Vec<Ignored>,
    pub folders: Vec<GivenFolder>,
    pub header_bytes_read: u64,
    stem: String,
}

impl Set {
    /// Looks at the files anew, since the catalogue keeps little of them and may be hours old.
    pub fn open(catalogue: &Catalogue, entry: &Entry, reading: Reading) -> Result<Self> {
        let mut found = Found::default();
        for (_, path) in catalogue.files(entry) {
            found.add(path, entry, reading)?;
        }
        let Some(info) = commonest(found.files.iter().map(|file| &file.set)).cloned() else {
            return Err(ignored::nothing_found(&found.strays));
        };
        let mut set = Self {
            scheme: scheme_of(&info)?,
            info,
            files: found.files,
            ignored: Vec::new(),
            folders: catalogue.folders.clone(),
            header_bytes_read: found.bytes_read,
            stem: entry.stem().into(),
        };

        for other in catalogue
            .sets_called(entry.stem())
            .filter(|other| other.key != entry.key)
        {
            let namesakes = set
                .files_of(catalogue, other)
                .filter(|file| entry.index_by_name(&file.path).is_some());
            set.ignored.extend(namesakes);
        }
        // Where another set of this name lives alone, a file with a ruined header is that set's.
        let folder = |path: &Path| names::folder_of(path).to_owned();
        let ours: BTreeSet<_> = set.files.iter().map(|file| folder(file.path())).collect();
        let theirs: BTreeSet<_> = set.ignored.iter().map(|file| folder(&file.path)).collect();
        for stray in found
            .strays
            .iter()
            .chain(catalogue.strays_called(entry.stem()))
        {
            let folder = folder(&stray.path);
            let may_be_ours = ours.contains(&folder) || !theirs.contains(&folder);
            if !(may_be_ours && set.adopt(stray, reading)?) {
                set.ignored.push(stray.into());
            }
        }
        set.files.sort_by_key(|file| file.index);
        Ok(set)
    }

    /// A file that has lost both headers still counts if it has a shard's name. Trying its blocks
    /// is safe, since their checksums cover the set and the index.
    fn adopt(&mut self, Stray { path, flaw }: &Stray, reading: Reading) -> Result<bool> {
        let Flaw::Header(refusal @ (Refusal::Damaged | Refusal::Foreign)) = flaw else {
            return Ok(false);
        };
        let Some(index) = self.index_by_name(path) else {
            return Ok(false);
        };
        let Ok(mut file) = Opened::new(path, reading)? else {
            return Ok(false);
        };
        // Earlier in this run, the repair of another set with the same stem may have filled it.
        if file.header().is_ok() {
            return Ok(false);
        }
        self.files.push(ShardFile {
            handle: Handle::new(path.clone(), false),
            is_certain: *refusal == Refusal::Damaged || file.metadata.len() == self.info.file_len(),
            metadata: file.metadata,
            set: self.info.clone(),
            index,
            intact_headers: 0,
        });
        Ok(true)
    }

    /// The files of another set, each with what that set is to this one.
    pub fn files_of<'a>(
        &self,
        catalogue: &'a Catalogue,
        other: &'a Entry,
    ) -> impl Iterator<Item = Ignored> + use<'a> {
        let relation = label::relation(&other.name, other.created, &self.info);
        let reason = format!("a shard of {relation}: {}", other.title());
        catalogue.files(other).map(move |(_, path)| Ignored {
            path,
            reason: reason.clone(),
        })
    }

    pub fn code(&self) -> &Code {
        &self.scheme.code
    }

    /// The permissions that most of the set's files have. Of two as common, the lesser mode wins.
    pub fn access(&self) -> Access {
        let mut votes = BTreeMap::new();
        for file in self.files.iter().filter(|file| file.intact_headers > 0) {
            let found = &file.metadata;
            let (count, _) = votes
                .entry((found.mode(), found.uid(), found.gid()))
                .or_insert((0_usize, file));
            *count += 1;
        }
        let winner = votes.into_values().min_by_key(|&(count, _)| Reverse(count));
        let model = winner.map_or(&self.files[0], |(_, file)| file);
        Access::of(model.path(), &model.metadata)
    }

    /// The name that a shard's file should have.
    pub fn file_name(&self, index: usize) -> String {
        names::shard_name(&self.stem, index, self.info.shards)
    }

    /// The shard whose name this path has.
    pub fn index_by_name(&self, path: &Path) -> Option<usize> {
        names::index_in(&self.stem, self.info.shards, path)
    }

    /// The shards that have no file of which this holds.
    pub fn shards_without(&self, holds: impl Fn(&ShardFile) -> bool) -> Vec<usize> {
        let present: BTreeSet<usize> = self
            .files
            .iter()
            .filter(|file| holds(file))
            .map(|file| file.index)
            .collect();
        (0..self.info.shards)
            .filter(|index| !present.contains(index))
            .collect()
    }

    /// The shards that have no file at all.
    pub fn missing(&self) -> Vec<usize> {
        self.shards_without(|_| true)
    }

    /// Fails if too many files are missing or cut, whatever the rest may hold.
    pub fn check_enough(&self) -> Result {
        let (stripes, shards, needed) =
            (self.info.stripes(), self.info.shards, self.info.data_shards);
        let lost = self.shards_without(|file| file.blocks() == stripes);
        if stripes == 0
            || (shards - lost.len() >= needed && self.code().is_recoverable(&lost, &lost)?)
        {
            return Ok(());
        }
        let (left, lost) = (shards - lost.len(), terminal::ranges(&lost));
        let why = match left < needed {
            true => format!("that leaves {left} of {shards}, and at least {needed} are needed"),
            false => format!("the {left} that are left do not determine the data"),
        };
        Err(self.unrecoverable(format!("shards {lost} are missing or cut: {why}")))
    }

    pub fn unrecoverable(&self, why: String) -> Failure {
        Failure::unrecoverable(format!("cannot recover \"{}\": {why}", self.info.name))
    }
}

/// The catalogue's files of one set, as they are now.
#[derive(Default)]
struct Found {
    files: Vec<ShardFile>,
    strays: Vec<Stray>,
    bytes_read: u64,
}

impl Found {
    fn add(&mut self, path: PathBuf, entry: &Entry, reading: Reading) -> Result {
        let opened = Opened::new(&path, reading)?.and_then(|mut file| Ok((file.header()?, file)));
        let (header, mut file) = match opened {
            Ok((header, file)) if entry::key(&header.set) == entry.key => (header, file),
            other => {
                let replaced = || Flaw::Unreadable("it was replaced during this run".into());
                let flaw = other.err().unwrap_or_else(replaced);
                self.strays.push(Stray { path, flaw });
                return Ok(());
            }
        };
        // Two paths to one name count once. Hard links count each, since a repair mends only one.
        let is_twin = |other: &ShardFile| {
            identity(&other.metadata) == identity(&file.metadata)
                && names::resolve(other.path()) == names::resolve(&path)
        };
        if self.files.iter().any(is_twin) {
            return Ok(());
        }
        let intact_headers = file.intact_headers(&header);
        self.bytes_read += file.bytes_read;
        let shared = self
            .files
            .last()
            .map(|last| last.set.clone())
            .filter(|last| **last == header.set);
        self.files.push(ShardFile {
            handle: Handle::new(path, false),
            metadata: file.metadata,
            set: shared.unwrap_or_else(|| header.set.into()),
            index: header.index,
            intact_headers,
            is_certain: true,
        });
        Ok(())
    }
}

fn scheme_of(info: &SetInfo) -> Result<Arc<Scheme>> {
    let refuse = |why: &str| {
        Failure::error(format!(
            "cannot use the code \"{}\" of \"{}\": {why}",
            info.spec, info.name
        ))
    };
    let scheme = Scheme::of(&info.spec).map_err(|error| match error.kind() {
        ErrorKind::Spec => refuse(&error.to_string()),
        _ => error.into(),
    })?;
    let code = &scheme.code;
    let claimed = (info.shards, info.data_shards, info.granule);
    if !code.field_size().is_power_of_two()
        || claimed != (code.shards(), code.data_shards(), code.granule())
    {
        return Err(refuse("it does not have the sizes that the header claims"));
    }
    Ok(scheme)
}
