//! Finds which files are corrupt, and in which bytes, from the parity alone.
//!
//! The checks can name only a few files at once. Damage seldom hits the same sector of several, so
//! where a chunk has too many it is halved until each part has few. A file that is named is then
//! computed from the others, and differs from that in its corrupt bytes.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use curvelrc::{Code, ErrorKind};

use crate::model::failure::Result;
use crate::model::mend;
use crate::model::raw::chunk::Chunk;
use crate::ops::raw::checks::{holds, locate};

/// A part is not halved below this. In a few bytes, chance can make a sound file look guilty.
const SECTOR: usize = 512;
/// Ranges with less than this between them count as one.
const GAP: u64 = 4096;
/// Bounds the memory, however scattered the damage.
const MAX_RANGES: usize = 256;

/// Ranges of bytes, ascending. Once there are too many, the last grows to take in the rest.
#[derive(Default)]
pub struct Ranges(Vec<Range<u64>>);

impl Ranges {
    fn add(&mut self, range: Range<u64>) {
        let is_full = self.0.len() == MAX_RANGES;
        match self.0.last_mut() {
            Some(last) if is_full || range.start < last.end + GAP => last.end = range.end,
            _ => self.0.push(range),
        }
    }

    fn append(&mut self, later: Self) {
        later.0.into_iter().for_each(|range| self.add(range));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The first and the last byte of each.
    pub fn bounds(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.iter().map(|range| (range.start, range.end - 1))
    }
}

/// "bytes 0-511, 9000-9000".
impl fmt::Display for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ranges: Vec<_> = self
            .bounds()
            .map(|(first, last)| format!("{first}-{last}"))
            .collect();
        write!(f, "bytes {}", ranges.join(", "))
    }
}

#[derive(Default)]
pub struct Damage {
    /// By shard: the bytes that are wrong or cannot be read.
    pub corrupt: BTreeMap<usize, Ranges>,
    /// Where the checks fail and cannot name the files, or too few files can be read.
    pub lost: Ranges,
}

impl Damage {
    pub fn of(code: &Code, chunk: &mut Chunk, missing: &[usize]) -> Result<Self> {
        let mut damage = Self::default();
        if !chunk.unreadable.is_empty() || !holds(code, &mut chunk.rows(), missing)? {
            damage.examine(code, chunk, chunk.whole(), missing)?;
        }
        Ok(damage)
    }

    /// Adds that of a later chunk.
    pub fn append(&mut self, later: Self) {
        for (shard, ranges) in later.corrupt {
            self.corrupt.entry(shard).or_default().append(ranges);
        }
        self.lost.append(later.lost);
    }

    fn examine(
        &mut self,
        code: &Code,
        chunk: &mut Chunk,
        part: Range<usize>,
        missing: &[usize],
    ) -> Result {
        let hit = chunk
            .unreadable
            .iter()
            .filter(|bad| bad.part.start < part.end && part.start < bad.part.end);
        let mut unreadable: Vec<_> = hit.map(|bad| bad.shard).collect();
        unreadable.dedup();
        let is_least = part.len() < 2 * SECTOR;
        let range = chunk.in_files(&part);

        // A file is given up only for the smallest parts in which it cannot be read.
        if is_least || unreadable.is_empty() {
            for &shard in &unreadable {
                self.corrupt.entry(shard).or_default().add(range.clone());
            }
            let mut absent = [missing, &unreadable].concat();
            absent.sort_unstable();
            let mut rows = chunk.parts(&part);
            match locate(code, &rows, &absent)? {
                Some(corrupt) if corrupt.is_empty() && unreadable.is_empty() => return Ok(()),
                Some(corrupt) => return self.measure(code, &mut rows, range, &corrupt, absent),
                None if is_least => {
                    self.lost.add(range);
                    return Ok(());
                }
                None => {}
            }
        }
        let middle = part.start + (part.len() / 2).next_multiple_of(code.granule());
        self.examine(code, chunk, part.start..middle, missing)?;
        self.examine(code, chunk, middle..part.end, missing)
    }

    /// Notes where the corrupt rows differ from what they should be.
    fn measure(
        &mut self,
        code: &Code,
        rows: &mut [&mut [u8]],
        range: Range<u64>,
        corrupt: &[usize],
        mut absent: Vec<usize>,
    ) -> Result {
        let found: Vec<_> = corrupt.iter().map(|&shard| rows[shard].to_vec()).collect();
        absent.extend(corrupt);
        absent.sort_unstable();
        match mend::fill(code, rows, &absent) {
            Err(error) if error.kind() == ErrorKind::Unrecoverable => {
                for &shard in corrupt {
                    self.corrupt.entry(shard).or_default().add(range.clone());
                }
                self.lost.add(range);
                return Ok(());
            }
            filled => filled?,
        }
        for (&shard, found) in corrupt.iter().zip(found) {
            let sectors = found.chunks(SECTOR).zip(rows[shard].chunks(SECTOR));
            for (start, (found, right)) in range.clone().step_by(SECTOR).zip(sectors) {
                let mut wrong = (0..found.len()).filter(|&at| found[at] != right[at]);
                if let Some(first) = wrong.next() {
                    let end = wrong.next_back().unwrap_or(first) + 1;
                    let ranges = self.corrupt.entry(shard).or_default();
                    ranges.add(start + first as u64..start + end as u64);
                }
            }
        }
        Ok(())
    }
}
