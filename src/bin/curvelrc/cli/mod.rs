//! Arguments, text and JSON.

pub mod bench;
pub mod design;
pub mod encode_cost;
pub mod facts;
pub mod inspect;
pub mod list;
pub mod overview;
pub mod print;
pub mod progress;
pub mod shard_header;
pub mod verify;

pub use crate::model::words::{count, hex, ranges, shard_list, size};
pub use print::{complain, is_unprintable, report, say, warn};
pub use progress::{Overall, progress};
