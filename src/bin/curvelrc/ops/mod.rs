//! The operations. Each returns a report, or hands one over for each of many files.

pub mod choice;
pub mod decode;
pub mod encode;
pub mod every_set;
pub mod list;
pub mod raw;
pub mod repair;
pub mod spread;
pub mod unseen;
pub mod verify;
pub mod winner;
