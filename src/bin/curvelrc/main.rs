//! The `curvelrc` tool: protects files with erasure codes.
//!
//! Each of `cli`, `ops`, `fs`, `model` and `sys` uses only those after it, and `model` does no I/O.

#![forbid(unsafe_code)]

mod cli;
mod fs;
mod model;
mod ops;
#[cfg(test)]
#[path = "../../../tests/simulation/mod.rs"]
mod simulation;
mod sys;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let status = cli::Tool::parse().run();
    sys::signals::die_if_caught();
    status.into()
}
