//! `curvelrc inspect` on a shard file.

use std::path::Path;

use serde_json::json;

use super::json;
use super::print::say;
use crate::fs::shard_file::{Opened, Reading};
use crate::model::failure::{Context, Failure, Result};
use crate::model::format::Header;
use crate::model::label;
use crate::model::words::{count, hex, size};
use crate::sys::os;

/// Whether an argument that is no spec was meant as a file.
pub fn is_meant(path: &Path) -> bool {
    os().lstat(path).is_ok() || path.extension().is_some_and(|ending| ending == "clrc")
}

/// Shows the header without building its code, so that it works for any spec.
pub fn show(path: &Path, as_json: bool) -> Result {
    os().lstat(path).cannot("inspect", path)?;
    let opened =
        Opened::new(path, None, Reading::Cached)?.and_then(|mut file| Ok((file.header()?, file)));
    let (header, mut file) = opened
        .map_err(|flaw| Failure::error(format!("cannot inspect {}: {flaw}", path.display())))?;
    let intact_headers = file.intact_headers(&header);
    let Header { set, index } = header;
    let created = label::date(set.created).to_string();
    if as_json {
        let object = json!({
            "length": set.length,
            "blake3": hex(&set.hash),
            "set": hex(&set.id),
            "created": created,
            "spec": set.spec,
            "index": index,
            "shards": set.shards,
            "data_shards": set.data_shards,
            "granule": set.granule,
            "block_length": set.block_len,
            "stripes": set.stripes(),
            "folders": set.folders,
            "intact_headers": intact_headers,
            "file_length": file.metadata.len,
            "expected_file_length": set.file_len(),
        });
        return say(json::with_name(object, "name", set.name.as_os_str()));
    }

    let role = if index < set.data_shards {
        "data"
    } else {
        "parity"
    };
    let mut file_len = size(file.metadata.len);
    if file.metadata.len != set.file_len() {
        file_len += &format!(", and should have {}", set.file_len());
    }
    say(path.display())?;
    [
        ("name", format!("\"{}\"", set.name)),
        ("length", size(set.length)),
        (
            "shard",
            format!("{index} of {}, counted from 0: {role}", set.shards),
        ),
        ("code", set.spec.clone()),
        ("spread over", count(set.folders, "folder")),
        ("encoded", created),
        ("set", hex(&set.id)),
        ("BLAKE3", hex(&set.hash)),
        (
            "blocks",
            format!(
                "{} of up to {}",
                set.stripes(),
                count(set.block_len, "byte")
            ),
        ),
        ("this file", file_len),
        (
            "headers",
            format!("{intact_headers} of 2 intact; `curvelrc verify` checks the blocks"),
        ),
    ]
    .into_iter()
    .try_for_each(|(name, value)| say(format_args!("  {name:<15} {value}")))
}
