//! Arguments, text and JSON. Nothing else prints.

mod bench;
mod decode;
mod design;
mod domains;
mod encode;
mod encode_cost;
mod facts;
mod inspect;
mod json;
mod list;
mod manual;
mod overview;
mod print;
mod progress;
mod raw;
mod repair;
mod shard_header;
mod verify;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use crate::fs::shard_file::Reading;
use crate::fs::{events, threads};
use crate::model::failure::{Failure, Result};
use crate::ops::choice::Chosen;
use crate::sys::os;

const EXIT_STATUSES: &str = "\
Exit status:
  0  success
  1  verify found damage that can be repaired
  2  bad usage, or an I/O error
  3  the data cannot be recovered";

/// Ends the message that the paths hold several sets.
const SEVERAL_SETS: &str = ", or take each in turn with --all";

/// Protects files with locally recoverable erasure codes.
#[derive(clap::Parser)]
#[command(name = "curvelrc", version, after_help = EXIT_STATUSES)]
pub struct Tool {
    #[command(subcommand)]
    command: Command,
    /// Work on at most this many threads [default: one for each core, up to 8]
    #[arg(long, global = true, value_name = "N", display_order = 100)]
    threads: Option<NonZeroUsize>,
}

#[derive(clap::Subcommand)]
enum Command {
    Inspect(inspect::Args),
    Design(design::Args),
    Encode(encode::Args),
    Decode(decode::Args),
    List(list::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    #[command(subcommand)]
    Raw(raw::Command),
    Bench(bench::Args),
    #[command(hide = true)]
    Manual(manual::Args),
}

/// Where the shard files are.
#[derive(clap::Args)]
struct Source {
    /// Shard files, or folders of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Which set, where there are several: its name, or the start of its id
    #[arg(long, value_name = "NAME|ID")]
    set: Option<OsString>,
}

impl Source {
    fn choose(&self, reading: Reading, advice: &str) -> Result<Chosen> {
        Chosen::find(&self.paths, self.set.as_deref(), reading, advice)
    }
}

impl Tool {
    /// Returns the exit status.
    pub fn run(&self) -> u8 {
        self.threads.into_iter().for_each(threads::set_limit);
        events::listen(print::event);
        let outcome = catch_unwind(AssertUnwindSafe(|| match &self.command {
            Command::Inspect(args) => inspect::run(args),
            Command::Design(args) => design::run(args),
            Command::Bench(args) => bench::run(args),
            Command::Manual(args) => manual::run(args),
            Command::Encode(args) => encode::run(args),
            Command::Decode(args) => decode::run(args),
            Command::List(args) => list::run(args),
            Command::Verify(args) => verify::run(args),
            Command::Repair(args) => repair::run(args),
            Command::Raw(command) => raw::run(command),
        }));
        let Err(failure) = outcome.unwrap_or_else(|_| Err(Failure::error("internal error"))) else {
            return 0;
        };
        // A signal ends a run by unwinding, and that needs no message.
        if os().caught_signal().is_none() {
            print::report(&failure);
        }
        failure.status as u8
    }
}
