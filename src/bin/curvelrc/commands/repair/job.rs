//! Puts rebuilt shard files in their places, and deals with what stands there.

use std::path::{Path, PathBuf};

use crate::store::batch::write_headers;
use crate::store::format::SetInfo;
use crate::store::output::commit::Commit;
use crate::store::output::staged::Staged;
use crate::store::search::scan::{ShardFile, header_at};
use crate::store::set::Set;
use crate::store::{label, names};
use crate::terminal::failure::Result;

/// A shard file that is being made anew.
pub struct Job<'a> {
    pub index: usize,
    pub old: Old<'a>,
    pub set: &'a SetInfo,
    pub file: Staged,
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

/// Whether a file in the way may be deleted, given its set if it has one. If not, it is renamed.
pub type MayDelete<'a> = &'a dyn Fn(Option<&SetInfo>) -> bool;

/// Gives a line for each file that was written, moved or deleted.
pub fn publish(set: &Set, jobs: &mut [Job], may_delete: MayDelete) -> Result<Vec<String>> {
    // A damaged file may have the name that a missing one needs, so it is mended before it is moved.
    jobs.sort_by_key(|job| (!matches!(job.old, Old::InPlace), job.index));
    jobs.iter()
        .try_for_each(|job| write_headers(job.set, job.index, &job.file))?;
    let mut publisher = Publisher {
        set,
        may_delete,
        commit: Commit::begin(&jobs.iter().map(|job| &job.file).collect::<Vec<_>>())?,
        obsolete: Vec::new(),
        lines: Vec::new(),
    };
    jobs.iter().try_for_each(|job| publisher.retire(job))?;
    jobs.iter().try_for_each(|job| publisher.place(job))?;
    publisher.commit.finish(&publisher.obsolete)?;
    Ok(publisher.lines)
}

struct Publisher<'a> {
    set: &'a Set,
    may_delete: MayDelete<'a>,
    commit: Commit,
    /// What goes once all the new files are safely in place.
    obsolete: Vec<PathBuf>,
    lines: Vec<String>,
}

impl Publisher<'_> {
    /// Removes the damaged file that a job leaves behind in the wrong folder.
    fn retire(&mut self, job: &Job) -> Result {
        match job.old {
            Old::Astray(file) if file.is_certain => {
                let what = format!(
                    "a damaged file of shard {}, in the folder of other shards",
                    job.index
                );
                self.delete(file.path(), &what)
            }
            Old::Astray(file) => self.make_way(file.path(), job.index),
            Old::None | Old::InPlace => Ok(()),
        }
    }

    fn place(&mut self, job: &Job) -> Result {
        let target = job.file.target();
        if matches!(job.old, Old::InPlace) {
            self.commit.overwrite(&job.file)?;
        } else {
            if target.symlink_metadata().is_ok() {
                self.make_way(target, job.index)?;
            }
            self.commit.publish(&job.file)?;
        }
        self.lines
            .push(format!("rebuilt shard {}: {}", job.index, target.display()));
        Ok(())
    }

    /// Frees the name of a shard. The file that has it need not have been among the paths given.
    fn make_way(&mut self, path: &Path, index: usize) -> Result {
        let info = &self.set.info;
        let (what, may_go) = match header_at(path)? {
            Ok(header) if header.set.essence() == info.essence() => {
                return match header.index == index {
                    true => self.delete(
                        path,
                        &format!("an earlier file of shard {index} of {}", label::title(info)),
                    ),
                    false => self.rename(path, &self.own_name(path, header.index)?),
                };
            }
            Ok(header) => {
                let relation = label::relation(&header.set.name, header.set.created, info);
                let what = format!(
                    "shard {} of {relation}: {}",
                    header.index,
                    label::title(&header.set)
                );
                (what, (self.may_delete)(Some(&header.set)))
            }
            Err(flaw) => (flaw.to_string(), (self.may_delete)(None) && !path.is_dir()),
        };
        match may_go {
            true => self.delete(path, &what),
            false => self.rename(path, &names::aside(path, names::DISPLACED)?),
        }
    }

    fn delete(&mut self, path: &Path, what: &str) -> Result {
        let aside = names::aside(path, names::REPLACED)?;
        self.commit.rename(path, &aside)?;
        self.obsolete.push(aside);
        self.lines
            .push(format!("deleted {}: {what}", path.display()));
        Ok(())
    }

    fn rename(&mut self, from: &Path, to: &Path) -> Result {
        self.commit.rename(from, to)?;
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
