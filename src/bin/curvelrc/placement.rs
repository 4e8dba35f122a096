//! Which folder gets which shard, and how many of the folders may then fail.

use curvelrc::Code;

use crate::failure::Result;

/// Bounds the search for a fatal choice of folders, in shards of the code for each choice tried.
const SEARCH_BUDGET: usize = 2_000_000;

/// The folder of each shard. Dealing them out group by group spreads every group evenly.
/// `repair` relies on this order, so it is part of the format.
pub fn deal(code: &Code, folders: usize) -> Vec<usize> {
    let mut folder_of = vec![0; code.shards()];
    for (turn, &shard) in code.groups().flatten().enumerate() {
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

pub fn tolerance(code: &Code, folders: usize) -> Result<Tolerance> {
    let folder_of = deal(code, folders);
    let data: Vec<usize> = (0..code.data_shards()).collect();
    let mut budget = SEARCH_BUDGET / code.shards();
    let mut safe = 0;
    loop {
        let mut failed: Vec<usize> = (0..=safe).collect();
        loop {
            let lost: Vec<usize> = (0..code.shards())
                .filter(|&shard| failed.binary_search(&folder_of[shard]).is_ok())
                .collect();
            if lost.len() > code.shards() - data.len() || !code.is_recoverable(&data, &lost)? {
                return Ok(Tolerance {
                    folders: safe,
                    is_exact: true,
                });
            }
            if !next_choice(&mut failed, folders) {
                break;
            }
            budget = budget.saturating_sub(1 + lost.len().pow(3) / (16 * code.shards()));
            if budget == 0 {
                return Ok(Tolerance {
                    folders: safe,
                    is_exact: false,
                });
            }
        }
        safe += 1;
    }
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
