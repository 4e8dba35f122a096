//! `curvelrc encode`.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use curvelrc::Code;

use crate::store::batch::{Batch, write_headers};
use crate::store::format::{Header, MAX_NAME_LEN, MAX_STRIPE_LEN, SetInfo};
use crate::store::handle::identity;
use crate::store::label;
use crate::store::names;
use crate::store::output::staged::{Commit, Folder, Staged};
use crate::store::pipeline;
use crate::store::placement;
use crate::terminal::failure::{Context, Failure, Result};
use crate::terminal::{self, count};

/// Damage costs a whole block, so a block is no longer than a disk's sector.
const LONGEST_BLOCK: u64 = 4096;
/// The checksums then add 3%.
const SHORTEST_BLOCK: u64 = 256;
/// A small file gets shorter blocks, so that scattered damage still falls in different stripes.
const STRIPES_WANTED: u64 = 64;

/// Turn a file into shard files
#[derive(clap::Args)]
pub struct Args {
    /// The file to protect, or - for standard input
    file: PathBuf,
    /// The code [default: lrc:k=12,groups=2,global=2, or for two or three folders a code that survives the loss of one]
    #[arg(long, value_name = "SPEC")]
    code: Option<String>,
    /// The folder for the shard files. Give one for each disk to spread them
    #[arg(long, value_name = "DIR", required = true)]
    out: Vec<PathBuf>,
    /// The name to store, and to call the shard files by [default: the file's, or "stdin"]
    #[arg(long)]
    name: Option<OsString>,
    /// Replace shard files of the same name, once the new ones are safely on disk
    #[arg(long)]
    force: bool,
}

fn default_spec(folders: usize) -> &'static str {
    match folders {
        2 => "rs:k=6,m=6",
        3 => "lrc:k=8,groups=2,global=2",
        _ => "lrc:k=12,groups=2,global=2",
    }
}

pub fn run(args: &Args) -> Result {
    let code = Code::new(args.code.as_deref().unwrap_or(default_spec(args.out.len())))?;
    if !code.field_size().is_power_of_two() {
        let size = code.field_size();
        return Err(Failure::error(format!(
            "cannot code bytes over GF({size}): the field size must be a power of two"
        )));
    }
    if args.out.len() > code.shards() {
        let (folders, shards) = (args.out.len(), count(code.shards(), "shard"));
        return Err(Failure::error(format!(
            "{folders} folders are too many for a code of {shards}"
        )));
    }
    let mut input = Input::open(&args.file)?;
    let name = args.name.as_deref().unwrap_or(input.name());
    let (stem, mut set) = (
        names::stem_for(name),
        describe(&code, name, input.len(), args.out.len())?,
    );

    let folders = prepare(&args.out)?;
    let older = older_files(&args.out, &stem)?;
    if let Some(path) = older.first().filter(|_| !args.force) {
        let path = path.display();
        return Err(Failure::error(format!(
            "{path} exists: use --force to replace that set, or another --name"
        )));
    }
    let stage = |(index, folder): (usize, usize)| {
        let target = folders[folder]
            .path()
            .join(names::shard_name(&stem, index, set.shards));
        Staged::create(&folders[folder], target, input.metadata.as_ref())
    };
    let files = placement::deal(&code, folders.len())
        .into_iter()
        .enumerate()
        .map(stage)
        .collect::<Result<Vec<_>>>()?;

    (set.length, set.hash) = write_blocks(&code, &set, &mut input, &files)?;
    input.check_unchanged()?;
    files
        .iter()
        .enumerate()
        .try_for_each(|(index, file)| write_headers(&set, index, file))?;
    publish(&files, &older)?;
    summarise(&code, &set, &args.out)
}

struct Input<'a> {
    path: &'a Path,
    file: File,
    /// As it was when opened, for a regular file given by name.
    metadata: Option<Metadata>,
    is_stdin: bool,
    /// A terminal would give more after its end.
    has_ended: bool,
}

impl<'a> Input<'a> {
    fn open(path: &'a Path) -> Result<Self> {
        let is_stdin = path.as_os_str() == "-";
        let (path, file) = match is_stdin {
            true => (
                Path::new("standard input"),
                io::stdin().as_fd().try_clone_to_owned().map(File::from),
            ),
            false => (path, File::open(path)),
        };
        let file = file.cannot("read", path)?;
        let metadata = file.metadata().cannot("read", path)?;
        if metadata.is_dir() {
            return Err(Failure::error(format!(
                "{} is a folder: pipe an archive of it to `encode -`",
                path.display()
            )));
        }
        let metadata = (metadata.is_file() && !is_stdin).then_some(metadata);
        Ok(Self {
            path,
            file,
            metadata,
            is_stdin,
            has_ended: false,
        })
    }

