//! The files on the command line, in shard order, and passes over them.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use curvelrc::Code;

use super::access::Access;
use super::events::Progress;
use super::handle::Handle;
use super::{paths, pipeline};
use crate::model::batch::Supply;
use crate::model::entry::commonest;
use crate::model::failure::{Context, Failure, Result};
use crate::model::names;
use crate::model::raw::chunk::{Chunk, Unreadable};
use crate::model::words::count;
use crate::sys::{Kind, Metadata, Open, is_exhaustion, is_gone, os};

/// What a bad sector costs, since the system reads whole pages.
const PAGE: usize = 4096;

pub struct RawFiles<'a> {
    /// As they were given.
    pub paths: &'a [PathBuf],
    /// Of each file that exists.
    pub len: u64,
    /// The shards that have no file or an empty one, and the others.
    pub missing: Vec<usize>,
    pub present: Vec<usize>,
    files: BTreeMap<usize, (Handle, Metadata)>,
    chunk_len: usize,
}

/// One pass over the files.
pub struct Pass<'a> {
    /// For the progress bar.
    pub verb: &'static str,
    /// The shards to read. The rows of the others hold anything.
    pub reads: &'a [usize],
    /// The start of a chunk.
    pub from: u64,
}

impl<'a> RawFiles<'a> {
    pub fn for_code(paths: &'a [PathBuf], code: &Code) -> Result<Self> {
        let (shards, data) = (code.shards(), code.data_shards());
        if paths.len() != shards {
            return Err(Failure::error(format!(
                "the code has {shards} shards, {data} data and {} parity, and {} given: name each \
                 in order, the lost ones too",
                shards - data,
                match paths.len() {
                    1 => "1 file was".into(),
                    files => format!("{files} files were"),
                }
            )));
        }
        if !code.field_size().is_power_of_two() {
            return Err(Failure::error(format!(
                "cannot code bytes over GF({}): the field size must be a power of two",
                code.field_size()
            )));
        }
        let (mut files, mut is_any_empty) = (BTreeMap::new(), false);
        for (shard, path) in paths.iter().enumerate() {
            match os().stat(path) {
                Err(error) if is_gone(&error) => {}
                Ok(found) if found.kind != Kind::File => {
                    let kind = if found.kind == Kind::Folder {
                        "a folder"
                    } else {
                        "no regular file"
                    };
                    return Err(Failure::error(format!(
                        "{} is {kind}: give the shard files themselves",
                        path.display()
                    )));
                }
                Ok(found) if found.len == 0 => is_any_empty = true,
                found => {
                    let handle = Handle::new(path.clone(), Open::Read);
                    files.insert(shard, (handle, found.cannot("read", path)?));
                }
            }
        }
        let (present, missing) = (0..shards).partition(|shard| files.contains_key(shard));
        let Some(len) = commonest(files.values().map(|(_, found)| found.len)) else {
            return Err(Failure::error(format!(
                "none of the files {}, from {} on",
                if is_any_empty {
                    "holds any byte"
                } else {
                    "exists"
                },
                paths[0].display()
            )));
        };
        let files = Self {
            paths,
            len,
            missing,
            present,
            files,
            chunk_len: Chunk::capacity(shards, code.granule()),
        };
        files.check_distinct()?;
        files.check_lengths(code.granule())?;
        Ok(files)
    }

    fn check_distinct(&self) -> Result {
        let mut seen = BTreeMap::new();
        for (shard, path) in self.paths.iter().enumerate() {
            let file = self.files.get(&shard).map(|(_, found)| found.identity);
            let key = file.ok_or_else(|| paths::resolve(&paths::follow(path)));
            if let Some(twin) = seen.insert(key, shard) {
                return Err(Failure::error(format!(
                    "{} and {} are the same file, given twice: as shards {twin} and {shard}",
                    self.paths[twin].display(),
                    path.display()
                )));
            }
        }
        Ok(())
    }

    fn check_lengths(&self, granule: usize) -> Result {
        let mut odd = self
            .found()
            .filter(|(_, found)| found.len != self.len)
            .map(|(path, found)| format!("{} has {}", path.display(), count(found.len, "byte")));
        if let Some(first) = odd.next() {
            let message = format!(
                "the files differ in length: {first}, and others have {}",
                self.len
            );
            let advice = "if a file is cut, move it aside, and `curvelrc raw repair` makes it anew";
            return Err(Failure::error(message).with_details(odd.chain([advice.into()])));
        }
        match self.len.is_multiple_of(granule as u64) {
            true => Ok(()),
            false => Err(Failure::error(format!(
                "the files have {}, and a shard of this code has a length that is a multiple of {granule}",
                count(self.len, "byte")
            ))),
        }
    }

    fn found(&self) -> impl Iterator<Item = (&Path, &Metadata)> {
        self.files
            .values()
            .map(|(handle, found)| (handle.path(), found))
    }

