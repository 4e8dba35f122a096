//! `curvelrc repair`.

mod job;
mod mender;

use std::path::Path;

use self::job::MayDelete;
use self::mender::Mender;
use crate::cli as terminal;
use crate::cli::count;
use crate::fs::folder::Folders;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::tree;
use crate::model::catalogue::Catalogue;
use crate::model::failure::{Result, Status, both};
use crate::model::format::SetInfo;
use crate::model::names;
use crate::model::versions::is_leftover;
use crate::model::{entry, ignored};
use crate::ops::choice::{Chosen, Source};
use crate::ops::every_set;
use crate::ops::every_set::Tally;

/// Rebuild missing and damaged shard files
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Repair every set in the paths, and exit with the worst status
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// As --all, and in all subfolders too. Give the top folder on each disk
    #[arg(short, long, conflicts_with = "set")]
    recursive: bool,
    /// Check every shard file, even where a missing one can be rebuilt from its group alone
    #[arg(long)]
    scrub: bool,
    /// Delete another file that has a shard's name, rather than move it aside
    #[arg(long)]
    force: bool,
}

/// What the repair of a set has done and read.
#[derive(Default)]
struct Account {
    files_rebuilt: usize,
    files_read: usize,
    files_unchecked: usize,
    block_bytes: u64,
    header_bytes: u64,
}

impl Account {
    fn add(&mut self, other: &Self) {
        self.files_rebuilt += other.files_rebuilt;
        self.files_read += other.files_read;
        self.files_unchecked += other.files_unchecked;
        self.block_bytes += other.block_bytes;
        self.header_bytes += other.header_bytes;
    }

    /// `command` is the one that would check the files that this run has not.
    fn print(&self, command: &str) -> Result {
        terminal::say(format_args!(
            "read {}: the blocks of {}, and {} bytes of headers",
            terminal::size(self.block_bytes + self.header_bytes),
            count(self.files_read, "shard file"),
            self.header_bytes
        ))?;
        if self.files_unchecked > 0 {
            let files = count(self.files_unchecked, "other shard file");
            terminal::say(format_args!(
                "not checked: {files}; `curvelrc {command}` checks and repairs them all"
            ))?;
        }
        Ok(())
    }
}

pub fn run(args: &Args) -> Result {
    if args.all || args.recursive {
        return repair_all(args);
    }
    let chosen = Chosen::find(&args.source, Reading::FromDisk, every_set::ADVICE)?;
    chosen.warn_of_ignored();
    let mut account = Account::default();
    let outcome = repair(
        &chosen.catalogue,
        &chosen.set,
        args.scrub,
        &|_, _| args.force,
        &mut Folders::default(),
        &mut account,
    );
    if outcome.is_ok() || account.files_rebuilt > 0 {
        account.print("repair --scrub")?;
    }
    both(outcome, chosen.check_others())
}

fn repair_all(args: &Args) -> Result {
    let mut total = Account::default();
    let tally = every_set::run(&args.source.paths, args.recursive, |catalogue, tally| {
        repair_each(args, catalogue, tally, &mut total);
    })?;
    total.print(&format!(
        "repair {} --scrub",
        every_set::option(args.recursive)
    ))?;
    let files = count(total.files_rebuilt, "shard file");
    terminal::say(format_args!("rebuilt {files}; {}", tally.summary()))?;
    tally.outcome_of_check()
}

fn repair_each(args: &Args, catalogue: &Catalogue, tally: &mut Tally, total: &mut Account) {
    // Mending one set must not cost another of those that the run is to keep, nor one that has
    // been stored since it began.
    let is_spent = |path: &Path, set: &SetInfo| {
        let (key, stem) = (
            entry::key(set),
            names::parse(path).map_or("", |(stem, _)| stem),
        );
        catalogue
            .sets_called(stem)
            .any(|other| other.key == key && is_leftover(catalogue, other))
    };
    let may_delete = |path: &Path, set: Option<&SetInfo>| {
        args.force && set.is_none_or(|set| is_spent(path, set))
    };
    let mut folders = Folders::like(tree::model(&args.source.paths, catalogue, false));
    total.header_bytes += catalogue.bytes_read;
    every_set::visit(
        catalogue,
        tally,
        ("repairing", Reading::FromDisk),
        |_, opened| {
            let (_, set) = opened?;
            ignored::warn(set.ignored.iter().cloned());
            let mut account = Account::default();
            let outcome = repair(
                catalogue,
                &set,
                args.scrub,
                &may_delete,
                &mut folders,
                &mut account,
            );
            total.add(&account);
            outcome.map(|()| match account.files_rebuilt {
                0 => "sound",
                _ => "repaired",
            })
        },
    );
}

/// Fills in `account` for whatever it publishes, which a set that is lost may have too.
fn repair(
    catalogue: &Catalogue,
    set: &Set,
    scrub: bool,
    may_delete: MayDelete,
    folders: &mut Folders,
    account: &mut Account,
) -> Result {
    let mut mender = Mender::new(set, folders);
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
        is_local = !scrub && mender.locally()?;
        if !is_local {
            mender.thoroughly().or_else(|lost| set.confirm(Err(lost)))?;
        }
    }
    let Mender {
        jobs,
        mut report,
        bytes_read,
        ..
    } = mender;
    job::publish(set, jobs, may_delete, &mut report)?;
    catalogue.note_moved(report.moved.drain(..));

    let reads = || bytes_read.iter().zip(&set.files);
    let unread = reads().filter(|&(&read, file)| read == 0 && file.blocks() > 0);
    *account = Account {
        files_rebuilt: report.rebuilt,
        files_read: reads().filter(|&(&read, _)| read > 0).count(),
        files_unchecked: if is_local { unread.count() } else { 0 },
        block_bytes: bytes_read.iter().sum(),
        header_bytes: set.header_bytes_read,
    };
    report.lines.iter().try_for_each(terminal::say)?;
    let is_idle = report.lines.is_empty();
    both(enough, report.outcome())?;
    if is_idle {
        terminal::say(format_args!("nothing to repair in {}", set.title()))?;
    }
    Ok(())
}
