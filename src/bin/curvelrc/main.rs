//! The `curvelrc` tool: protects files with erasure codes.
//!
//! Each of `cli`, `ops`, `fs`, `model` and `sys` uses only those after it, and `model` does no I/O.

#![forbid(unsafe_code)]

#[cfg(unix)]
mod cli;
#[cfg(unix)]
mod fs;
#[cfg(unix)]
mod model;
#[cfg(unix)]
mod ops;
#[cfg(all(test, unix))]
#[path = "../../../tests/simulation/mod.rs"]
mod simulation;
#[cfg(unix)]
mod sys;

use std::process::ExitCode;

#[cfg(unix)]
fn main() -> ExitCode {
    let status = <cli::Tool as clap::Parser>::parse().run();
    sys::signals::die_if_caught();
    status.into()
}

#[cfg(not(unix))]
fn main() -> ExitCode {
    eprintln!(
        "curvelrc: the tool needs Unix, since its safety rests on how Unix renames and locks"
    );
    ExitCode::from(2)
}
