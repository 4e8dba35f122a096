//! Files that a command leaves alone, and how it says so.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::cli as terminal;
use crate::cli::count;
use crate::fs::shard_file::{Flaw, Stray};
use crate::model::failure::Failure;
use crate::model::format::Refusal;
use crate::model::names;

/// A folder may hold any number of other files.
const MAX_LINES: usize = 10;

/// A file that is no part of the set.
#[derive(Clone)]
pub struct Ignored {
    pub path: PathBuf,
    pub reason: String,
}

impl From<&Stray> for Ignored {
    fn from(stray: &Stray) -> Self {
        Self {
            path: stray.path.clone(),
            reason: stray.flaw.to_string(),
        }
    }
}

/// One line for each reason.
pub fn describe(ignored: impl Iterator<Item = Ignored>) -> Vec<String> {
    let mut by_reason = BTreeMap::new();
    for Ignored { path, reason } in ignored {
        let (_, files) = by_reason.entry(reason).or_insert((path, 0_usize));
        *files += 1;
    }
    let describe = |(reason, (first, files)): (_, &(PathBuf, usize))| match files - 1 {
        0 => format!("ignored {}: {reason}", first.display()),
        more => format!(
            "ignored {} and {more} more, each: {reason}",
            first.display()
        ),
    };
    let mut lines: Vec<_> = by_reason.iter().take(MAX_LINES).map(describe).collect();
    let rest: usize = by_reason
        .values()
        .skip(MAX_LINES)
        .map(|(_, files)| files)
        .sum();
    lines.extend((rest > 0).then(|| format!("ignored {}", count(rest, "more file"))));
    lines
}

pub fn warn(ignored: impl Iterator<Item = Ignored>) {
    describe(ignored).iter().for_each(terminal::warn);
}

/// The failure for paths that hold these files and no set.
pub fn nothing_found(strays: &[Stray]) -> Failure {
    // These may be sound shards, so nobody should be told that the data is gone.
    let may_be_sound = |stray: &Stray| match &stray.flaw {
        Flaw::Header(refusal) => matches!(refusal, Refusal::Version(_)),
        Flaw::Stream(_) | Flaw::Vanished => true,
        _ => names::parse(&stray.path).is_some(),
    };
    let message = "found no usable shard file";
    let failure = match strays.iter().any(may_be_sound) {
        true => Failure::error(message),
        false => Failure::unrecoverable(message),
    };
    failure.with_details(describe(strays.iter().map(Ignored::from)))
}
