//! The `curvelrc` tool: protects files with erasure codes.

#![forbid(unsafe_code)]

mod batch;
mod decode;
mod encode;
mod failure;
mod format;
mod handle;
mod homes;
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
    Encode(encode::Args),
    Decode(decode::Args),
    Verify(verify::Args),
    Repair(repair::Args),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Repair(args) => repair::run(&args),
    };
    outcome.map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}
