//! Keeps count of what a run could not examine, so that status 0 means that all was seen.

use std::path::PathBuf;

use crate::fs::events::warn;
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Context, Failure, Result, none_of};
use crate::model::ignored::Stray;
use crate::model::words::count;
use crate::sys::os;

#[derive(Default)]
pub struct Unseen {
    /// Each path that could not be read, and whether that is because it does not exist.
    paths: Vec<(PathBuf, bool)>,
    /// How many files and folders exist and could not be read, and what the first of them said.
    failed: usize,
    first: Option<Failure>,
    /// How many subfolders could be read in no tree. Each was reported.
    pub subfolders: usize,
}

impl Unseen {
    /// Warns of the paths that could not be read. Of the files, only the `relevant` ones count.
    pub fn note(&mut self, catalogue: &Catalogue, relevant: impl Fn(&Stray) -> bool) {
        for unread in &catalogue.unread {
            // A disk that is gone gets one warning, and not one for each subfolder.
            if !self
                .paths
                .iter()
                .any(|(above, _)| unread.path.starts_with(above))
            {
                warn(&unread.failure.message);
                self.paths.push((unread.path.clone(), unread.is_absent));
                if !unread.is_absent {
                    self.add(unread.failure.clone());
                }
            }
        }
        for Stray { path, flaw, .. } in catalogue.unexamined().filter(|stray| relevant(stray)) {
            self.add(Failure::error(format!(
                "cannot examine {}: {flaw}",
                path.display()
            )));
        }
    }

    fn add(&mut self, failure: Failure) {
        self.failed += 1;
        self.first.get_or_insert(failure);
    }

    pub fn outcome(&self) -> Result {
        let more =
            (self.failed > 1).then(|| format!("and {}", count(self.failed - 1, "more path")));
        let first = self.first.clone().map(|first| first.with_details(more));
        let subfolders = format!("could not read {}", count(self.subfolders, "subfolder"));
        none_of(
            first
                .into_iter()
                .chain((self.subfolders > 0).then(|| Failure::error(subfolders))),
        )
    }

    /// A set that lay wholly in a path that is gone has left no trace. So a check of all sets must
    /// not pass, unless the run has made that path since.
    pub fn check_absent(&self) -> Result {
        let mut absent = self.paths.iter().filter(|(_, is_absent)| *is_absent);
        absent.try_for_each(|(path, _)| os().list(path).map(drop).cannot("read", path))
    }
}
