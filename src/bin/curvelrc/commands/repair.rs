//! `curvelrc repair`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::store::batch::{Batch, write_headers};
use crate::store::format::SetInfo;
use crate::store::homes::Homes;
use crate::store::label;
use crate::store::names;
use crate::store::output::staged::{Commit, Folder, Staged};
use crate::store::search::scan::{self, ShardFile};
use crate::store::set::{Set, Source};
use crate::store::sweep::Sweep;
use crate::terminal::failure::Result;
use crate::terminal::{self, count};

/// Rebuild missing and damaged shard files
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    source: Source,
    /// Check every shard file, even where a missing one can be rebuilt from its group alone
    #[arg(long)]
    scrub: bool,
    /// Replace another file that has a shard's name, rather than move it aside
    #[arg(long)]
    force: bool,
}

/// A shard file that is being made anew.
struct Job<'a> {
    index: usize,
    /// The damaged file that it replaces.
    damaged: Option<&'a ShardFile>,
    set: &'a SetInfo,
    file: Staged,
}

struct Repair<'a> {
    set: &'a Set,
    homes: Homes,
    folders: BTreeMap<PathBuf, Arc<Folder>>,
    jobs: Vec<Job<'a>>,
    /// From each of the set's files.
    bytes_read: Vec<u64>,
}

pub fn run(args: &Args) -> Result {
    let set = Set::find(&args.source)?;
    set.warn_of_ignored();
    let (homes, bytes_read) = (Homes::find(&set), vec![0; set.files.len()]);
    let mut repair = Repair {
        set: &set,
        homes,
        folders: BTreeMap::new(),
        jobs: Vec::new(),
        bytes_read,
    };

    if let Err(failure) = set.check_enough() {
        // More shards may yet turn up, so what is left is still worth protecting.
        if repair.what_groups_can()? {
            repair.publish(args.force)?;
        }
        return Err(failure);
    }
    let is_local = !args.scrub && repair.locally()?;
    if !is_local {
        repair.thoroughly()?;
    }
    repair.publish(args.force)?;
    let unread = repair
        .bytes_read
        .iter()
        .zip(&set.files)
        .filter(|&(&read, file)| read == 0 && file.blocks() > 0)
        .count();
    if is_local && unread > 0 {
        let files = count(unread, "other shard file");
        terminal::say(format_args!(
            "not checked: {files}; `curvelrc repair --scrub` checks and repairs them all"
        ))?;
    }
    Ok(())
}

