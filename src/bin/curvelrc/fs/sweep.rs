//! Reads a set block by block, and mends each stripe from the blocks that pass their checksums.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use curvelrc::{ErrorKind, Plan};

use super::events::Progress;
use super::pipeline;
use super::set::Set;
use super::shard_file::ShardFile;
use crate::model::batch::Batch;
use crate::model::failure::{Context, Failure, Result, Status};
use crate::model::format::Place;
use crate::model::mend::{Salvager, mend, run_plan};
use crate::model::words::{count, size};
use crate::sys::is_exhaustion;

/// For each stripe of a batch and each shard, the file that gave a good block.
type Sources = Vec<Vec<Option<usize>>>;

/// What one pass over a set has met in each of its files.
pub struct Sweep<'a> {
    set: &'a Set,
    bad_blocks: Vec<AtomicU64>,
    bytes_read: Vec<AtomicU64>,
}

/// What a scrub makes of the content.
pub struct Verdict {
    /// The content in stripes that cannot be mended.
    pub lost_bytes: u64,
    /// Why the content cannot be recovered, if so.
    pub failure: Option<Failure>,
}

/// A stripe that cannot be mended.
struct Broken {
    stripe: u64,
    /// The shards that gave no good block for it.
    missing: Vec<usize>,
}

/// What [`Sweep::salvage`] could not give.
pub struct Salvaged {
    /// How much content it gave. No file reaches further, so the rest is lost, and is for the
    /// caller to fill with zeros.
    pub given: u64,
    /// The parts of the content that are lost, in order and none touching the next.
    pub lost: Vec<Range<u64>>,
    pub passes_hash: bool,
}

impl Verdict {
    pub fn into_result(self) -> Result {
        self.failure.map_or(Ok(()), Err)
    }
}

impl<'a> Sweep<'a> {
    pub fn new(set: &'a Set) -> Self {
        let counters = || set.files.iter().map(|_| AtomicU64::new(0)).collect();
        Self {
            set,
            bad_blocks: counters(),
            bytes_read: counters(),
        }
    }

    /// Of the file at this position in the set. Blocks that it is too short for do not count.
    pub fn bad_blocks(&self, file: usize) -> u64 {
        self.bad_blocks[file].load(Relaxed)
    }

    pub fn bytes_read(&self, file: usize) -> u64 {
        self.bytes_read[file].load(Relaxed)
    }

    /// The blocks that a file should hold and does not, be they bad or cut off.
    pub fn lacking_blocks(&self, file: usize) -> u64 {
        self.bad_blocks(file) + self.set.info.stripes() - self.set.files[file].blocks()
    }

    /// What is wrong with a file, in words.
    pub fn damage(&self, file: usize) -> Option<String> {
        let blocks = Some(self.bad_blocks(file))
            .filter(|&bad| bad > 0)
            .map(|bad| count(bad, "bad block"));
        self.set.files[file]
            .outward_damage()
            .into_iter()
            .chain(blocks)
            .reduce(|a, b| format!("{a}, {b}"))
    }

