//! Output that appears whole or not at all: write, sync, rename.

pub mod commit;
pub mod folder;
mod litter;
pub mod staged;
