//! The plain matrix, and the XOR of some slots, which is all that most repairs need.

use super::step::{Cursor, Dots, Slots, Sources, Targets, Wiring};
use super::{Body, repeat_unrolled};
use crate::circuit::form::Matrix;
use crate::circuit::{Signature, Stage};
use crate::kernel::vector::{Multiplier, Vector, unrolled};

/// The loop of a matrix of `ROWS` rows.
pub(in crate::kernel) struct MatrixLoop<const ROWS: usize>(Wiring<ROWS>);

impl<const ROWS: usize> Body for MatrixLoop<ROWS> {
    const SIGNATURE: Signature = Matrix::of_rows(ROWS);
    const IS_FIXED: bool = false;
    const TOTALS: usize = ROWS;

    fn fits(stage: &Stage) -> bool {
        stage.rows.len() == ROWS && stage.coefficients.len() == ROWS * stage.sources.len()
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, sources: Sources) -> Self {
        // SAFETY: the stage has `ROWS` rows.
        Self(unsafe { Wiring::new(stage, slots, sources) })
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, tables: *const u64, at: Cursor) {
        let Wiring {
            ends,
            sources,
            count,
        } = &self.0;
        // SAFETY: no more than `count` sources are taken, and each has `ROWS` tables. Each slot is
        // valid for the step.
        unsafe {
            let mut dots = Dots::<M, ROWS, false>::new(ends, *sources, tables, at);
            dots.add_many::<UNROLLED>(*count);
            ends.store(at, dots.totals);
        }
    }
}

/// The same for just `COUNT` sources and no `initial`. It keeps the tables and the addresses in
/// registers, which matters where a step has only a few products.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(in crate::kernel) struct SmallMatrixLoop<const COUNT: usize, const ROWS: usize> {
    ends: Targets<ROWS>,
    sources: [*mut u8; COUNT],
    /// A copy, which the compiler knows that no store changes. Each table is one word.
    tables: [[u64; ROWS]; COUNT],
}

impl<const COUNT: usize, const ROWS: usize> Body for SmallMatrixLoop<COUNT, ROWS> {
    const SIGNATURE: Signature = Matrix::of_rows(ROWS);
    const IS_FIXED: bool = true;
    const TOTALS: usize = ROWS;

    fn fits(stage: &Stage) -> bool {
        MatrixLoop::<ROWS>::fits(stage) && stage.sources.len() == COUNT && stage.initials() == 0
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, tables: *const u64, slots: Slots, _: Sources) -> Self {
        // SAFETY: the stage has `COUNT` sources and `ROWS` rows, with a word or more for each table.
        unsafe {
            Self {
                ends: Targets::new(stage, slots),
                sources: slots.of_sources(stage),
                tables: tables.cast::<[[u64; ROWS]; COUNT]>().read(),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, _: *const u64, at: Cursor) {
        const { assert!(M::WORDS == 1) };
        let at = at.prefetch_all::<M::Vector, COUNT>(&self.sources);
        let (sources, tables) = (self.sources.as_ptr(), self.tables.as_ptr().cast());
        // SAFETY: there are `COUNT` sources, each with `ROWS` tables. Each slot is valid for the step.
        unsafe {
            let mut dots = Dots::<M, ROWS, false>::from_zero(sources, tables, at);
            unrolled!(place in COUNT, 10 => if place % 2 == 1 { dots.add_two() });
            if const { COUNT % 2 == 1 } {
                dots.add_one();
            }
            self.ends.store(at, dots.totals);
        }
    }
}

/// The loop of a matrix that is one row of ones. It reads no table.
pub(in crate::kernel) struct SumLoop(Wiring<1>);

impl Body for SumLoop {
    const SIGNATURE: Signature = Matrix::SUM;
    const IS_FIXED: bool = false;
    const TOTALS: usize = 0;

    fn fits(stage: &Stage) -> bool {
        MatrixLoop::<1>::fits(stage)
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, sources: Sources) -> Self {
        // SAFETY: the stage has one row.
        Self(unsafe { Wiring::new(stage, slots, sources) })
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, _: *const u64, at: Cursor) {
        let Wiring {
            ends,
            mut sources,
            count,
        } = self.0;
        // SAFETY: no more than `count` sources are taken, and each slot is valid for the step.
        unsafe {
            let [mut sum]: [M::Vector; 1] = ends.initials(at);
            let mut pairs = count / 2;
            repeat_unrolled!(UNROLLED, 2 => {
                if pairs == 0 {
                    break;
                }
                sum = sum.xor3(at.load(*sources), at.load(*sources.add(1)));
                (sources, pairs) = (sources.add(2), pairs - 1);
            });
            if count % 2 == 1 {
                sum = sum.xor(at.load(*sources));
            }
            ends.store(at, [sum]);
        }
    }
}

/// The same for just `COUNT` sources and no `initial`. With the addresses in registers it runs at the
/// pace of the loads alone, which on Zen 5 is half as fast again for 7 sources in the first cache.
pub(in crate::kernel) struct ShortSumLoop<const COUNT: usize> {
    sources: [*mut u8; COUNT],
    target: *mut u8,
}

impl<const COUNT: usize> Body for ShortSumLoop<COUNT> {
    const SIGNATURE: Signature = Matrix::SUM;
    const IS_FIXED: bool = true;
    const TOTALS: usize = 0;

    fn fits(stage: &Stage) -> bool {
        stage.sources.len() == COUNT && stage.rows.len() == 1 && stage.initials() == 0
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, _: Sources) -> Self {
        // SAFETY: the stage has `COUNT` sources and one row.
        unsafe {
            Self {
                sources: slots.of_sources(stage),
                target: slots.of(stage.rows.get_unchecked(0).target),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, _: *const u64, at: Cursor) {
        let at = at.prefetch_all::<M::Vector, COUNT>(&self.sources);
        // SAFETY: each slot is valid for the step.
        unsafe {
            let mut sum: M::Vector = at.load(self.sources[0]);
            for place in 1..COUNT {
                sum = sum.xor(at.load(self.sources[place]));
            }
            at.store(self.target, sum);
        }
    }
}
