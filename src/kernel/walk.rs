//! The work that a store does around the coding: checksums, and splitting and joining objects.
//!
//! A walk goes through the stripe a *stretch* at a time, so that each byte comes from memory once.
//! The executor takes a stretch as a whole run, with tiles and edges of its own. So the walk sees
//! each byte exactly once, whatever the executor does twice.
//!
//! ```text
//! for each stretch:
//!     find each buffer's bytes:   in its shard, in the object, or in a staging row
//!     run the program on those
//!     for each buffer, in one pass:
//!         take its CRCs
//!         copy it to its shard, if it is not there yet
//!         prefetch its next stretch
//! derive the CRCs of the plain sums
//! ```
//!
//! The program reads a data shard straight from the object where it can. A stretch that is cut by
//! the end of a cell or of the object is first gathered in its shard.

use std::ops::Range;
use std::ptr::{copy_nonoverlapping, null, null_mut};

use super::buffers::FEW;
use super::checksums::Ledger;
use super::isa::Cpu;
use super::memory::{PAGE, Pace, Reach};
use super::pass::copier::Errand;
use super::pass::crc::Blocks;
use super::planes::{check_granule, granule};
use super::vector::{finish_bypass, prefetch_far};
use super::workspace::Staging;
use super::{Buffers, Cells, Checksums, Hint, LINE, Output, Program};
use crate::error::Result;

/// Shorter cells are gathered, since a stretch for each would be mostly overhead.
const LEAST_DIRECT_CELL: usize = 512;

/// The stretches of a stripe. Each is whole symbols.
#[derive(Clone)]
struct Stretches {
    rest: Range<usize>,
    longest: usize,
    /// No stretch crosses a multiple of this.
    border: usize,
}

impl Stretches {
    fn new(program: &Program, pace: Pace, len: usize, cells: Option<Cells>) -> Self {
        let granule = granule(program.bits);
        let is_direct = |cell: &usize| *cell >= LEAST_DIRECT_CELL && cell.is_multiple_of(granule);
        Self {
            rest: 0..len,
            longest: pace.stretch / (granule * LINE) * (granule * LINE),
            border: cells
                .map(|cells| cells.cell)
                .filter(is_direct)
                .unwrap_or(usize::MAX),
        }
    }
}

