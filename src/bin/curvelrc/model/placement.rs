//! Which folder gets which shard, and how many of the folders may then fail.

use curvelrc::{Code, analysis};

use super::failure::Result;

/// The folder of each shard. Dealing them out group by group spreads every group evenly.
/// `repair` relies on this order, so it is part of the format.
pub fn deal(code: &Code, folders: usize) -> Vec<usize> {
    let mut groups: Vec<_> = code.groups().collect();
    groups.sort_unstable();
    let mut folder_of = vec![0; code.shards()];
    for (place, &shard) in groups.into_iter().flatten().enumerate() {
        folder_of[shard] = place % folders;
    }
    folder_of
}

/// The shards that each folder holds. A shard may be in no folder, or in several.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Layout {
    folders: Vec<Vec<usize>>,
}

impl Layout {
    pub fn new(mut folders: Vec<Vec<usize>>) -> Self {
        for shards in &mut folders {
            shards.sort_unstable();
            shards.dedup();
        }
        folders.sort_unstable();
        Self { folders }
    }

    /// As `encode` fills this many folders.
    pub fn dealt(code: &Code, count: usize) -> Self {
        let mut folders = vec![Vec::new(); count];
        for (shard, folder) in deal(code, count).into_iter().enumerate() {
            folders[folder].push(shard);
        }
        Self::new(folders)
    }

    pub fn tolerance(&self, code: &Code) -> Result<Tolerance> {
        let bounds = analysis::tolerance_of_copies(code, &self.folders)?;
        Ok(Tolerance {
            folders: bounds.lower,
            is_exact: bounds.exact().is_some(),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Tolerance {
    /// Any this many folders may fail together.
    pub folders: usize,
    /// Whether some choice of one more is known to lose data.
    pub is_exact: bool,
}

impl Tolerance {
    /// "any 1 of the 4 folders may fail", given "4 folders".
    pub fn describe(self, all: &str) -> String {
        let caveat = if self.is_exact {
            ""
        } else {
            ", and perhaps more"
        };
        format!("any {} of the {all} may fail{caveat}", self.folders)
    }
}
