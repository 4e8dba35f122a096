//! `raw verify`.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use curvelrc::Code;

use super::{check_enough, checks};
use crate::fs::events::warn;
use crate::fs::raw_files::{Pass, RawFiles};
use crate::model::failure::{Failure, Result, Status};
use crate::model::raw::chunk::Chunk;
use crate::model::raw::damage::{Damage, used_sectors};
use crate::model::raw::parity::holds;
use crate::model::words::{count, shard_list};

pub struct Report {
    pub damage: Damage,
    /// The shards that no check covers.
    pub unchecked: Vec<usize>,
    pub outcome: Result,
}

pub fn run(code: &Code, files: &RawFiles, from_disk: bool) -> Result<Report> {
    if from_disk {
        files.drop_cached()?;
    }
    let damage = find_damage(code, files)?;
    let throughout = damage.wrong_throughout();
    if !throughout.is_empty() {
        warn(format_args!(
            "{} would be wrong from end to end, so the code or the order may be wrong instead: check both \
             before you move any file",
            shard_list(&throughout)
        ));
    }
    let enough = check_enough(code, files);
    let unchecked = if enough.is_ok() {
        checks::uncovered(code, files)?
    } else {
        Vec::new()
    };
    let outcome = enough.and_then(|()| judge(code, files, &damage));
    Ok(Report {
        damage,
        unchecked,
        outcome,
    })
}

/// Fails where the fault lies with the command line, since sound files would then be blamed.
fn find_damage(code: &Code, files: &RawFiles) -> Result<Damage> {
    let pass = |from| Pass {
        verb: "verifying",
        reads: &files.present,
        from,
    };
    let sound_sectors = AtomicU64::new(0);
    let is_sound = |chunk: &mut Chunk| {
        let is_sound =
            chunk.unreadable.is_empty() && holds(code, &mut chunk.rows(), &files.missing)?;
        sound_sectors.fetch_add(
            if is_sound {
                used_sectors(chunk, &files.missing)
            } else {
                0
            },
            Relaxed,
        );
        Ok(is_sound)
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
    damage.used_sectors = sound_sectors.into_inner();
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
    let found = format!("{missing} missing, {corrupt} corrupt");
    if damage.has_proportional_errors {
        let message = format!(
            "{found}, but there are other explanations, since their errors are multiples of each other: move nothing yet"
        );
        let details = [
            "if other files were once rebuilt from a corrupt one, those agree with it, and the files named here are \
             the only sound ones",
            "copy all the files first, and check the data with its owner's own checksums",
            "if you know which files were rebuilt, name paths that do not exist in their place and verify again",
        ];
        return Err(
            Failure::new(Status::Repairable, message).with_details(details.map(String::from))
        );
    }
    Err(Failure::new(
        Status::Repairable,
        format!("{found}; no data is lost: {advice}"),
    ))
}
