//! Turns files into sets, in one group of folders.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use curvelrc::Code;

use super::input::{Input, default_name};
use super::older::{Listing, Older};
use super::{Args, Tally};
use crate::cli as terminal;
use crate::cli::Overall;
use crate::fs::folder::{Folder, Model};
use crate::fs::handle::identity;
use crate::fs::lock::Turn;
use crate::fs::pipeline;
use crate::fs::staged::Staged;
use crate::fs::transaction::Commit;
use crate::model::batch::{Batch, write_headers};
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::{Header, MAX_NAME_LEN, MAX_STRIPE_LEN, Name, SetInfo};
use crate::model::{label, names, placement};

/// Damage costs a whole block, so a block is no longer than a disk's sector.
const LONGEST_BLOCK: u64 = 4096;
/// The checksums then add 3%.
const SHORTEST_BLOCK: u64 = 256;
/// A small file gets shorter blocks, so that scattered damage still falls in different stripes.
const STRIPES_WANTED: u64 = 64;

pub enum Outcome {
    Encoded(SetInfo),
    /// `--update` has found this set, and left it alone.
    Unchanged(SetInfo),
}

pub struct Encoder<'a> {
    args: &'a Args,
    code: &'a Code,
    files: &'a [PathBuf],
    /// Where the files are, in a tree.
    subfolder: Option<&'a Path>,
    folders: Vec<Arc<Folder>>,
    listing: Listing<'a>,
}

impl<'a> Encoder<'a> {
    /// In a tree, `model` is the folder that holds the files.
    pub fn new(
        args: &'a Args,
        code: &'a Code,
        files: &'a [PathBuf],
        outs: &'a [PathBuf],
        model: Option<&'a Model>,
    ) -> Result<Self> {
        let inputs = inputs_by_stem(args, files)?;
        Ok(Self {
            args,
            code,
            files,
            subfolder: model.map(|model| &*model.subfolder),
            folders: prepare(outs, model)?,
            listing: Listing::new(outs, &inputs)?,
        })
    }

    /// Goes on past a file that fails.
    pub fn encode_each(&self, tally: &mut Tally) {
        let length = |path: &PathBuf| path.metadata().map_or(0, |found| found.len());
        let mut overall = Overall::new("encoding", self.files.iter().map(length));
        for (input, path) in self.files.iter().enumerate() {
            overall.begin(length(path));
            match self.encode(input) {
                Ok(outcome) => tally.add(&outcome, self.code, self.folders.len()),
                Err(failure) => {
                    terminal::report(&failure.about(&Name::new(path.as_os_str()).to_string()));
                    tally.failed += 1;
                }
            }
        }
    }

