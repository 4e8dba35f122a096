//! Several dot products over the same sources, with or without the groups' rows on the way.
//!
//! The totals stay in registers, and each source is read once. The tables are in the order of
//! their use: one for each of `ROWS`, source after source.

use super::{Body, Cursor, Ends, Pointers, Sources};
use crate::circuit::{Form, Segment, Stage};
use crate::kernel::LINE;
use crate::kernel::vector::{Multiplier, Vector};

/// From this many totals on, the arithmetic sets the pace on every back end.
const SLACK_TOTALS: usize = 4;

/// The loop of a matrix of `ROWS` rows.
pub(in crate::kernel) struct Dot<const ROWS: usize> {
    ends: Ends<ROWS>,
    sources: Sources,
    count: usize,
}

impl<const ROWS: usize> Body for Dot<ROWS> {
    const HAS_SLACK: bool = ROWS >= SLACK_TOTALS;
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
    unsafe fn step<M: Multiplier>(&self, tables: *const u64, at: Cursor) {
        // SAFETY: each source has `ROWS` tables, and each slot is valid for the step.
        unsafe {
            let mut run = Run::<M, ROWS>::new(&self.ends, self.sources, tables, at);
            run.add::<false>(self.count);
            self.ends.store(at, run.totals);
        }
    }
}

/// The loop of [`Form::Segments`], where `ROWS` counts the shared rows and any local one.
pub(in crate::kernel) struct Segments<const ROWS: usize> {
    /// With a local row, the last of these ends is some segment's, and is not used.
    ends: Ends<ROWS>,
    has_local: bool,
    /// Whether there is no local row, and no row has an `initial`, as in most passes.
    is_plain: bool,
    sources: Sources,
    segments: *const [Segment],
}

