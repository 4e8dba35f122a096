//! `curvelrc verify`.

use serde_json::{Value, json};

use crate::store::label;
use crate::store::set::{Set, Source};
use crate::store::sweep::{Sweep, Verdict};
use crate::terminal::failure::{Failure, Result, Status};
use crate::terminal::{self, count};

/// Check every block of every shard file, and the hash of the content
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result {
    let mut findings = json!({});
    let outcome = check(args, &mut findings);
    if args.json {
        findings["status"] = json!(match outcome.as_ref().map_err(|failure| failure.status) {
            Ok(()) => "sound",
            Err(Status::Repairable) => "repairable",
            Err(Status::Unrecoverable) => "unrecoverable",
            Err(Status::Error) => "error",
        });
        findings["message"] = json!(outcome.as_ref().err().map(|failure| &failure.message));
        terminal::say(findings)?;
    }
    outcome
}

fn check(args: &Args, findings: &mut Value) -> Result {
    let set = Set::find(&args.source)?;
    let sweep = Sweep::new(&set);
    let verdict = sweep.scrub("verifying", |_| Ok(()), |_| Ok(()))?;
    let missing = set.missing();
    let damaged: Vec<_> = (0..set.files.len())
        .filter_map(|at| Some((&set.files[at], sweep.damage(at)?)))
        .collect();

    if args.json {
        *findings = to_json(&set, &sweep, &verdict);
    } else {
        set.warn_of_ignored();
        terminal::say(label::title(&set.info))?;
        if !missing.is_empty() {
            let noun = if missing.len() == 1 {
                "shard"
            } else {
                "shards"
            };
            terminal::say(format_args!(
                "missing: {noun} {}",
                terminal::ranges(&missing)
            ))?;
        }
        for (file, damage) in &damaged {
            terminal::say(format_args!(
                "damaged: shard {}, {}: {damage}",
                file.index,
                file.path().display()
            ))?;
        }
    }
    verdict.into_result()?;
    if !missing.is_empty() || !damaged.is_empty() {
        let (command, damaged) = (
            if damaged.is_empty() {
                "repair"
            } else {
                "repair --scrub"
            },
            damaged.len(),
        );
        let found = format!(
            "{} missing, {damaged} damaged",
            count(missing.len(), "shard")
        );
        return Err(Failure::new(
            Status::Repairable,
            format!("{found}; no data is lost: run `curvelrc {command}`"),
        ));
    }
    if !args.json {
        terminal::say(format_args!(
            "sound: all {} and the content hash",
            count(set.info.shards, "shard")
        ))?;
    }
    Ok(())
}

fn to_json(set: &Set, sweep: &Sweep, verdict: &Verdict) -> Value {
    let mut damaged = Vec::new();
    let mut files = Vec::new();
    for (at, file) in set.files.iter().enumerate() {
        let damage = sweep.damage(at);
        damaged.extend(damage.as_ref().map(|_| file.index));
        files.push(json!({
            "index": file.index,
            "path": file.path().to_string_lossy(),
            "bad_blocks": sweep.bad_blocks(at) + set.info.stripes() - file.blocks(),
            "damage": damage,
        }));
    }
    damaged.dedup();
    let ignored = set
        .ignored
        .iter()
        .map(|file| json!({"path": file.path.to_string_lossy(), "reason": file.reason}));
    json!({
        "set": terminal::hex(&set.info.id),
        "name": set.info.name,
        "length": set.info.length,
        "blake3": terminal::hex(&set.info.hash),
        "spec": set.info.spec,
        "lost_bytes": verdict.lost_bytes,
        "missing": set.missing(),
        "damaged": damaged,
        "files": files,
        "ignored": ignored.collect::<Vec<_>>(),
    })
}
