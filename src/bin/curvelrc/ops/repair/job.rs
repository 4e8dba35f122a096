//! Puts rebuilt shard files in their places, and deals with what stands there.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::fs::lock::SetLock;
use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::shard_file::{ShardFile, header_at};
use crate::fs::staged::Staged;
use crate::fs::stamp::{Stamp, intruder};
use crate::fs::transaction::Transaction;
use crate::model::failure::{Failure, Result, none_of};
use crate::model::format::{Header, SetInfo};
use crate::model::ignored::Flaw;
use crate::model::{label, names};

/// A shard file that is being made anew.
pub struct Job<'a> {
    pub index: usize,
    pub file: Staged,
    /// What had the new file's name when the job began.
    pub stamp: Stamp,
    /// Whether that is surely a damaged file of this shard.
    pub is_in_place: bool,
    /// The damaged files of this shard that lie elsewhere, and go once the new one is there.
    pub astray: Vec<&'a ShardFile>,
}

pub enum Change {
    Rebuilt { index: usize, path: PathBuf },
    RebuiltByAnotherRun { index: usize, path: PathBuf },
    Moved { from: PathBuf, to: PathBuf },
    Deleted { path: PathBuf, what: String },
}

/// The first failure in each folder. A shard whose folder is not known counts under the empty path.
#[derive(Default)]
pub struct Failures(BTreeMap<PathBuf, Failure>);

impl Failures {
    pub fn add(&mut self, file: Option<&Path>, failure: Failure) {
        let folder = file.map_or(Path::new(""), names::folder_of);
        self.0.entry(folder.into()).or_insert(failure);
    }

    pub fn outcome(self) -> Result {
        none_of(self.0.into_values())
    }
}

/// Publishes each job that can be: one that fails holds up no other. Fails, with nothing changed,
/// if the set is no longer the one that was read.
///
/// A file in the way is moved aside. If no job has failed, `may_delete` is then asked about it,
/// with its path and the set that it is a shard of.
pub fn publish(
    set: &Set,
    mut jobs: Vec<Job>,
    may_delete: impl Fn(&Path, Option<&SetInfo>) -> bool,
    failures: &mut Failures,
) -> Result<Vec<Change>> {
    if jobs.is_empty() {
        return set.confirm(Ok(())).map(|()| Vec::new());
    }
    // A damaged file may have the name that a missing one needs, so it is mended before it is moved.
    jobs.sort_by_key(|job| (!job.is_in_place, job.index));
    for job in &jobs {
        // The file remembers a failure, and `is_due` asks it.
        let _ = job.file.write_headers(set.newest_info(), job.index);
    }
    Staged::settle(jobs.iter().map(|job| &job.file))?;
    set.close();

    let mut transaction = Transaction::begin(lock(set, &jobs)?);
    set.confirm(Ok(()))?;
    let due: Vec<_> = jobs.iter().map(|job| is_due(set, job)).collect();
    let mut log = Log {
        set,
        changes: Vec::new(),
        displaced: Vec::new(),
    };
    for (job, is_due) in jobs.iter().zip(due) {
        let (index, path) = (job.index, job.file.target().to_owned());
        let kept = (log.changes.len(), log.displaced.len());
        let placed = is_due.and_then(|is_due| match is_due {
            true => transaction
                .attempt(|transaction| log.place(transaction, job))
                .map(|()| Change::Rebuilt { index, path }),
            false => Ok(Change::RebuiltByAnotherRun { index, path }),
        });
        match placed {
            Ok(change) => log.changes.push(change),
            Err(failure) => {
                log.changes.truncate(kept.0);
                log.displaced.truncate(kept.1);
                failures.add(Some(job.file.target()), failure);
            }
        }
    }
    for (at, header) in log.displaced.iter().filter(|_| failures.0.is_empty()) {
        let Change::Moved { from, to } = &log.changes[*at] else {
            continue;
        };
        let (what, may_go) = match header {
            Ok(header) => (
                describe(header, &set.info),
                may_delete(from, Some(&header.set)),
            ),
            Err(flaw) => {
                let is_known = !flaw.may_hide_a_shard() && !matches!(flaw, Flaw::Folder);
                (flaw.to_string(), is_known && may_delete(from, None))
            }
        };
        if may_go && transaction.delete(to).is_ok() {
            log.changes[*at] = Change::Deleted {
                path: from.clone(),
                what,
            };
        }
    }
    if let Err(failure) = transaction.commit()? {
        failures.add(None, failure);
    }
    Ok(log.changes)
}

