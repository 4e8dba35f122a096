//! The same range of bytes of every file, in memory.

use std::ops::Range;

use crate::model::batch::TRANSFER_LEN;
use crate::model::failure::{Failure, Result};
use crate::model::format::MAX_STRIPE_LEN;

/// Rows begin on cache lines, where both the system's copies and the code's loops are fastest.
const LINE: usize = 64;

pub fn is_blank(bytes: &[u8]) -> bool {
    bytes
        .chunks(LINE)
        .all(|line| line.iter().fold(0, |all, byte| all | byte) == 0)
}

pub struct Chunk {
    /// Where it lies in the files.
    pub range: Range<u64>,
    /// The parts of rows that could not be read.
    pub unreadable: Vec<Unreadable>,
    bytes: Vec<u8>,
    /// Where the first row begins in `bytes`, and how far apart the rows are.
    start: usize,
    stride: usize,
    shards: usize,
}

pub struct Unreadable {
    pub shard: usize,
    pub part: Range<usize>,
    pub failure: Failure,
}

impl Chunk {
    /// How many bytes of each file a chunk holds, but for the last.
    pub fn capacity(shards: usize, granule: usize) -> usize {
        let most = 1 << TRANSFER_LEN.min(MAX_STRIPE_LEN / shards).ilog2();
        most - most % granule
    }

    pub fn new(shards: usize, capacity: usize) -> Self {
        let stride = capacity.next_multiple_of(LINE);
        let bytes = vec![0; shards * stride + LINE];
        Self {
            range: 0..0,
            unreadable: Vec::new(),
            start: bytes.as_ptr().addr().wrapping_neg() % LINE,
            bytes,
            stride,
            shards,
        }
    }

    /// All of a row.
    pub fn whole(&self) -> Range<usize> {
        0..(self.range.end - self.range.start) as usize
    }

    /// Where a part of a row lies in the files.
    pub fn in_files(&self, part: &Range<usize>) -> Range<u64> {
        self.range.start + part.start as u64..self.range.start + part.end as u64
    }

    pub fn row(&mut self, shard: usize) -> &mut [u8] {
        let whole = self.whole();
        &mut self.bytes[self.start + shard * self.stride..][whole]
    }

    pub fn rows(&mut self) -> Vec<&mut [u8]> {
        self.parts(&self.whole())
    }

    /// This part of each row.
    pub fn parts(&mut self, part: &Range<usize>) -> Vec<&mut [u8]> {
        let rows = self.bytes[self.start..].chunks_exact_mut(self.stride);
        rows.take(self.shards)
            .map(|row| &mut row[part.clone()])
            .collect()
    }

    /// Fails if anything could not be read.
    pub fn check_read(&self) -> Result {
        let first = self.unreadable.first();
        first.map_or(Ok(()), |unreadable| Err(unreadable.failure.clone()))
    }
}
