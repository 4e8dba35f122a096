//! What the user sees: failures, messages and progress.

pub mod failure;
mod print;
mod progress;
mod words;

pub use print::{complain, is_unprintable, report, say, warn};
pub use progress::{Overall, progress};
pub use words::{count, hex, ranges, shard_list, size};
