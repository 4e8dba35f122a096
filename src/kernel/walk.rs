//! The work that a store does around the coding: checksums, and splitting objects.
//!
//! A walk goes through the stripe a *chunk* at a time, so that each byte comes from memory once.
//! The executor takes a chunk as a whole run, with tiles and edges of its own. So the walk sees
//! each byte exactly once, whatever the executor does twice.
//!
//! ```text
//! for each chunk:
//!     find each buffer's bytes:   in its shard, in the object, or in a staging row
//!     run the program on those
//!     for each buffer, in one pass:
//!         take its CRCs
//!         copy it to its shard, if it is not there yet
//!         prefetch its next chunk
//! derive the CRCs of the plain sums
//! ```
//!
//! The program reads a data shard straight from the object where it can. A chunk that is cut by
//! the end of a cell or of the object is first gathered in its shard.

use std::ops::Range;
use std::ptr::{NonNull, copy_nonoverlapping, null_mut};

use super::buffers::FEW;
use super::checksums::CrcTable;
use super::isa::Cpu;
use super::memory::{ChunkPolicy, LEAST_DIRECT_CELL, Residency};
use super::pass::copier::CopyJob;
use super::pass::crc::Blocks;
use super::planes::{check_granule, granule};
use super::vector::{finish_bypass, prefetch_far};
use super::workspace::Staging;
use super::{Buffers, Cells, Checksums, Hint, LINE, Program};
use crate::error::Result;

/// The chunks of a stripe. Each is whole symbols.
#[derive(Clone)]
pub(super) struct Chunks {
    rest: Range<usize>,
    pub longest: usize,
    /// No chunk crosses a multiple of this.
    border: usize,
}

impl Chunks {
    pub fn new(program: &Program, policy: ChunkPolicy, len: usize, cells: Option<Cells>) -> Self {
        let granule = granule(program.bits);
        let is_direct = |cell: &usize| *cell >= LEAST_DIRECT_CELL && cell.is_multiple_of(granule);
        Self {
            rest: 0..len,
            longest: policy.chunk / (granule * LINE) * (granule * LINE),
            border: cells
                .map(|cells| cells.cell)
                .filter(is_direct)
                .unwrap_or(usize::MAX),
        }
    }
}

impl Iterator for Chunks {
    type Item = Range<usize>;

    #[inline]
    fn next(&mut self) -> Option<Range<usize>> {
        let start = self.rest.start;
        let within = if start < self.border {
            start
        } else {
            start % self.border
        };
        let len = self.rest.len().min(self.longest).min(self.border - within);
        self.rest.start += len;
        (len != 0).then_some(start..start + len)
    }
}

/// Lends `work` a list with an entry for each buffer of `program`. With `staged`, it also lends a
/// second list with a row of `len` bytes for each output.
#[inline(always)]
pub(super) fn with_lists<R>(
    program: &Program,
    staged: bool,
    len: usize,
    work: impl FnOnce(&mut [*mut u8], &[*mut u8]) -> R,
) -> R {
    let count = program.inputs + program.outputs;
    let (mut few, mut staging);
    let (addresses, rows): (&mut [*mut u8], &[*mut u8]) = if count <= FEW / 8 && !staged {
        few = [null_mut(); FEW / 8];
        (&mut few[..count], &[])
    } else {
        staging = Staging::borrow();
        let Staging { addresses, rows } = &mut *staging;
        addresses.resize(addresses.len().max(count + program.outputs), null_mut());
        let (addresses, starts) = addresses.split_at_mut(count);
        let starts = &mut starts[..if staged { program.outputs } else { 0 }];
        rows.deal(starts, len);
        (addresses, starts)
    };
    work(addresses, rows)
}

impl Program {
    /// As [`Program::run`], and takes the `checksums`.
    pub fn run_checksummed(
        &self,
        buffers: Buffers<'_>,
        checksums: Checksums<'_>,
        hint: Option<Hint>,
    ) -> Result<()> {
        let (buffers, len) = buffers.checked(self.inputs, self.outputs);
        // SAFETY: the buffers are as their type proves, and with no object no input is written.
        unsafe { self.walk(buffers, len, None, Some(checksums), hint) }
    }

