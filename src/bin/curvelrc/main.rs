//! The `curvelrc` tool: protects files with erasure codes.

#![forbid(unsafe_code)]

mod batch;
mod bench;
mod candidates;
mod decode;
mod design;
mod encode;
mod facts;
mod failure;
mod format;
mod handle;
mod homes;
mod inspect;
mod names;
mod pipeline;
mod placement;
mod repair;
mod scan;
mod set;
mod staged;
mod sweep;
mod terminal;
mod verify;

use std::process::ExitCode;

use clap::Parser;

/// Protects files with locally recoverable erasure codes.
#[derive(Parser)]
#[command(name = "curvelrc", version, after_help = failure::EXIT_STATUSES)]
enum Command {
    Inspect(inspect::Args),
    Design(design::Args),
    Encode(encode::Args),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Bench(bench::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Inspect(args) => inspect::run(&args),
        Command::Design(args) => design::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Repair(args) => repair::run(&args),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}
