//! Runs linear circuits over byte buffers. It knows bytes and tables, not fields or curves.
//!
//! A [`Circuit`](crate::circuit::Circuit) says what to compute. [`Program::new`] lowers it to passes of one loop
//! ([`pass::dot`]), which is written once over the traits of [`vector`] and built for each back end.
//! The executor cuts the passes into tiles and strips; the bytes never depend on how.

mod buffers;
mod cut;
mod execute;
mod fuse;
mod isa;
mod map;
mod pass;
mod planes;
mod program;
mod strips;
mod vector;
mod watch;

#[cfg(test)]
mod tests;

pub use isa::Backend;
pub(crate) use isa::Kernel;
pub(crate) use map::{ByteMap, Images};
pub(crate) use planes::{check_granule, granule};
pub(crate) use program::Program;

/// The widest vector of any back end, and a cache line. No loop is run on fewer bytes.
pub(crate) const LINE: usize = 64;
