//! `raw`: work on another system's shard files.

mod checks;
pub mod identify;
pub mod repair;
pub mod verify;

use curvelrc::Code;

use crate::fs::raw_files::RawFiles;
use crate::model::failure::{Failure, Result};
use crate::model::words::shard_list;

/// Fails if the files that exist do not determine the others.
fn check_enough(code: &Code, files: &RawFiles) -> Result {
    if code.is_recoverable(&files.missing, &files.missing)? {
        return Ok(());
    }
    let (left, needed) = (files.present.len(), code.data_shards());
    let why = match left < needed {
        true => format!(
            "that leaves {left} of {}, and at least {needed} are needed",
            code.shards()
        ),
        false => format!("the {left} that are left do not determine the data"),
    };
    let missing = shard_list(&files.missing);
    Err(Failure::unrecoverable(format!(
        "cannot recover the data without {missing}: {why}"
    )))
}
