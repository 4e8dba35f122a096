//! The CRC32Cs that a caller wants of a run: where each goes, and which need no pass.

use std::ptr::NonNull;

use super::Output;
use super::isa::Kernel;
use super::pass::copier::CopyJob;
use super::pass::crc::Blocks;
use super::pass::crc::polynomial::crc_of_zeros;
use super::program::{PlainSums, Program};
use crate::error::{Result, ensure};

/// The CRC32C of `bytes`, after bytes whose CRC was `crc`. Start with 0.
///
/// It is the checksum that [`RunOptions::crcs`](crate::RunOptions::crcs) gives, on the fastest loop
/// of this CPU. Ceph's `ceph_crc32c` inverts neither its seed nor its result, so it gives
/// `!crc32c(!seed, bytes)`.
///
/// ```
/// use curvelrc::crc32c;
///
/// assert_eq!(crc32c(0, b"123456789"), 0xE306_9283);
/// assert_eq!(crc32c(crc32c(0, b"1234"), b"56789"), 0xE306_9283);
/// ```
#[must_use]
pub fn crc32c(mut crc: u32, bytes: &[u8]) -> u32 {
    // One block that has begun, and that no slice can fill.
    let blocks = Blocks {
        size: usize::MAX,
        done: 1,
    };
    let (run, entry) = (Kernel::best().crc.run, NonNull::from(&mut crc));
    // SAFETY: the kernel proves the CPU, the block has its CRC so far, and nothing is copied.
    unsafe {
        run(
            bytes.as_ptr(),
            bytes.len(),
            Some(entry),
            &blocks,
            &CopyJob::default(),
        )
    };
    crc
}

/// What the caller asks for.
pub(crate) struct Checksums<'a> {
    /// For each buffer in turn, the CRCs of its blocks.
    pub crcs: Output<'a, u32>,
    /// The bytes that one CRC covers, or 0 for a whole buffer.
    pub block: usize,
    pub outputs_only: bool,
}

/// A request that fits one run.
pub(super) struct CrcTable<'a> {
    /// The caller's entries, which are ours for `'a`, and their count.
    crcs: *mut u32,
    count: usize,
    /// The buffers before this one get no CRC.
    first: usize,
    /// The count of blocks in a buffer, and the bytes of each but the last.
    blocks: usize,
    block: usize,
    len: usize,
    inputs: usize,
    /// The outputs whose CRCs follow from the others, if the inputs have theirs.
    sums: Option<&'a PlainSums>,
}

impl<'a> CrcTable<'a> {
    /// Refuses a request that has the wrong count of CRCs for a run of `program` on `len` bytes.
    pub fn new(mut request: Checksums<'a>, program: &'a Program, len: usize) -> Result<Self> {
        let first = if request.outputs_only {
            program.inputs
        } else {
            0
        };
        let (block, blocks) = match request.block {
            0 => (usize::MAX, 1),
            block => (block, len.div_ceil(block)),
        };
        let (given, shards) = (request.crcs.len(), program.inputs + program.outputs - first);
        let needed = shards as u128 * blocks as u128;
        ensure!(
            given as u128 == needed,
            Count,
            "`crcs` has {given} entries, and must have {needed}: {blocks} for each of {shards} shards"
        );
        Ok(Self {
            crcs: request.crcs.start(),
            count: given,
            first,
            blocks,
            block,
            len,
            inputs: program.inputs,
            sums: (!request.outputs_only).then_some(&program.sums),
        })
    }

    /// The number of the block that holds `offset`, and how a chunk from there lies in the blocks.
    #[inline]
    pub fn locate(&self, offset: usize) -> (usize, Blocks) {
        let number = if offset < self.block {
            0
        } else {
            offset / self.block
        };
        let done = offset - number * self.block;
        (
            number,
            Blocks {
                size: self.block,
                done,
            },
        )
    }

    /// The entry of one block of `buffer`, unless no pass is to take that buffer's CRCs.
    #[inline]
    pub fn entry(&self, buffer: usize, block: usize) -> Option<NonNull<u32>> {
        let is_sum = |sums: &PlainSums| buffer >= self.inputs && sums.is_sum[buffer - self.inputs];
        if buffer < self.first || self.sums.is_some_and(is_sum) {
            return None;
        }
        NonNull::new(self.row(buffer).wrapping_add(block))
    }

    fn row(&self, buffer: usize) -> *mut u32 {
        self.crcs.wrapping_add((buffer - self.first) * self.blocks)
    }

    /// Writes the CRCs that no pass has.
    ///
    /// A CRC is a linear function of its bytes, plus the CRC of as many zeros. So the CRC of an XOR
    /// is the XOR of its terms' CRCs, with that of zeros once more if their count is even.
    ///
    /// # Safety
    /// Every [`CrcTable::entry`] has been written, unless the buffers are empty.
    pub unsafe fn finish(self) {
        let blocks = self.blocks;
        if self.len == 0 {
            // SAFETY: these are the caller's entries. The CRC of no bytes is 0.
            return unsafe { self.crcs.write_bytes(0, self.count) };
        }
        let mut zeros = None;
        for (output, terms) in self.sums.iter().copied().flat_map(|sums| &sums.in_order) {
            let (whole, last) = match terms.len() % 2 {
                0 => *zeros.get_or_insert_with(|| self.crcs_of_zeros()),
                _ => (0, 0),
            };
            let row = self.row(*output as usize);
            // SAFETY: each row has `blocks` entries. A term is not its own output, and its row is
            // written: by a pass, or earlier in this loop.
            unsafe {
                (0..blocks).for_each(|at| row.add(at).write(whole));
                row.add(blocks - 1).write(last);
                for &term in terms {
                    let term = self.row(term as usize);
                    (0..blocks).for_each(|at| *row.add(at) ^= *term.add(at));
                }
            }
        }
    }

    /// The CRCs of zeros as long as a whole block, and as long as the last.
    fn crcs_of_zeros(&self) -> (u32, u32) {
        let last = crc_of_zeros(self.len - (self.blocks - 1) * self.block);
        let whole = if self.blocks > 1 {
            crc_of_zeros(self.block)
        } else {
            last
        };
        (whole, last)
    }
}
