//! `encode`.

mod disks;
mod encoder;
mod input;
mod listing;
mod tree;

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Arc;

use curvelrc::Code;

use self::encoder::Encoder;
use self::input::Input;
use crate::fs::folder::{Outputs, Purpose};
use crate::fs::paths;
use crate::model::failure::{Failure, Result};
use crate::model::format::{MAX_SPEC_LEN, SetInfo};
use crate::model::older::OldFile;
use crate::model::scheme::Scheme;
use crate::model::words::count;

pub struct Options<'a> {
    pub files: &'a [PathBuf],
    pub scheme: Arc<Scheme>,
    pub outs: &'a [PathBuf],
    pub name: Option<&'a OsStr>,
    pub force: bool,
    pub update: bool,
    pub recursive: bool,
}

/// What has become of one file.
pub struct Report {
    pub set: SetInfo,
    /// What messages call it.
    pub name: String,
    /// False if `--update` has found the set, and left it alone.
    pub is_new: bool,
    /// The files that it has replaced.
    pub deleted: Vec<OldFile>,
}

/// How the files of a run have fared.
#[derive(Default)]
pub struct Tally {
    pub encoded: usize,
    pub unchanged: usize,
    /// Those of the unchanged that this run would have stored in another way.
    pub laid_otherwise: usize,
    pub failed: usize,
    /// Subfolders that were left out with all beneath them, which is not counted.
    pub failed_folders: usize,
}

impl Tally {
    fn add(&mut self, Report { set, is_new, .. }: &Report, options: &Options) {
        let is_alike = set.spec == options.scheme.code.spec() && set.folders == options.outs.len();
        self.encoded += usize::from(*is_new);
        self.unchanged += usize::from(!is_new);
        self.laid_otherwise += usize::from(!is_alike);
    }
}

/// Takes the report of each file.
pub type Show<'a> = &'a dyn Fn(&Report) -> Result;

pub fn default_spec(folders: usize) -> &'static str {
    match folders {
        2 => "rs:k=6,m=6",
        3 => "lrc:k=8,groups=2,global=2",
        _ => "lrc:k=12,groups=2,global=2",
    }
}

/// Among several files, it goes on past one that fails.
pub fn run(options: &Options, show: Show) -> Result<Tally> {
    check_code(&options.scheme.code, options.outs.len())?;
    let (mut tally, mut outputs) = (Tally::default(), Outputs::new(Purpose::Shards));
    match options.files {
        _ if options.recursive => tree::encode(options, &mut outputs, &mut tally, show)?,
        [file] => {
            let input = Input::open(file)?;
            disks::check(options)?;
            let report = Encoder::new(options, options.files, options.outs, None, &mut outputs)?
                .encode(0, input)?;
            tally.add(&report, options);
            show(&report)?;
        }
        files if options.name.is_some() => {
            return Err(Failure::error(format!(
                "--name names one file, and {} were given",
                files.len()
            )));
        }
        files => {
            disks::check(options)?;
            Encoder::new(options, files, options.outs, None, &mut outputs)?
                .encode_each(&mut tally, show);
        }
    }
    Ok(tally)
}

/// Two of the folders that are on one file system, if there are such.
pub fn on_one_device(folders: &[PathBuf]) -> Option<[&PathBuf; 2]> {
    let devices: Vec<_> = folders
        .iter()
        .map(|folder| Some(paths::identity(folder)?.0))
        .collect();
    let earlier = |at: usize| {
        devices[..at]
            .iter()
            .position(|other| other.is_some() && *other == devices[at])
    };
    (1..folders.len()).find_map(|at| Some([&folders[earlier(at)?], &folders[at]]))
}

fn check_code(code: &Code, folders: usize) -> Result {
    let refusal = if !code.field_size().is_power_of_two() {
        format!(
            "cannot code bytes over GF({}): the field size must be a power of two",
            code.field_size()
        )
    } else if code.spec().len() > MAX_SPEC_LEN {
        let len = code.spec().len();
        format!(
            "the spec has {len} bytes, and a shard file holds one of up to {MAX_SPEC_LEN}: use a smaller or a named matrix"
        )
    } else if folders > code.shards() {
        format!(
            "{folders} folders are too many for a code of {}",
            count(code.shards(), "shard")
        )
    } else {
        return Ok(());
    };
    Err(Failure::error(refusal))
}
