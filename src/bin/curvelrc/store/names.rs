//! What the tool calls its files. A shard file is `STEM.INDEX.clrc`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::terminal::failure::{Failure, Result};
use crate::terminal::{hex, is_unprintable};

/// Leaves room for the longest ending within the 255 bytes that file systems allow.
const MAX_STEM_LEN: usize = 200;
const PARTIAL_PREFIX: &str = ".curvelrc-";
const PARTIAL_SUFFIX: &str = ".partial";

/// Marks the older set while `encode --force` puts the new one in place.
pub const REPLACED: &str = "replaced";
/// Marks a file that `repair` found under the name of a shard that it rebuilt.
pub const DISPLACED: &str = "displaced";
/// Marks a shard of the set that had another shard's name, and could not have its own back.
pub const MOVED: &str = "moved";

/// The stem for a file of this name: the name itself if it will do, or else a tidied one that
/// ends in a hash, so that two names never share a stem.
pub fn stem_for(name: &OsStr) -> String {
    let mut stem = name
        .to_string_lossy()
        .replace(|c| c == '/' || is_unprintable(c), "_");
    if name != stem.as_str() || stem.len() > MAX_STEM_LEN {
        stem.truncate(stem.floor_char_boundary(MAX_STEM_LEN - 17));
        stem = format!(
            "{stem}-{}",
            hex(&blake3::hash(name.as_encoded_bytes()).as_bytes()[..8])
        );
    }
    stem
}

/// Indices are padded to one width, so that names sort into shard order.
pub fn shard_name(stem: &str, index: usize, shards: usize) -> String {
    let width = (shards - 1).to_string().len().max(2);
    format!("{stem}.{index:0width$}.clrc")
}

/// The stem and the index, if the path is named like a shard file.
pub fn parse(path: &Path) -> Option<(&str, usize)> {
    let (stem, digits) = path
        .file_name()?
        .to_str()?
        .strip_suffix(".clrc")?
        .rsplit_once('.')?;
    let is_index =
        (2..=4).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
    Some((stem, digits.parse().ok().filter(|_| is_index)?))
}

/// Whether `encode` made this file for the stem, be it one that a killed run had set aside.
pub fn has_stem(path: &Path, stem: &str) -> bool {
    let is_replaced = path.extension().is_some_and(|ending| ending == REPLACED);
    let original = if is_replaced {
        path.with_extension("").with_extension("")
    } else {
        path.into()
    };
    parse(&original).is_some_and(|(found, _)| found == stem)
}

pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Failure::error(format!("cannot get random bytes: {error}")))?;
    Ok(bytes)
}

/// A fresh name, `PATH.RANDOM.MARK`, for a file that has to make way.
pub fn aside(path: &Path, mark: &str) -> Result<PathBuf> {
    Ok(path
        .with_added_extension(hex(&random::<4>()?))
        .with_added_extension(mark))
}

/// A fresh name for a file that is still being written.
pub fn partial(folder: &Path) -> Result<PathBuf> {
    Ok(folder.join(format!(
        "{PARTIAL_PREFIX}{}{PARTIAL_SUFFIX}",
        hex(&random::<8>()?)
    )))
}

pub fn is_partial(path: &Path) -> bool {
    let name = path.file_name().and_then(OsStr::to_str);
    name.and_then(|name| {
        name.strip_prefix(PARTIAL_PREFIX)?
            .strip_suffix(PARTIAL_SUFFIX)
    })
    .is_some_and(|tag| tag.len() == 16 && tag.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

/// The folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// The paths in a folder, sorted.
pub fn list(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut paths = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// One spelling for all paths to a name, be it one that does not exist yet.
pub fn resolve(path: &Path) -> PathBuf {
    path.canonicalize()
        .unwrap_or_else(|_| match path.file_name() {
            Some(name) => resolve(folder_of(path)).join(name),
            None => path.into(),
        })
}

/// Where a file's bytes are: replacing a link would leave them as they were, on another disk perhaps.
pub fn follow(path: &Path) -> PathBuf {
    if path.is_symlink() {
        resolve(path)
    } else {
        path.into()
    }
}