impl<const ROWS: usize> Body for Segments<ROWS> {
    const HAS_SLACK: bool = ROWS + 1 >= SLACK_TOTALS;
    const WALKS: bool = true;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, sources: Sources) -> Self {
        // SAFETY: the stage has this form, and `ROWS` rows or more.
        unsafe {
            let Form::Segments { shared, segments } = &stage.form else {
                std::hint::unreachable_unchecked()
            };
            Self {
                ends: Ends::new(stage, pointers),
                has_local: *shared < ROWS,
                is_plain: *shared == ROWS && stage.rows.iter().all(|row| row.initial.is_none()),
                sources,
                segments: &segments[..],
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, tables: *const u64, at: Cursor) {
        let Ends { pointers, rows, .. } = self.ends;
        // SAFETY: the segments cover the sources, each of which has `ROWS` tables, and they name
        // only rows of the stage. Each slot is valid for the step.
        unsafe {
            let mut run = Run::<M, ROWS>::new(&self.ends, self.sources, tables, at);
            for segment in &*self.segments {
                run.sum = M::Vector::zero();
                if !self.is_plain {
                    if let Some(local) = segment.local {
                        run.totals[ROWS - 1] = at.initial(pointers, *rows.add(local as usize));
                    }
                    if let Some(sum) = segment.sum {
                        run.sum = at.initial(pointers, *rows.add(sum as usize));
                    }
                }
                run.add::<true>(segment.sources as usize);
                if segment.totals != 0 {
                    for row in 0..ROWS {
                        if segment.totals >> row & 1 != 0 {
                            run.sum = run.sum.xor(run.totals[row]);
                        }
                    }
                }
                if self.has_local
                    && let Some(local) = segment.local
                {
                    let target = (*rows.add(local as usize)).target;
                    at.store(pointers.of(target), run.totals[ROWS - 1]);
                }
                if let Some(sum) = segment.sum {
                    at.store(pointers.of((*rows.add(sum as usize)).target), run.sum);
                }
            }
            for row in 0..ROWS {
                if row < ROWS - 1 || !self.has_local {
                    at.store(self.ends.targets[row], run.totals[row]);
                }
            }
        }
    }
}

/// The registers of one step, and the sources and tables that are still to come.
struct Run<M: Multiplier, const ROWS: usize> {
    totals: [M::Vector; ROWS],
    sum: M::Vector,
    sources: Sources,
    tables: *const u64,
    at: Cursor,
}

impl<M: Multiplier, const ROWS: usize> Run<M, ROWS> {
    /// # Safety
    /// As for [`Body::step`].
    #[inline(always)]
    unsafe fn new(ends: &Ends<ROWS>, sources: Sources, tables: *const u64, at: Cursor) -> Self {
        // SAFETY: the caller's contract.
        unsafe {
            Self {
                totals: ends.initials(at),
                sum: M::Vector::zero(),
                sources,
                tables,
                at,
            }
        }
    }

    /// Adds the next `count` sources to the totals, and with `SUMS` to the sum.
    ///
    /// # Safety
    /// As for [`Body::step`], with that many sources and their tables still to come.
    #[inline(always)]
    unsafe fn add<const SUMS: bool>(&mut self, mut count: usize) {
        // SAFETY: each round takes no more sources than `count` leaves.
        unsafe {
            while M::PAIRS && count >= 2 {
                let (first, second) = (self.source(0), self.source(1));
                if SUMS {
                    self.sum = self.sum.xor3(first, second);
                }
                let operands = [M::operand(first), M::operand(second)];
                for row in 0..ROWS {
                    let tables = [self.table(0, row), self.table(1, row)];
                    self.totals[row] = M::add_products(self.totals[row], operands, tables);
                }
                self.advance(2);
                count -= 2;
            }
            while count >= 1 {
                let source = self.source(0);
                if SUMS {
                    self.sum = self.sum.xor(source).settled();
                }
                let operand = M::operand(source);
                for row in 0..ROWS {
                    self.totals[row] =
                        M::add_product(self.totals[row], operand, self.table(0, row));
                }
                self.advance(1);
                count -= 1;
            }
        }
    }

    /// # Safety
    /// As for [`Run::add`], with more than `next` sources to come. So for the two below.
    #[inline(always)]
    unsafe fn source(&self, next: usize) -> M::Vector {
        // SAFETY: the caller's contract.
        unsafe { self.at.load(*self.sources.add(next)) }
    }

    #[inline(always)]
    unsafe fn table(&self, next: usize, row: usize) -> M::Table {
        // SAFETY: the caller's contract.
        unsafe { M::table(self.tables.add((next * ROWS + row) * M::WORDS)) }
    }

    #[inline(always)]
    unsafe fn advance(&mut self, count: usize) {
        // SAFETY: the caller's contract.
        unsafe {
            self.sources = self.sources.add(count);
            self.tables = self.tables.add(count * ROWS * M::WORDS);
        }
    }
}

/// `target += coefficient · source`, for the field's own linear algebra, which has no program.
///
/// # Safety
/// The CPU has `M`, and `table` is one of its tables. The slices have one length, a line or more.
#[inline(always)]
pub(in crate::kernel) unsafe fn mul_add<M: Multiplier>(
    table: *const u64,
    source: &[u8],
    target: &mut [u8],
) {
    const { assert!(M::Vector::BYTES <= LINE) };
    let last = source.len() - M::Vector::BYTES;
    let (source, target) = (source.as_ptr(), target.as_mut_ptr());
    // SAFETY: no vector begins after `last`.
    unsafe {
        let table = M::table(table);
        // The last vector may overlap the one before it. It is computed first, from the old bytes,
        // so that nothing is added twice.
        let operand = M::operand(M::Vector::load(source.add(last)));
        let ending = M::add_product(M::Vector::load(target.add(last)), operand, table);
        for at in (0..last).step_by(M::Vector::BYTES) {
            let operand = M::operand(M::Vector::load(source.add(at)));
            M::add_product(M::Vector::load(target.add(at)), operand, table).store(target.add(at));
        }
        ending.store(target.add(last));
    }
}
