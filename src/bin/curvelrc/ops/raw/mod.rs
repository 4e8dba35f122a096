//! `curvelrc raw`.

pub mod checks;
mod identify;
mod repair;
mod verify;

use std::path::PathBuf;

use curvelrc::Code;
use serde_json::{Value, json};

use crate::cli as terminal;
use crate::cli::shard_list;
use crate::cli::verify::print_json;
use crate::fs::raw_files::RawFiles;
use crate::model::failure::{Failure, Result};
use crate::model::label;

/// Work on another system's shard files, which have no headers
#[derive(clap::Subcommand)]
pub enum Command {
    Identify(identify::Args),
    Verify(verify::Args),
    Repair(repair::Args),
}

#[derive(clap::Args)]
struct Common {
    /// The file of each shard, in order, the data first. One that does not exist is a lost shard
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(command: &Command) -> Result {
    let mut object = json!({});
    let (common, success, outcome) = match command {
        Command::Identify(args) => (&args.common, "identified", identify::run(args, &mut object)),
        Command::Verify(args) => (&args.common, "sound", verify::run(args, &mut object)),
        Command::Repair(args) => (&args.common, "repaired", repair::run(args, &mut object)),
    };
    if common.json {
        print_json(object, success, &outcome)?;
    }
    outcome
}

impl Common {
    /// Prints a line, unless standard output is kept for JSON.
    fn say(&self, line: impl std::fmt::Display) -> Result {
        match self.json {
            true => Ok(()),
            false => terminal::say(line),
        }
    }
}

/// What `verify` and `repair` both report.
fn describe(code: &Code, files: &RawFiles) -> Value {
    json!({"spec": code.spec(), "length": files.len, "missing": files.missing})
}

fn describe_file(files: &RawFiles, shard: usize) -> Value {
    label::with_name(
        json!({"index": shard}),
        "path",
        files.paths[shard].as_os_str(),
    )
}

/// Fails if the files that exist do not determine the others.
fn check_enough(code: &Code, files: &RawFiles) -> Result {
    if code.is_recoverable(&files.missing, &files.missing)? {
        return Ok(());
    }
    let (left, needed) = (files.present.len(), code.data_shards());
    let why = match left < needed {
        true => format!(
            "that leaves {left} of {}, and at least {needed} are needed",
            code.shards()
        ),
        false => format!("the {left} that are left do not determine the data"),
    };
    let missing = shard_list(&files.missing);
    Err(Failure::unrecoverable(format!(
        "cannot recover the data without {missing}: {why}"
    )))
}
