//! Turns files into sets, in one group of folders.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use curvelrc::Code;

use super::input::{Input, default_name};
use super::listing::{Examined, Listing};
use super::{Options, Report, Show, Tally, disks};
use crate::fs::events::{self, Event, Progress};
use crate::fs::folder::{Folder, Outputs};
use crate::fs::lock::SetLock;
use crate::fs::staged::Staged;
use crate::fs::transaction::Transaction;
use crate::fs::{paths, pipeline};
use crate::model::batch::Batch;
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::{Header, MAX_NAME_LEN, MAX_STRIPE_LEN, Name, SetInfo};
use crate::model::older::{OldFile, Older};
use crate::model::words::count;
use crate::model::{label, names, placement};
use crate::sys::os;

/// Damage costs a whole block, so a block is no longer than a disk's sector.
const LONGEST_BLOCK: u64 = 4096;
/// The checksums then add 3%.
const SHORTEST_BLOCK: u64 = 256;
/// A small file gets shorter blocks, so that scattered damage still falls in different stripes.
const STRIPES_WANTED: u64 = 64;

pub struct Encoder<'a> {
    options: &'a Options<'a>,
    code: &'a Code,
    files: &'a [PathBuf],
    /// Where the files are, in a tree.
    subfolder: Option<&'a Path>,
    folders: Vec<Arc<Folder>>,
    listing: Listing<'a>,
}

impl<'a> Encoder<'a> {
    pub fn new(
        options: &'a Options,
        files: &'a [PathBuf],
        outs: &'a [PathBuf],
        subfolder: Option<&'a Path>,
        outputs: &mut Outputs,
    ) -> Result<Self> {
        let inputs = inputs_by_stem(options, files)?;
        Ok(Self {
            options,
            code: &options.scheme.code,
            files,
            subfolder,
            folders: prepare(outs, outputs)?,
            listing: Listing::new(outs, &inputs)?,
        })
    }

    /// Goes on past a file that fails.
    pub fn encode_each(&self, tally: &mut Tally, show: Show) {
        let length = |path: &PathBuf| os().stat(path).map_or(0, |found| found.len);
        let progress = Progress::of_files("encoding", self.files.iter().map(length));
        for (number, path) in self.files.iter().enumerate() {
            progress.next_file(length(path));
            let report = Input::open(path).and_then(|input| self.encode(number, input));
            match report.and_then(|report| show(&report).map(|()| report)) {
                Ok(report) => tally.add(&report, self.options),
                Err(failure) => {
                    events::emit(Event::Failed(
                        &failure.about(&Name::new(path.as_os_str()).to_string()),
                    ));
                    tally.failed += 1;
                }
            }
        }
    }

    /// Encodes the input with this number.
    pub fn encode(&self, number: usize, mut input: Input) -> Result<Report> {
        let name = name_of(self.options, &self.files[number]);
        let mut set = describe(self.code, name, input.len(), self.folders.len())?;
        let place = self.place(number, name);
        let first = self.examine_first(&place, &set.name)?;
        let stored = first
            .older
            .complete(&set.name)
            .filter(|_| self.options.update);
        if let Some(stored) = stored.filter(|stored| Some(stored.length) == input.len()) {
            let hash = input.hash("comparing")?;
            input.check_unchanged(&hash)?;
            if hash == stored.hash {
                return self.keep(stored, &input, &first);
            }
            input.rewind()?;
        }
        self.check_names(&place.stem, &first.older)?;

        let access = input
            .access
            .clone()
            .map(|access| access.for_copy())
            .or(first.access.clone());
        let stage = |(target, &folder): (&PathBuf, &usize)| {
            Staged::create(&self.folders[folder], target.clone(), access.clone())
        };
        let files = place.targets.iter().zip(&place.dealt).map(stage);
        let files = files.collect::<Result<Vec<_>>>()?;
        (set.length, set.hash) = write_blocks(self.code, &set, &mut input, &files)?;
        input.check_unchanged(&set.hash)?;
        // A stream's hash is known only now.
        if let Some(stored) = stored.filter(|stored| stored.hash == set.hash) {
            return self.keep(stored, &input, &first);
        }

        // The set is dated under the lock, so that the last to be stored is the newest.
        let transaction = Transaction::begin(SetLock::take(&place.targets)?);
        set.created = self.examine(&place, &set.name)?.older.next_date(os().now());
        files
            .iter()
            .enumerate()
            .try_for_each(|(index, file)| file.write_headers(&set, index))?;
        Staged::settle(files.iter())?;
        files.iter().try_for_each(Staged::check)?;
        let last = self.examine(&place, &set.name)?;
        last.check_since(&first, &set.name)?;
        self.check_may_replace(&input, &set, &last.older, &first.older)?;
        let deleted = self.publish(transaction, &files, last.older, &set.name)?;
        Ok(Report {
            name: self.shown(&set.name),
            set,
            is_new: true,
            deleted,
        })
    }

