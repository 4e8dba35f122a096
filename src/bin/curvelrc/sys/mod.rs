//! The calls to the operating system.

pub mod signals;
pub mod unix;
