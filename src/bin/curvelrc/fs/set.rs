//! One set, opened for work: what is known of it before any block is read.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use curvelrc::{Code, ErrorKind};

use super::access::Access;
use super::paths;
use super::shard_file::{Opened, Reading, ShardFile};
use super::watch::Watch;
use crate::model::catalogue::Catalogue;
use crate::model::entry::{Entry, Located, commonest};
use crate::model::failure::{Failure, Result, Status};
use crate::model::folders::Folders;
use crate::model::format::{Refusal, SetInfo};
use crate::model::ignored::{self, Flaw, Ignored, Stray};
use crate::model::scheme::Scheme;
use crate::model::versions::is_leftover;
use crate::model::words::ranges;
use crate::model::{label, names};
use crate::sys::{Identity, Kind, is_gone, os};

pub struct Set {
    /// What most of the files say.
    pub info: Arc<SetInfo>,
    /// What messages call it.
    pub name: String,
    pub scheme: Arc<Scheme>,
    /// By index. A shard may have no file, or several.
    pub files: Vec<ShardFile>,
    /// The files that look like the set's, as by their names, and are not.
    pub ignored: Vec<Ignored>,
    /// Those of them that another set still needs, if this one has to look for a folder.
    pub spoken_for: BTreeSet<PathBuf>,
    pub folders: Arc<Folders>,
    pub header_bytes_read: u64,
    pub watch: Watch,
    stem: String,
    lineage: String,
}

impl Set {
    /// Looks at the files anew, since the catalogue keeps little of them and may be hours old.
    pub fn open(catalogue: &Catalogue, entry: &Entry, reading: Reading) -> Result<Self> {
        let mut found = Found::default();
        let watch = Watch::of(catalogue, entry);
        for file in &watch.files {
            found.add(file.clone(), &watch, reading)?;
        }
        let Some(info) = commonest(found.files.iter().map(|file| &file.set)).cloned() else {
            return Err(ignored::nothing_found(&found.strays));
        };
        let mut set = Self {
            scheme: scheme_of(&info)?,
            info,
            name: entry.shown_name(),
            files: found.files,
            ignored: Vec::new(),
            spoken_for: BTreeSet::new(),
            folders: catalogue.folders.clone(),
            header_bytes_read: found.bytes_read,
            watch,
            stem: entry.stem().into(),
            lineage: entry.lineage().into(),
        };

        let neighbours = catalogue.neighbours(entry.stem(), entry);
        let lacks_a_folder = entry.lacks_a_folder();
        for other in &neighbours {
            let namesakes = set
                .files_of(catalogue, other)
                .filter(|file| entry.index_by_name(&file.path).is_some());
            set.ignored.extend(namesakes);
            if lacks_a_folder && other.is_substantial() && !is_leftover(catalogue, other) {
                set.spoken_for
                    .extend(catalogue.files(other).map(|file| file.path));
            }
        }
        // Where another set of this name lives alone, a file with a ruined header is that set's.
        // So is one in a folder with no header at all, if that set lacks a folder and this one none.
        let is_in_need = |set: &Entry| set.stem() == entry.stem() && set.lacks_a_folder();
        let may_roam = lacks_a_folder || !neighbours.into_iter().any(is_in_need);
        let ours: BTreeSet<_> = set.files.iter().map(|file| file.folder).collect();
        let theirs: BTreeSet<_> = set.ignored.iter().map(|file| file.folder).collect();
        for stray in found
            .strays
            .iter()
            .chain(catalogue.strays_called(entry.stem()))
        {
            let folder = stray.folder;
            let is_elsewhere = !ours.contains(&folder) && !theirs.contains(&folder);
            if is_elsewhere && catalogue.is_used_by_a_namesake(entry.stem(), folder) {
                continue;
            }
            let may_be_ours = ours.contains(&folder) || (may_roam && !theirs.contains(&folder));
            if !(may_be_ours && set.adopt(stray, reading)?) {
                set.ignored.push(stray.into());
            }
        }
        set.files.sort_by_key(|file| file.index);
        Ok(set)
    }

    /// A file that has lost both headers still counts if it has a shard's name. Trying its blocks
    /// is safe, since their checksums cover the set and the index.
    fn adopt(&mut self, Stray { path, folder, flaw }: &Stray, reading: Reading) -> Result<bool> {
        let (Flaw::Header(Refusal::Damaged | Refusal::Foreign) | Flaw::BadSector(_)) = flaw else {
            return Ok(false);
        };
        let Some(index) = self.index_by_name(names::unmarked(path)) else {
            return Ok(false);
        };
        let Ok(mut file) = Opened::new(path, None, reading)? else {
            return Ok(false);
        };
        // Earlier in this run, the repair of another set with the same stem may have filled it.
        if file.header().is_ok() {
            return Ok(false);
        }
        // A link can lead to anybody's file, and any file can be empty or have a shard's length.
        // So unless the file itself has the shard's name and can be read, its bytes must show what it is.
        let is_aside = names::mark(path).is_some();
        let is_certain = match flaw {
            Flaw::Header(refusal)
                if !is_aside && paths::follow(path).file_name() == path.file_name() =>
            {
                *refusal == Refusal::Damaged || file.metadata.len == self.info.file_len()
            }
            _ => file.bears_a_trace_of(&self.info, index),
        };
        if is_aside && !is_certain {
            return Ok(false);
        }
        let file = file.into_shard(path.clone(), *folder, self.info.clone(), index);
        self.files.push(ShardFile { is_certain, ..file });
        Ok(true)
    }