    /// Encodes the input with this number.
    pub fn encode(&self, number: usize) -> Result<Outcome> {
        let mut input = Input::open(&self.files[number])?;
        let name = name_of(self.args, &self.files[number]);
        let mut set = describe(self.code, name, input.len(), self.folders.len())?;
        let place = self.place(number, name);
        let first = self.examine_first(&place, &set.name)?;
        if let Some(kept) = self
            .candidate(&first)
            .filter(|kept| Some(kept.length) == input.len())
        {
            let hash = input.hash("comparing")?;
            input.check_unchanged(&hash)?;
            if hash == kept.hash {
                return Ok(Outcome::Unchanged(kept.clone()));
            }
            input.rewind()?;
        }
        self.check_names(&place.stem, &first)?;

        let access = input.access.as_ref().or(first.access.as_ref());
        let stage = |(target, &folder): (&PathBuf, &usize)| {
            Staged::create(&self.folders[folder], target.clone(), access.cloned())
        };
        let files = place.targets.iter().zip(&place.dealt).map(stage);
        let files = files.collect::<Result<Vec<_>>>()?;
        (set.length, set.hash) = write_blocks(self.code, &set, &mut input, &files)?;
        input.check_unchanged(&set.hash)?;
        // A stream's hash is known only now.
        if let Some(kept) = self.candidate(&first).filter(|kept| kept.hash == set.hash) {
            return Ok(Outcome::Unchanged(kept.clone()));
        }

        let turn = place.take_turn()?;
        complete(&mut set, &files)?;
        let older = self.examine(&place, &set.name)?;
        older.check_since(&first, &set.name)?;
        check_may_replace(&input, &set, &older, &first)?;
        publish(&files, &older.paths)?;
        drop(turn);

        let name = label::in_subfolder(self.subfolder, &set.name);
        let title = label::title_of(name, set.length, &set.spec, &set.id);
        terminal::say(format_args!("encoded {title}"))?;
        older.obituaries.iter().try_for_each(terminal::say)?;
        Ok(Outcome::Encoded(set))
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

    /// The set that `--update` leaves alone if it has the input's content.
    fn candidate<'o>(&self, older: &'o Older) -> Option<&'o SetInfo> {
        older.complete.as_ref().filter(|_| self.args.update)
    }

    /// Fails if there is anything under the set's names that the options do not allow replacing.
    fn examine(&self, place: &Place, name: &Name) -> Result<Older> {
        let paths = self
            .listing
            .paths(place.input, &place.stem, &place.targets)?;
        let older = Older::examine(paths, name)?;
        if !self.args.force {
            older.check_unforced(name, self.args.update)?;
        }
        Ok(older)
    }

    /// The first look needs no turn, unless a shard's name is taken by a file that the folder did
    /// not list. That file may have just come from another run.
    fn examine_first(&self, place: &Place, name: &Name) -> Result<Older> {
        let unlisted = |older: &Older| {
            let is_unlisted = |path: &&PathBuf| {
                older.paths.binary_search(path).is_err() && path.symlink_metadata().is_ok()
            };
            place.targets.iter().find(is_unlisted)
        };
        let mut older = self.examine(place, name)?;
        if unlisted(&older).is_some() {
            let _turn = place.take_turn()?;
            older = self.examine(place, name)?;
            if let Some(path) = unlisted(&older) {
                return Err(Failure::error(format!(
                    "{} is taken, perhaps by a name that differs only in case: choose another with --name",
                    path.display()
                )));
            }
        }
        Ok(older)
    }

    /// Tries on each folder the longest name that it will need.
    fn check_names(&self, stem: &str, older: &Older) -> Result {
        let mut name = PathBuf::from(names::shard_name(stem, 0, self.code.shards()));
        if !older.paths.is_empty() {
            name = names::aside(&name, names::REPLACED)?;
        }
        self.folders.iter().try_for_each(|folder| {
            folder.check_name(name.as_os_str(), "choose another with --name")
        })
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

impl Place {
    fn take_turn(&self) -> Result<Turn> {
        Turn::take(self.targets.iter().map(PathBuf::as_path))
    }
}

fn name_of<'a>(args: &'a Args, file: &'a Path) -> &'a OsStr {
    args.name.as_deref().unwrap_or(default_name(file))
}

/// Fails if two inputs would get the same names, where with --force one would destroy the other.
fn inputs_by_stem(args: &Args, files: &[PathBuf]) -> Result<BTreeMap<String, usize>> {
    let mut inputs = BTreeMap::new();
    for (input, path) in files.iter().enumerate() {
        let name = name_of(args, path);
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
        id: names::random()?,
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
pub fn prepare(paths: &[PathBuf], model: Option<&Model>) -> Result<Vec<Arc<Folder>>> {
    let mut seen = BTreeMap::new();
    let prepare = |path| {
        let folder = Folder::prepare(path, model)?;
        match seen.insert(identity(&path.metadata().cannot("read", path)?), path) {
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
    let progress = terminal::progress("encoding", input.len());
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
                .try_for_each(|(index, file)| batch.write(&set.id, index, file))
        },
        |batch, ()| {
            hasher.update(batch.content());
            progress.inc(batch.content().len() as u64);
            Ok(())
        },
    )?;
    Ok((length, hasher.finalize().into()))
}

/// Fails if the new set is likely to be worth less than the one that it would replace.
fn check_may_replace(input: &Input, set: &SetInfo, older: &Older, first: &Older) -> Result {
    let why = if set.length == 0 && input.is_stream() && older.has_content {
        "is empty, as after a command that failed"
    } else if older.has_set_unknown_to(first) && input.is_outdated() {
        "has changed since it was read, and another run has stored it"
    } else {
        return Ok(());
    };
    Err(Failure::error(format!(
        "{} {why}, so the set \"{}\" was not replaced",
        input.path.display(),
        set.name
    )))
}

/// Gets the files safely on disk. The set is dated here, in its turn, so that the last to be stored
/// is the newest.
fn complete(set: &mut SetInfo, files: &[Staged]) -> Result {
    let now = SystemTime::UNIX_EPOCH.elapsed();
    set.created = now.map_or(0, |age| age.as_nanos() as u64);
    for (index, file) in files.iter().enumerate() {
        write_headers(set, index, file)?;
    }
    Staged::settle(files.iter())?;
    files.iter().try_for_each(Staged::check)
}

/// At every moment one set is whole: the older files step aside, and go only when all is on disk.
fn publish(files: &[Staged], older: &[PathBuf]) -> Result {
    let mut commit = Commit::begin();
    older.iter().try_for_each(|path| commit.delete(path))?;
    files.iter().try_for_each(|file| commit.publish(file))?;
    commit.finish()
}
