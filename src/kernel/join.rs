//! Puts an object together from its data shards, and computes the missing ones on the way.

use std::ops::Range;
use std::ptr::copy_nonoverlapping;

use super::isa::Cpu;
use super::memory::{ChunkPolicy, Residency};
use super::planes::check_granule;
use super::walk::{Chunks, with_lists};
use super::{Cells, Output, Program};
use crate::error::Result;

impl Program {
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
        // A chunk of the k shards and of the object must stay in cache from the run to the copies. Those
        // are plain, so the chunks are those of near buffers, though the run may take its own to be far.
        let policy = ChunkPolicy::of(Cpu::this(), 2 * cells.shards, Residency::Near, true);
        let chunks = Chunks::new(self, policy, cells.shard_len, Some(cells));
        let join = Join {
            program: self,
            reads,
            wanted,
            shard,
            cells,
            object: object.start(),
        };
        with_lists(
            self,
            !wanted.is_empty(),
            chunks.longest,
            |addresses, staging| {
                for chunk in
                    chunks.take_while(|chunk| cells.locate(chunk.start).0 < cells.object_len)
                {
                    // SAFETY: the object is borrowed exclusively, and the lists are this program's.
                    unsafe {
                        join.compute(chunk.clone(), addresses, staging);
                        join.copy(chunk, &addresses[self.inputs..], staging);
                    }
                }
            },
        );
        Ok(())
    }
}

/// What [`Program::join`] was given, and has checked.
struct Join<'a, 'shards> {
    program: &'a Program,
    reads: &'a [usize],
    wanted: &'a [usize],
    shard: &'a dyn Fn(usize) -> Option<&'shards [u8]>,
    cells: Cells,
    object: *mut u8,
}

impl Join<'_, '_> {
    fn given(&self, number: usize, chunk: Range<usize>) -> *const u8 {
        (self.shard)(number).expect("it is given")[chunk].as_ptr()
    }

    /// Computes `chunk` of each wanted shard: in the object if it lies there in one piece, and
    /// otherwise in its staging row.
    ///
    /// # Safety
    /// `staging` has a row for each output that holds the chunk.
    unsafe fn compute(&self, chunk: Range<usize>, addresses: &mut [*mut u8], staging: &[*mut u8]) {
        let (program, first) = (self.program, self.cells.locate(chunk.start));
        let (inputs, outputs) = addresses.split_at_mut(program.inputs);
        for (address, &read) in inputs.iter_mut().zip(self.reads) {
            *address = self.given(read, chunk.clone()).cast_mut();
        }
        for ((address, &number), &row) in outputs.iter_mut().zip(self.wanted).zip(staging) {
            let place = self.cells.whole(first, number, chunk.len());
            *address = place.map_or(row, |place| self.object.wrapping_add(place));
        }
        let residency = Residency::of(None, &[], self.cells.shard_len, program.near_len);
        // SAFETY: each address has the bytes of the chunk. The outputs are rows, or the places of
        // different shards in the object.
        unsafe { program.execute(addresses, chunk.len(), residency) };
    }

    /// Copies to the object each shard's `chunk` that is not there yet.
    ///
    /// # Safety
    /// [`Join::compute`] has just written these `outputs`.
    unsafe fn copy(&self, chunk: Range<usize>, outputs: &[*mut u8], staging: &[*mut u8]) {
        let mut computed = self.wanted.iter().zip(outputs).zip(staging).peekable();
        for number in 0..self.cells.shards_in_use() {
            let from = match computed.next_if(|((own, _), _)| **own == number) {
                Some(((_, output), row)) if output != row => continue,
                Some((_, row)) => row.cast_const(),
                None => self.given(number, chunk.clone()),
            };
            for piece in self.cells.pieces(number, chunk.clone()) {
                let to = self.object.wrapping_add(piece.object.start);
                // SAFETY: each piece lies inside the object and inside the chunk.
                unsafe { copy_nonoverlapping(from.add(piece.at), to, piece.object.len()) };
            }
        }
    }
}
