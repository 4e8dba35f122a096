//! `curvelrc verify`.

use serde_json::{Value, json};

use super::print::{complain, say, warn};
use super::{SEVERAL_SETS, Source, json};
use crate::fs::events::warn_of_ignored;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::model::failure::{Result, both};
use crate::model::ignored::Ignored;
use crate::model::words::{count, hex, shard_list};
use crate::ops::every_set;
use crate::ops::verify::Findings;

/// Check every block of every shard file, the hash of the content, and the placement
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Check every set in the paths, and exit with the worst status
    #[arg(long, conflicts_with = "set")]
    all: bool,
    /// As --all, and in all subfolders too. Give the top folder on each disk
    #[arg(short, long, conflicts_with = "set")]
    recursive: bool,
    /// Print the findings as one JSON object, or for many sets as one a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result {
    if args.all || args.recursive {
        return verify_all(args);
    }
    let mut object = json!({});
    let outcome = verify_one(args, &mut object);
    if args.json {
        json::print(object, "sound", &outcome)?;
    }
    outcome
}

fn verify_one(args: &Args, object: &mut Value) -> Result {
    let chosen = args.source.choose(Reading::FromDisk, SEVERAL_SETS)?;
    let findings = Findings::of(&chosen.set)?;
    if args.json {
        *object = to_json(&findings, chosen.ignored());
    } else {
        chosen.warn_of_ignored();
        print(&findings)?;
    }
    findings.spread.warning.iter().for_each(warn);
    let others = chosen.check_others().map_err(|failure| {
        let name = &chosen.set.name;
        failure.with_details([format!("to check \"{name}\" alone, name it with --set")])
    });
    both(findings.outcome(), both(chosen.check_all_seen(), others))?;
    if !args.json {
        let shards = count(chosen.set.info.shards, "shard");
        say(format_args!("sound: all {shards} and the content hash"))?;
    }
    Ok(())
}

fn verify_all(args: &Args) -> Result {
    let mut weakly_placed = 0;
    let mut verify = |set: Set, object: &mut Value| {
        let findings = Findings::of(&set)?;
        if args.json {
            *object = to_json(&findings, set.ignored.iter().cloned());
        } else {
            warn_of_ignored(set.ignored.iter().cloned());
            match findings.is_sound() {
                true => say(format_args!("sound: {}", set.title()))?,
                false => print(&findings)?,
            }
        }
        weakly_placed += findings
            .spread
            .warning
            .iter()
            .inspect(|warning| warn(warning))
            .count();
        findings.outcome()
    };
    let tally = every_set::run(
        &args.source.paths,
        args.recursive,
        |_| false,
        |catalogue, tally| {
            every_set::visit(
                catalogue,
                tally,
                ("verifying", Reading::FromDisk),
                |name, opened| {
                    let mut object = json::with_name(json!({}), "name", name);
                    let outcome = opened.and_then(|(_, set)| verify(set, &mut object));
                    if args.json {
                        let object = json::with_subfolder(object, catalogue.subfolder.as_deref());
                        json::print(object, "sound", &outcome)?;
                    }
                    outcome.map(|()| "sound")
                },
            );
        },
    )?;

    let mut summary = format!("checked {}", tally.summary());
    if weakly_placed > 0 {
        summary += &format!("; the placement of {weakly_placed} is weak");
    }
    match args.json {
        true => complain(summary),
        false => say(summary)?,
    }
    tally.outcome_of_check()
}

fn print(findings: &Findings) -> Result {
    say(findings.set.title())?;
    if !findings.missing.is_empty() {
        say(format_args!("missing: {}", shard_list(&findings.missing)))?;
    }
    findings.damaged.iter().try_for_each(|(at, damage)| {
        let file = &findings.set.files[*at];
        say(format_args!(
            "damaged: shard {}, {}: {damage}",
            file.index,
            file.path().display()
        ))
    })
}

fn to_json(findings: &Findings, ignored: impl Iterator<Item = Ignored>) -> Value {
    let Set { info, files, .. } = findings.set;
    let mut damaged: Vec<_> = findings
        .damaged
        .iter()
        .map(|&(at, _)| files[at].index)
        .collect();
    damaged.dedup();
    let files = files.iter().enumerate().map(|(at, file)| {
        json!({
            "index": file.index,
            "path": file.path().to_string_lossy(),
            "bad_blocks": findings.sweep.lacking_blocks(at),
            "damage": findings.sweep.damage(at),
        })
    });
    let ignored =
        ignored.map(|file| json!({"path": file.path.to_string_lossy(), "reason": file.reason}));
    let object = json!({
        "set": hex(&info.id),
        "length": info.length,
        "blake3": hex(&info.hash),
        "spec": info.spec,
        "lost_bytes": findings.verdict.lost_bytes,
        "missing": findings.missing,
        "damaged": damaged,
        "folders_may_fail": findings.spread.tolerance.folders,
        "folders_may_fail_is_exact": findings.spread.tolerance.is_exact,
        "files": files.collect::<Value>(),
        "ignored": ignored.collect::<Value>(),
    });
    json::with_name(object, "name", info.name.as_os_str())
}
