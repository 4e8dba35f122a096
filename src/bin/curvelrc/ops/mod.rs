//! The operations on shard files.

pub mod choice;
pub mod decode;
pub mod encode;
pub mod every_set;
pub mod raw;
pub mod repair;
pub mod spread;
