//! Runs linear circuits over byte buffers. It knows bytes and tables, not fields or curves.
//!
//! A [`Circuit`] says what to compute. [`Program::new`] lowers it to passes of one loop
//! ([`dot`]), which is written once over the traits of [`vector`] and built for each back end.
//! The executor cuts the passes into tiles and strips; the bytes never depend on how.

mod backend;
mod buffers;
mod circuit;
mod cut;
mod dot;
mod execute;
mod fuse;
mod map;
mod planes;
mod portable;
mod program;
mod strips;
mod vector;
mod watch;

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "x86_64")]
mod ssse3;

#[cfg(test)]
mod tests;

pub use backend::Backend;
pub(crate) use backend::Kernel;
pub(crate) use circuit::{Circuit, Row, Slot};
pub(crate) use map::{ByteMap, Images};
pub(crate) use planes::{check_granule, granule};
pub(crate) use program::Program;

/// The widest vector of any back end, and a cache line. No loop is run on fewer bytes.
pub(crate) const LINE: usize = 64;
