//! Shard files on disks: their format, finding and reading sets, placement, and safe writes.

pub mod batch;
pub mod format;
pub mod handle;
pub mod homes;
pub mod label;
mod lock;
pub mod names;
pub mod output;
pub mod pipeline;
pub mod placement;
pub mod search;
pub mod set;
pub mod sweep;
