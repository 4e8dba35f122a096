//! How a set is named to the user.

use std::fmt::Display;
use std::time::{Duration, SystemTime};

use crate::store::format::SetInfo;
use crate::terminal::{hex, size};

/// How a set is named to the user. The id is cut to what `--set` needs.
pub fn title(set: &SetInfo) -> String {
    format!(
        "\"{}\", {}, {}, set {}",
        set.name,
        size(set.length),
        set.spec,
        hex(&set.id[..4])
    )
}

/// When a set was encoded.
pub fn date(set: &SetInfo) -> impl Display {
    humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_nanos(set.created))
}