/// Locks the set's stem wherever it has a file or will have one, and the stem that each of those
/// files has, which may be another set's.
fn lock(set: &Set, jobs: &[Job]) -> Result<SetLock> {
    let files = set
        .files
        .iter()
        .map(ShardFile::path)
        .chain(jobs.iter().map(|job| job.file.target()));
    SetLock::take(files.flat_map(|path| [path.into(), path.with_file_name(set.file_name(0))]))
}

/// Whether the new file is whole and still needed. Another run may have got there first.
fn is_due(set: &Set, job: &Job) -> Result<bool> {
    let target = job.file.target();
    job.file.check()?;
    let now = Stamp::of(target)?;
    if now == job.stamp {
        Ok(true)
    } else if now.age() != job.stamp.age() && set.watch.finds(job.index, target)? {
        Ok(false)
    } else {
        Err(intruder(target))
    }
}

fn describe(Header { set, index }: &Header, repaired: &SetInfo) -> String {
    let relation = label::relation(
        set.name.lossy() == repaired.name.lossy(),
        set.created,
        repaired,
    );
    format!("shard {index} of {relation}: {}", label::title(set))
}

/// What the jobs of one set have done so far.
struct Log<'a> {
    set: &'a Set,
    changes: Vec<Change>,
    /// The files that were in the way and are no part of the set: the position of each one's move
    /// among the changes, and its header.
    displaced: Vec<(usize, std::result::Result<Header, Flaw>)>,
}

impl Log<'_> {
    fn place(&mut self, transaction: &mut Transaction, job: &Job) -> Result {
        for file in job
            .astray
            .iter()
            .filter(|file| file.path() != job.file.target())
        {
            // An earlier job may have needed its name.
            let moved = self.changes.iter().find_map(|change| match change {
                Change::Moved { from, to } if from == file.path() => Some(to.clone()),
                _ => None,
            });
            match (file.is_certain, moved) {
                (true, moved) => {
                    let what = format!(
                        "a damaged file of shard {}, which was not in its place",
                        job.index
                    );
                    self.delete(transaction, moved.as_deref().unwrap_or(file.path()), what)?;
                }
                (false, None) => self.make_way(transaction, file.path(), job.index)?,
                (false, Some(_)) => {}
            }
        }
        if job.is_in_place {
            return transaction.replace(&job.file);
        }
        if paths::look(job.file.target())?.is_some() {
            self.make_way(transaction, job.file.target(), job.index)?;
        }
        transaction.publish(&job.file)
    }

    /// Frees a name for the shard with this index. The file that has the name need not have been
    /// among the paths given.
    fn make_way(&mut self, transaction: &mut Transaction, path: &Path, index: usize) -> Result {
        let to = match header_at(path)? {
            Ok(header) if header.set.essence() == self.set.info.essence() => {
                if header.index == index {
                    let what = format!("an earlier file of shard {index} of {}", self.set.title());
                    return self.delete(transaction, path, what);
                }
                let mut own = path.with_file_name(self.set.file_name(header.index));
                if paths::look(&own)?.is_some() {
                    own = names::aside(&own, names::MOVED, paths::random()?);
                }
                transaction.rename(path, &own).map(|()| own)?
            }
            header => {
                self.displaced.push((self.changes.len(), header));
                transaction.set_aside(path, names::DISPLACED)?
            }
        };
        self.changes.push(Change::Moved {
            from: path.into(),
            to,
        });
        Ok(())
    }

    fn delete(&mut self, transaction: &mut Transaction, path: &Path, what: String) -> Result {
        transaction.delete(path)?;
        self.changes.push(Change::Deleted {
            path: path.into(),
            what,
        });
        Ok(())
    }
}
