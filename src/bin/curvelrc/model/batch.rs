//! A few stripes in memory, laid out so that each shard's part is one read or write of its file.

use std::ops::Range;

use super::format::{CHECKSUM_LEN, MAX_STRIPE_LEN, Place, SetInfo};

/// What one read or write of a shard file should carry.
pub const TRANSFER_LEN: usize = 64 << 10;

/// The batches of one pass over a file.
pub struct Supply<F> {
    /// Makes an empty one.
    pub make: F,
    /// The bytes of shards that one holds.
    pub len: usize,
    /// How many the work will fill, if that is known. It only tells how many threads are of use.
    pub count: Option<u64>,
}

pub struct Batch {
    /// The layout. While a stream is encoded, its length is that of the content so far.
    pub set: SetInfo,
    pub stripes: Range<u64>,
    /// One row for each shard, of records as they stand in its file.
    rows: Vec<u8>,
    row_len: usize,
    /// The most stripes that it holds.
    capacity: usize,
    content: Vec<u8>,
}

impl Batch {
    /// For a pass over this much of the set's content.
    pub fn supply(set: &SetInfo, content_len: Option<u64>) -> Supply<impl Fn() -> Self> {
        let most = TRANSFER_LEN.min(MAX_STRIPE_LEN / set.shards) / set.block_len;
        let stripes = content_len.map_or(u64::MAX, |len| len.div_ceil(set.stripe_len() as u64));
        let capacity = stripes.min(most as u64).max(1) as usize;
        Supply {
            make: move || Self::new(set, capacity),
            len: capacity * set.shards * set.block_len,
            count: content_len.map(|_| stripes.div_ceil(capacity as u64)),
        }
    }

    fn new(set: &SetInfo, capacity: usize) -> Self {
        let row_len = capacity * (set.block_len + CHECKSUM_LEN);
        Self {
            set: set.clone(),
            stripes: 0..0,
            rows: vec![0; set.shards * row_len],
            row_len,
            capacity,
            content: vec![0; capacity * set.stripe_len()],
        }
    }

    /// Moves on to the stripes from `next`, short of `end`, and tells whether there are any.
    pub fn advance(&mut self, next: &mut u64, end: u64) -> bool {
        self.stripes = *next..end.min(*next + self.capacity as u64);
        *next = self.stripes.end;
        !self.stripes.is_empty()
    }

    /// Where the rows begin in the shard files.
    pub fn offset(&self) -> u64 {
        self.set.offset(self.stripes.start)
    }

    /// Where a stripe's record stands in each row.
    pub fn record_range(&self, stripe: u64) -> Range<usize> {
        let start = (stripe - self.stripes.start) as usize * (self.set.block_len + CHECKSUM_LEN);
        start..start + self.set.block_len_at(stripe) + CHECKSUM_LEN
    }

    pub fn row(&mut self, index: usize) -> &mut [u8] {
        let used = self.record_range(self.stripes.end - 1).end;
        &mut self.rows[index * self.row_len..][..used]
    }

    /// A stripe's block of every shard.
    pub fn blocks(&mut self, stripe: u64) -> Vec<&mut [u8]> {
        let record = self.record_range(stripe);
        let block = record.start..record.end - CHECKSUM_LEN;
        self.rows
            .chunks_exact_mut(self.row_len)
            .map(|row| &mut row[block.clone()])
            .collect()
    }

    /// Room for the content of a full batch.
    pub fn content_buffer(&mut self) -> &mut [u8] {
        &mut self.content
    }

    pub fn content(&self) -> &[u8] {
        let range = self.set.content_range(self.stripes.clone());
        &self.content[..(range.end - range.start) as usize]
    }

    /// Cuts a stripe's content into its data blocks, padded with zeros.
    pub fn scatter(&mut self, stripe: u64) {
        self.pair_up(stripe, |content, block| {
            let (filled, padding) = block.split_at_mut(content.len());
            filled.copy_from_slice(content);
            padding.fill(0);
        });
    }

    /// Joins a stripe's data blocks into its content.
    pub fn gather(&mut self, stripe: u64) {
        self.pair_up(stripe, |content, block| {
            content.copy_from_slice(&block[..content.len()])
        });
    }

    /// Visits each data block of a stripe with its piece of the content, which may be shorter.
    fn pair_up(&mut self, stripe: u64, visit: impl Fn(&mut [u8], &mut [u8])) {
        let (start, block_len) = (
            self.record_range(stripe).start,
            self.set.block_len_at(stripe),
        );
        let range = self.set.content_range(stripe..stripe + 1);
        let skipped = (stripe - self.stripes.start) as usize * self.set.stripe_len();
        let content = &mut self.content[skipped..][..(range.end - range.start) as usize];
        let mut pieces = content.chunks_mut(block_len);
        for row in self
            .rows
            .chunks_exact_mut(self.row_len)
            .take(self.set.data_shards)
        {
            visit(
                pieces.next().unwrap_or_default(),
                &mut row[start..][..block_len],
            );
        }
    }

    /// Gives a shard's blocks the checksums of the set with this `id`, and returns its row.
    pub fn seal(&mut self, id: &[u8; 16], index: usize) -> &[u8] {
        for stripe in self.stripes.clone() {
            let record = self.record_range(stripe);
            let place = Place { id, index, stripe };
            place.seal(&mut self.rows[index * self.row_len..][record]);
        }
        self.row(index)
    }
}