    /// The files of another set, each with what that set is to this one.
    pub fn files_of<'a>(
        &self,
        catalogue: &'a Catalogue,
        other: &'a Entry,
    ) -> impl Iterator<Item = Ignored> + use<'a> {
        let relation = label::relation(other.lineage() == self.lineage, other.created, &self.info);
        let reason = format!("a shard of {relation}: {}", other.title());
        catalogue
            .files(other)
            .map(move |Located { path, folder, .. }| Ignored {
                path,
                folder,
                reason: reason.clone(),
            })
    }

    pub fn title(&self) -> String {
        let info = &self.info;
        label::title_of(&self.name, info.length, &info.spec, &info.id)
    }

    pub fn code(&self) -> &Code {
        &self.scheme.code
    }

    /// The permissions that most of the set's files have.
    pub fn access(&self) -> Access {
        let headed = self.files.iter().filter(|file| file.intact_headers > 0);
        Access::of_most(headed.map(|file| (file.path(), &file.metadata)))
            .unwrap_or_else(|| Access::of(self.files[0].path(), &self.files[0].metadata))
    }

    /// The header for new files. Where the same content was stored twice, it is the later one.
    pub fn newest_info(&self) -> &SetInfo {
        self.files
            .iter()
            .map(|file| &file.set)
            .max()
            .unwrap_or(&self.info)
    }

    pub fn close(&self) {
        self.files.iter().for_each(|file| file.handle.close());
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
        let (left, lost) = (shards - lost.len(), ranges(&lost));
        let why = match left < needed {
            true => format!("that leaves {left} of {shards}, and at least {needed} are needed"),
            false => format!("the {left} that are left do not determine the data"),
        };
        Err(self.unrecoverable(format!("shards {lost} are missing or cut: {why}")))
    }

    pub fn unrecoverable(&self, why: String) -> Failure {
        Failure::unrecoverable(format!("cannot recover \"{}\": {why}", self.name))
    }

    /// Lets the outcome of reading the set stand, unless another run has made it untrue. A repair
    /// by another run takes nothing from a success, but any change casts doubt on a loss.
    pub fn confirm(&self, outcome: Result) -> Result {
        match &outcome {
            Ok(()) => self.check_files(false)?,
            Err(failure) if failure.status == Status::Error => {}
            Err(_) => self.watch.check().and_then(|()| self.check_files(true))?,
        }
        outcome
    }

    /// Fails unless each path still has its file or, short of `is_strict`, another of that shard.
    fn check_files(&self, is_strict: bool) -> Result {
        for file in &self.files {
            let is_there = match os().stat(file.path()) {
                // A failing disk is no other run.
                Err(error) => !is_gone(&error),
                // On some file systems the inode number does not last, so the header decides.
                Ok(now) if now.age() == file.metadata.age() => {
                    now.identity == file.metadata.identity
                        || file.intact_headers == 0
                        || self.watch.finds(file.index, file.path())?
                }
                Ok(_) => !is_strict && self.watch.finds(file.index, file.path())?,
            };
            if !is_there {
                return Err(self.watch.failure());
            }
        }
        Ok(())
    }
}

/// The catalogue's files of one set, as they are now.
#[derive(Default)]
struct Found {
    files: Vec<ShardFile>,
    strays: Vec<Stray>,
    bytes_read: u64,
    /// The paths to each of `files`.
    paths: BTreeMap<Identity, Vec<PathBuf>>,
}

impl Found {
    fn add(
        &mut self,
        Located { path, folder, .. }: Located,
        watch: &Watch,
        reading: Reading,
    ) -> Result {
        let opened = Opened::new(&path, Some(Kind::File), reading)?
            .and_then(|mut file| Ok((file.header()?, file)));
        if watch.has_left(opened.as_ref().map(|(header, _)| header)) {
            return Err(watch.failure());
        }
        let (header, mut file) = match opened {
            Ok(opened) => opened,
            Err(flaw) => {
                self.strays.push(Stray { path, folder, flaw });
                return Ok(());
            }
        };
        // Two paths to one name count once. Hard links count each, since a repair mends only one.
        let twins = self.paths.entry(file.metadata.identity).or_default();
        if twins
            .iter()
            .any(|twin| paths::resolve(twin) == paths::resolve(&path))
        {
            return Ok(());
        }
        twins.push(path.clone());
        let intact_headers = file.intact_headers(&header);
        self.bytes_read += file.bytes_read;
        let shared = self
            .files
            .last()
            .map(|last| last.set.clone())
            .filter(|last| **last == header.set);
        let set = shared.unwrap_or_else(|| header.set.into());
        let file = file.into_shard(path, folder, set, header.index);
        self.files.push(ShardFile {
            intact_headers,
            ..file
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