impl<'a> Repair<'a> {
    /// Rebuilds lost files from their groups, if that saves reading and nothing hints at more damage.
    fn locally(&mut self) -> Result<bool> {
        let (set, code) = (self.set, &self.set.code);
        let lost = set.shards_without(|file| file.outward_damage().is_none());
        let is_suspect = |file: &ShardFile| {
            file.outward_damage().is_some()
                && (file.metadata.len() > 0 || !lost.contains(&file.index))
        };
        if lost.is_empty() || set.info.length == 0 || set.files.iter().any(is_suspect) {
            return Ok(false);
        }
        let plan = code.plan(&lost, &lost)?;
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
        }
        Ok(is_clean)
    }

    /// In a set that cannot be recovered, rebuilds the lost files of each group that has enough left.
    fn what_groups_can(&mut self) -> Result<bool> {
        let (set, code) = (self.set, &self.set.code);
        let lost = set.shards_without(|file| file.blocks() == set.info.stripes());
        let mut want = Vec::new();
        for group in code.groups() {
            let (mut here, left): (Vec<usize>, Vec<usize>) = group
                .iter()
                .partition(|index| lost.binary_search(index).is_ok());
            here.retain(|&index| self.homes.of(index).is_ok());
            if !here.is_empty()
                && left.len() >= code.locality()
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
        self.stage(|index| want.binary_search(&index).is_ok())?;
        let sweep = Sweep::new(self.set);
        let is_done = sweep.rebuild(plan, want, |batch| write(&self.jobs, batch))?;
        self.count_reads(&sweep);
        Ok(is_done.then(|| {
            (0..self.set.files.len())
                .map(|at| sweep.bad_blocks(at))
                .sum()
        }))
    }

    /// Checks everything, and rebuilds on the way the files that are plainly lost or damaged.
    /// Those in which the check finds bad blocks take a second pass.
    fn thoroughly(&mut self) -> Result {
        let files = &self.set.files;
        let is_plain = |at: usize| files[at].outward_damage().is_some();
        self.stage(|_| true)?;
        let sweep = self.scrub("checking", 0)?;

        let done = self.jobs.len();
        for at in (0..files.len()).filter(|&at| sweep.bad_blocks(at) > 0 && !is_plain(at)) {
            self.add_job(files[at].index, Some(&files[at]))?;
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
                |batch| write(&self.jobs[first_job..], batch),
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
    fn stage(&mut self, is_wanted: impl Fn(usize) -> bool) -> Result {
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
            .try_for_each(|(index, file)| self.add_job(index, file))
    }

    fn add_job(&mut self, index: usize, damaged: Option<&'a ShardFile>) -> Result {
        let target = match damaged {
            Some(file) if file.is_certain => names::follow(file.path()),
            Some(file) => file.path().into(),
            None => self.homes.of(index)?.join(self.set.file_name(index)),
        };
        let path = names::folder_of(&target).to_owned();
        if !self.folders.contains_key(&path) {
            self.folders.insert(path.clone(), Folder::prepare(&path)?);
        }
        let model = damaged
            .filter(|file| file.intact_headers > 0)
            .map_or(self.set.model(), |file| &file.metadata);
        let file = Staged::create(&self.folders[&path], target, Some(model))?;
        file.take_owner_of(model);
        self.jobs.push(Job {
            index,
            damaged,
            set: damaged.map_or(&self.set.info, |file| &file.set),
            file,
        });
        Ok(())
    }

    fn publish(&mut self, force: bool) -> Result {
        // A damaged file may have the name that a missing one needs, so it is mended before it is moved.
        self.jobs
            .sort_by_key(|job| (job.damaged.is_none(), job.index));
        self.jobs
            .iter()
            .try_for_each(|job| write_headers(job.set, job.index, &job.file))?;
        let mut commit = Commit::begin(&self.jobs.iter().map(|job| &job.file).collect::<Vec<_>>())?;
        let (mut lines, mut obsolete) = (Vec::new(), Vec::new());
        for job in &self.jobs {
            let target = job.file.target();
            if job.damaged.is_some_and(|file| file.is_certain) {
                commit.overwrite(&job.file)?;
            } else if target.symlink_metadata().is_err() {
                commit.publish(&job.file)?;
            } else {
                let (aside, may_go) = match self.shard_at(target) {
                    Some(index) if index == job.index => {
                        (names::aside(target, names::REPLACED)?, true)
                    }
                    Some(index) => (self.own_name(target, index)?, false),
                    None => (
                        names::aside(target, names::DISPLACED)?,
                        force && !target.is_dir(),
                    ),
                };
                commit.rename(target, &aside)?;
                commit.publish(&job.file)?;
                if may_go {
                    obsolete.push(aside);
                } else {
                    lines.push(format!("moved {} to {}", target.display(), aside.display()));
                }
            }
            lines.push(format!("rebuilt shard {}: {}", job.index, target.display()));
        }
        commit.finish(&obsolete)?;

        if lines.is_empty() {
            lines.push(format!(
                "nothing to repair in {}",
                label::title(&self.set.info)
            ));
        }
        let blocks: u64 = self.bytes_read.iter().sum();
        let (total, headers) = (
            terminal::size(blocks + self.set.header_bytes_read),
            self.set.header_bytes_read,
        );
        let files = count(
            self.bytes_read.iter().filter(|&&read| read > 0).count(),
            "shard file",
        );
        lines.push(format!(
            "read {total}: the blocks of {files}, and {headers} bytes of headers"
        ));
        lines.iter().try_for_each(terminal::say)
    }

    /// Which of the set's shards a file holds. It need not have been among the paths given.
    fn shard_at(&self, path: &Path) -> Option<usize> {
        let header = scan::examine(path, &mut 0).ok()?.header.ok()?;
        (header.set.essence() == self.set.info.essence()).then_some(header.index)
    }

    /// Where a shard goes that sits under another's name.
    fn own_name(&self, path: &Path, index: usize) -> Result<PathBuf> {
        let own = path.with_file_name(self.set.file_name(index));
        if own.symlink_metadata().is_err() {
            Ok(own)
        } else {
            names::aside(&own, names::MOVED)
        }
    }
}

fn write(jobs: &[Job], batch: &mut Batch) -> Result {
    jobs.iter()
        .try_for_each(|job| batch.write(&job.set.id, job.index, &job.file))
}