    /// Reads everything. `mended` gets batches in which every shard is whole, on any thread.
    /// `content` gets the content in order, up to the first loss, and its end only if the hash agrees.
    pub fn scrub(
        &self,
        verb: &'static str,
        mended: impl Fn(&mut Batch) -> Result + Sync,
        mut content: impl FnMut(&[u8]) -> Result + Send,
    ) -> Result<Verdict> {
        let info = &*self.set.info;
        let progress = Progress::of_pass(verb, Some(info.length));
        let end = self.stripes_held();
        let (mut next, mut hasher) = (0, blake3::Hasher::new());
        let (mut lost_bytes, mut first_lost) = (0, None);
        let mut lose = |stripes| {
            let range = info.content_range(stripes);
            lost_bytes += range.end - range.start;
            first_lost = first_lost.or((!range.is_empty()).then_some(range.start));
        };
        let mut is_whole = true;
        pipeline::run(
            Batch::supply(info, Some(info.length)),
            |batch| Ok(batch.advance(&mut next, end)),
            |batch| {
                let lost = self.read_and_mend(batch)?;
                if lost.is_empty() {
                    mended(batch)?;
                }
                Ok(lost)
            },
            |batch, lost| {
                progress.advance(batch.content().len() as u64);
                is_whole &= lost.is_empty();
                lost.into_iter()
                    .for_each(|Broken { stripe, .. }| lose(stripe..stripe + 1));
                if is_whole {
                    hasher.update(batch.content());
                    if batch.stripes.end < info.stripes() || hasher.finalize() == info.hash {
                        content(batch.content())?;
                    }
                }
                Ok(())
            },
        )?;
        lose(end..info.stripes());

        let failure = if let Some(first) = first_lost {
            let lost = size(lost_bytes);
            let why = format!(
                "too many shards are damaged in the same places: {lost} affected, from byte {first}"
            );
            Some(
                self.set
                    .check_enough()
                    .err()
                    .unwrap_or_else(|| self.set.unrecoverable(why)),
            )
        } else {
            (hasher.finalize() != info.hash)
                .then(|| self.set.unrecoverable("the content fails its hash".into()))
        };
        Ok(Verdict {
            lost_bytes,
            failure,
        })
    }

