//! What the tool calls its files. A shard file is `STEM.INDEX.clrc`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::words::{hex, is_unprintable};

/// The most bytes that file systems allow in a name.
pub const MAX_FILE_NAME_LEN: usize = 255;
/// Leaves room for the longest ending.
const MAX_STEM_LEN: usize = 200;
const HIDDEN_PREFIX: &str = ".curvelrc-";
const TEMPORARY_SUFFIX: &str = ".partial";
const LOCK_SUFFIX: &str = ".lock";
/// How many digits of a hash end a tidied stem, or name a lock file.
const HASH_DIGITS: usize = 16;

/// Marks a file that is to be deleted once its successor is in place.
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

/// Splits `PATH.RANDOM.MARK`, the name of a file that the tool has set aside, into path and mark.
fn split_mark(path: &Path) -> Option<(&Path, &'static str)> {
    let bytes = path.as_os_str().as_bytes();
    [REPLACED, DISPLACED, MOVED].into_iter().find_map(|mark| {
        let tagged = bytes.strip_suffix(mark.as_bytes())?.strip_suffix(b".")?;
        let dot = tagged.iter().rposition(|&byte| byte == b'.')?;
        let original = Path::new(OsStr::from_bytes(&tagged[..dot]));
        (!tagged[dot..].contains(&b'/') && parse(original).is_some()).then_some((original, mark))
    })
}

/// Why the tool has set this shard file aside, if it has.
pub fn mark(path: &Path) -> Option<&'static str> {
    split_mark(path).map(|(_, mark)| mark)
}

/// The path that a shard file had before it was set aside.
pub fn unmarked(path: &Path) -> &Path {
    split_mark(path).map_or(path, |(original, _)| original)
}

/// The stem, if the path is named like a shard file, be it one that was set aside.
pub fn stem_of(path: &Path) -> Option<&str> {
    parse(unmarked(path)).map(|(stem, _)| stem)
}

/// Whether the tool has moved this file out of the way of another set's.
pub fn is_aside(path: &Path) -> bool {
    matches!(mark(path), Some(REPLACED | DISPLACED))
}

/// The name for a file that has to make way. A long name is cut, so that the mark fits.
pub fn aside(path: &Path, mark: &str, random: [u8; 4]) -> PathBuf {
    let ending = format!(".{}.{mark}", hex(&random));
    let name = unmarked(path).file_name().unwrap_or_default().as_bytes();
    let mut len = name.len().min(MAX_FILE_NAME_LEN - ending.len());
    while len > 0 && name.get(len).is_some_and(|byte| byte & 0xc0 == 0x80) {
        len -= 1;
    }
    path.with_file_name(OsStr::from_bytes(
        &[&name[..len], ending.as_bytes()].concat(),
    ))
}

/// The name for a file that is still being written, under the folder lock with this tag.
pub fn temporary(folder: &Path, lock_tag: &str, random: [u8; 8]) -> PathBuf {
    folder.join(format!(
        "{HIDDEN_PREFIX}{lock_tag}{}{TEMPORARY_SUFFIX}",
        hex(&random)
    ))
}

/// The tag of the lock, if this is a temporary file. In those of version 1.0 it is empty.
pub fn lock_tag(path: &Path) -> Option<&str> {
    let name = path.file_name()?.to_str()?;
    let digits = name
        .strip_prefix(HIDDEN_PREFIX)?
        .strip_suffix(TEMPORARY_SUFFIX)?;
    let is_ours =
        matches!(digits.len(), 16 | 32) && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_ours.then(|| &digits[..digits.len() - 16])
}

/// The lock file that guards this file and all others of its stem in its folder. Case is ignored,
/// as some file systems ignore it.
pub fn lock_file(guarded: &Path) -> PathBuf {
    let name = guarded.file_name().unwrap_or_default().to_string_lossy();
    let stem = stem_of(guarded).unwrap_or(&name).to_lowercase();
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

/// Whether this is the name of a temporary file or a lock file, which a later run may remove.
pub fn is_temporary(path: &Path) -> bool {
    lock_tag(path).is_some() || is_lock_file(path)
}

/// The folder that holds a file.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// A subfolder is known by its path below the top of its tree, which is empty for the top itself.
pub fn is_top(subfolder: &Path) -> bool {
    subfolder.as_os_str().is_empty()
}

/// Where a subfolder is in the tree with this top.
pub fn under(top: &Path, subfolder: &Path) -> PathBuf {
    match is_top(subfolder) {
        true => top.into(),
        false => top.join(subfolder),
    }
}