    fn name(&self) -> &'a OsStr {
        self.path
            .file_name()
            .filter(|_| !self.is_stdin)
            .unwrap_or(OsStr::new("stdin"))
    }

    fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len)
    }

    /// Falls short only at the end.
    fn fill(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() && !self.has_ended {
            match self.file.read(&mut buffer[filled..]) {
                Ok(0) => self.has_ended = true,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                read => filled += read.cannot("read", self.path)?,
            }
        }
        Ok(filled)
    }

    /// What was read of a file that changed meanwhile may be no version of it at all.
    fn check_unchanged(&self) -> Result {
        let Some(before) = &self.metadata else {
            return Ok(());
        };
        let after = self.file.metadata().cannot("read", self.path)?;
        if (before.len(), before.modified().ok()) != (after.len(), after.modified().ok()) {
            return Err(Failure::error(format!(
                "{} changed while it was read",
                self.path.display()
            )));
        }
        Ok(())
    }
}

/// The new set, but for its length and hash.
fn describe(code: &Code, name: &OsStr, length: Option<u64>, folders: usize) -> Result<SetInfo> {
    let name = name.to_string_lossy().into_owned();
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
        created: SystemTime::UNIX_EPOCH
            .elapsed()
            .map_or(0, |age| age.as_nanos() as u64),
        id: names::random()?,
        length: 0,
        hash: [0; 32],
        block_len: block_len - block_len % code.granule(),
        shards: code.shards(),
        data_shards: code.data_shards(),
        granule: code.granule(),
        folders,
        spec: code.spec().into(),
        name,
    };
    // Never write what the reader would refuse.
    Header::parse(&set.header(0))
        .map_err(|refusal| Failure::error(format!("cannot store this code: {refusal}")))?;
    Ok(set)
}

fn prepare(paths: &[PathBuf]) -> Result<Vec<Arc<Folder>>> {
    let mut seen = BTreeMap::new();
    let prepare = |path| {
        let folder = Folder::prepare(path)?;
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

/// The files of an older set with this stem, however many shards it had.
fn older_files(folders: &[PathBuf], stem: &str) -> Result<Vec<PathBuf>> {
    let mut older = Vec::new();
    for folder in folders {
        let paths = names::list(folder).cannot("read", folder)?;
        older.extend(paths.into_iter().filter(|path| names::has_stem(path, stem)));
    }
    match older.iter().find(|path| path.is_dir()) {
        Some(path) => Err(Failure::error(format!(
            "{} is a folder, and in the way",
            path.display()
        ))),
        None => Ok(older),
    }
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
        set,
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

/// At every moment one set is whole: the older files step aside, and go only when all is on disk.
fn publish(files: &[Staged], older: &[PathBuf]) -> Result {
    let mut commit = Commit::begin(&files.iter().collect::<Vec<_>>())?;
    let mut obsolete = Vec::new();
    for path in older {
        let mut aside = path.clone();
        if names::parse(path).is_some() {
            aside = names::aside(path, names::REPLACED)?;
            commit.rename(path, &aside)?;
        }
        obsolete.push(aside);
    }
    files.iter().try_for_each(|file| commit.publish(file))?;
    commit.finish(&obsolete)
}

fn summarise(code: &Code, set: &SetInfo, folders: &[PathBuf]) -> Result {
    let (files, each) = (
        count(set.shards, "shard file"),
        terminal::size(set.file_len()),
    );
    terminal::say(format_args!("encoded {}", label::title(set)))?;
    terminal::say(format_args!("wrote {files} of {each}"))?;
    let (units, noun) = match folders.len() {
        1 => (set.shards, "shard file"),
        several => (several, "folder"),
    };
    let tolerance = placement::tolerance(code, units)?;
    let caveat = if tolerance.is_exact {
        ""
    } else {
        ", and perhaps more"
    };
    terminal::say(format_args!(
        "any {} of the {} may fail{caveat}",
        tolerance.folders,
        count(units, noun)
    ))?;
    if tolerance.is_exact && tolerance.folders == 0 {
        terminal::warn(format_args!(
            "the loss of one {noun} can lose the data: use more folders or more parity"
        ));
    }
    // A disk that is not mounted, or a slip in its name, looks just like this.
    let device = |folder: &PathBuf| Some(identity(&folder.metadata().ok()?).0);
    let devices: Vec<_> = folders.iter().map(device).collect();
    let earlier = |at: usize| {
        devices[..at]
            .iter()
            .position(|other| other.is_some() && *other == devices[at])
    };
    if let Some((one, other)) = (1..folders.len()).find_map(|at| Some((earlier(at)?, at))) {
        let (one, other) = (folders[one].display(), folders[other].display());
        terminal::say(format_args!(
            "note: {one} and {other} are on one file system, so they can fail together"
        ))?;
    }
    Ok(())
}
