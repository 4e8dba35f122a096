//! Dot products with butterflies on both sides, all in registers.

use super::block_sums::sum_over_supersets;
use super::{Body, Cursor, Ends, Pointers, Sources};
use crate::circuit::{Stage, convolution_has_product};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop of `Form::Convolution` with `ROWS` rows. The tables are in the order of the
/// coefficients.
pub(in crate::kernel) struct Convolution<const BLOCK: usize, const ROWS: usize> {
    ends: Ends<ROWS>,
    sources: Sources,
    count: usize,
}

impl<const BLOCK: usize, const ROWS: usize> Body for Convolution<BLOCK, ROWS> {
    const WALKS: bool = true;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, sources: Sources) -> Self {
        Self {
            // SAFETY: the stage has `ROWS` rows.
            ends: unsafe { Ends::new(stage, pointers) },
            sources,
            count: stage.sources.len(),
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, mut tables: *const u64, at: Cursor) {
        // In a larger block, a sum that is read anew would have more than two terms.
        const { assert!(BLOCK <= 4) };
        let mut sources = self.sources;
        // SAFETY: no more than `count` sources are taken, and each product has a table. Each slot
        // is valid for the step.
        unsafe {
            let mut totals = [M::Vector::zero(); ROWS];
            for _ in 0..self.count / BLOCK {
                let block: [*mut u8; BLOCK] = *sources.cast();
                let mut sums = [M::Vector::zero(); BLOCK];
                for place in 0..BLOCK {
                    sums[place] = at.load(block[place]);
                }
                sum_over_supersets(&mut sums);
                for mask in 0..BLOCK {
                    // Where the sums cannot wait in registers, reading them anew beats a spill.
                    if const { ROWS + BLOCK + 2 > M::Vector::REGISTERS } && mask != 0 {
                        sums[mask] = at.cached().load(block[mask]);
                        if mask != BLOCK - 1 {
                            sums[mask] = sums[mask].xor(at.cached().load(block[BLOCK - 1]));
                        }
                    }
                    Self::add::<M>(&mut totals, sums[mask], mask, &mut tables);
                }
                sources = sources.add(BLOCK);
            }
            for place in 0..self.count % BLOCK {
                let source = at.load(*sources.add(place));
                Self::add::<M>(&mut totals, source, 0, &mut tables);
            }
            for level in 0..BLOCK.ilog2() {
                for row in 0..ROWS {
                    if row >> level & 1 == 1 {
                        totals[row] = totals[row].xor(totals[row ^ 1 << level]);
                    }
                }
            }
            if !self.ends.fresh {
                totals = totals.xor(self.ends.initials(at));
            }
            self.ends.store(at, totals);
        }
    }
}

impl<const BLOCK: usize, const ROWS: usize> Convolution<BLOCK, ROWS> {
    /// Multiplies the sum of `mask` into the rows that take it, and moves on past their tables.
    ///
    /// # Safety
    /// The CPU has `M`, and the tables are there.
    #[inline(always)]
    unsafe fn add<M: Multiplier>(
        totals: &mut [M::Vector; ROWS],
        sum: M::Vector,
        mask: usize,
        tables: &mut *const u64,
    ) {
        // SAFETY: the caller's contract.
        unsafe {
            let operand = M::operand(sum);
            for row in 0..ROWS {
                if convolution_has_product(row, mask, BLOCK) {
                    totals[row] = M::add_product(totals[row], operand, M::table(*tables));
                    *tables = tables.add(M::WORDS);
                }
            }
        }
    }
}
