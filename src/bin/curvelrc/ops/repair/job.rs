//! Puts rebuilt shard files in their places, and deals with what stands there.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::fs::lock::Turn;
use crate::fs::set::Set;
use crate::fs::shard_file::{ShardFile, header_at};
use crate::fs::staged::Staged;
use crate::fs::stamp::{Stamp, intruder};
use crate::fs::transaction::{Commit, Synced};
use crate::model::batch::write_headers;
use crate::model::failure::{Failure, Result};
use crate::model::format::SetInfo;
use crate::model::{label, names};

/// A shard file that is being made anew.
pub struct Job<'a> {
    pub index: usize,
    pub old: Old<'a>,
    pub set: &'a SetInfo,
    pub file: Staged,
    /// What had the new file's name when the job began.
    pub stamp: Stamp,
}

/// The damaged file that a new one succeeds.
pub enum Old<'a> {
    /// There is none, or none that is surely the shard's.
    None,
    /// It has the new file's path.
    InPlace,
    /// It lies in the folder of other shards.
    Astray(&'a ShardFile),
}

/// Whether a file in the way may be deleted, given its path and any set. If not, it is renamed.
pub type MayDelete<'a> = &'a dyn Fn(&Path, Option<&SetInfo>) -> bool;

/// What the jobs of a set have come to. One that fails holds up no other.
#[derive(Default)]
pub struct Report {
    pub rebuilt: usize,
    /// One for each file that was written, moved or deleted.
    pub lines: Vec<String>,
    /// The files that were moved or deleted.
    pub moved: Vec<PathBuf>,
    /// The first in each folder. A shard whose folder is not known counts under the empty path.
    failures: BTreeMap<PathBuf, Failure>,
}

impl Report {
    pub fn fail(&mut self, file: Option<&Path>, failure: Failure) {
        let folder = file.map_or(Path::new(""), names::folder_of);
        self.failures.entry(folder.into()).or_insert(failure);
    }

    pub fn outcome(self) -> Result {
        let failure = self.failures.into_values().reduce(Failure::and);
        failure.map_or(Ok(()), Err)
    }
}

/// Fails, with nothing changed, if the set is no longer the one that was read.
pub fn publish(
    set: &Set,
    mut jobs: Vec<Job>,
    may_delete: MayDelete,
    report: &mut Report,
) -> Result {
    if jobs.is_empty() {
        return set.confirm(Ok(()));
    }
    // A damaged file may have the name that a missing one needs, so it is mended before it is moved.
    jobs.sort_by_key(|job| (!matches!(job.old, Old::InPlace), job.index));
    for job in &jobs {
        // The file remembers a failure, and `is_due` asks it.
        let _ = write_headers(job.set, job.index, &job.file);
    }
    Staged::settle(jobs.iter().map(|job| &job.file))?;

    let _turn = take_turn(set, &jobs)?;
    set.confirm(Ok(()))?;
    let all = Commit::begin();
    let mut publishers = Vec::new();
    for job in &jobs {
        match is_due(set, job) {
            Ok(true) => publishers.push(Publisher {
                set,
                job,
                may_delete,
                commit: all.beside(),
                lines: Vec::new(),
                moved: Vec::new(),
            }),
            Ok(false) => report.lines.push(format!(
                "another run has rebuilt shard {}: {}",
                job.index,
                job.file.target().display()
            )),
            Err(failure) => report.fail(Some(job.file.target()), failure),
        }
    }
    for publisher in &mut publishers {
        if let Old::Astray(file) = publisher.job.old
            && let Err(failure) = publisher.retire(file)
        {
            report.fail(Some(file.path()), failure);
        }
    }
    publishers.retain_mut(|publisher| {
        let target = Some(publisher.job.file.target());
        let placed = publisher.place();
        placed
            .map_err(|failure| report.fail(target, failure))
            .is_ok()
    });
    let mut synced = Synced::default();
    for publisher in publishers {
        match publisher.commit.finish_among(&mut synced) {
            Ok(()) => {
                report.rebuilt += 1;
                report.lines.extend(publisher.lines);
                report.moved.extend(publisher.moved);
            }
            Err(failure) => report.fail(Some(publisher.job.file.target()), failure),
        }
    }
    Ok(())
}

