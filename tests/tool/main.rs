//! The `curvelrc` tool, run as a user runs it.

#![cfg(unix)]

mod access;
mod advice;
mod any_code;
mod damage;
mod frozen;
mod hostile;
mod layers;
mod layout;
#[cfg(target_os = "linux")]
mod limits;
mod many;
mod mishaps;
mod names;
mod new_specs;
mod placement;
mod process;
mod raw;
mod reader;
mod repair;
mod resources;
mod round_trip;
mod safety;
mod salvage;
mod sets;
#[cfg(target_os = "linux")]
mod source;
mod support;
#[cfg(target_os = "linux")]
mod trace;
mod trees;
#[cfg(target_os = "linux")]
mod two_runs;
mod update;