    /// Fills the first of `shards`, which are all outputs, with the `cell`s of `object`. It then runs
    /// from those to the others, and takes any `checksums`.
    pub fn split(
        &self,
        (object, cell): (&[u8], usize),
        shards: Buffers<'_>,
        checksums: Option<Checksums<'_>>,
        hint: Option<Hint>,
    ) -> Result<()> {
        let (shards, len) = shards.checked(0, self.inputs + self.outputs);
        let cells = Cells::new(object.len(), cell, self.inputs, len)?;
        // SAFETY: all the shards are writable, so none overlaps the object, which is borrowed.
        unsafe { self.walk(shards, len, Some((object, cells)), checksums, hint) }
    }

    /// # Safety
    /// `shards` are this program's buffers of `len` bytes, as [`Buffers`] proves them. With an object,
    /// the inputs are writable too, and the cells are those of that object and of these inputs.
    unsafe fn walk(
        &self,
        shards: &[*mut u8],
        len: usize,
        object: Option<(&[u8], Cells)>,
        checksums: Option<Checksums<'_>>,
        hint: Option<Hint>,
    ) -> Result<()> {
        assert!(!self.accumulates);
        check_granule(self.bits, len)?;
        let crcs = checksums.map(|request| CrcTable::new(request, self, len));
        let residency = Residency::of(hint, shards, len, self.near_len);
        let policy = ChunkPolicy::of(Cpu::this(), shards.len(), residency, object.is_some());
        let walk = Walk {
            program: self,
            shards,
            len,
            object,
            crcs: crcs.transpose()?,
            policy,
        };
        let chunks = Chunks::new(self, policy, len, object.map(|(_, cells)| cells));
        with_lists(
            self,
            policy.bypasses,
            chunks.longest,
            |addresses, staging| {
                for chunk in chunks {
                    // SAFETY: the caller's contract. The chunks come in order, and the lists are this walk's.
                    unsafe {
                        walk.compute(chunk.clone(), addresses, staging);
                        walk.checksum_and_copy(chunk, addresses);
                    }
                }
            },
        );
        if policy.bypasses {
            finish_bypass();
        }
        if let Some(crcs) = walk.crcs {
            // SAFETY: the chunks have covered every block of every buffer.
            unsafe { crcs.finish() };
        }
        Ok(())
    }
}

/// One walk, with what [`Program::walk`] was given.
struct Walk<'a> {
    program: &'a Program,
    shards: &'a [*mut u8],
    len: usize,
    object: Option<(&'a [u8], Cells)>,
    crcs: Option<CrcTable<'a>>,
    policy: ChunkPolicy,
}

