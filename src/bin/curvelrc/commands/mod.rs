//! One module for each command, and what several of them share.

pub mod bench;
mod candidates;
pub mod decode;
pub mod design;
pub mod encode;
mod facts;
pub mod inspect;
pub mod repair;
pub mod verify;
