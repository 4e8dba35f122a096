//! The XOR of some slots, which is all that most repairs need.

use super::{Body, Cursor, Pointers};
use crate::circuit::{Slot, Stage};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop of a matrix that is one row of ones. It reads no table.
pub(in crate::kernel) struct Sum {
    pointers: Pointers,
    sources: *const Slot,
    count: usize,
    /// The row's `initial`, or else its first source, if it has either.
    first: Option<*mut u8>,
    target: *mut u8,
}

impl Body for Sum {
    /// The loop is so short that the CPU runs far enough ahead by itself.
    const PREFETCHES: bool = false;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers) -> Self {
        // SAFETY: the stage has one row, and its slots have entries.
        unsafe {
            let row = *stage.rows.get_unchecked(0);
            let (first, sources) = match (row.initial, &stage.sources[..]) {
                (Some(initial), all) => (Some(pointers.of(initial)), all),
                (None, [first, rest @ ..]) => (Some(pointers.of(*first)), rest),
                (None, none) => (None, none),
            };
            Self {
                pointers,
                sources: sources.as_ptr(),
                count: sources.len(),
                first,
                target: pointers.of(row.target),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, _: *const u64, at: Cursor) {
        // SAFETY: no more than `count` sources are taken, and each slot is valid for the step.
        unsafe {
            let mut sum = match self.first {
                Some(first) => at.load(first),
                None => M::Vector::zero(),
            };
            let (mut sources, mut count) = (self.sources, self.count);
            while count >= 2 {
                let second = at.load(self.pointers.of(*sources));
                let third = at.load(self.pointers.of(*sources.add(1)));
                sum = sum.xor(second).xor(third);
                (sources, count) = (sources.add(2), count - 2);
            }
            if count == 1 {
                sum = sum.xor(at.load(self.pointers.of(*sources)));
            }
            at.store(self.target, sum);
        }
    }
}
