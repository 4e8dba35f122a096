//! `repair`.

mod destinations;
mod job;
mod mender;

use std::path::{Path, PathBuf};

pub use self::job::Change;
use self::mender::Mender;
use super::choice::Chosen;
use super::every_set::{self, Tally};
use crate::fs::events::warn_of_ignored;
use crate::fs::folder::{Mirror, Outputs, Purpose};
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Result, Status, both};
use crate::model::format::SetInfo;
use crate::model::versions;

#[derive(Clone, Copy)]
pub struct Options {
    pub scrub: bool,
    pub force: bool,
}

/// What a repair has done and read.
#[derive(Default)]
pub struct Account {
    pub files_rebuilt: usize,
    pub files_read: usize,
    pub files_unchecked: usize,
    pub block_bytes: u64,
    pub header_bytes: u64,
}

/// A set that is lost may have changes too.
pub struct Report {
    pub changes: Vec<Change>,
    pub outcome: Result,
}

pub fn one(chosen: &Chosen, options: Options, account: &mut Account) -> Report {
    repair(
        &chosen.catalogue,
        &chosen.set,
        options,
        &mut Outputs::new(Purpose::Shards),
        account,
    )
}

/// Gives `show` the report of each set.
pub fn all(
    paths: &[PathBuf],
    is_recursive: bool,
    options: Options,
    account: &mut Account,
    show: impl Fn(&Set, &Report) -> Result,
) -> Result<Tally> {
    let mut outputs = Outputs::new(Purpose::Shards);
    every_set::run(
        paths,
        is_recursive,
        |_| false,
        |catalogue, tally| {
            outputs.enter(Mirror::among(paths, catalogue.subfolder.as_deref(), false));
            account.header_bytes += catalogue.bytes_read;
            every_set::visit(
                catalogue,
                tally,
                ("repairing", Reading::FromDisk),
                |_, opened| {
                    let (_, set) = opened?;
                    warn_of_ignored(set.ignored.iter().cloned());
                    let rebuilt_before = account.files_rebuilt;
                    let report = repair(catalogue, &set, options, &mut outputs, account);
                    show(&set, &report).and(report.outcome)?;
                    Ok(if account.files_rebuilt > rebuilt_before {
                        "repaired"
                    } else {
                        "sound"
                    })
                },
            );
        },
    )
}

fn repair(
    catalogue: &Catalogue,
    set: &Set,
    options: Options,
    outputs: &mut Outputs,
    account: &mut Account,
) -> Report {
    let mut changes = Vec::new();
    let outcome = try_repair(catalogue, set, options, outputs, account, &mut changes);
    account.files_rebuilt += changes
        .iter()
        .filter(|change| matches!(change, Change::Rebuilt { .. }))
        .count();
    catalogue.note_moved(changes.iter().filter_map(|change| match change {
        Change::Moved { from: path, .. } | Change::Deleted { path, .. } => Some(path.clone()),
        _ => None,
    }));
    Report { changes, outcome }
}

fn try_repair(
    catalogue: &Catalogue,
    set: &Set,
    Options { scrub, force }: Options,
    outputs: &mut Outputs,
    account: &mut Account,
    changes: &mut Vec<Change>,
) -> Result {
    let mut mender = Mender::new(set, outputs);
    let enough = set.check_enough().or_else(|lost| set.confirm(Err(lost)));
    let mut is_local = false;
    if let Err(failure) = &enough {
        if failure.status == Status::Error {
            return enough;
        }
        // More shards may yet turn up, so what is left is still worth protecting.
        match mender.what_groups_can() {
            Ok(true) => {}
            attempt => return both(enough, attempt.map(drop)),
        }
    } else {
        // Another version's files may go only once all of this one is known to be sound.
        is_local = !scrub && (!force || set.ignored.is_empty()) && mender.locally()?;
        if !is_local {
            mender.thoroughly().or_else(|lost| set.confirm(Err(lost)))?;
        }
    }
    let is_protected = !is_local && !mender.destinations.has_empty_folder();
    let Mender {
        jobs,
        mut failures,
        bytes_read,
        ..
    } = mender;
    let may_delete = |path: &Path, shard: Option<&SetInfo>| {
        force
            && enough.is_ok()
            && shard
                .is_none_or(|shard| is_protected && versions::may_delete(catalogue, path, shard))
    };
    *changes = job::publish(set, jobs, may_delete, &mut failures)?;

    let reads = || bytes_read.iter().zip(&set.files);
    let unread = reads().filter(|&(&read, file)| is_local && read == 0 && file.blocks() > 0);
    account.files_read += reads().filter(|&(&read, _)| read > 0).count();
    account.files_unchecked += unread.count();
    account.block_bytes += bytes_read.iter().sum::<u64>();
    account.header_bytes += set.header_bytes_read;
    both(enough, failures.outcome())
}
