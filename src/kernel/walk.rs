//! The work that a store does around the coding: checksums, and splitting and joining objects.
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
use std::ptr::{copy_nonoverlapping, null, null_mut};

use super::buffers::FEW;
use super::checksums::CrcTable;
use super::isa::Cpu;
use super::memory::{ChunkPolicy, PAGE, Residency};
use super::pass::copier::CopyJob;
use super::pass::crc::Blocks;
use super::planes::{check_granule, granule};
use super::vector::{finish_bypass, prefetch_far};
use super::workspace::Staging;
use super::{Buffers, Cells, Checksums, Hint, LINE, Output, Program};
use crate::error::Result;

/// Shorter cells are gathered, since a chunk for each would be mostly overhead.
const LEAST_DIRECT_CELL: usize = 512;

/// The chunks of a stripe. Each is whole symbols.
#[derive(Clone)]
struct Chunks {
    rest: Range<usize>,
    longest: usize,
    /// No chunk crosses a multiple of this.
    border: usize,
}

impl Chunks {
    fn new(program: &Program, pace: ChunkPolicy, len: usize, cells: Option<Cells>) -> Self {
        let granule = granule(program.bits);
        let is_direct = |cell: &usize| *cell >= LEAST_DIRECT_CELL && cell.is_multiple_of(granule);
        Self {
            rest: 0..len,
            longest: pace.chunk / (granule * LINE) * (granule * LINE),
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
fn with_lists(
    program: &Program,
    staged: bool,
    len: usize,
    work: impl FnOnce(&mut [*mut u8], &[*mut u8]),
) {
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
    work(addresses, rows);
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
    /// `assigned` are this program's buffers of `len` bytes, as [`Buffers`] proves them. With an object,
    /// the inputs are writable too, and the cells are those of that object and of these inputs.
    unsafe fn walk(
        &self,
        assigned: &[*mut u8],
        len: usize,
        object: Option<(&[u8], Cells)>,
        checksums: Option<Checksums<'_>>,
        hint: Option<Hint>,
    ) -> Result<()> {
        assert!(!self.accumulates);
        check_granule(self.bits, len)?;
        let ledger = checksums
            .map(|request| CrcTable::new(request, self, len))
            .transpose()?;
        let pace = ChunkPolicy::of(
            Cpu::this(),
            assigned.len(),
            Residency::of(hint, assigned, len, self.near_len),
            object.is_some(),
        );
        let chunks = Chunks::new(self, pace, len, object.map(|(_, cells)| cells));
        with_lists(self, pace.bypasses, chunks.longest, |addresses, staging| {
            for chunk in chunks {
                for (address, home) in addresses.iter_mut().zip(assigned) {
                    *address = home.wrapping_add(chunk.start);
                }
                addresses[self.inputs..][..staging.len()].copy_from_slice(staging);
                // SAFETY: each address has the bytes of the chunk, in a shard, in the object or in
                // a row. Only those of inputs lie in the object, and the program writes no input.
                unsafe {
                    if let Some((object, cells)) = object {
                        find_data(object, cells, chunk.clone(), &mut addresses[..self.inputs]);
                    }
                    let residency = pace.residency[usize::from(chunk.start != 0)];
                    self.execute(addresses, chunk.len(), residency);
                }

                let (block, blocks) = (ledger.as_ref())
                    .map_or((0, Blocks { size: 1, done: 0 }), |ledger| {
                        ledger.locate(chunk.start)
                    });
                let prefetches = pace.prefetches && chunk.end < len;
                let next_in_object = object.filter(|_| prefetches).map(|(object, cells)| {
                    (
                        object.as_ptr().wrapping_add(cells.locate(chunk.end).0),
                        cells.cell,
                    )
                });
                if prefetches && chunk.start % PAGE < chunk.len() {
                    let data = object.map(|(object, cells)| (object.as_ptr(), cells));
                    touch_pages(assigned, data, chunk.start + 2 * PAGE);
                }
                for buffer in interleaved(self.inputs, self.outputs) {
                    let (from, home) = (
                        addresses[buffer],
                        assigned[buffer].wrapping_add(chunk.start),
                    );
                    let is_input = buffer < self.inputs;
                    let job = CopyJob {
                        to: if from == home { null_mut() } else { home },
                        bypass: pace.bypasses,
                        next: match next_in_object {
                            Some((first, cell)) if is_input => first.wrapping_add(buffer * cell),
                            _ if prefetches && from == home => home.wrapping_add(chunk.len()),
                            _ => null(),
                        },
                    };
                    let crcs = ledger
                        .as_ref()
                        .map_or(null_mut(), |ledger| ledger.entry(buffer, block));
                    // SAFETY: the kernel proves the CPU. Bytes that are not at home are copied there,
                    // where the caller lets us write. The chunks come in order, so a block that
                    // has begun has its CRC so far.
                    unsafe { (self.kernel.crc.run)(from, chunk.len(), crcs, &blocks, &job) };
                }
            }
        });
        if pace.bypasses {
            finish_bypass();
        }
        if let Some(ledger) = ledger {
            // SAFETY: the chunks have covered every block of every buffer.
            unsafe { ledger.finish() };
        }
        Ok(())
    }

    /// Fills `object` from its data shards. This program gives the shards `wanted` from `reads`, and
    /// `shard` gives those and the other data shards that are in use. Panics if one of them is not
    /// there or is too short.
    pub fn join<'a>(
        &self,
        (reads, wanted): (&[usize], &[usize]),
        shard: &dyn Fn(usize) -> Option<&'a [u8]>,
        cells: Cells,
        mut object: Output<'_, u8>,
    ) -> Result<()> {
        assert!(!self.accumulates && object.len() == cells.object_len);
        assert!(reads.len() == self.inputs && wanted.len() == self.outputs);
        assert!(wanted.is_sorted_by(|a, b| a < b) && wanted.iter().all(|&w| w < cells.shards));
        check_granule(self.bits, cells.shard_len)?;
        let (object, in_use) = (object.start(), cells.shards_in_use());
        // A chunk of the k shards and of the object must stay in cache from the run to the copies. Those
        // are plain, so the pace is the near one, though the run itself may residency far.
        let pace = ChunkPolicy::of(Cpu::this(), 2 * cells.shards, Residency::Near, true);
        let residency = Residency::of(None, &[], cells.shard_len, self.near_len);
        let chunks = Chunks::new(self, pace, cells.shard_len, Some(cells));
        with_lists(
            self,
            !wanted.is_empty(),
            chunks.longest,
            |addresses, staging| {
                for chunk in chunks {
                    let first = cells.locate(chunk.start);
                    if first.0 >= cells.object_len {
                        break;
                    }
                    let given =
                        |number: usize| shard(number).expect("it is given")[chunk.clone()].as_ptr();
                    let (inputs, outputs) = addresses.split_at_mut(self.inputs);
                    for (address, &read) in inputs.iter_mut().zip(reads) {
                        *address = given(read).cast_mut();
                    }
                    for ((address, &number), &row) in outputs.iter_mut().zip(wanted).zip(staging) {
                        let place = cells.whole(first, number, chunk.len());
                        *address = place.map_or(row, |place| object.wrapping_add(place));
                    }
                    // SAFETY: each address has the bytes of the chunk. The outputs are rows, or the
                    // places of different shards in the object, which is borrowed exclusively. Each piece
                    // lies inside the object and inside the chunk.
                    unsafe {
                        self.execute(addresses, chunk.len(), residency);
                        let mut computed = wanted
                            .iter()
                            .zip(&addresses[self.inputs..])
                            .zip(staging)
                            .peekable();
                        for number in 0..in_use {
                            let from = match computed.next_if(|((own, _), _)| **own == number) {
                                Some(((_, address), row)) if address != row => continue,
                                Some((_, row)) => row.cast_const(),
                                None => given(number),
                            };
                            for piece in cells.pieces(number, chunk.clone()) {
                                let to = object.add(piece.object.start);
                                copy_nonoverlapping(from.add(piece.at), to, piece.object.len());
                            }
                        }
                    }
                }
            },
        );
        Ok(())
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

/// Prefetches one line at `offset` of each buffer, and of its data in any object. The CPU then looks
/// up all those pages at once, and not one after another as the walk comes to them.
fn touch_pages(assigned: &[*mut u8], object: Option<(*const u8, Cells)>, offset: usize) {
    (assigned.iter()).for_each(|home| prefetch_far(home.wrapping_add(offset)));
    if let Some((object, cells)) = object.filter(|(_, cells)| offset < cells.shard_len) {
        let first = object.wrapping_add(cells.locate(offset).0);
        (0..cells.shards).for_each(|shard| prefetch_far(first.wrapping_add(shard * cells.cell)));
    }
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
