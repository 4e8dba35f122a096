//! Which folder gets which shard, and how many of the folders may then fail.

use curvelrc::{Code, analysis};

use crate::terminal::failure::Result;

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

pub struct Tolerance {
    /// Any this many folders may fail together.
    pub folders: usize,
    /// Whether some choice of one more is known to lose data.
    pub is_exact: bool,
}

/// The code's distance vouches for some folders, and trying every choice for more.
pub fn tolerance(code: &Code, folders: usize) -> Result<Tolerance> {
    let (shards, distance) = (code.shards(), analysis::distance(code));
    if folders == shards {
        return Ok(Tolerance {
            folders: distance.lower - 1,
            is_exact: distance.exact().is_some(),
        });
    }
    let folder_of = deal(code, folders);
    // The first folders are the fullest.
    let most_in = |failed: usize| failed * (shards / folders) + failed.min(shards % folders);
    let mut safe = (1..folders)
        .take_while(|&failed| most_in(failed) < distance.lower)
        .count();
    let mut spent = 0;
    let is_exact = 'search: loop {
        if most_in(safe + 1) > code.parity_shards() {
            break true;
        }
        let mut failed: Vec<usize> = (0..=safe).collect();
        loop {
            let is_lost = |&shard: &usize| failed.binary_search(&folder_of[shard]).is_ok();
            let lost: Vec<usize> = (0..shards).filter(is_lost).collect();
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
