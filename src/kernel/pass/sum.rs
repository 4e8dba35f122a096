//! The XOR of some slots, which is all that most repairs need.
//!
//! Both loops are for a matrix that is one row of ones, and read no table. They are so short that
//! the CPU runs far enough ahead of them by itself, so they do not prefetch.

use super::{Body, Cursor, Pointers, Sources};
use crate::circuit::{Slot, Stage};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop for just `COUNT` terms, of which the last is the row's `initial` if it has one. With
/// the addresses in registers it runs at the pace of the loads alone.
pub(in crate::kernel) struct ShortSum<const COUNT: usize> {
    terms: [*mut u8; COUNT],
    target: *mut u8,
}

impl<const COUNT: usize> Body for ShortSum<COUNT> {
    const PREFETCHES: bool = false;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, _: Sources) -> Self {
        // SAFETY: the stage has one row and `COUNT` terms, and its slots have entries.
        unsafe {
            let row = *stage.rows.get_unchecked(0);
            let mut terms = [std::ptr::null_mut(); COUNT];
            for place in 0..COUNT {
                terms[place] = pointers.of(match row.initial {
                    Some(initial) if place + 1 == COUNT => initial,
                    _ => *stage.sources.get_unchecked(place),
                });
            }
            Self {
                terms,
                target: pointers.of(row.target),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, _: *const u64, at: Cursor) {
        // SAFETY: each slot is valid for the step.
        unsafe {
            let mut sum = M::Vector::zero();
            for place in 0..COUNT {
                sum = sum.xor(at.load(self.terms[place]));
            }
            at.store(self.target, sum);
        }
    }
}

/// The loop for any count of terms.
pub(in crate::kernel) struct Sum {
    pointers: Pointers,
    sources: *const Slot,
    count: usize,
    initial: Option<*mut u8>,
    target: *mut u8,
}

impl Body for Sum {
    const PREFETCHES: bool = false;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, _: Sources) -> Self {
        // SAFETY: the stage has one row, and its slots have entries.
        unsafe {
            let row = *stage.rows.get_unchecked(0);
            Self {
                pointers,
                sources: stage.sources.as_ptr(),
                count: stage.sources.len(),
                initial: row.initial.map(|slot| pointers.of(slot)),
                target: pointers.of(row.target),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, _: *const u64, at: Cursor) {
        // SAFETY: no more than `count` sources are taken, and each slot is valid for the step.
        unsafe {
            let mut sum = match self.initial {
                Some(initial) => at.load(initial),
                None => M::Vector::zero(),
            };
            for pair in 0..self.count / 2 {
                let first = at.load(self.pointers.of(*self.sources.add(2 * pair)));
                let second = at.load(self.pointers.of(*self.sources.add(2 * pair + 1)));
                sum = sum.xor3(first, second);
            }
            if self.count % 2 == 1 {
                sum = sum.xor(at.load(self.pointers.of(*self.sources.add(self.count - 1))));
            }
            at.store(self.target, sum);
        }
    }
}