    /// Leaves a set as it is, but for readers that its source no longer has.
    fn keep(&self, set: &SetInfo, input: &Input, stored: &Examined) -> Result<Report> {
        if let Some(access) = &input.access {
            for OldFile { path, folder, .. } in &stored.older.files {
                if !access.narrow(path).cannot("restrict access to", path)? {
                    self.folders[*folder].note_lax_permissions();
                }
            }
        }
        self.folders
            .iter()
            .try_for_each(|folder| folder.sync_once())?;
        Ok(Report {
            name: self.shown(&set.name),
            set: set.clone(),
            is_new: false,
            deleted: Vec::new(),
        })
    }

    /// At every moment one set is whole: the older files step aside, and go only when all is on
    /// disk. They stay if a disk may be unmounted, since the new set is then not all where it
    /// seems to be. Returns the files that it has deleted.
    fn publish(
        &self,
        mut transaction: Transaction,
        files: &[Staged],
        older: Older,
        name: &Name,
    ) -> Result<Vec<OldFile>> {
        let gap = self.gap(&older);
        if let Some(folders) = &gap {
            disks::refuse_or_warn(folders, &self.shown(name), self.options.update)?;
        }
        let (kept, deleted): (Vec<_>, Vec<_>) =
            older.files.into_iter().partition(|_| gap.is_some());
        for file in &kept {
            transaction.set_aside(&file.path, names::DISPLACED)?;
        }
        deleted
            .iter()
            .try_for_each(|file| transaction.delete(&file.path))?;
        files
            .iter()
            .try_for_each(|file| transaction.publish(file))?;
        transaction.commit()??;
        if !kept.is_empty() {
            events::warn(format_args!(
                "kept {} of the older version, with names that end in .{}: delete them once all disks are \
                 mounted and `curvelrc verify` passes",
                count(kept.len(), "file"),
                names::DISPLACED
            ));
        }
        Ok(deleted)
    }

    /// The folders that lack all of the stored set. That is no sign of an unmounted disk if a first
    /// `encode` was killed there before its set was of any use.
    fn gap(&self, older: &Older) -> Option<Vec<PathBuf>> {
        let gap = older.gap(self.folders.len())?;
        let folders = gap.folders.iter().map(|&folder| &self.folders[folder]);
        let is_unfinished =
            !gap.decodes && folders.clone().all(|folder| folder.had_temporary_files);
        (!is_unfinished).then(|| folders.map(|folder| folder.path().into()).collect())
    }

    fn shown(&self, name: &Name) -> String {
        label::in_subfolder(self.subfolder, name)
    }

    fn place(&self, input: usize, name: &OsStr) -> Place {
        let stem = names::stem_for(name);
        let dealt = placement::deal(self.code, self.folders.len());
        let target = |(index, &folder): (usize, &usize)| {
            let name = names::shard_name(&stem, index, self.code.shards());
            self.folders[folder].path().join(name)
        };
        Place {
            input,
            targets: dealt.iter().enumerate().map(target).collect(),
            stem,
            dealt,
        }
    }

    /// Fails if there is anything under the set's names that the options do not allow replacing.
    fn examine(&self, place: &Place, name: &Name) -> Result<Examined> {
        let examined = self
            .listing
            .examine(place.input, &place.stem, &place.targets)?;
        if !self.options.force {
            examined.older.check_unforced(name, self.options.update)?;
        }
        Ok(examined)
    }

    /// The first look needs no lock, unless it shows a gap, or a shard's name is taken by a file
    /// that the folder did not list. Either may be another run that is amid its renames.
    fn examine_first(&self, place: &Place, name: &Name) -> Result<Examined> {
        let check = |examined: Examined| {
            let is_unlisted =
                |path: &&PathBuf| !examined.stamps.contains_key(*path) && os().lstat(path).is_ok();
            if let Some(path) = place.targets.iter().find(is_unlisted) {
                return Err(Failure::error(format!(
                    "{} is taken, perhaps by a name that differs only in case: choose another with --name",
                    path.display()
                )));
            }
            match self.gap(&examined.older).filter(|_| self.options.update) {
                Some(folders) => {
                    disks::refuse_or_warn(&folders, &self.shown(name), true).map(|()| examined)
                }
                None => Ok(examined),
            }
        };
        check(self.examine(place, name)?).or_else(|_| {
            let _lock = SetLock::take(&place.targets)?;
            check(self.examine(place, name)?)
        })
    }

    /// Tries on each folder the longest name that it will need.
    fn check_names(&self, stem: &str, older: &Older) -> Result {
        let mut name = PathBuf::from(names::shard_name(stem, 0, self.code.shards()));
        if !older.files.is_empty() {
            name = names::aside(&name, names::REPLACED, [0; 4]);
        }
        self.folders.iter().try_for_each(|folder| {
            folder.check_name(name.as_os_str(), "choose another with --name")
        })
    }

