//! What can be decided without I/O: the format, names, which files make a set, which version wins,
//! and what may be deleted.

pub mod batch;
pub mod catalogue;
pub mod entry;
pub mod failure;
pub mod folders;
pub mod format;
pub mod ignored;
pub mod label;
pub mod mend;
pub mod mutex;
pub mod names;
pub mod older;
pub mod placement;
pub mod raw;
pub mod scheme;
#[cfg(test)]
mod tests;
pub mod versions;
pub mod words;
