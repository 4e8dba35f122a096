//! Decides which shard files of one set to make anew and what to read for them, and makes them.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::destinations::{Destinations, through_link};
use super::job::{Failures, Job};
use crate::fs::access::Access;
use crate::fs::folder::Outputs;
use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::shard_file::ShardFile;
use crate::fs::staged::Staged;
use crate::fs::stamp::Stamp;
use crate::fs::sweep::Sweep;
use crate::model::batch::Batch;
use crate::model::failure::Result;
use crate::model::names;

/// Up to this many shards, it is quick to ask of each lost one whether it can be rebuilt. In a longer
/// code one question can take a second, so it is put once for a group, and only if enough of that
/// group is left. A count tells this there, since its local groups have one check or one locality.
const FEW_SHARDS: usize = 256;

pub struct Mender<'a> {
    set: &'a Set,
    pub destinations: Destinations<'a>,
    access: Access,
    outputs: &'a mut Outputs,
    pub jobs: Vec<Job<'a>>,
    /// Of the files that could not be begun.
    pub failures: Failures,
    /// From each of the set's files.
    pub bytes_read: Vec<u64>,
}

impl<'a> Mender<'a> {
    pub fn new(set: &'a Set, outputs: &'a mut Outputs) -> Self {
        Self {
            set,
            destinations: Destinations::find(set),
            access: set.access(),
            outputs,
            jobs: Vec::new(),
            failures: Failures::default(),
            bytes_read: vec![0; set.files.len()],
        }
    }

    /// Rebuilds lost files from their groups, if that saves reading and nothing hints at more damage.
    pub fn locally(&mut self) -> Result<bool> {
        let (set, code) = (self.set, self.set.code());
        let lost = set.shards_without(|file| file.outward_damage().is_none());
        let is_suspect = |file: &ShardFile| {
            file.outward_damage().is_some()
                && (file.metadata.len > 0 || !lost.contains(&file.index))
        };
        if lost.is_empty() || set.info.length == 0 || set.files.iter().any(is_suspect) {
            return Ok(false);
        }
        let plan = code.plan(&lost, &lost)?;
        // A plan that reads k shards and touches every group saves too little to skip the full check.
        let groups = lost
            .iter()
            .chain(plan.reads())
            .map(|&index| code.group_of(index));
        let is_all =
            groups.collect::<curvelrc::Result<BTreeSet<_>>>()?.len() == code.groups().len();
        if is_all && plan.reads().len() >= code.data_shards() {
            return Ok(false);
        }
        let is_clean = self.rebuild(&plan, &lost)? == Some(0);
        if !is_clean {
            self.jobs.clear();
            self.failures = Failures::default();
        }
        Ok(is_clean)
    }

    /// In a set that cannot be recovered, rebuilds the lost files that follow from what is left.
    pub fn what_groups_can(&mut self) -> Result<bool> {
        let (set, code) = (self.set, self.set.code());
        let lost = set.shards_without(|file| file.blocks() == set.info.stripes());
        let mut want = Vec::new();
        for group in code.groups() {
            let (mut here, left): (Vec<usize>, Vec<usize>) = group
                .iter()
                .partition(|index| lost.binary_search(index).is_ok());
            here.retain(|&index| self.destinations.vacancy(index).is_ok());
            if code.shards() <= FEW_SHARDS {
                for index in here {
                    if code.is_recoverable(&[index], &lost)? {
                        want.push(index);
                    }
                }
            } else if !here.is_empty()
                && left.len() >= code.locality().min(group.len() - 1)
                && code.is_recoverable(&here, &lost)?
            {
                want.extend(here);
            }
        }
        want.sort_unstable();
        Ok(!want.is_empty() && self.rebuild(&code.plan(&want, &lost)?, &want)?.is_some())
    }

    /// Gives the number of bad blocks met on the way, or nothing if they were too many.
    fn rebuild(&mut self, plan: &curvelrc::Plan, want: &[usize]) -> Result<Option<u64>> {
        self.stage(|index| want.binary_search(&index).is_ok());
        if self.jobs.is_empty() {
            return Ok(Some(0));
        }
        let sweep = Sweep::new(self.set);
        let is_done = sweep.rebuild(plan, |batch| write(self.set, &self.jobs, batch))?;
        self.count_reads(&sweep);
        Ok(is_done.then(|| {
            (0..self.set.files.len())
                .map(|at| sweep.bad_blocks(at))
                .sum()
        }))
    }

