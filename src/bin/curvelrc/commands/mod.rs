//! One module for each command, and what several of them share.

pub mod bench;
mod candidates;
pub mod decode;
pub mod design;
pub mod encode;
mod every_set;
mod facts;
pub mod inspect;
pub mod list;
pub mod repair;
mod shard_header;
pub mod verify;
