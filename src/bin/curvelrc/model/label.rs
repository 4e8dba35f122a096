//! How a set is named to the user.

use std::fmt::Display;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::format::{Name, SetInfo};
use super::names;
use super::words::{hex, size};

const MAX_SPEC_SHOWN: usize = 100;

/// The id is cut to what `--set` needs.
pub fn title_of(name: impl Display, length: u64, spec: &str, id: &[u8; 16]) -> String {
    // A matrix can fill a screen. `list --json` and `inspect` give it whole.
    let spec = match spec.split_at_checked(MAX_SPEC_SHOWN) {
        Some((start, rest)) if !rest.is_empty() => format!("{start}..."),
        _ => spec.into(),
    };
    format!(
        "\"{name}\", {}, {spec}, set {}",
        size(length),
        hex(&id[..4])
    )
}

pub fn title(set: &SetInfo) -> String {
    title_of(&set.name, set.length, &set.spec, &set.id)
}

/// In a tree, a set goes by its path below the top.
pub fn in_subfolder(subfolder: Option<&Path>, name: impl Display) -> String {
    match subfolder.filter(|subfolder| !names::is_top(subfolder)) {
        Some(subfolder) => format!("{}/{name}", Name::new(subfolder.as_os_str())),
        None => name.to_string(),
    }
}

/// From the nanoseconds since 1970 that a header holds.
pub fn date(created: u64) -> impl Display {
    humantime::format_rfc3339_seconds(SystemTime::UNIX_EPOCH + Duration::from_nanos(created))
}

/// What a set of this date is to `set`, given whether it has the same name.
pub fn relation(is_namesake: bool, created: u64, set: &SetInfo) -> &'static str {
    match is_namesake {
        true if created > set.created => "a NEWER version",
        true => "an older version",
        false => "another set",
    }
}
