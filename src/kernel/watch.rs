//! Shows the buffers of a run to an observer while they are in cache.

use std::slice::from_raw_parts;

use super::vector::prefetch_far;
use super::{Backend, LINE};
use crate::circuit::Slot;

/// An input is shown in pieces of this size, each while the next is on its way from memory. The
/// CRC works in rounds of 384 bytes, and is slow on a remainder. Without AVX-512 it is also slow to
/// start, and slower than the memory, so it gets longer pieces.
fn piece(backend: Backend) -> usize {
    match backend {
        Backend::Avx512 | Backend::Avx512Gfni => 8 * 384,
        _ => 32 * 384,
    }
}

/// Sees each stretch of each buffer once, in ascending order: the buffer's place among the inputs
/// and then the outputs, the stretch's offset, and its bytes.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(usize, usize, &[u8]);

pub(super) struct Watch<'a, 'b> {
    observer: Observer<'a>,
    buffers: &'b [*mut u8],
    inputs: usize,
    piece: usize,
    /// For each buffer, the end of what the observer has seen.
    seen: &'b mut [usize],
}

impl<'a, 'b> Watch<'a, 'b> {
    pub fn new(
        observer: Observer<'a>,
        buffers: &'b [*mut u8],
        inputs: usize,
        seen: &'b mut [usize],
        backend: Backend,
    ) -> Self {
        seen.fill(0);
        Self {
            observer,
            buffers,
            inputs,
            piece: piece(backend),
            seen,
        }
    }

    /// Shows the inputs among `slots` up to `end`, just before a pass reads them. The observer
    /// then waits for memory on one stream at a time, which hides its own work.
    ///
    /// # Safety
    /// The inputs are readable up to `end`.
    pub unsafe fn show_inputs(&mut self, slots: &[Slot], end: usize) {
        for &slot in slots {
            if (slot as usize) < self.inputs {
                // SAFETY: the caller's contract, and nothing writes to an input.
                unsafe { self.show(slot as usize, end) };
            }
        }
    }

    /// Shows what is left of all buffers up to `end`.
    ///
    /// # Safety
    /// The buffers are readable up to `end`, and nothing writes there meanwhile.
    pub unsafe fn show_all(&mut self, end: usize) {
        // SAFETY: the caller's contract.
        (0..self.buffers.len()).for_each(|index| unsafe { self.show(index, end) });
    }

    /// # Safety
    /// As for [`Watch::show_all`], for this buffer.
    unsafe fn show(&mut self, index: usize, end: usize) {
        let start = self.seen[index];
        if start >= end {
            return;
        }
        self.seen[index] = end;
        // SAFETY: the caller's contract.
        let bytes = unsafe { from_raw_parts(self.buffers[index].add(start), end - start) };
        if index >= self.inputs {
            return (self.observer)(index, start, bytes);
        }
        let size = self.piece;
        let mut lines = bytes.chunks(LINE).map(<[u8]>::as_ptr);
        lines.by_ref().take(size / LINE).for_each(prefetch_far);
        for (piece, offset) in bytes.chunks(size).zip((start..).step_by(size)) {
            lines.by_ref().take(size / LINE).for_each(prefetch_far);
            (self.observer)(index, offset, piece);
        }
    }
}
