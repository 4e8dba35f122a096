//! `curvelrc raw verify`.

use std::ops::ControlFlow;

use curvelrc::Code;
use serde_json::{Value, json};

use super::{Common, check_enough, describe, describe_file};
use crate::cli as terminal;
use crate::cli::{count, shard_list};
use crate::fs::raw_files::{Pass, RawFiles};
use crate::model::failure::{Failure, Result, Status};
use crate::model::raw::chunk::Chunk;
use crate::model::raw::damage::{Damage, Ranges};
use crate::ops::raw::checks;
use crate::ops::raw::checks::holds;

/// Check the parity, and name the files that are missing or corrupt
#[derive(clap::Args)]
pub struct Args {
    /// The code, as `raw identify` prints it
    #[arg(long, value_name = "SPEC")]
    code: String,
    /// Drop the files from the page cache first, to see what the disks hold
    #[arg(long)]
    from_disk: bool,
    #[command(flatten)]
    pub(super) common: Common,
}

pub fn run(args: &Args, object: &mut Value) -> Result {
    let code = Code::new(&args.code)?;
    let files = RawFiles::for_code(&args.common.files, &code)?;
    *object = describe(&code, &files);
    if args.from_disk {
        files.drop_cached()?;
    }
    let damage = find_damage(&code, &files)?;
    let enough = check_enough(&code, &files);
    let unchecked = match enough {
        Ok(()) => checks::uncovered(&code, &files)?,
        Err(_) => Vec::new(),
    };
    add_json(object, &files, &damage, &unchecked);

    let name = |shard: usize| format!("shard {shard}, {}", files.paths[shard].display());
    for &shard in &files.missing {
        args.common.say(format_args!("missing: {}", name(shard)))?;
    }
    for (&shard, ranges) in &damage.corrupt {
        args.common
            .say(format_args!("corrupt: {}: {ranges}", name(shard)))?;
    }
    if !damage.lost.is_empty() {
        args.common
            .say(format_args!("beyond repair: {}", damage.lost))?;
    }
    if !unchecked.is_empty() {
        terminal::warn(format_args!(
            "no check is left for {}, so nothing vouches for those bytes",
            shard_list(&unchecked)
        ));
    }
    enough?;
    judge(&code, &files, &damage)?;
    args.common.say(format_args!(
        "sound: the parity of {}, each of {}",
        count(code.shards(), "file"),
        terminal::size(files.len)
    ))
}

/// Fails where the fault lies with the command line, since sound files would then be blamed.
fn find_damage(code: &Code, files: &RawFiles) -> Result<Damage> {
    let pass = |from| Pass {
        verb: "verifying",
        reads: &files.present,
        from,
    };
    let is_sound = |chunk: &mut Chunk| {
        Ok(chunk.unreadable.is_empty() && holds(code, &mut chunk.rows(), &files.missing)?)
    };
    let mut damage = Damage::default();
    let Some(fault) = files.first_fault(pass(0), is_sound)? else {
        return Ok(damage);
    };
    if let Some(slip) = checks::find_slip(code, files, fault)? {
        return Err(Failure::unrecoverable(format!(
            "the files fail the checks: {slip}"
        )));
    }
    let examine = |chunk: &mut Chunk| Damage::of(code, chunk, &files.missing);
    files.scan(pass(fault), examine, |_, found| {
        damage.append(found);
        ControlFlow::Continue(())
    })?;
    Ok(damage)
}

fn judge(code: &Code, files: &RawFiles, damage: &Damage) -> Result {
    if !damage.lost.is_empty() {
        return Err(Failure::unrecoverable(
            "the files fail the checks, which cannot mend them: too many are corrupt or missing in the \
             same places, or the code or the order is wrong",
        ));
    }
    let bad: Vec<_> = files
        .missing
        .iter()
        .chain(damage.corrupt.keys())
        .copied()
        .collect();
    let advice = if bad.is_empty() {
        return Ok(());
    } else if damage.corrupt.is_empty() {
        "run `curvelrc raw repair`"
    } else if code.is_recoverable(&bad, &bad)? {
        "move the corrupt files aside, and run `curvelrc raw repair`"
    } else {
        "keep every file, since they are too many to make anew at once and must be mended range by range"
    };
    let (missing, corrupt) = (count(files.missing.len(), "shard"), damage.corrupt.len());
    Err(Failure::new(
        Status::Repairable,
        format!("{missing} missing, {corrupt} corrupt; no data is lost: {advice}"),
    ))
}

fn add_json(object: &mut Value, files: &RawFiles, damage: &Damage, unchecked: &[usize]) {
    let to_json = |ranges: &Ranges| -> Value {
        let bounds = ranges.bounds();
        bounds
            .map(|(first, last)| json!({"first": first, "last": last}))
            .collect()
    };
    let corrupt = damage.corrupt.iter().map(|(&shard, ranges)| {
        let mut file = describe_file(files, shard);
        file["ranges"] = to_json(ranges);
        file
    });
    object["damaged"] = damage.corrupt.keys().copied().collect();
    object["corrupt"] = corrupt.collect();
    object["lost"] = to_json(&damage.lost);
    object["unchecked"] = json!(unchecked);
}
