//! `curvelrc encode`.

mod encoder;
mod input;
mod older;
mod tree;

use std::ffi::OsString;
use std::path::PathBuf;

use curvelrc::Code;

use self::encoder::{Encoder, Outcome};
use crate::cli as terminal;
use crate::cli::count;
use crate::fs::handle::identity;
use crate::model::failure::{Failure, Result, both};
use crate::model::format::MAX_SPEC_LEN;
use crate::model::label;
use crate::model::scheme::Scheme;

/// Turn files into shard files
#[derive(clap::Args)]
pub struct Args {
    /// The files to protect, or - for standard input. Each becomes a set of its own. With --recursive, one folder
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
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
    /// Leave a set alone if it is complete and has the file's content, and otherwise replace it
    #[arg(short, long)]
    update: bool,
    /// Encode every file beneath one folder, and mirror its subfolders in each output
    #[arg(short, long, conflicts_with = "name")]
    recursive: bool,
}

fn default_spec(folders: usize) -> &'static str {
    match folders {
        2 => "rs:k=6,m=6",
        3 => "lrc:k=8,groups=2,global=2",
        _ => "lrc:k=12,groups=2,global=2",
    }
}

pub fn run(args: &Args) -> Result {
    let scheme = Scheme::of(args.code.as_deref().unwrap_or(default_spec(args.out.len())))?;
    check_code(&scheme.code, args.out.len())?;
    let mut tally = Tally::default();
    if args.recursive {
        tree::encode(args, &scheme.code, &mut tally)?;
        return tally.conclude(&scheme, &args.out);
    }
    if args.name.is_some() && args.files.len() > 1 {
        return Err(Failure::error(format!(
            "--name names one file, and {} were given",
            args.files.len()
        )));
    }
    let encoder = Encoder::new(args, &scheme.code, &args.files, &args.out, None)?;
    if args.files.len() > 1 {
        encoder.encode_each(&mut tally);
        return tally.conclude(&scheme, &args.out);
    }
    let outcome = encoder.encode(0)?;
    tally.add(&outcome, &scheme.code, args.out.len());
    tally.warn_of_other_layouts();
    match outcome {
        Outcome::Unchanged(set) => terminal::say(format_args!("unchanged: {}", label::title(&set))),
        Outcome::Encoded(set) => {
            let (files, size) = (
                count(set.shards, "shard file"),
                terminal::size(set.file_len()),
            );
            terminal::say(format_args!("wrote {files} of {size}"))?;
            describe_placement(&scheme, &args.out)
        }
    }
}

/// How the files of a run have fared.
#[derive(Default)]
struct Tally {
    encoded: usize,
    unchanged: usize,
    /// Those of the unchanged that this run would have stored in another way.
    laid_otherwise: usize,
    failed: usize,
    /// Subfolders that were left out with all beneath them, which is not counted.
    failed_folders: usize,
}

impl Tally {
    fn add(&mut self, outcome: &Outcome, code: &Code, folders: usize) {
        match outcome {
            Outcome::Encoded(_) => self.encoded += 1,
            Outcome::Unchanged(set) => {
                self.unchanged += 1;
                self.laid_otherwise +=
                    usize::from(set.spec != code.spec() || set.folders != folders);
            }
        }
    }

    fn warn_of_other_layouts(&self) {
        if self.laid_otherwise > 0 {
            terminal::warn(format_args!(
                "left {} with another code or number of folders: --force without --update encodes all anew",
                count(self.laid_otherwise, "set")
            ));
        }
    }

    fn conclude(&self, scheme: &Scheme, folders: &[PathBuf]) -> Result {
        let all = count(self.encoded + self.unchanged + self.failed, "file");
        let unchanged = match self.unchanged {
            0 => String::new(),
            files => format!("; {files} unchanged"),
        };
        terminal::say(format_args!("encoded {} of {all}{unchanged}", self.encoded))?;
        if self.encoded > 0 {
            describe_placement(scheme, folders)?;
        }
        self.warn_of_other_layouts();
        let check = |failed: usize, what: String| match failed {
            0 => Ok(()),
            _ => Err(Failure::error(format!("could not encode {what}"))),
        };
        both(
            check(self.failed, format!("{} of {all}", self.failed)),
            check(self.failed_folders, count(self.failed_folders, "folder")),
        )
    }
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

fn describe_placement(scheme: &Scheme, folders: &[PathBuf]) -> Result {
    let (units, noun) = match folders.len() {
        1 => (scheme.code.shards(), "shard file"),
        several => (several, "folder"),
    };
    let tolerance = scheme.tolerance_when_dealt(units)?;
    terminal::say(tolerance.describe(&count(units, noun)))?;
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