    /// That of most of the files in this folder, or of them all if it has none.
    pub fn access_in(&self, folder: &Path) -> Option<Access> {
        let folder = paths::resolve(folder);
        let is_here = |path: &Path| names::folder_of(&paths::resolve(path)) == folder;
        Access::of_most(self.found().filter(|(path, _)| is_here(path)))
            .or_else(|| Access::of_most(self.found()))
    }

    /// Makes the next pass read the disks.
    pub fn drop_cached(&self) -> Result {
        self.files.values().try_for_each(|(handle, _)| {
            let dropped = handle.with(|file| {
                file.drop_cached();
                Ok(())
            });
            dropped.cannot("read", handle.path())
        })
    }

    /// Their owner knows nothing of this run. What was read of a file that it has written to or
    /// replaced meanwhile may be no version of that file at all.
    pub fn check_unchanged(&self) -> Result {
        let is_same = |path: &Path, before: &Metadata| {
            os().stat(path).is_ok_and(|now| now.age() == before.age())
        };
        match self.found().find(|&(path, before)| !is_same(path, before)) {
            None => Ok(()),
            Some((path, _)) => Err(Failure::error(format!(
                "{} was changed or replaced during this run: try again",
                path.display()
            ))),
        }
    }

    /// `work` gets the chunks on any thread. `finish` gets what it returned, in order, and may end
    /// the pass. That fails if the files have changed.
    pub fn scan<T: Send>(
        &self,
        Pass { verb, reads, from }: Pass,
        work: impl Fn(&mut Chunk) -> Result<T> + Sync,
        mut finish: impl FnMut(&Range<u64>, T) -> ControlFlow<()> + Send,
    ) -> Result {
        let progress = Progress::of_pass(verb, Some(self.len));
        progress.advance(from);
        let supply = Supply {
            make: || Chunk::new(self.paths.len(), self.chunk_len),
            len: self.paths.len() * self.chunk_len,
            count: Some((self.len - from).div_ceil(self.chunk_len as u64)),
        };
        let (mut next, has_ended) = (from, AtomicBool::new(false));
        let outcome = pipeline::run(
            supply,
            |chunk| {
                chunk.range = self.range_from(next);
                next = chunk.range.end;
                Ok(!chunk.range.is_empty() && !has_ended.load(Relaxed))
            },
            |chunk| self.fill(chunk, reads).and_then(|()| work(chunk)),
            |chunk, outcome| {
                progress.advance(chunk.range.end - chunk.range.start);
                if !has_ended.load(Relaxed) && finish(&chunk.range, outcome).is_break() {
                    has_ended.store(true, Relaxed);
                }
                Ok(())
            },
        );
        self.check_unchanged().and(outcome)
    }

    /// Ends the pass at the first chunk that fails `test`, and gives the offset of that chunk.
    pub fn first_fault(
        &self,
        pass: Pass,
        test: impl Fn(&mut Chunk) -> Result<bool> + Sync,
    ) -> Result<Option<u64>> {
        let mut fault = None;
        self.scan(pass, test, |range, has_passed| {
            if has_passed {
                return ControlFlow::Continue(());
            }
            fault = Some(range.start);
            ControlFlow::Break(())
        })?;
        Ok(fault)
    }

    /// Reads the one chunk that holds this byte.
    pub fn chunk_at(&self, offset: u64) -> Result<Chunk> {
        let mut chunk = Chunk::new(self.paths.len(), self.chunk_len);
        chunk.range = self.range_from(offset - offset % self.chunk_len as u64);
        self.fill(&mut chunk, &self.present)?;
        Ok(chunk)
    }

    fn range_from(&self, start: u64) -> Range<u64> {
        start..self.len.min(start + self.chunk_len as u64)
    }

    /// Fails for a file that cannot be opened, and only notes the parts that cannot be read.
    fn fill(&self, chunk: &mut Chunk, reads: &[usize]) -> Result {
        chunk.unreadable.clear();
        let (whole, start) = (chunk.whole(), chunk.range.start);
        for &shard in reads {
            let (handle, _) = &self.files[&shard];
            let read = |chunk: &mut Chunk, part: Range<usize>| {
                let offset = start + part.start as u64;
                let outcome =
                    handle.with(
                        |file| match file.read_at(offset, &mut chunk.row(shard)[part]) {
                            Err(error) if is_exhaustion(&error) => Err(error),
                            read => Ok(read),
                        },
                    );
                outcome.cannot("read", handle.path())
            };
            if read(chunk, whole.clone())?.is_ok() {
                continue;
            }
            for page in whole.clone().step_by(PAGE) {
                let part = page..whole.end.min(page + PAGE);
                if let Err(failure) = read(chunk, part.clone())?.cannot("read", handle.path()) {
                    let advice = "to have it made anew, move it aside";
                    let failure = failure.with_details([advice.into()]);
                    chunk.unreadable.push(Unreadable {
                        shard,
                        part,
                        failure,
                    });
                }
            }
        }
        Ok(())
    }
}
