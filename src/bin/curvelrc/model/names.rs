//! What the tool calls its files. A shard file is `STEM.INDEX.clrc`.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::cli::{hex, is_unprintable};
use crate::model::failure::{Failure, Result};

/// Leaves room for the longest ending within the 255 bytes that file systems allow.
const MAX_STEM_LEN: usize = 200;
/// As many as Linux follows before it calls them a loop.
const MAX_LINKS: usize = 40;
const HIDDEN_PREFIX: &str = ".curvelrc-";
const PARTIAL_SUFFIX: &str = ".partial";
const LOCK_SUFFIX: &str = ".lock";
/// How many digits of a hash end a tidied stem, or name a lock file.
const HASH_DIGITS: usize = 16;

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
        while stem.len() > MAX_STEM_LEN - 1 - HASH_DIGITS {
            stem.pop();
        }
        stem = format!("{stem}-{}", short_hash(name.as_encoded_bytes()));
    }
    stem
}

fn short_hash(bytes: &[u8]) -> String {
    hex(&blake3::hash(bytes).as_bytes()[..HASH_DIGITS / 2])
}

fn is_short_hash(digits: &str) -> bool {
    digits.len() == HASH_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The hash that ends a tidied stem.
pub fn hash_in(stem: &str) -> Option<&str> {
    let (_, digits) = stem.rsplit_once('-')?;
    is_short_hash(digits).then_some(digits)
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

/// The index, if the path is named exactly as a shard of the set with this stem and count of shards.
pub fn index_in(stem: &str, shards: usize, path: &Path) -> Option<usize> {
    let (_, index) = parse(path)?;
    (index < shards && *path.file_name()? == *shard_name(stem, index, shards)).then_some(index)
}

/// The stem that `encode` made this file for, be it one that a killed run had set aside.
pub fn encoded_stem(file_name: &str) -> Option<&str> {
    let original = match file_name.rsplit_once('.')? {
        (tagged, REPLACED) => tagged.rsplit_once('.')?.0,
        _ => file_name,
    };
    parse(Path::new(original)).map(|(stem, _)| stem)
}

/// Whether the tool has moved this file out of the way of another set's.
pub fn is_aside(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending == REPLACED || ending == DISPLACED)
}

pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Failure::error(format!("cannot get random bytes: {error}")))?;
    Ok(bytes)
}

/// A fresh name, `PATH.RANDOM.MARK`, for a file that has to make way.
pub fn aside(path: &Path, mark: &str) -> Result<PathBuf> {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{}.{mark}", hex(&random::<4>()?)));
    Ok(name.into())
}

/// A fresh name for a file that is still being written, under the lock with this tag.
pub fn partial(folder: &Path, lock_tag: &str) -> Result<PathBuf> {
    let unique = hex(&random::<8>()?);
    Ok(folder.join(format!("{HIDDEN_PREFIX}{lock_tag}{unique}{PARTIAL_SUFFIX}")))
}

/// The tag of the lock, if this is a partial file. In those of version 1.0 it is empty.
pub fn lock_tag(path: &Path) -> Option<&str> {
    let name = path.file_name()?.to_str()?;
    let digits = name
        .strip_prefix(HIDDEN_PREFIX)?
        .strip_suffix(PARTIAL_SUFFIX)?;
    let is_ours =
        matches!(digits.len(), 16 | 32) && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_ours.then(|| &digits[..digits.len() - 16])
}

/// The lock file that guards this file and all others of its stem in its folder. Case is ignored,
/// as some file systems ignore it.
pub fn lock_file(guarded: &Path) -> PathBuf {
    let name = guarded.file_name().unwrap_or_default().to_string_lossy();
    let stem = encoded_stem(&name).unwrap_or(&name).to_lowercase();
    let digits = short_hash(stem.as_bytes());
    folder_of(guarded).join(format!("{HIDDEN_PREFIX}{digits}{LOCK_SUFFIX}"))
}

pub fn is_lock_file(path: &Path) -> bool {
    let digits = || {
        let name = path.file_name()?.to_str()?;
        name.strip_prefix(HIDDEN_PREFIX)?.strip_suffix(LOCK_SUFFIX)
    };
    digits().is_some_and(is_short_hash)
}

/// Whether this is the name of a partial file or a lock file, which any later run may remove.
pub fn is_temporary(path: &Path) -> bool {
    lock_tag(path).is_some() || is_lock_file(path)
}

/// The folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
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
/// The end of the links need not exist. Of links in a loop, this gives the first.
pub fn follow(path: &Path) -> PathBuf {
    let mut end = path.to_owned();
    for _ in 0..MAX_LINKS {
        match end.read_link() {
            Ok(next) => end = folder_of(&end).join(next),
            Err(_) if end == path => return end,
            Err(_) => return resolve(&end),
        }
    }
    path.into()
}
