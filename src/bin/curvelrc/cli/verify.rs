//! `curvelrc verify`.

use serde_json::{Value, json};

use crate::cli as terminal;
use crate::cli::count;
use crate::fs::set::Set;
use crate::fs::shard_file::Reading;
use crate::fs::sweep::{Sweep, Verdict};
use crate::model::failure::{Failure, Result, Status, both};
use crate::model::ignored;
use crate::model::ignored::Ignored;
use crate::model::label;
use crate::ops::choice::{Chosen, Source};
use crate::ops::every_set;
use crate::ops::spread::Spread;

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
        print_json(object, "sound", &outcome)?;
    }
    outcome
}

fn verify_one(args: &Args, object: &mut Value) -> Result {
    let chosen = Chosen::find(&args.source, Reading::FromDisk, every_set::ADVICE)?;
    let findings = Findings::of(&chosen.set)?;
    if args.json {
        *object = findings.to_json(chosen.ignored());
    } else {
        chosen.warn_of_ignored();
        findings.print()?;
    }
    findings.warn_of_placement();
    let others = chosen.check_others().map_err(|failure| {
        let name = &chosen.set.name;
        failure.with_details([format!("to check \"{name}\" alone, name it with --set")])
    });
    both(findings.outcome(), others)?;
    if !args.json {
        let shards = count(chosen.set.info.shards, "shard");
        terminal::say(format_args!("sound: all {shards} and the content hash"))?;
    }
    Ok(())
}

fn verify_all(args: &Args) -> Result {
    let mut weakly_placed = 0;
    let mut verify = |set: Set, object: &mut Value| {
        let findings = Findings::of(&set)?;
        if args.json {
            *object = findings.to_json(set.ignored.iter().cloned());
        } else {
            ignored::warn(set.ignored.iter().cloned());
            match findings.is_sound() {
                true => terminal::say(format_args!("sound: {}", set.title()))?,
                false => findings.print()?,
            }
        }
        weakly_placed += usize::from(findings.warn_of_placement());
        findings.outcome()
    };
    let tally = every_set::run(&args.source.paths, args.recursive, |catalogue, tally| {
        every_set::visit(
            catalogue,
            tally,
            ("verifying", Reading::FromDisk),
            |name, opened| {
                let mut object = label::with_name(json!({}), "name", name);
                let outcome = opened.and_then(|(_, set)| verify(set, &mut object));
                if args.json {
                    let object = label::with_subfolder(object, catalogue.subfolder.as_deref());
                    print_json(object, "sound", &outcome)?;
                }
                outcome.map(|()| "sound")
            },
        );
    })?;

    let mut summary = format!("checked {}", tally.summary());
    if weakly_placed > 0 {
        summary += &format!("; the placement of {weakly_placed} is weak");
    }
    match args.json {
        true => terminal::complain(summary),
        false => terminal::say(summary)?,
    }
    tally.outcome_of_check()
}

/// Prints the object with the outcome added. `success` is the status if nothing failed.
pub fn print_json(mut object: Value, success: &str, outcome: &Result) -> Result {
    let failure = outcome.as_ref().err();
    object["status"] = json!(match failure.map(|failure| failure.status) {
        None => success,
        Some(Status::Repairable) => "repairable",
        Some(Status::Unrecoverable) => "unrecoverable",
        Some(Status::Error) => "error",
    });
    object["message"] = json!(failure.map(|failure| &failure.message));
    terminal::say(object)
}

/// What reading all of one set has shown.
struct Findings<'a> {
    set: &'a Set,
    sweep: Sweep<'a>,
    verdict: Verdict,
    spread: Spread,
    missing: Vec<usize>,
    /// The position of each damaged file in the set, and what is wrong with it.
    damaged: Vec<(usize, String)>,
}

impl<'a> Findings<'a> {
    fn of(set: &'a Set) -> Result<Self> {
        let sweep = Sweep::new(set);
        let verdict = sweep.scrub("verifying", |_| Ok(()), |_| Ok(()))?;
        let spread = match verdict.failure {
            None => Spread::of(set, |at| sweep.lacking_blocks(at) == 0)?,
            Some(_) => Spread::LOST,
        };
        let damaged = (0..set.files.len())
            .filter_map(|at| Some((at, sweep.damage(at)?)))
            .collect();
        let findings = Self {
            set,
            sweep,
            verdict,
            spread,
            missing: set.missing(),
            damaged,
        };
        match set.confirm(findings.outcome()) {
            Err(changed) if changed.status == Status::Error => Err(changed),
            _ => Ok(findings),
        }
    }

    fn is_sound(&self) -> bool {
        self.verdict.failure.is_none() && self.missing.is_empty() && self.damaged.is_empty()
    }

    fn print(&self) -> Result {
        terminal::say(self.set.title())?;
        if !self.missing.is_empty() {
            terminal::say(format_args!(
                "missing: {}",
                terminal::shard_list(&self.missing)
            ))?;
        }
        self.damaged.iter().try_for_each(|(at, damage)| {
            let file = &self.set.files[*at];
            terminal::say(format_args!(
                "damaged: shard {}, {}: {damage}",
                file.index,
                file.path().display()
            ))
        })
    }

    /// Tells whether there was cause to.
    fn warn_of_placement(&self) -> bool {
        self.spread
            .warning
            .as_ref()
            .inspect(|warning| terminal::warn(warning))
            .is_some()
    }

    fn outcome(&self) -> Result {
        if self.is_sound() {
            return Ok(());
        }
        self.verdict.failure.clone().map_or(Ok(()), Err)?;
        let command = if self.damaged.is_empty() {
            "repair"
        } else {
            "repair --scrub"
        };
        let missing = count(self.missing.len(), "shard");
        let damaged = self.damaged.len();
        Err(Failure::new(
            Status::Repairable,
            format!(
                "{missing} missing, {damaged} damaged; no data is lost: run `curvelrc {command}`"
            ),
        ))
    }

    fn to_json(&self, ignored: impl Iterator<Item = Ignored>) -> Value {
        let Set { info, files, .. } = self.set;
        let mut damaged: Vec<_> = self
            .damaged
            .iter()
            .map(|&(at, _)| files[at].index)
            .collect();
        damaged.dedup();
        let files = files.iter().enumerate().map(|(at, file)| {
            json!({
                "index": file.index,
                "path": file.path().to_string_lossy(),
                "bad_blocks": self.sweep.lacking_blocks(at),
                "damage": self.sweep.damage(at),
            })
        });
        let ignored =
            ignored.map(|file| json!({"path": file.path.to_string_lossy(), "reason": file.reason}));
        let object = json!({
            "set": terminal::hex(&info.id),
            "length": info.length,
            "blake3": terminal::hex(&info.hash),
            "spec": info.spec,
            "lost_bytes": self.verdict.lost_bytes,
            "missing": self.missing,
            "damaged": damaged,
            "folders_may_fail": self.spread.tolerance.folders,
            "folders_may_fail_is_exact": self.spread.tolerance.is_exact,
            "files": files.collect::<Value>(),
            "ignored": ignored.collect::<Value>(),
        });
        label::with_name(object, "name", info.name.as_os_str())
    }
}
