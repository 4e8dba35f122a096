//! The format, names, sets and versions.

pub mod batch;
pub mod catalogue;
pub mod entry;
pub mod failure;
pub mod format;
pub mod given;
pub mod homes;
pub mod ignored;
pub mod label;
pub mod mend;
pub mod mutex;
pub mod names;
pub mod placement;
pub mod raw;
pub mod scheme;
pub mod versions;
pub mod words;
