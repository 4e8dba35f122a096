//! `curvelrc raw repair`.

use curvelrc::{Code, Plan};
use serde_json::{Value, json};

use super::{Common, check_enough, describe, describe_file};
use crate::cli as terminal;
use crate::cli::{count, shard_list};
use crate::fs::folder::Folders;
use crate::fs::lock::Turn;
use crate::fs::raw_files::{Pass, RawFiles};
use crate::fs::staged::Staged;
use crate::fs::stamp::Stamp;
use crate::fs::transaction::{Commit, Synced};
use crate::model::failure::{Failure, Result};
use crate::model::mend::run_plan;
use crate::model::names;
use crate::model::raw::chunk::Chunk;
use crate::model::raw::damage::Damage;
use crate::ops::raw::checks;

/// Make the files that are missing. No file that exists is changed
#[derive(clap::Args)]
pub struct Args {
    /// The code, as `raw identify` prints it. With groups=G and G more names, it adds local parities
    #[arg(long, value_name = "SPEC")]
    code: String,
    /// Skip the check of the files that exist, and read only those that the repair needs
    #[arg(long)]
    no_check: bool,
    #[command(flatten)]
    pub(super) common: Common,
}

/// For each missing shard, its new file or why there is none. One that fails holds up no other.
type Outputs = Vec<(usize, Result<Staged>)>;

pub fn run(args: &Args, object: &mut Value) -> Result {
    let code = Code::new(&args.code)?;
    let files = RawFiles::for_code(&args.common.files, &code)?;
    *object = describe(&code, &files);
    object["rebuilt"] = json!([]);
    check_enough(&code, &files)?;
    let plan = code.plan(&files.missing, &files.missing)?;
    let checks = if args.no_check {
        0
    } else {
        checks::checks_left(&code, &files)
    };
    let reads = if checks > 0 {
        &files.present
    } else {
        plan.reads()
    };

    let mut folders = Folders::default();
    let stage = |&shard: &usize| (shard, stage(&files, shard, &mut folders));
    let outputs: Outputs = files.missing.iter().map(stage).collect();
    rebuild(&code, &plan, &files, reads, checks > 0, &outputs)?;
    let (mut rebuilt, mut failures) = (Vec::new(), Vec::new());
    for (shard, outcome) in publish(&files, &outputs)? {
        match outcome {
            Ok(()) => rebuilt.push(shard),
            Err(failure) => failures.push(failure),
        }
    }

    let mut unchecked = plan.reads().to_vec();
    if checks > 0 {
        let uncovered = checks::uncovered(&code, &files)?;
        unchecked.retain(|shard| uncovered.contains(shard));
    }
    object["rebuilt"] = rebuilt
        .iter()
        .map(|&shard| describe_file(&files, shard))
        .collect();
    object["read"] = json!(reads);
    object["checks"] = json!(checks);
    object["unchecked"] = json!(unchecked);
    for &shard in &rebuilt {
        args.common.say(format_args!(
            "rebuilt shard {shard}: {}",
            files.paths[shard].display()
        ))?;
    }
    if files.missing.is_empty() {
        args.common.say("nothing to repair: no file is missing")?;
    }
    let passed = match checks {
        0 => String::new(),
        _ => format!(
            ", which pass the {} left among them",
            count(checks, "check")
        ),
    };
    args.common
        .say(format_args!("read {}{passed}", count(reads.len(), "file")))?;
    if !rebuilt.is_empty() && !unchecked.is_empty() {
        let why = match args.no_check {
            true => "the check was skipped".into(),
            false => format!("no check is left for {}", shard_list(&unchecked)),
        };
        terminal::warn(format_args!(
            "nothing vouches for the result, since {why}: a wrong code, a wrong order or a corrupt \
             file gives wrong bytes"
        ));
    }
    failures
        .into_iter()
        .reduce(Failure::and)
        .map_or(Ok(()), Err)
}

/// A link whose target is gone stays, and gets that target back.
fn stage(files: &RawFiles, shard: usize, folders: &mut Folders) -> Result<Staged> {
    let target = names::follow(&files.paths[shard]);
    let folder = folders.get(names::folder_of(&target))?;
    folder.check_name(target.file_name().unwrap_or_default(), "choose another")?;
    Staged::create(&folder, target, files.access_in(folder.path()))
}

/// Checks and computes in one pass. The new files get their names only if all of it has passed.
fn rebuild(
    code: &Code,
    plan: &Plan,
    files: &RawFiles,
    reads: &[usize],
    must_check: bool,
    outputs: &Outputs,
) -> Result {
    let work = |chunk: &mut Chunk| {
        chunk.check_read()?;
        let mut rows = chunk.rows();
        run_plan(plan, &mut rows)?;
        if must_check && !code.verify(&rows)? {
            return Ok(false);
        }
        for (shard, file) in outputs {
            if let Ok(file) = file {
                // The file remembers a failure, and publishing it then fails.
                let _ = file.write_at(chunk.range.start, chunk.row(*shard));
            }
        }
        Ok(true)
    };
    let pass = Pass {
        verb: "rebuilding",
        reads,
        from: 0,
    };
    match files.first_fault(pass, work)? {
        None => Ok(()),
        Some(offset) => Err(Failure::unrecoverable(format!(
            "the files that exist fail the checks, so nothing was written: {}",
            likely_cause(code, files, offset)?
        ))),
    }
}

fn likely_cause(code: &Code, files: &RawFiles, offset: u64) -> Result<String> {
    if let Some(slip) = checks::find_slip(code, files, offset)? {
        return Ok(slip);
    }
    let damage = Damage::of(code, &mut files.chunk_at(offset)?, &files.missing)?;
    let paths = damage
        .corrupt
        .keys()
        .map(|&shard| files.paths[shard].display().to_string());
    Ok(match damage.lost.is_empty() && !damage.corrupt.is_empty() {
        true => format!(
            "the likely cause is corruption in {}. Run `curvelrc raw verify`, and move aside the files that it names",
            paths.collect::<Vec<_>>().join(" and ")
        ),
        false => format!(
            "near byte {offset}, more are corrupt than the checks can name, or else the matrix or the order \
             is wrong. `curvelrc raw identify` finds the matrix"
        ),
    })
}

/// Tells how each file has fared. Fails, with none published, if a file that was read has changed.
fn publish(files: &RawFiles, outputs: &Outputs) -> Result<Vec<(usize, Result)>> {
    let staged: Vec<_> = outputs
        .iter()
        .filter_map(|(_, file)| file.as_ref().ok())
        .collect();
    Staged::settle(staged.iter().copied())?;
    let _turn = Turn::take(staged.iter().map(|file| file.target()))?;
    files.check_unchanged()?;

    let all = Commit::begin();
    let rename = |file: &Result<Staged>| -> Result<Commit> {
        let (file, mut commit) = (file.as_ref().map_err(Failure::clone)?, all.beside());
        Stamp::Nothing.check(file.target())?;
        commit.publish(file)?;
        Ok(commit)
    };
    let commits: Vec<_> = outputs
        .iter()
        .map(|(shard, file)| (*shard, rename(file)))
        .collect();
    let mut synced = Synced::default();
    let mut finish = |commit: Commit| commit.finish_among(&mut synced);
    Ok(commits
        .into_iter()
        .map(|(shard, commit)| (shard, commit.and_then(&mut finish)))
        .collect())
}
