//! Checks stored outputs against those that a program computes, and writes none of them.

use std::slice::from_raw_parts;

use super::isa::Cpu;
use super::memory::{self, Residency};
use super::planes::{check_granule, granule};
use super::walk::with_lists;
use super::{Buffers, LINE, Program};
use crate::error::Result;

impl Program {
    /// Whether the last of `buffers`, which are all inputs, hold what this program gives from the
    /// others.
    #[inline(always)]
    pub fn matches(&self, buffers: Buffers<'_>) -> Result<bool> {
        let (buffers, len) = buffers.checked(self.inputs + self.outputs, 0);
        check_granule(self.bits, len)?;
        // SAFETY: the type proves that each buffer has `len` bytes to read, which are whole symbols.
        // A plain length is whole units.
        Ok(unsafe {
            if self.near.can_compare && self.is_plain(buffers, len) {
                self.span_matches(buffers, 0..len, Residency::Near)
            } else {
                self.matches_at_any_length(buffers, len)
            }
        })
    }

    /// # Safety
    /// `buffers` has a pointer for each input and output, with `len` bytes to read. Those are whole
    /// symbols. So for the functions below.
    #[inline(never)]
    unsafe fn matches_at_any_length(&self, buffers: &[*mut u8], len: usize) -> bool {
        let residency = Residency::of(None, buffers, len, self.near_len);
        let is_too_wide = residency.takes_bands() && self.inputs > memory::MOST_COMPARED_FAR;
        // SAFETY: the caller's contract. Each span is whole units inside the buffers.
        unsafe {
            if !self.near.can_compare || len < self.unit || is_too_wide {
                return self.matches_through_scratch(buffers, len, residency);
            }
            let (body, unit) = (self.body(buffers, len), self.unit);
            let tile = self.short_len.min(len);
            let mut tiles = body.clone().step_by(tile);
            (body.start == 0 || self.span_matches(buffers, 0..unit, Residency::Near))
                && tiles
                    .all(|at| self.span_matches(buffers, at..body.end.min(at + tile), residency))
                && (body.end == len || self.span_matches(buffers, len - unit..len, Residency::Near))
        }
    }

    /// Compares in registers. The near schedule can compare, and `span` is whole units.
    #[inline(always)]
    unsafe fn span_matches(
        &self,
        buffers: &[*mut u8],
        span: std::ops::Range<usize>,
        residency: Residency,
    ) -> bool {
        // A pass that reads an output gets the stored one, which an earlier pass has found right.
        for pass in &self.near.passes {
            // SAFETY: the caller's contract.
            if !unsafe { pass.matches(buffers, span.clone(), residency) } {
                return false;
            }
        }
        true
    }

    /// Computes the outputs in the thread's own rows, a chunk at a time.
    unsafe fn matches_through_scratch(
        &self,
        buffers: &[*mut u8],
        len: usize,
        residency: Residency,
    ) -> bool {
        assert!(!self.accumulates);
        let step = granule(self.bits) * LINE;
        let chunk = (memory::compared_chunk(Cpu::this(), self.outputs) / step).max(1) * step;
        let (inputs, stored) = buffers.split_at(self.inputs);
        with_lists(self, true, chunk, |addresses, rows| {
            addresses[self.inputs..].copy_from_slice(rows);
            (0..len).step_by(chunk).all(|start| {
                let bytes = chunk.min(len - start);
                for (address, input) in addresses.iter_mut().zip(inputs) {
                    *address = input.wrapping_add(start);
                }
                // SAFETY: each input and each row has the chunk, and only the rows are written.
                unsafe {
                    self.execute(addresses, bytes, residency);
                    rows.iter().zip(stored).all(|(&row, stored)| {
                        from_raw_parts(row, bytes) == from_raw_parts(stored.add(start), bytes)
                    })
                }
            })
        })
    }
}
