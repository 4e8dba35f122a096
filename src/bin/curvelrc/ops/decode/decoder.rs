//! Writes the content of one set to a file or a stream.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::fs::access::Access;
use crate::fs::folder::Folder;
use crate::fs::lock::SetLock;
use crate::fs::paths;
use crate::fs::set::Set;
use crate::fs::staged::Staged;
use crate::fs::stamp::Stamp;
use crate::fs::sweep::{Salvaged, Sweep};
use crate::fs::transaction::Transaction;
use crate::model::batch::{Batch, TRANSFER_LEN};
use crate::model::failure::{Context, Failure, Result, Status};
use crate::model::words::size;
use crate::sys::{File, Kind};

/// The name that a decoded file is to get, and what has that name now.
pub struct Target {
    pub path: PathBuf,
    stamp: Stamp,
    /// That of a regular file, which the new one takes over.
    access: Option<Access>,
}

impl Target {
    /// A link is not followed, but replaced.
    pub fn at(path: PathBuf) -> Result<Self> {
        let file = paths::look(&path)?.filter(|found| found.kind == Kind::File);
        Ok(Self {
            stamp: Stamp::of(&path)?,
            access: file.map(|found| Access::of(&path, &found)),
            path,
        })
    }
}

pub fn in_the_way(path: &Path) -> Failure {
    Failure::error(format!(
        "{} exists: use --force to replace it",
        path.display()
    ))
}

fn suggest_salvage(failure: Failure) -> Failure {
    let is_lost = failure.status == Status::Unrecoverable;
    failure.with_details(is_lost.then(|| "--salvage writes what can be had".into()))
}

pub struct Decoder<'a> {
    set: &'a Set,
    salvage: bool,
    sweep: Sweep<'a>,
}

impl<'a> Decoder<'a> {
    /// Fails if too few files are left, unless the rest is to be salvaged.
    pub fn new(set: &'a Set, salvage: bool) -> Result<Self> {
        if !salvage {
            set.check_enough()
                .or_else(|lost| set.confirm(Err(lost)))
                .map_err(suggest_salvage)?;
        }
        Ok(Self {
            set,
            salvage,
            sweep: Sweep::new(set),
        })
    }

    /// How many shard files were missing, and how many damaged.
    pub fn damage(&self) -> (usize, usize) {
        let damaged = (0..self.set.files.len()).filter_map(|at| self.sweep.damage(at));
        (self.set.missing().len(), damaged.count())
    }

    /// Writes to a pipe or a device, where nothing can be taken back.
    pub fn stream(&self, output: io::Result<File>, name: &Path) -> Result {
        let output = output.cannot("write to", name)?;
        let write = |content: &[u8]| output.write(content).cannot("write to", name);
        let mut outcome = Ok(());
        if self.salvage {
            let salvaged = self.sweep.salvage(write)?;
            for start in (salvaged.given..self.set.info.length).step_by(TRANSFER_LEN) {
                write(&vec![
                    0;
                    (self.set.info.length - start).min(TRANSFER_LEN as u64)
                        as usize
                ])?;
            }
            outcome = self.set.confirm(self.judge(&salvaged, name));
        } else {
            let verdict = self.sweep.scrub("decoding", |_| Ok(()), write)?;
            self.set
                .confirm(verdict.into_result())
                .map_err(suggest_salvage)?;
        }
        if output
            .stat()
            .is_ok_and(|found| matches!(found.kind, Kind::File | Kind::BlockDevice))
        {
            output.sync().cannot("write to", name)?;
        }
        outcome
    }

    /// The target is in `folder`. `advice` is for a name that its file system refuses.
    pub fn write_file(&self, folder: &Arc<Folder>, target: Target, advice: &str) -> Result {
        let Target {
            path,
            stamp,
            access,
        } = target;
        let is_new = stamp == Stamp::Nothing;
        if is_new {
            folder.check_name(path.file_name().unwrap_or_default(), advice)?;
        }
        let access = access.unwrap_or_else(|| self.set.access().for_copy());
        let file = Staged::create(folder, path, Some(access))?;
        let mut outcome = Ok(());
        if self.salvage {
            let mut offset = 0;
            let salvaged = self.sweep.salvage(|content| {
                file.write_at(offset, content)?;
                offset += content.len() as u64;
                Ok(())
            })?;
            file.extend_to(self.set.info.length)?;
            outcome = match self.set.confirm(self.judge(&salvaged, file.target())) {
                Err(changed) if changed.status == Status::Error => return Err(changed),
                outcome => outcome,
            };
        } else {
            let write = |batch: &mut Batch| {
                let offset = batch.set.content_range(batch.stripes.clone()).start;
                file.write_at(offset, batch.content())
            };
            let verdict = self.sweep.scrub("decoding", write, |_| Ok(()))?;
            self.set
                .confirm(verdict.into_result())
                .map_err(suggest_salvage)?;
        }
        Staged::settle([&file].into_iter())?;
        let mut transaction = Transaction::begin(SetLock::take((!is_new).then(|| file.target()))?);
        stamp.check(file.target())?;
        match is_new {
            true => transaction.publish(&file)?,
            false => transaction.replace(&file)?,
        }
        transaction.commit()??;
        outcome
    }

    /// Fails unless nothing was lost, and then tells what the output lacks.
    fn judge(&self, salvaged: &Salvaged, output: &Path) -> Result {
        let output = output.display();
        if salvaged.lost.is_empty() {
            let why = format!(
                "the content fails its hash, so {output} has wrong bytes, in places unknown"
            );
            return salvaged
                .passes_hash
                .then_some(())
                .ok_or_else(|| self.set.unrecoverable(why));
        }
        let lost: u64 = salvaged
            .lost
            .iter()
            .map(|range| range.end - range.start)
            .sum();
        let (saved, lost) = (size(self.set.info.length - lost), size(lost));
        let why = format!("salvaged {saved} to {output}, with zeros for the other {lost}");
        let ranges = salvaged
            .lost
            .iter()
            .map(|range| format!("lost: bytes {}-{}", range.start, range.end - 1));
        Err(self.set.unrecoverable(why).with_details(ranges))
    }
}
