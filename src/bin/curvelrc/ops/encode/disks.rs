//! Notices a disk that is not mounted. Its folder is empty, and what is written there is hidden as
//! soon as the disk is back.

use std::path::{Path, PathBuf};

use super::Options;
use crate::fs::events::warn;
use crate::fs::{paths, scan};
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Failure, Result};
use crate::model::names;
use crate::model::versions::is_leftover;
use crate::sys::Kind;

/// Looks for folders that hold nothing, although the others show that they should.
pub fn check(options: &Options) -> Result {
    let (filled, empty): (Vec<_>, Vec<_>) = options
        .outs
        .iter()
        .cloned()
        .partition(|out| has_files_of_ours(out, options.recursive));
    if filled.is_empty() || empty.is_empty() {
        return Ok(());
    }
    let mut witness = None;
    let mut search = |catalogue: Result<Catalogue>| {
        let Ok(catalogue) = catalogue else {
            return Ok(());
        };
        let mut short = catalogue
            .sets
            .iter()
            .filter(|set| set.lacks_a_folder() && set.spread_over <= options.outs.len());
        witness = short
            .find(|set| !is_leftover(&catalogue, set))
            .map(|set| set.shown_name());
        // An error ends the walk, and one such set is enough.
        witness
            .as_ref()
            .map_or(Ok(()), |name| Err(Failure::error(name)))
    };
    let _ = match options.recursive {
        true => scan::each_subfolder(&filled, |_| false, search),
        false => search(scan::catalogue(&filled)),
    };
    witness.map_or(Ok(()), |name| refuse_or_warn(&empty, &name, options.update))
}

/// For folders that lack all their shards of the set with this name.
pub fn refuse_or_warn(folders: &[PathBuf], name: &str, must_refuse: bool) -> Result {
    let shown: Vec<_> = folders
        .iter()
        .map(|folder| folder.display().to_string())
        .collect();
    let message = format!(
        "there are no shards of \"{name}\" in {}, although the other folders show that there should be: mount \
         the disk, or if it is a new one, run `curvelrc repair`",
        shown.join(" or ")
    );
    if must_refuse {
        return Err(Failure::error(message));
    }
    warn(message);
    Ok(())
}

/// Whether a run has written shards here, or begun to.
pub fn has_files_of_ours(top: &Path, is_recursive: bool) -> bool {
    let mut is_found = false;
    let _ = paths::walk((), |subfolder, ()| {
        let (folder, mut below) = (names::under(top, subfolder), Vec::new());
        if !is_found {
            let _ = paths::each_name(&folder, |name, kind| {
                is_found |=
                    names::stem_of(name.as_ref()).is_some() || names::is_temporary(name.as_ref());
                let is_folder = || {
                    kind.or_else(|| Some(paths::look(&folder.join(&name)).ok()??.kind))
                        == Some(Kind::Folder)
                };
                if is_recursive && !is_found && is_folder() {
                    below.push((name, ()));
                }
            });
        }
        Ok(below)
    });
    is_found
}
