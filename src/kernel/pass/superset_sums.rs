//! The sums over supersets of one block of sources, by butterflies that only add.

use super::Body;
use super::step::{Cursor, Slots, Sources};
use crate::circuit::form::SupersetSums;
use crate::circuit::{Signature, Stage};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop of [`SupersetSums`] with `COUNT` sources. It reads no table.
pub(in crate::kernel) struct SupersetSumsLoop<const COUNT: usize, const DEGREE: u32 = 1> {
    sources: [*mut u8; COUNT],
    /// By mask.
    targets: [*mut u8; COUNT],
}

impl<const COUNT: usize, const DEGREE: u32> Body for SupersetSumsLoop<COUNT, DEGREE> {
    const SIGNATURE: Signature = SupersetSums::of_size(COUNT, DEGREE);
    const IS_FIXED: bool = true;
    const TOTALS: usize = 0;
    const CAN_COMPARE: bool = false;

    fn fits(stage: &Stage) -> bool {
        let stored = (0..COUNT).filter(|&mask| SupersetSums::is_stored(mask, COUNT, DEGREE));
        stage.sources.len() == COUNT && stage.rows.len() == stored.count() && stage.initials() == 0
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, _: Sources) -> Self {
        let mut body = Self {
            // SAFETY: the stage has `COUNT` sources.
            sources: unsafe { slots.of_sources(stage) },
            targets: [std::ptr::null_mut(); COUNT],
        };
        let mut rows = stage.rows.as_ptr();
        // SAFETY: the stage has a row for each sum that is stored.
        unsafe {
            for mask in 0..COUNT {
                if SupersetSums::is_stored(mask, COUNT, DEGREE) {
                    body.targets[mask] = slots.of((*rows).target);
                    rows = rows.add(1);
                }
            }
        }
        body
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, _: *const u64, at: Cursor) {
        let at = at.prefetch_all::<M::Vector, COUNT>(&self.sources);
        // SAFETY: each slot is valid for the step.
        unsafe {
            let mut sums = [M::Vector::zero(); COUNT];
            for place in 0..COUNT {
                sums[place] = at.load(self.sources[place]);
            }
            sum_over_supersets(&mut sums);
            for mask in 0..COUNT {
                if SupersetSums::is_stored(mask, COUNT, DEGREE) {
                    at.store(self.targets[mask], sums[mask]);
                }
            }
        }
    }
}

/// Replaces each of up to eight values by the XOR of those whose place has all the bits of its own.
///
/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn sum_over_supersets<V: Vector, const COUNT: usize>(values: &mut [V; COUNT]) {
    for level in 0..3 {
        for place in 0..COUNT {
            let superset = place | 1 << level;
            if superset != place && superset < COUNT {
                // SAFETY: the caller's contract.
                values[place] = unsafe { values[place].xor(values[superset]) };
            }
        }
    }
}
