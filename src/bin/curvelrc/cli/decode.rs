//! `curvelrc decode`.

use std::path::{Path, PathBuf};

use super::Source;
use super::print::say;
use crate::fs::set::Set;
use crate::model::failure::Result;
use crate::ops::decode::{self, Options};

/// Get a file, or a tree of files, back from shard files
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Restore every set in all subfolders. Give the top folder on each disk
    #[arg(short, long, conflicts_with = "set")]
    recursive: bool,
    /// The file to write, or - for standard output. With --recursive, the folder to fill
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file if it exists, once the new one is safely on disk
    #[arg(long)]
    force: bool,
    /// If the file cannot be recovered, write what can be had of it, with zeros for the rest
    #[arg(long)]
    salvage: bool,
}

pub fn run(args: &Args) -> Result {
    let options = Options {
        paths: &args.source.paths,
        out: &args.out,
        force: args.force,
        salvage: args.salvage,
    };
    let show = |set: &Set, path: &Path| {
        say(format_args!(
            "decoded {} to {}",
            set.title(),
            path.display()
        ))
    };
    if !args.recursive {
        return decode::one(&options, args.source.set.as_deref(), &show);
    }
    let tally = decode::tree::run(&options, &show)?;
    say(format_args!("decoded {}", tally.summary()))?;
    tally.outcome()
}