    /// Reads everything, and goes on past losses. `content` gets the content in order, with zeros
    /// for each block that can be neither read nor recovered.
    pub fn salvage(&self, mut content: impl FnMut(&[u8]) -> Result + Send) -> Result<Salvaged> {
        let info = &*self.set.info;
        let progress = Progress::of_pass("salvaging", Some(info.length));
        let salvager = Salvager::new(self.set.code());
        let end = self.stripes_held();
        let mut next = 0;
        let mut hasher = blake3::Hasher::new();
        let mut lost: Vec<Range<u64>> = Vec::new();
        let mut lose = |range: Range<u64>| match lost.last_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.end == range.start => last.end = range.end,
            _ => lost.push(range),
        };
        pipeline::run(
            Batch::supply(info, Some(info.length)),
            |batch| Ok(batch.advance(&mut next, end)),
            |batch| {
                let mut holes = Vec::new();
                for Broken { stripe, missing } in self.read_and_mend(batch)? {
                    let blocks = salvager.salvage(&mut batch.blocks(stripe), &missing)?;
                    holes.extend(
                        blocks
                            .into_iter()
                            .map(|index| info.block_range(stripe, index)),
                    );
                    batch.gather(stripe);
                }
                Ok(holes)
            },
            |batch, holes| {
                progress.advance(batch.content().len() as u64);
                holes.into_iter().for_each(&mut lose);
                hasher.update(batch.content());
                content(batch.content())
            },
        )?;
        let rest = info.content_range(end..info.stripes());
        let given = rest.start;
        lose(rest);
        Ok(Salvaged {
            given,
            lost,
            passes_hash: given == info.length && hasher.finalize() == info.hash,
        })
    }

    /// The stripes that any file reaches. That bounds the work, whatever length the headers claim.
    fn stripes_held(&self) -> u64 {
        self.set
            .files
            .iter()
            .map(ShardFile::blocks)
            .max()
            .unwrap_or(0)
    }

    /// Gives the stripes that are lost.
    fn read_and_mend(&self, batch: &mut Batch) -> Result<Vec<Broken>> {
        let mut lost = Vec::new();
        for (stripe, sources) in batch.stripes.clone().zip(self.read(batch, |_| true)?) {
            let missing: Vec<_> = (0..sources.len())
                .filter(|&index| sources[index].is_none())
                .collect();
            match mend(self.set.code(), &mut batch.blocks(stripe), missing.clone()) {
                Ok(wrong) => {
                    for file in wrong.into_iter().filter_map(|index| sources[index]) {
                        self.bad_blocks[file].fetch_add(1, Relaxed);
                    }
                    batch.gather(stripe);
                }
                Err(error) if error.kind() == ErrorKind::Unrecoverable => {
                    lost.push(Broken { stripe, missing })
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(lost)
    }

    /// Reads only what the plan needs for its wanted shards, which ascend. `rebuilt` gets batches
    /// in which those are whole. Stops, and gives false, at a block that it needs and cannot have.
    pub fn rebuild(
        &self,
        plan: &Plan,
        rebuilt: impl Fn(&mut Batch) -> Result + Sync,
    ) -> Result<bool> {
        let info = &*self.set.info;
        let progress = Progress::of_pass("rebuilding", Some(info.length));
        let is_read = |index| plan.reads().binary_search(&index).is_ok();
        let work = |batch: &mut Batch| {
            for (stripe, sources) in batch.stripes.clone().zip(self.read(batch, is_read)?) {
                if plan.reads().iter().any(|&index| sources[index].is_none()) {
                    return Err(Failure::unrecoverable("a block that the plan reads is bad"));
                }
                run_plan(plan, &mut batch.blocks(stripe))?;
            }
            progress.advance(batch.content().len() as u64);
            rebuilt(batch)
        };
        let mut next = 0;
        match pipeline::run(
            Batch::supply(info, Some(info.length)),
            |batch| Ok(batch.advance(&mut next, info.stripes())),
            work,
            |_, ()| Ok(()),
        ) {
            Err(failure) if failure.status == Status::Unrecoverable => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Fills the rows of these shards. Where a shard has several files, each makes up for the others.
    fn read(&self, batch: &mut Batch, is_wanted: impl Fn(usize) -> bool) -> Result<Sources> {
        let mut sources: Sources = batch
            .stripes
            .clone()
            .map(|_| vec![None; batch.set.shards])
            .collect();
        let mut spare = Vec::new();
        for (at, file) in self
            .set
            .files
            .iter()
            .enumerate()
            .filter(|(_, file)| is_wanted(file.index))
        {
            let held = batch.stripes.start..batch.stripes.end.min(file.blocks());
            let records: Vec<_> = held
                .clone()
                .map(|stripe| batch.record_range(stripe))
                .collect();
            let Some(len) = records.last().map(|last| last.end) else {
                continue;
            };
            let (offset, row) = (batch.offset(), batch.row(file.index));
            let is_duplicate = sources.iter().any(|sources| sources[file.index].is_some());
            spare.resize(if is_duplicate { len } else { 0 }, 0);
            let has_all = self.read_at(
                at,
                offset,
                if is_duplicate {
                    &mut spare
                } else {
                    &mut row[..len]
                },
            )?;

            for ((stripe, range), sources) in held.zip(records).zip(&mut sources) {
                let record = if is_duplicate {
                    &mut spare[range.clone()]
                } else {
                    &mut row[range.clone()]
                };
                // After a read error, a bad sector costs only the blocks that lie on it.
                let is_good = (has_all || self.read_at(at, offset + range.start as u64, record)?)
                    && Place {
                        id: &file.set.id,
                        index: file.index,
                        stripe,
                    }
                    .is_sealed(record);
                if !is_good {
                    self.bad_blocks[at].fetch_add(1, Relaxed);
                } else if sources[file.index].is_none() {
                    sources[file.index] = Some(at);
                    if is_duplicate {
                        row[range.clone()].copy_from_slice(&spare[range]);
                    }
                }
            }
        }
        Ok(sources)
    }

    /// Whether the bytes could be read.
    fn read_at(&self, at: usize, offset: u64, buffer: &mut [u8]) -> Result<bool> {
        let file = &self.set.files[at];
        match file.handle.with(|file| file.read_at(offset, buffer)) {
            Ok(()) => {
                self.bytes_read[at].fetch_add(buffer.len() as u64, Relaxed);
                Ok(true)
            }
            Err(error) if is_exhaustion(&error) => Err(error).cannot("read", file.path()),
            Err(_) => Ok(false),
        }
    }
}