    /// Checks everything, and rebuilds on the way the files that are plainly lost or damaged.
    /// Those in which the check finds bad blocks take a second pass.
    pub fn thoroughly(&mut self) -> Result {
        let files = &self.set.files;
        let is_plain = |at: usize| files[at].outward_damage().is_some();
        self.stage(|_| true);
        let sweep = self.scrub("checking", 0)?;

        let done = self.jobs.len();
        for at in (0..files.len()).filter(|&at| sweep.bad_blocks(at) > 0 && !is_plain(at)) {
            self.add_job(files[at].index, Some(&files[at]));
        }
        if self.jobs.len() > done {
            self.scrub("rebuilding", done)?;
        }
        Ok(())
    }

    fn scrub(&mut self, verb: &'static str, first_job: usize) -> Result<Sweep<'a>> {
        let sweep = Sweep::new(self.set);
        sweep
            .scrub(
                verb,
                |batch| write(self.set, &self.jobs[first_job..], batch),
                |_| Ok(()),
            )?
            .into_result()?;
        self.count_reads(&sweep);
        Ok(sweep)
    }

    fn count_reads(&mut self, sweep: &Sweep) {
        self.bytes_read
            .iter_mut()
            .enumerate()
            .for_each(|(at, total)| *total += sweep.bytes_read(at));
    }

    /// Begins a file for each of these shards that is missing, and for each plainly damaged file of theirs.
    fn stage(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let set = self.set;
        let missing = set.missing().into_iter().map(|index| (index, None));
        let damaged = set
            .files
            .iter()
            .filter(|file| file.outward_damage().is_some())
            .map(|file| (file.index, Some(file)));
        missing
            .chain(damaged)
            .filter(|job| is_wanted(job.0))
            .for_each(|(index, file)| self.add_job(index, file));
    }

    /// A file that cannot be begun, as in a folder that is read-only, is reported and left out.
    fn add_job(&mut self, index: usize, damaged: Option<&'a ShardFile>) {
        let astray = damaged.filter(|file| self.destinations.must_move(file));
        let in_place = damaged.filter(|_| astray.is_none());
        let target = match in_place {
            None => self.destinations.vacancy(index),
            Some(file) if file.is_certain => Ok(paths::follow(file.path())),
            Some(file) => Ok(through_link(file.path())),
        };
        let target = match target {
            Ok(target) => target,
            Err(failure) => return self.failures.add(None, failure),
        };
        // Two damaged files of one shard may have the same successor.
        let begun = self
            .jobs
            .iter()
            .position(|job| job.index == index && job.file.target() == target);
        match begun.map_or_else(|| self.begin(index, damaged, target.clone()), Ok) {
            Ok(at) => {
                self.jobs[at].is_in_place |= in_place.is_some_and(|file| file.is_certain);
                self.jobs[at].astray.extend(astray);
            }
            Err(failure) => self.failures.add(Some(&target), failure),
        }
    }

    /// Returns the position of the new job.
    fn begin(
        &mut self,
        index: usize,
        damaged: Option<&ShardFile>,
        target: PathBuf,
    ) -> Result<usize> {
        let folder = self.outputs.get(names::folder_of(&target))?;
        let stamp = Stamp::of(&target)?;
        let is_here = |job: &Job| names::folder_of(job.file.target()) == folder.path();
        if stamp == Stamp::Nothing && !self.jobs.iter().any(is_here) {
            folder.check_name(
                target.file_name().unwrap_or_default(),
                "use another file system",
            )?;
        }
        let access = match damaged.filter(|file| file.intact_headers > 0) {
            Some(file) => Access::of(file.path(), &file.metadata),
            None => self.access.clone(),
        };
        let file = Staged::create(&folder, target, Some(access))?;
        self.jobs.push(Job {
            index,
            file,
            stamp,
            is_in_place: false,
            astray: Vec::new(),
        });
        Ok(self.jobs.len() - 1)
    }
}

/// One full disk must not keep the others from being filled. A file that cannot be written
/// remembers that, and is reported when the rest are published.
fn write(set: &Set, jobs: &[Job], batch: &mut Batch) -> Result {
    let id = &set.newest_info().id;
    for job in jobs {
        let _ = job.file.write_blocks(batch, id, job.index);
    }
    Ok(())
}
