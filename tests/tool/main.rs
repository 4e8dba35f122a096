//! The `curvelrc` tool, run as a user runs it.

mod advice;
mod damage;
mod frozen;
mod hostile;
mod layout;
mod new_specs;
mod process;
mod reader;
mod repair;
mod resources;
mod round_trip;
mod safety;
mod sets;
mod support;
