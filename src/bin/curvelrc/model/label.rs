//! How a set is named to the user.

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::cli::{hex, size};
use crate::fs::tree;
use crate::model::format::{Name, SetInfo};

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
    match subfolder.filter(|subfolder| !tree::is_top(subfolder)) {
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

/// Adds a name or a path to a JSON object. JSON holds only text, so one that is not UTF-8 also
/// gets `KEY_hex`, with its exact bytes.
pub fn with_name(mut object: Value, key: &str, name: &OsStr) -> Value {
    object[key] = json!(name.to_string_lossy());
    if name.to_str().is_none() {
        object[format!("{key}_hex")] = json!(hex(name.as_encoded_bytes()));
    }
    object
}

/// Adds `folder` to the JSON object of a set in a tree.
pub fn with_subfolder(object: Value, subfolder: Option<&Path>) -> Value {
    match subfolder {
        Some(top) if tree::is_top(top) => with_name(object, "folder", ".".as_ref()),
        Some(subfolder) => with_name(object, "folder", subfolder.as_os_str()),
        None => object,
    }
}
