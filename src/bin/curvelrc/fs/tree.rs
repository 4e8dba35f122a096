//! Trees of folders that mirror one another: a source and its shards on each disk.
//!
//! A subfolder is known by its path below the top, which is the same in each tree. The trees are
//! walked one subfolder at a time, and nothing is kept of one that is done.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::cli as terminal;
use crate::fs::folder::Model;
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Failure, Result};

/// Gives `visit` the top, as an empty path, and then each subfolder that it names, depth first.
pub fn walk(mut visit: impl FnMut(&Path) -> Result<Vec<OsString>>) -> Result {
    let mut pending = vec![PathBuf::new()];
    while let Some(subfolder) = pending.pop() {
        let mut names = visit(&subfolder)?;
        names.sort_unstable();
        names.dedup();
        pending.extend(names.iter().rev().map(|name| subfolder.join(name)));
    }
    Ok(())
}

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

/// Gives `visit` the catalogue of each subfolder that any of the trees has, or why it can be read
/// in none. `is_skipped` is asked about each path. Gives the paths that could not be read.
pub fn each_catalogue(
    tops: &[PathBuf],
    is_skipped: impl Fn(&Path) -> bool,
    mut visit: impl FnMut(Result<&Catalogue>) -> Result,
) -> Result<Vec<PathBuf>> {
    if let Some(file) = tops.iter().find(|top| top.exists() && !top.is_dir()) {
        return Err(Failure::error(format!(
            "{} is no folder: --recursive takes the top folder on each disk",
            file.display()
        )));
    }
    let mut unread: Vec<PathBuf> = Vec::new();
    walk(|subfolder| {
        let paths: Vec<_> = tops.iter().map(|top| under(top, subfolder)).collect();
        if let Some(path) = paths.iter().find(|path| is_skipped(path)) {
            terminal::warn(format_args!("skipped {}: it is the output", path.display()));
            return Ok(Vec::new());
        }
        let mut catalogue = match Catalogue::of_subfolder(&paths, subfolder) {
            Err(failure) if !is_top(subfolder) => return visit(Err(failure)).map(|()| Vec::new()),
            catalogue => catalogue?,
        };
        // A disk that is gone gets one warning, and not one for each subfolder.
        for (path, failure) in &catalogue.unread {
            if !unread.iter().any(|above| path.starts_with(above)) {
                terminal::warn(&failure.message);
                unread.push(path.clone());
            }
        }
        let subfolders = std::mem::take(&mut catalogue.subfolders);
        visit(Ok(&catalogue))?;
        Ok(subfolders)
    })?;
    Ok(unread)
}

/// The model for new folders that mirror a catalogue's subfolder: the first tree that has it.
pub fn model(tops: &[PathBuf], catalogue: &Catalogue, is_copy: bool) -> Option<Model> {
    let subfolder = catalogue.subfolder.as_deref()?;
    let top = tops.iter().find(|top| under(top, subfolder).is_dir())?;
    Some(Model {
        top: top.clone(),
        subfolder: subfolder.into(),
        is_copy,
    })
}
