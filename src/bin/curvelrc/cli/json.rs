//! What the JSON of several commands has in common.

use std::ffi::OsStr;
use std::path::Path;

use serde_json::{Value, json};

use super::print::say;
use crate::model::failure::{Result, Status};
use crate::model::names;
use crate::model::words::hex;

/// Prints the object with the outcome added. `success` is the status if nothing failed.
pub fn print(mut object: Value, success: &str, outcome: &Result) -> Result {
    let failure = outcome.as_ref().err();
    object["status"] = json!(match failure.map(|failure| failure.status) {
        None => success,
        Some(Status::Repairable) => "repairable",
        Some(Status::Unrecoverable) => "unrecoverable",
        Some(Status::Error) => "error",
    });
    object["message"] = json!(failure.map(|failure| &failure.message));
    say(object)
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
        Some(top) if names::is_top(top) => with_name(object, "folder", ".".as_ref()),
        Some(subfolder) => with_name(object, "folder", subfolder.as_os_str()),
        None => object,
    }
}
