//! Locally recoverable erasure codes from algebraic curves, on SIMD kernels.
//!
//! When a disk dies, Reed-Solomon reads k shards to rebuild one. These codes read one small group.
//!
//! ```
//! use curvelrc::Code;
//!
//! let code = Code::new("lrc:k=12,groups=2,global=2")?;
//! let shards = code.encode_object(b"my only copy")?;
//!
//! // The object comes back without any three of its 16 shards.
//! let mut left: Vec<_> = shards.iter().map(Some).collect();
//! (left[0], left[5], left[13]) = (None, None, None);
//! assert_eq!(code.decode_object(&left, 12)?, b"my only copy");
//!
//! // One shard comes back from the 7 others of its group.
//! let plan = code.plan(&[0], &[0])?;
//! let reads: Vec<_> = plan.reads().iter().map(|&shard| &shards[shard]).collect();
//! let mut repaired = [vec![0; shards.shard_len()]];
//! plan.run(&reads, &mut repaired)?;
//! assert_eq!((reads.len(), &repaired[0][..]), (7, &shards[0]));
//! # Ok::<(), curvelrc::Error>(())
//! ```
//!
//! A *spec* names a code, and the same parity bytes on every CPU and in every release.
//!
//! | Spec | Code |
//! |---|---|
//! | `lrc:k=12,groups=2,global=2`, or `12+2+2` | The one to use for storage, up to 256 shards |
//! | `rs:k=12,m=4`, or `12+4` | Reed-Solomon, up to 4,096 shards, with the parity of ISA-L's Cauchy matrix up to 256 |
//! | `rs:k=10,m=4,matrix=backblaze,groups=2` | Another library's stripes, with local repair added |
//! | `matrix:k=2,rows=0101/0102` | Any parity rows over GF(256) |
//! | `curve:q=64,A=y^3,B=x^8+x,m=50` | A code on the curve A(y) = B(x), up to 4,096 shards |
//!
//! [`Code`] encodes, repairs, updates and scrubs. A [`Plan`] says which shards to read.
//! [`RunOptions`] adds checksums to either. [`analysis`] tells what a code survives, and
//! [`Code::place`] which shards may share a host. The library starts no
//! threads, and short of a panic prints nothing.

#![deny(unsafe_code)]

pub mod analysis;
mod circuit;
mod code;
mod codec;
mod curve;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod field;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod gather;
#[allow(unsafe_code)]
mod kernel;
mod plan;
mod sort;
mod spec;

pub use codec::{Arithmetic, Code, Options, Plan, RecoverySet, RunOptions, Shards};
pub use error::{Error, ErrorKind, Result};
pub use kernel::{Backend, Hint, crc32c};

/// Compiles and runs the README's example.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
