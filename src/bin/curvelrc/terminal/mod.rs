//! What the user sees: failures, messages and progress.

pub mod failure;
mod print;

pub use print::*;