impl Walk<'_> {
    /// Runs the program on `chunk`, and leaves in `addresses` where each buffer's bytes then are.
    ///
    /// # Safety
    /// As for [`Program::walk`]. `staging` is empty, or has a row for each output that holds the chunk.
    #[inline(always)]
    unsafe fn compute(&self, chunk: Range<usize>, addresses: &mut [*mut u8], staging: &[*mut u8]) {
        let inputs = self.program.inputs;
        for (address, shard) in addresses.iter_mut().zip(self.shards) {
            *address = shard.wrapping_add(chunk.start);
        }
        addresses[inputs..][..staging.len()].copy_from_slice(staging);
        let residency = self.policy.residency[usize::from(chunk.start != 0)];
        // SAFETY: each address has the bytes of the chunk, in a shard, in the object or in a row. Only
        // those of inputs lie in the object, and the program writes no input.
        unsafe {
            if let Some((object, cells)) = self.object {
                find_data(object, cells, chunk.clone(), &mut addresses[..inputs]);
            }
            self.program.execute(addresses, chunk.len(), residency);
        }
    }

    /// Takes the CRCs of each buffer's `chunk`, and copies the bytes that are not yet in their shard.
    ///
    /// # Safety
    /// [`Walk::compute`] has just left these `addresses`, and all earlier chunks are done.
    #[inline(always)]
    unsafe fn checksum_and_copy(&self, chunk: Range<usize>, addresses: &[*mut u8]) {
        let Program {
            inputs,
            outputs,
            kernel,
            ..
        } = *self.program;
        let (block, blocks) = match &self.crcs {
            Some(crcs) => crcs.locate(chunk.start),
            None => (0, Blocks { size: 1, done: 0 }),
        };
        let prefetches = self.policy.prefetches && chunk.end < self.len;
        if prefetches && let Some(offset) = ChunkPolicy::page_to_touch(chunk.start, chunk.len()) {
            self.touch_pages(offset);
        }
        let next_data = self.object.filter(|_| prefetches).map(|(object, cells)| {
            (
                object.as_ptr().wrapping_add(cells.locate(chunk.end).0),
                cells.cell,
            )
        });
        for buffer in interleaved(inputs, outputs) {
            let (from, place) = (
                addresses[buffer],
                self.shards[buffer].wrapping_add(chunk.start),
            );
            let next = match next_data {
                Some((first, cell)) if buffer < inputs => {
                    Some(first.wrapping_add(buffer * cell).cast_mut())
                }
                _ => (prefetches && from == place).then(|| place.wrapping_add(chunk.len())),
            };
            let job = CopyJob {
                to: NonNull::new(place).filter(|_| from != place),
                bypass: self.policy.bypasses,
                next: next.and_then(NonNull::new),
            };
            let entry = (self.crcs.as_ref()).and_then(|crcs| crcs.entry(buffer, block));
            // SAFETY: the kernel proves the CPU. A shard that is copied to is one that the caller lets us
            // write. The chunks come in order, so a block that has begun has its CRC so far.
            unsafe { (kernel.crc.run)(from, chunk.len(), entry, &blocks, &job) };
        }
    }

    /// Prefetches one line at `offset` of each shard, and of its data in any object.
    fn touch_pages(&self, offset: usize) {
        (self.shards.iter()).for_each(|shard| prefetch_far(shard.wrapping_add(offset)));
        if let Some((object, cells)) = self.object.filter(|_| offset < self.len) {
            let first = object.as_ptr().wrapping_add(cells.locate(offset).0);
            (0..cells.shards)
                .for_each(|shard| prefetch_far(first.wrapping_add(shard * cells.cell)));
        }
    }
}

/// The numbers of all buffers, with the outputs spread evenly among the inputs. The inputs prefetch and
/// the outputs store, so this keeps both directions of the memory busy.
#[inline(always)]
fn interleaved(inputs: usize, outputs: usize) -> impl Iterator<Item = usize> {
    let (mut input, mut output) = (0, 0);
    (0..inputs + outputs).map(move |_| {
        if (output + 1) * inputs <= input * outputs {
            output += 1;
            inputs + output - 1
        } else {
            input += 1;
            input - 1
        }
    })
}

/// Points each of `data` at its bytes of `chunk` in the object. If they are not there in one
/// piece, it gathers them where the entry points, with their padding.
///
/// # Safety
/// Each entry has writable room for the chunk, outside the object.
#[inline]
unsafe fn find_data(object: &[u8], cells: Cells, chunk: Range<usize>, data: &mut [*mut u8]) {
    let first = cells.locate(chunk.start);
    for (shard, address) in data.iter_mut().enumerate() {
        if let Some(place) = cells.whole(first, shard, chunk.len()) {
            *address = object[place..].as_ptr().cast_mut();
            continue;
        }
        for piece in cells.pieces(shard, chunk.clone()) {
            let bytes = &object[piece.object];
            // SAFETY: the caller's contract, and a piece lies inside the chunk.
            unsafe {
                let to = address.add(piece.at);
                copy_nonoverlapping(bytes.as_ptr(), to, bytes.len());
                if bytes.len() < piece.len {
                    to.add(bytes.len()).write_bytes(0, piece.len - bytes.len());
                }
            }
        }
    }
}
