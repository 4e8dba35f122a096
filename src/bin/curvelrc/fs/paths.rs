//! Small questions about paths that only the file system can answer.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use crate::model::failure::{Context, Failure, Result};
use crate::model::names::folder_of;
use crate::sys::{Errno, Identity, Kind, Metadata, is_any, is_gone, os};

/// As many as Linux follows before it calls them a loop.
const MAX_LINKS: usize = 40;

pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    let filled = os().random(&mut bytes);
    filled.map_err(|error| Failure::error(format!("cannot get random bytes: {error}")))?;
    Ok(bytes)
}

/// What has this name, if anything. An error is never taken to mean that the name is free, unless
/// it says that no file can have the name.
pub fn look(path: &Path) -> Result<Option<Metadata>> {
    use Errno as E;
    match os().lstat(path) {
        Err(error) if is_gone(&error) => Ok(None),
        Err(error) if is_any(&error, &[E::NOTDIR, E::NAMETOOLONG, E::INVAL, E::ILSEQ]) => Ok(None),
        found => found.map(Some).cannot("examine", path),
    }
}

pub fn is_link(path: &Path) -> bool {
    os().lstat(path).is_ok_and(|found| found.kind == Kind::Link)
}

pub fn is_folder(path: &Path) -> bool {
    os().stat(path)
        .is_ok_and(|found| found.kind == Kind::Folder)
}

pub fn identity(path: &Path) -> Option<Identity> {
    os().stat(path).ok().map(|found| found.identity)
}

/// Gives `visit` each name in a folder, with its kind if the folder tells that.
pub fn each_name(folder: &Path, mut visit: impl FnMut(OsString, Option<Kind>)) -> io::Result<()> {
    os().list(folder)?
        .try_for_each(|entry| entry.map(|(name, kind)| visit(name, kind)))
}

/// One spelling for all paths to a name, be it one that does not exist yet.
pub fn resolve(path: &Path) -> PathBuf {
    os().real_path(path)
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
        match os().read_link(&end) {
            Ok(next) => end = folder_of(&end).join(next),
            Err(_) if end == path => return end,
            Err(_) => return resolve(&end),
        }
    }
    path.into()
}

/// Gives `visit` the top of a tree, as an empty path, and then each subfolder that it names, depth
/// first and in its order. Each name comes with a value, which is passed to the visit of that subfolder.
pub fn walk<T>(top: T, mut visit: impl FnMut(&Path, T) -> Result<Vec<(OsString, T)>>) -> Result {
    let mut pending = vec![(PathBuf::new(), top)];
    while let Some((subfolder, value)) = pending.pop() {
        let below = visit(&subfolder, value)?.into_iter().rev();
        pending.extend(below.map(|(name, value)| (subfolder.join(name), value)));
    }
    Ok(())
}
