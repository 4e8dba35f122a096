//! Another system's shard files: bare bytes, with no header and no checksum.
//!
//! Byte i of each file belongs to one codeword, so any range of bytes, taken from all the files, is
//! a stripe of its own. Only the parity can tell whether it is sound.

pub mod chunk;
pub mod damage;
pub mod matrices;
pub mod parity;
