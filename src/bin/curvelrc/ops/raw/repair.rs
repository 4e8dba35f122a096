//! `raw repair`.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use curvelrc::{Code, Plan};

use super::{check_enough, checks};
use crate::fs::folder::{Outputs, Purpose};
use crate::fs::lock::SetLock;
use crate::fs::paths;
use crate::fs::raw_files::{Pass, RawFiles};
use crate::fs::staged::Staged;
use crate::fs::stamp::{Stamp, intruder};
use crate::fs::transaction::Transaction;
use crate::model::failure::{Failure, Result, both, none_of};
use crate::model::mend::run_plan;
use crate::model::names;
use crate::model::raw::chunk::{Chunk, is_blank};
use crate::model::raw::damage::Damage;
use crate::model::words::shard_list;

pub struct Report {
    pub rebuilt: Vec<usize>,
    pub read: Vec<usize>,
    /// How many checks those have passed, and which of the sources no check covers.
    pub checks: usize,
    pub unchecked: Vec<usize>,
    /// A file that fails holds up no other.
    pub outcome: Result,
}

/// The new file of a missing shard.
struct Job {
    shard: usize,
    file: Staged,
    /// What has its name: nothing, or an empty file.
    stamp: Stamp,
    is_all_zeros: AtomicBool,
}

pub fn run(code: &Code, files: &RawFiles, must_check: bool) -> Result<Report> {
    check_enough(code, files)?;
    let plan = code.plan(&files.missing, &files.missing)?;
    let checks = if must_check {
        checks::checks_left(code, files)
    } else {
        0
    };
    let read = if checks > 0 {
        &files.present
    } else {
        plan.reads()
    };

    let (mut outputs, mut failures) = (Outputs::new(Purpose::UserFiles), Vec::new());
    let begin = |&shard: &usize| {
        begin(files, shard, &mut outputs)
            .map_err(|failure| failures.push(failure))
            .ok()
    };
    let jobs: Vec<_> = files.missing.iter().filter_map(begin).collect();
    rebuild(code, &plan, files, read, checks > 0, &jobs)?;

    Staged::settle(jobs.iter().map(|job| &job.file))?;
    let mut transaction =
        Transaction::begin(SetLock::take(jobs.iter().map(|job| job.file.target()))?);
    files.check_unchanged()?;
    let mut rebuilt = Vec::new();
    for Job {
        shard, file, stamp, ..
    } in &jobs
    {
        let published = transaction.attempt(|transaction| {
            stamp.check(file.target())?;
            if *stamp == Stamp::Nothing {
                transaction.publish(file)
            } else {
                transaction.replace(file)
            }
        });
        published.map_or_else(|failure| failures.push(failure), |()| rebuilt.push(*shard));
    }
    let outcome = both(none_of(failures), transaction.commit()?);

    let mut unchecked = plan.reads().to_vec();
    if checks > 0 {
        let uncovered = checks::uncovered(code, files)?;
        unchecked.retain(|shard| uncovered.contains(shard));
    }
    Ok(Report {
        rebuilt,
        read: read.to_vec(),
        checks,
        unchecked,
        outcome,
    })
}

/// A link whose target is gone stays, and gets that target back.
fn begin(files: &RawFiles, shard: usize, outputs: &mut Outputs) -> Result<Job> {
    let target = paths::follow(&files.paths[shard]);
    let folder = outputs.get(names::folder_of(&target))?;
    folder.check_name(target.file_name().unwrap_or_default(), "choose another")?;
    let stamp = Stamp::of(&target)?;
    if stamp.age().is_some_and(|(len, _)| len > 0) {
        return Err(intruder(&target));
    }
    let file = Staged::create(&folder, target, files.access_in(folder.path()))?;
    Ok(Job {
        shard,
        file,
        stamp,
        is_all_zeros: true.into(),
    })
}

/// Checks and computes in one pass. The new files get their names only if all of it has passed.
fn rebuild(
    code: &Code,
    plan: &Plan,
    files: &RawFiles,
    reads: &[usize],
    must_check: bool,
    jobs: &[Job],
) -> Result {
    let first_used = AtomicU64::new(u64::MAX);
    let work = |chunk: &mut Chunk| {
        chunk.check_read()?;
        let mut rows = chunk.rows();
        run_plan(plan, &mut rows)?;
        if must_check && !code.verify(&rows)? {
            return Ok(false);
        }
        if reads.iter().any(|&shard| !is_blank(rows[shard])) {
            first_used.fetch_min(chunk.range.start, Relaxed);
        }
        for job in jobs {
            job.is_all_zeros
                .fetch_and(is_blank(chunk.row(job.shard)), Relaxed);
            // The file remembers a failure, and publishing it then fails.
            let _ = job.file.write_at(chunk.range.start, chunk.row(job.shard));
        }
        Ok(true)
    };
    if let Some(offset) = files.first_fault(
        Pass {
            verb: "rebuilding",
            reads,
            from: 0,
        },
        work,
    )? {
        return Err(Failure::unrecoverable(format!(
            "the files that exist fail the checks, so nothing was written: {}",
            likely_cause(code, files, offset)?
        )));
    }
    let zeros: Vec<_> = jobs
        .iter()
        .filter(|job| job.is_all_zeros.load(Relaxed))
        .map(|job| job.shard)
        .collect();
    let offset = first_used.into_inner();
    if must_check
        && !zeros.is_empty()
        && offset < files.len
        && let Some(other) = checks::find_other_k(code, files, &zeros, offset)?
    {
        return Err(Failure::unrecoverable(format!(
            "{} would be all zeros, so nothing was written: the count of data shards may be wrong, since the \
             files also fit {}. If the zeros are right, use --no-check",
            shard_list(&zeros),
            other.spec()
        )));
    }
    Ok(())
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
            "the likely cause is corruption in {}. Run `curvelrc raw verify`, which tells what to do",
            paths.collect::<Vec<_>>().join(" and ")
        ),
        false => format!(
            "near byte {offset}, more are corrupt than the checks can name, or else the matrix or the order \
             is wrong. `curvelrc raw identify` finds the matrix"
        ),
    })
}
