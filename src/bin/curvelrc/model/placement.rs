//! Which folder gets which shard, and how many of the folders may then fail.

use std::cmp::Reverse;

use curvelrc::Code;
use curvelrc::analysis::Bounds;

use crate::model::failure::Result;

/// Bounds the search for a fatal choice of folders, in rough counts of operations in the field.
const SEARCH_BUDGET: usize = 1 << 28;
/// What trying a choice costs even in the smallest code.
const COST_OF_A_TRY: usize = 1 << 14;

/// The folder of each shard. Dealing them out group by group spreads every group evenly.
/// `repair` relies on this order, so it is part of the format.
pub fn deal(code: &Code, folders: usize) -> Vec<usize> {
    let mut groups: Vec<_> = code.groups().collect();
    groups.sort_unstable();
    let mut folder_of = vec![0; code.shards()];
    for (turn, &shard) in groups.into_iter().flatten().enumerate() {
        folder_of[shard] = turn % folders;
    }
    folder_of
}

/// The shards that each folder holds. A shard may be in no folder, or in several.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Layout {
    /// The fullest first.
    folders: Vec<Vec<usize>>,
}

impl Layout {
    pub fn new(mut folders: Vec<Vec<usize>>) -> Self {
        for shards in &mut folders {
            shards.sort_unstable();
            shards.dedup();
        }
        folders.sort_by(|a, b| (Reverse(a.len()), a).cmp(&(Reverse(b.len()), b)));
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

    /// How many folders hold each shard.
    fn copies(&self, shards: usize) -> Vec<usize> {
        let mut copies = vec![0; shards];
        self.folders
            .iter()
            .flatten()
            .for_each(|&shard| copies[shard] += 1);
        copies
    }

    /// The shards that are in no folder once these have failed.
    fn lost_with(&self, failed: &[usize], mut copies: Vec<usize>) -> Vec<usize> {
        let held = failed.iter().flat_map(|&folder| &self.folders[folder]);
        held.for_each(|&shard| copies[shard] -= 1);
        (0..copies.len())
            .filter(|&shard| copies[shard] == 0)
            .collect()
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

/// The code's proven distance vouches for some folders, and trying every choice for more.
pub fn tolerance(
    code: &Code,
    distance: impl FnOnce() -> Bounds,
    layout: &Layout,
) -> Result<Tolerance> {
    let (shards, folders) = (code.shards(), layout.folders.len());
    if folders <= 1 {
        return Ok(Tolerance {
            folders: 0,
            is_exact: true,
        });
    }
    let distance = distance();
    let copies = layout.copies(shards);
    if layout.folders.iter().all(|held| held.len() == 1) && copies.iter().all(|&count| count == 1) {
        return Ok(Tolerance {
            folders: distance.lower - 1,
            is_exact: distance.exact().is_some(),
        });
    }
    let missing = copies.iter().filter(|&&count| count == 0).count();
    let most_lost =
        |failed: usize| missing + layout.folders[..failed].iter().map(Vec::len).sum::<usize>();
    let mut safe = (1..folders)
        .take_while(|&failed| most_lost(failed) < distance.lower)
        .count();
    let mut spent = 0;
    // The loss of all folders is fatal, so the search ends there at the latest.
    let is_exact = 'search: loop {
        let mut failed: Vec<usize> = (0..=safe).collect();
        loop {
            let lost = layout.lost_with(&failed, copies.clone());
            if lost.len() > code.parity_shards() {
                break 'search true;
            }
            // The first try is made whatever it costs.
            if spent > SEARCH_BUDGET {
                break 'search false;
            }
            spent += COST_OF_A_TRY + lost.len().pow(2) * shards;
            if !code.is_recoverable(&lost, &lost)? {
                break 'search true;
            }
            if !next_choice(&mut failed, folders) {
                break;
            }
        }
        safe += 1;
    };
    Ok(Tolerance {
        folders: safe,
        is_exact,
    })
}

/// Steps to the next ascending choice of numbers below `end`, if there is one.
fn next_choice(choice: &mut [usize], end: usize) -> bool {
    let len = choice.len();
    let Some(at) = (0..len).rfind(|&at| choice[at] + len - at < end) else {
        return false;
    };
    for (value, entry) in (choice[at] + 1..).zip(&mut choice[at..]) {
        *entry = value;
    }
    true
}