impl Iterator for Stretches {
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
    /// `homes` are this program's buffers of `len` bytes, as [`Buffers`] proves them. With an object,
    /// the inputs are writable too, and the cells are those of that object and of these inputs.
    unsafe fn walk(
        &self,
        homes: &[*mut u8],
        len: usize,
        object: Option<(&[u8], Cells)>,
        checksums: Option<Checksums<'_>>,
        hint: Option<Hint>,
    ) -> Result<()> {
        assert!(!self.accumulates);
        check_granule(self.bits, len)?;
        let ledger = checksums
            .map(|request| Ledger::new(request, self, len))
            .transpose()?;
        let pace = Pace::of(
            Cpu::this(),
            homes.len(),
            Reach::of(hint, homes, len, self.near_len),
            object.is_some(),
        );
        let stretches = Stretches::new(self, pace, len, object.map(|(_, cells)| cells));
        with_lists(
            self,
            pace.bypasses,
            stretches.longest,
            |addresses, staging| {
                for stretch in stretches {
                    for (address, home) in addresses.iter_mut().zip(homes) {
                        *address = home.wrapping_add(stretch.start);
                    }
                    addresses[self.inputs..][..staging.len()].copy_from_slice(staging);
                    // SAFETY: each address has the bytes of the stretch, in a shard, in the object or in
                    // a row. Only those of inputs lie in the object, and the program writes no input.
                    unsafe {
                        if let Some((object, cells)) = object {
                            find_data(
                                object,
                                cells,
                                stretch.clone(),
                                &mut addresses[..self.inputs],
                            );
                        }
                        let reach = pace.reach[usize::from(stretch.start != 0)];
                        self.execute(addresses, stretch.len(), reach);
                    }

                    let (block, blocks) = (ledger.as_ref())
                        .map_or((0, Blocks { size: 1, done: 0 }), |ledger| {
                            ledger.locate(stretch.start)
                        });
                    let prefetches = pace.prefetches && stretch.end < len;
                    let next_in_object = object.filter(|_| prefetches).map(|(object, cells)| {
                        (
                            object.as_ptr().wrapping_add(cells.locate(stretch.end).0),
                            cells.cell,
                        )
                    });
                    if prefetches && stretch.start % PAGE < stretch.len() {
                        let data = object.map(|(object, cells)| (object.as_ptr(), cells));
                        touch_pages(homes, data, stretch.start + 2 * PAGE);
                    }
                    for buffer in interleaved(self.inputs, self.outputs) {
                        let (from, home) =
                            (addresses[buffer], homes[buffer].wrapping_add(stretch.start));
                        let is_input = buffer < self.inputs;
                        let errand = Errand {
                            to: if from == home { null_mut() } else { home },
                            bypass: pace.bypasses,
                            next: match next_in_object {
                                Some((first, cell)) if is_input => {
                                    first.wrapping_add(buffer * cell)
                                }
                                _ if prefetches && from == home => home.wrapping_add(stretch.len()),
                                _ => null(),
                            },
                        };
                        let crcs = ledger
                            .as_ref()
                            .map_or(null_mut(), |ledger| ledger.entry(buffer, block));
                        // SAFETY: the kernel proves the CPU. Bytes that are not at home are copied there,
                        // where the caller lets us write. The stretches come in order, so a block that
                        // has begun has its CRC so far.
                        unsafe {
                            (self.kernel.crc.run)(from, stretch.len(), crcs, &blocks, &errand)
                        };
                    }
                }
            },
        );
        if pace.bypasses {
            finish_bypass();
        }
        if let Some(ledger) = ledger {
            // SAFETY: the stretches have covered every block of every buffer.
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
        // A stretch of the k shards and of the object must stay in cache from the run to the copies. Those
        // are plain, so the pace is the near one, though the run itself may reach far.
        let pace = Pace::of(Cpu::this(), 2 * cells.shards, Reach::Near, true);
        let reach = Reach::of(None, &[], cells.shard_len, self.near_len);
        let stretches = Stretches::new(self, pace, cells.shard_len, Some(cells));
        with_lists(
            self,
            !wanted.is_empty(),
            stretches.longest,
            |addresses, staging| {
                for stretch in stretches {
                    let first = cells.locate(stretch.start);
                    if first.0 >= cells.object_len {
                        break;
                    }
                    let given = |number: usize| {
                        shard(number).expect("it is given")[stretch.clone()].as_ptr()
                    };
                    let (inputs, outputs) = addresses.split_at_mut(self.inputs);
                    for (address, &read) in inputs.iter_mut().zip(reads) {
                        *address = given(read).cast_mut();
                    }
                    for ((address, &number), &row) in outputs.iter_mut().zip(wanted).zip(staging) {
                        let place = cells.whole(first, number, stretch.len());
                        *address = place.map_or(row, |place| object.wrapping_add(place));
                    }
                    // SAFETY: each address has the bytes of the stretch. The outputs are rows, or the
                    // places of different shards in the object, which is borrowed exclusively. Each piece
                    // lies inside the object and inside the stretch.
                    unsafe {
                        self.execute(addresses, stretch.len(), reach);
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
                            for piece in cells.pieces(number, stretch.clone()) {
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
fn touch_pages(homes: &[*mut u8], object: Option<(*const u8, Cells)>, offset: usize) {
    (homes.iter()).for_each(|home| prefetch_far(home.wrapping_add(offset)));
    if let Some((object, cells)) = object.filter(|(_, cells)| offset < cells.shard_len) {
        let first = object.wrapping_add(cells.locate(offset).0);
        (0..cells.shards).for_each(|shard| prefetch_far(first.wrapping_add(shard * cells.cell)));
    }
}

/// Points each of `data` at its bytes of `stretch` in the object. If they are not there in one
/// piece, it gathers them where the entry points, with their padding.
///
/// # Safety
/// Each entry has writable room for the stretch, outside the object.
#[inline]
unsafe fn find_data(object: &[u8], cells: Cells, stretch: Range<usize>, data: &mut [*mut u8]) {
    let first = cells.locate(stretch.start);
    for (shard, address) in data.iter_mut().enumerate() {
        if let Some(place) = cells.whole(first, shard, stretch.len()) {
            *address = object[place..].as_ptr().cast_mut();
            continue;
        }
        for piece in cells.pieces(shard, stretch.clone()) {
            let bytes = &object[piece.object];
            // SAFETY: the caller's contract, and a piece lies inside the stretch.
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
