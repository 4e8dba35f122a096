//! Files and folders: scanning, permissions, the lock and the one transaction.

pub mod access;
pub mod events;
pub mod folder;
pub mod handle;
pub mod lock;
pub mod paths;
pub mod pipeline;
pub mod raw_files;
pub mod scan;
pub mod set;
pub mod shard_file;
pub mod spelling;
pub mod staged;
pub mod stamp;
pub mod sweep;
pub mod threads;
pub mod transaction;
pub mod watch;
