//! The `curvelrc` tool: protects files with erasure codes.

#![forbid(unsafe_code)]

mod cli;
mod fs;
mod model;
mod ops;
mod sys;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::Parser;

use cli::{bench, design, inspect, list, verify};
use model::failure;
use ops::{decode, encode, raw, repair};

/// Protects files with locally recoverable erasure codes.
#[derive(Parser)]
#[command(name = "curvelrc", version, after_help = failure::EXIT_STATUSES)]
struct Tool {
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
}

fn main() -> ExitCode {
    let tool = Tool::parse();
    if let Some(threads) = tool.threads {
        fs::threads::set_limit(threads);
    }
    let outcome = match tool.command {
        Command::Inspect(args) => inspect::run(&args),
        Command::Design(args) => design::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::List(args) => list::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Repair(args) => repair::run(&args),
        Command::Raw(command) => raw::run(&command),
    };
    sys::signals::heed();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            cli::report(&failure);
            ExitCode::from(failure.status as u8)
        }
    }
}
