//! `curvelrc repair`.

use super::print::say;
use super::{SEVERAL_SETS, Source};
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::failure::{Result, both};
use crate::model::words::{count, size};
use crate::ops::every_set;
use crate::ops::repair::{self, Account, Change, Options, Report};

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

pub fn run(args: &Args) -> Result {
    let options = Options {
        scrub: args.scrub,
        force: args.force,
    };
    let mut account = Account::default();
    if args.all || args.recursive {
        let tally = repair::all(
            &args.source.paths,
            args.recursive,
            options,
            &mut account,
            show,
        )?;
        show_reads(
            &account,
            &format!("repair {} --scrub", every_set::option(args.recursive)),
        )?;
        let files = count(account.files_rebuilt, "shard file");
        say(format_args!("rebuilt {files}; {}", tally.summary()))?;
        return tally.outcome_of_check();
    }
    let chosen = args.source.choose(Reading::FromDisk, SEVERAL_SETS)?;
    chosen.warn_of_ignored();
    let report = repair::one(&chosen, options, &mut account);
    show(&chosen.set, &report)?;
    if report.outcome.is_ok() || account.files_rebuilt > 0 {
        show_reads(&account, "repair --scrub")?;
    }
    both(
        report.outcome,
        both(chosen.check_all_seen(), chosen.check_others()),
    )
}

fn show(set: &Set, report: &Report) -> Result {
    if report.changes.is_empty() && report.outcome.is_ok() {
        return say(format_args!("nothing to repair in {}", set.title()));
    }
    report.changes.iter().try_for_each(|change| match change {
        Change::Rebuilt { index, path } => {
            say(format_args!("rebuilt shard {index}: {}", path.display()))
        }
        Change::RebuiltByAnotherRun { index, path } => say(format_args!(
            "another run has rebuilt shard {index}: {}",
            path.display()
        )),
        Change::Moved { from, to } => {
            say(format_args!("moved {} to {}", from.display(), to.display()))
        }
        Change::Deleted { path, what } => say(format_args!("deleted {}: {what}", path.display())),
    })
}

/// `command` is the one that would check the files that this run has not.
fn show_reads(account: &Account, command: &str) -> Result {
    say(format_args!(
        "read {}: the blocks of {}, and {} bytes of headers",
        size(account.block_bytes + account.header_bytes),
        count(account.files_read, "shard file"),
        account.header_bytes
    ))?;
    if account.files_unchecked > 0 {
        let files = count(account.files_unchecked, "other shard file");
        say(format_args!(
            "not checked: {files}; `curvelrc {command}` checks and repairs them all"
        ))?;
    }
    Ok(())
}
