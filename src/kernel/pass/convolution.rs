//! Dot products with butterflies on both sides, all in registers.

use super::step::{Cursor, Slots, Sources, Wiring};
use super::superset_sums::sum_over_supersets;
use super::{Body, repeat_unrolled};
use crate::circuit::form::Convolution;
use crate::circuit::{Signature, Stage};
use crate::kernel::vector::{Multiplier, Vector, unrolled};

/// The loop of a [`Convolution`] with `ROWS` rows. The tables are in the order of the coefficients.
pub(in crate::kernel) struct ConvolutionLoop<const BLOCK: usize, const ROWS: usize>(Wiring<ROWS>);

impl<const BLOCK: usize, const ROWS: usize> Body for ConvolutionLoop<BLOCK, ROWS> {
    const SIGNATURE: Signature = Convolution::of_size(BLOCK, ROWS);
    const IS_FIXED: bool = false;
    // Each level of butterflies leaves three products of four.
    const TOTALS: usize = (ROWS * 3_usize.pow(BLOCK.ilog2())).div_ceil(BLOCK * BLOCK);

    fn fits(stage: &Stage) -> bool {
        let has_product = |at: &usize| Convolution::has_product(at / BLOCK, *at, BLOCK);
        let each_block = (0..ROWS * BLOCK).filter(has_product).count();
        let sources = stage.sources.len();
        stage.rows.len() == ROWS
            && stage.coefficients.len() == sources / BLOCK * each_block + sources % BLOCK * ROWS
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, sources: Sources) -> Self {
        // SAFETY: the stage has `ROWS` rows.
        Self(unsafe { Wiring::new(stage, slots, sources) })
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, mut tables: *const u64, at: Cursor) {
        // In a larger block, a sum that is read anew would have more than two terms.
        const { assert!(BLOCK <= 4) };
        let Wiring {
            ref ends,
            mut sources,
            count,
        } = self.0;
        // SAFETY: no more than `count` sources are taken, and each product has a table. Each slot
        // is valid for the step.
        unsafe {
            let mut totals = [M::Vector::zero(); ROWS];
            let mut left = count / BLOCK;
            repeat_unrolled!(UNROLLED, BLOCK => {
                if left == 0 {
                    break;
                }
                Self::add_block::<M>(&mut totals, *sources.cast(), &mut tables, at);
                (sources, left) = (sources.add(BLOCK), left - 1);
            });
            for place in 0..count % BLOCK {
                let source = at.load(*sources.add(place));
                Self::add::<M>(&mut totals, source, 0, &mut tables);
            }
            for level in 0..BLOCK.ilog2() {
                unrolled!(row in ROWS, 4 => {
                    if row >> level & 1 == 1 {
                        totals[row] = totals[row].xor(totals[row ^ 1 << level]);
                    }
                });
            }
            if !ends.is_fresh {
                let initials: [M::Vector; ROWS] = ends.initials(at);
                unrolled!(row in ROWS, 4 => totals[row] = totals[row].xor(initials[row]));
            }
            ends.store(at, totals);
        }
    }
}

impl<const BLOCK: usize, const ROWS: usize> ConvolutionLoop<BLOCK, ROWS> {
    /// Adds one whole block of sources to the totals, and moves on past its tables.
    ///
    /// # Safety
    /// As for [`Body::step`], and the tables are there.
    #[inline(always)]
    unsafe fn add_block<M: Multiplier>(
        totals: &mut [M::Vector; ROWS],
        block: [*mut u8; BLOCK],
        tables: &mut *const u64,
        at: Cursor,
    ) {
        // SAFETY: the caller's contract.
        unsafe {
            let mut sums = [M::Vector::zero(); BLOCK];
            unrolled!(place in BLOCK, 4 => {
                sums[place] = at.load(block[place]);
            });
            sum_over_supersets(&mut sums);
            unrolled!(mask in BLOCK, 4 => {
                // Where the sums cannot wait in registers, reading them anew beats a spill.
                if const { ROWS + BLOCK + 2 > M::Vector::REGISTERS } && mask != 0 {
                    sums[mask] = at.without_prefetch().load(block[mask]);
                    if mask != BLOCK - 1 {
                        sums[mask] = sums[mask].xor(at.without_prefetch().load(block[BLOCK - 1]));
                    }
                }
                Self::add::<M>(totals, sums[mask], mask, tables);
            });
        }
    }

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
            unrolled!(row in ROWS, 4 => {
                if Convolution::has_product(row, mask, BLOCK) {
                    totals[row] = M::add_product(totals[row], operand, M::table(*tables));
                    *tables = tables.add(M::WORDS);
                }
            });
        }
    }
}
