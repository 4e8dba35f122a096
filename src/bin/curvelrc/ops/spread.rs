//! How a set lies on its folders now, beside how `encode` would lay it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::fs::paths;
use crate::fs::set::Set;
use crate::model::failure::Result;
use crate::model::names;
use crate::model::placement;
use crate::model::placement::{Layout, Tolerance};
use crate::model::words::{count, shard_list};

pub struct Spread {
    /// How many folders may fail, as things stand.
    pub tolerance: Tolerance,
    /// What to tell the user, if that is less than it was or could be.
    pub warning: Option<String>,
}

/// A folder that holds files of the set, links followed.
struct Holder {
    path: PathBuf,
    /// The shards that it holds with no bad block.
    whole: Vec<usize>,
}

impl Spread {
    /// For a set that cannot be recovered as it is, and whose placement is the least of its troubles.
    pub const LOST: Self = Self {
        tolerance: Tolerance {
            folders: 0,
            is_exact: true,
        },
        warning: None,
    };

    /// `is_whole` tells whether the file at a position in the set has all its blocks. Only such
    /// files count, so for a set with scattered rot the answer errs on the safe side.
    pub fn of(set: &Set, is_whole: impl Fn(usize) -> bool) -> Result<Self> {
        let holders = holders(set, &is_whole);
        let layout = Layout::new(holders.iter().map(|holder| holder.whole.clone()).collect());
        let mut tolerance = set.scheme.tolerance(layout)?;
        tolerance.is_exact &= (0..set.files.len()).all(&is_whole);

        let achieved = set.scheme.tolerance_when_dealt(set.info.folders)?.folders;
        let possible = set
            .scheme
            .tolerance_when_dealt(holders.len().clamp(1, set.info.shards))?
            .folders;
        if tolerance.folders >= achieved.max(possible) {
            return Ok(Self {
                tolerance,
                warning: None,
            });
        }
        let better = match achieved >= possible {
            true => format!(
                "`encode` placed it so that {achieved} of {} could",
                set.info.folders
            ),
            false => format!("`encode` would place it so that {possible} could"),
        };
        let now = tolerance.describe(&count(holders.len(), "folder"));
        let mut warning = format!(
            "the placement of \"{}\" is weak: {now}, but {better}",
            set.name
        );
        warning.extend(shards_to_move(set, &holders));
        Ok(Self {
            tolerance,
            warning: Some(warning),
        })
    }
}

fn holders(set: &Set, is_whole: impl Fn(usize) -> bool) -> Vec<Holder> {
    let mut holders = BTreeMap::new();
    for (at, file) in set.files.iter().enumerate() {
        let path = names::folder_of(&paths::follow(file.path())).to_owned();
        // Folders that cannot be told apart count as one.
        let folder = paths::identity(&path);
        let holder = holders.entry(folder).or_insert(Holder {
            path,
            whole: Vec::new(),
        });
        holder.whole.extend(is_whole(at).then_some(file.index));
    }
    holders.into_values().collect()
}

/// Names shards to move, if a folder holds some that `encode` had put in two.
fn shards_to_move(set: &Set, holders: &[Holder]) -> Option<String> {
    let folder_of = placement::deal(set.code(), set.info.folders);
    holders.iter().find_map(|holder| {
        let mut by_folder = BTreeMap::<_, Vec<_>>::new();
        for &index in &holder.whole {
            by_folder.entry(folder_of[index]).or_default().push(index);
        }
        let fewest = by_folder.values().min_by_key(|shards| shards.len())?;
        (by_folder.len() > 1).then(|| {
            format!(
                "; it kept {} apart from the others now in {}",
                shard_list(fewest),
                holder.path.display()
            )
        })
    })
}
