//! Where a rebuilt shard belongs: in which of the folders on the command line, or behind which link.

use std::path::{Path, PathBuf};

use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::shard_file::ShardFile;
use crate::model::failure::{Failure, Result};
use crate::model::folders::FolderId;
use crate::model::{names, placement};
use crate::sys::{is_gone, os};

pub struct Destinations<'a> {
    set: &'a Set,
    /// For each shard, the number of its folder in `encode`'s order.
    dealt: Vec<usize>,
    /// For each of `encode`'s folders, where it is now.
    assigned: Vec<Option<FolderId>>,
}

impl<'a> Destinations<'a> {
    pub fn find(set: &'a Set) -> Self {
        let dealt = placement::deal(set.code(), set.info.folders);
        let (headed, headerless): (Vec<_>, Vec<_>) =
            set.files.iter().partition(|file| file.intact_headers > 0);
        let shards = headed.iter().map(|file| (dealt[file.index], file.folder));
        let namesakes = (headerless.iter().map(|file| (file.path(), file.folder)))
            .chain(set.ignored.iter().map(|file| (&*file.path, file.folder)))
            .filter(|&(path, _)| !set.spoken_for.contains(path))
            .filter_map(|(path, folder)| Some((dealt[set.index_by_name(path)?], folder)));
        let assigned = set.folders.assign(set.info.folders, shards, namesakes);
        Self {
            set,
            dealt,
            assigned,
        }
    }

    /// Where to put a shard that has no file in its own folder.
    pub fn vacancy(&self, index: usize) -> Result<PathBuf> {
        let link = self.set.ignored.iter().find(|file| {
            self.set.index_by_name(&file.path) == Some(index)
                && paths::is_link(&file.path)
                && !self.is_for_other_shards(file.folder, index)
        });
        let path = match (link, self.folder_of(index)) {
            (Some(link), _) => link.path.clone(),
            (None, Some(folder)) => self.set.folders[folder]
                .path
                .join(self.set.file_name(index)),
            (None, None) => {
                let folders = self.assigned.len();
                return Err(Failure::error(format!(
                    "cannot tell where shard {index} belongs: the set is spread over {folders} folders, so name \
                     exactly {folders}, with a new or empty one for each that is lost"
                )));
            }
        };
        Ok(through_link(&path))
    }

    /// Whether a damaged file is to be rebuilt under its shard's own name and in its own folder. In
    /// the folder of other shards it would fail together with those.
    pub fn must_move(&self, file: &ShardFile) -> bool {
        let is_astray = |file: &ShardFile| self.is_for_other_shards(file.folder, file.index);
        let copies: Vec<_> = self
            .set
            .files
            .iter()
            .filter(|other| other.index == file.index)
            .collect();
        let has_folder = self.folder_of(file.index).is_some();
        // A true shard with no folder to go to is better mended in place than not at all.
        let may_move = has_folder || file.intact_headers == 0;
        (has_folder && names::is_aside(file.path()))
            || (may_move && copies[0].path() == file.path() && copies.into_iter().all(is_astray))
    }

    /// Whether one of the folders has no shard file at all, as when its disk is not mounted.
    pub fn has_empty_folder(&self) -> bool {
        self.assigned
            .iter()
            .flatten()
            .any(|&folder| self.set.folders[folder].shard_files == 0)
    }

    fn folder_of(&self, index: usize) -> Option<FolderId> {
        self.assigned[self.dealt[index]]
    }

    fn is_for_other_shards(&self, folder: FolderId, index: usize) -> bool {
        self.folder_of(index) != Some(folder) && self.assigned.contains(&Some(folder))
    }
}

/// The place of a shard whose name may be a link. That is the link's target if the target is gone
/// or has the shard's name too. Any other target is somebody else's file, and the link makes way.
pub fn through_link(path: &Path) -> PathBuf {
    let target = paths::follow(path);
    match target.file_name() == path.file_name()
        || os().lstat(&target).is_err_and(|error| is_gone(&error))
    {
        true => target,
        false => path.into(),
    }
}
