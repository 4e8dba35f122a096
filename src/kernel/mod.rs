//! Runs linear circuits over byte buffers. It knows bytes and tables, not fields or curves.
//!
//! | Part | Job |
//! |---|---|
//! | [`program`] | Has a circuit rewritten into passes |
//! | [`schedule`] | Gives each of those its loop, tables and scratch rows, or a place among the [`blocks`] |
//! | [`memory`] | The cache and prefetch policy: tiles, bands, styles, prefetching and bypassing |
//! | [`execute`] | Runs the passes over the buffers, a tile at a time |
//! | [`compare`] | Checks stored outputs in place of writing them |
//! | [`walk`], [`join`] | Run a program together with checksums, or on the cells of an [`object`] |
//! | [`columns`] | Adds one column of a matrix, for a small write |
//! | [`pass`] | The loops, each written once over the traits of [`vector`] |
//! | [`isa`] | The instruction sets, each with the list of [`loops`] that is built for it |
//!
//! The bytes never depend on any of these choices.

mod blocks;
mod buffers;
mod checksums;
mod columns;
mod compare;
mod execute;
mod isa;
mod join;
mod loops;
mod map;
mod memory;
mod object;
mod pass;
pub(crate) mod per_thread;
mod place;
mod planes;
mod program;
mod schedule;
mod tables;
mod vector;
mod walk;
mod workspace;

#[cfg(test)]
mod tests;

pub(crate) use buffers::{Binder, Buffers, Name, Output, same_length};
pub(crate) use checksums::Checksums;
pub use checksums::crc32c;
pub(crate) use columns::{Columns, RowSet};
pub use isa::Backend;
pub(crate) use isa::Kernel;
pub(crate) use map::{ByteMap, Images};
pub use memory::Hint;
pub(crate) use object::Cells;
pub(crate) use planes::{check_granule, granule};
pub(crate) use program::Program;

/// The widest vector of any back end, and a cache line. Every loop takes whole lines.
pub(crate) const LINE: usize = 64;
