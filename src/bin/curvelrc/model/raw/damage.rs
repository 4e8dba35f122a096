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
use crate::model::raw::chunk::{Chunk, is_blank};
use crate::model::raw::parity::{holds, locate};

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
    /// Whether two files are wrong in the same bytes, with errors that are multiples of each other.
    /// Chance does not do that. Files that were once rebuilt from a corrupt one agree with it, and
    /// then the sound files look wrong in just this way.
    pub has_proportional_errors: bool,
    /// How many sectors are not all zeros in every file, and how many are wrong in each file.
    pub used_sectors: u64,
    wrong_sectors: BTreeMap<usize, u64>,
}

impl Damage {
    pub fn of(code: &Code, chunk: &mut Chunk, missing: &[usize]) -> Result<Self> {
        let mut damage = Self {
            used_sectors: used_sectors(chunk, missing),
            ..Self::default()
        };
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
        self.has_proportional_errors |= later.has_proportional_errors;
        self.used_sectors += later.used_sectors;
        for (shard, sectors) in later.wrong_sectors {
            *self.wrong_sectors.entry(shard).or_default() += sectors;
        }
    }

    /// The files that are wrong in nine of ten sectors, of those that hold anything.
    pub fn wrong_throughout(&self) -> Vec<usize> {
        let wrong = self
            .wrong_sectors
            .iter()
            .filter(|&(_, &sectors)| 10 * sectors >= 9 * self.used_sectors);
        wrong.map(|(&shard, _)| shard).collect()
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
        let mut errors = found;
        for (&shard, error) in corrupt.iter().zip(&mut errors) {
            error
                .iter_mut()
                .zip(&*rows[shard])
                .for_each(|(found, right)| *found ^= right);
            for (start, sector) in range.clone().step_by(SECTOR).zip(error.chunks(SECTOR)) {
                let mut wrong = (0..sector.len()).filter(|&at| sector[at] != 0);
                if let Some(first) = wrong.next() {
                    let end = wrong.next_back().unwrap_or(first) + 1;
                    self.corrupt
                        .entry(shard)
                        .or_default()
                        .add(start + first as u64..start + end as u64);
                    *self.wrong_sectors.entry(shard).or_default() += 1;
                }
            }
        }
        for (at, one) in errors.iter().enumerate() {
            for other in &errors[at + 1..] {
                self.has_proportional_errors =
                    self.has_proportional_errors || is_multiple(code, one, other)?;
            }
        }
        Ok(())
    }
}

pub fn used_sectors(chunk: &mut Chunk, missing: &[usize]) -> u64 {
    let (whole, rows) = (chunk.whole(), chunk.rows());
    let is_used = |&start: &usize| {
        let sector = start..whole.end.min(start + SECTOR);
        (0..rows.len())
            .any(|shard| !missing.contains(&shard) && !is_blank(&rows[shard][sector.clone()]))
    };
    whole.clone().step_by(SECTOR).filter(is_used).count() as u64
}

/// Whether `other` is `one` times some factor. The first symbols that are not zero find the factor.
fn is_multiple(code: &Code, one: &[u8], other: &[u8]) -> Result<bool> {
    let granule = code.granule();
    let differs = |factor: u32, part: Range<usize>| {
        let mut rest = other[part.clone()].to_vec();
        code.mul_add(factor as u16, &one[part], &mut rest)
            .map(|()| !is_blank(&rest))
    };
    let first = |error: &[u8]| error.chunks(granule).position(|symbols| !is_blank(symbols));
    let Some(at) = first(one).filter(|&at| first(other) == Some(at)) else {
        return Ok(false);
    };
    for factor in 1..code.field_size() {
        if !differs(factor, at * granule..(at + 1) * granule)? {
            return Ok(!differs(factor, 0..one.len())?);
        }
    }
    Ok(false)
}
