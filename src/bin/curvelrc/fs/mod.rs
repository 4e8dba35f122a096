//! Scanning, permissions, the lock and the transaction.

pub mod access;
pub mod folder;
pub mod handle;
pub mod litter;
pub mod lock;
pub mod pipeline;
pub mod raw_files;
pub mod set;
pub mod shard_file;
pub mod staged;
pub mod stamp;
pub mod sweep;
pub mod threads;
pub mod transaction;
pub mod tree;
pub mod watch;