/// Locks the set's stem wherever it has a file or will have one, and the stem that each of those
/// files has, which may be another set's.
fn take_turn(set: &Set, jobs: &[Job]) -> Result<Turn> {
    let old = set.files.iter().map(ShardFile::path);
    let files = old.chain(jobs.iter().map(|job| job.file.target()));
    let paths: Vec<_> = files
        .flat_map(|path| [path.into(), path.with_file_name(set.file_name(0))])
        .collect();
    Turn::take(paths.iter().map(PathBuf::as_path))
}

/// Whether the new file is whole and still needed. Another run may have got there first.
fn is_due(set: &Set, job: &Job) -> Result<bool> {
    let target = job.file.target();
    job.file.check()?;
    if Stamp::of(target)? == job.stamp {
        Ok(true)
    } else if set.watch.finds(job.index, target)? {
        Ok(false)
    } else {
        Err(intruder(target))
    }
}

/// The renames of one job. They are undone if it is dropped unfinished.
struct Publisher<'a> {
    set: &'a Set,
    job: &'a Job<'a>,
    may_delete: MayDelete<'a>,
    commit: Commit,
    lines: Vec<String>,
    moved: Vec<PathBuf>,
}

impl Publisher<'_> {
    /// Removes the damaged file that the job leaves behind in the wrong folder.
    fn retire(&mut self, file: &ShardFile) -> Result {
        if !file.is_certain {
            return self.make_way(file.path());
        }
        let what = format!(
            "a damaged file of shard {}, in the folder of other shards",
            self.job.index
        );
        self.delete(file.path(), &what)
    }

    fn place(&mut self) -> Result {
        let Job { index, file, .. } = self.job;
        let target = file.target();
        if matches!(self.job.old, Old::InPlace) {
            self.commit.overwrite(file)?;
        } else {
            if target.symlink_metadata().is_ok() {
                self.make_way(target)?;
            }
            self.commit.publish(file)?;
        }
        self.lines
            .push(format!("rebuilt shard {index}: {}", target.display()));
        Ok(())
    }

    /// Frees the name of a shard. The file that has it need not have been among the paths given.
    fn make_way(&mut self, path: &Path) -> Result {
        let (info, index) = (&self.set.info, self.job.index);
        let (what, may_go) = match header_at(path)? {
            Ok(header) if header.set.essence() == info.essence() => {
                return match header.index == index {
                    true => self.delete(
                        path,
                        &format!("an earlier file of shard {index} of {}", self.set.title()),
                    ),
                    false => self.rename(path, &self.own_name(path, header.index)?),
                };
            }
            Ok(header) => {
                let is_namesake = header.set.name.lossy() == info.name.lossy();
                let relation = label::relation(is_namesake, header.set.created, info);
                let what = format!(
                    "shard {} of {relation}: {}",
                    header.index,
                    label::title(&header.set)
                );
                (what, (self.may_delete)(path, Some(&header.set)))
            }
            Err(flaw) => (
                flaw.to_string(),
                (self.may_delete)(path, None) && !path.is_dir(),
            ),
        };
        match may_go {
            true => self.delete(path, &what),
            false => self.rename(path, &names::aside(path, names::DISPLACED)?),
        }
    }

    fn delete(&mut self, path: &Path, what: &str) -> Result {
        self.commit.delete(path)?;
        self.moved.push(path.into());
        self.lines
            .push(format!("deleted {}: {what}", path.display()));
        Ok(())
    }

    fn rename(&mut self, from: &Path, to: &Path) -> Result {
        self.commit.rename(from, to)?;
        self.moved.push(from.into());
        self.lines
            .push(format!("moved {} to {}", from.display(), to.display()));
        Ok(())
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