    /// Fails if the new set is likely to be worth less than the one that it would replace.
    fn check_may_replace(
        &self,
        input: &Input,
        set: &SetInfo,
        older: &Older,
        first: &Older,
    ) -> Result {
        let is_emptied = set.length == 0 && older.has_content();
        let (why, advice) = if is_emptied && input.is_stream() {
            ("is empty, as after a command that failed", "")
        } else if is_emptied && !self.options.force {
            (
                "is empty, as after a crash or on a full disk",
                ": use --force if that is meant",
            )
        } else if older.has_set_unknown_to(first) && input.is_outdated() {
            (
                "has changed since it was read, and another run has stored it",
                "",
            )
        } else {
            return Ok(());
        };
        Err(Failure::error(format!(
            "{} {why}, so the set \"{}\" was not replaced{advice}",
            input.path.display(),
            set.name
        )))
    }
}

/// Where the shards of one input go.
struct Place {
    input: usize,
    stem: String,
    /// For each shard, the number of its folder and its path.
    dealt: Vec<usize>,
    targets: Vec<PathBuf>,
}

fn name_of<'a>(options: &'a Options, file: &'a Path) -> &'a OsStr {
    options.name.unwrap_or(default_name(file))
}

/// Fails if two inputs would get the same names, where with --force one would destroy the other.
fn inputs_by_stem(options: &Options, files: &[PathBuf]) -> Result<BTreeMap<String, usize>> {
    let mut inputs = BTreeMap::new();
    for (input, path) in files.iter().enumerate() {
        let name = name_of(options, path);
        if let Some(twin) = inputs.insert(names::stem_for(name), input) {
            return Err(Failure::error(format!(
                "{} and {} would both be stored as \"{}\": encode one of them by itself, with --name",
                files[twin].display(),
                path.display(),
                name.display()
            )));
        }
    }
    Ok(inputs)
}

/// The new set, but for its length, hash and date.
fn describe(code: &Code, name: &OsStr, length: Option<u64>, folders: usize) -> Result<SetInfo> {
    if !(1..=MAX_NAME_LEN).contains(&name.len()) {
        return Err(Failure::error(format!(
            "the name has {} bytes, and must have 1 to {MAX_NAME_LEN}",
            name.len()
        )));
    }
    let suited = length.map_or(LONGEST_BLOCK, |length| {
        length / code.data_shards() as u64 / STRIPES_WANTED
    });
    let block_len = (1 << suited.clamp(SHORTEST_BLOCK, LONGEST_BLOCK).ilog2())
        .min(MAX_STRIPE_LEN / code.shards());
    let set = SetInfo {
        created: 0,
        id: paths::random()?,
        length: 0,
        hash: [0; 32],
        block_len: block_len - block_len % code.granule(),
        shards: code.shards(),
        data_shards: code.data_shards(),
        granule: code.granule(),
        folders,
        spec: code.spec().into(),
        name: Name::new(name),
    };
    // Never write what the reader would refuse.
    Header::parse(&set.header(0))
        .map_err(|refusal| Failure::error(format!("cannot store this code: {refusal}")))?;
    Ok(set)
}

/// Makes the folders if need be, and fails if two are one.
pub fn prepare(paths: &[PathBuf], outputs: &mut Outputs) -> Result<Vec<Arc<Folder>>> {
    let mut seen = BTreeMap::new();
    let prepare = |path| {
        let folder = outputs.get(path)?;
        match seen.insert(os().stat(path).cannot("read", path)?.identity, path) {
            Some(twin) => Err(Failure::error(format!(
                "{} and {} are one folder",
                twin.display(),
                path.display()
            ))),
            None => Ok(folder),
        }
    };
    paths.iter().map(PathBuf::as_path).map(prepare).collect()
}

/// Gives the length and the hash of the content.
fn write_blocks(
    code: &Code,
    set: &SetInfo,
    input: &mut Input,
    files: &[Staged],
) -> Result<(u64, [u8; 32])> {
    let progress = Progress::of_pass("encoding", input.len());
    let (mut length, mut next, mut hasher) = (0, 0, blake3::Hasher::new());
    pipeline::run(
        Batch::supply(set, input.len()),
        |batch: &mut Batch| {
            length += input.fill(batch.content_buffer())? as u64;
            batch.set.length = length;
            Ok(batch.advance(&mut next, batch.set.stripes()))
        },
        |batch| {
            for stripe in batch.stripes.clone() {
                batch.scatter(stripe);
                let mut blocks = batch.blocks(stripe);
                let (data, parity) = blocks.split_at_mut(set.data_shards);
                code.encode(data, parity)?;
            }
            files
                .iter()
                .enumerate()
                .try_for_each(|(index, file)| file.write_blocks(batch, &set.id, index))
        },
        |batch, ()| {
            hasher.update(batch.content());
            progress.advance(batch.content().len() as u64);
            Ok(())
        },
    )?;
    Ok((length, hasher.finalize().into()))
}
