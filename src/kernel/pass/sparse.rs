//! Dot products whose zeros are skipped, and whose ones are added without a product.
//!
//! The loop branches on each source and row. It takes the same turns at every offset, so the CPU
//! soon predicts them all.

use super::{Body, Cursor, Ends, Pointers, Sources};
use crate::circuit::{Column, Form, Stage};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop of [`Form::Sparse`] with `ROWS` rows. The tables are in the order of the coefficients.
pub(in crate::kernel) struct Sparse<const ROWS: usize> {
    ends: Ends<ROWS>,
    sources: Sources,
    columns: *const [Column],
}

impl<const ROWS: usize> Body for Sparse<ROWS> {
    const WALKS: bool = true;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, sources: Sources) -> Self {
        // SAFETY: the stage has this form, and `ROWS` rows.
        unsafe {
            let Form::Sparse(columns) = &stage.form else {
                std::hint::unreachable_unchecked()
            };
            Self {
                ends: Ends::new(stage, pointers),
                sources,
                columns: &columns[..],
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, mut tables: *const u64, at: Cursor) {
        // SAFETY: each column has a source, and each of its products a table. Each slot is valid
        // for the step.
        unsafe {
            let mut totals: [M::Vector; ROWS] = self.ends.initials(at);
            for (place, &column) in (*self.columns).iter().enumerate() {
                let source: M::Vector = at.load(*self.sources.add(place));
                if column.ones != 0 {
                    for row in 0..ROWS {
                        if column.ones >> row & 1 != 0 {
                            totals[row] = totals[row].xor(source);
                        }
                    }
                }
                if column.products != 0 {
                    let operand = M::operand(source);
                    for row in 0..ROWS {
                        if column.products >> row & 1 != 0 {
                            totals[row] = M::add_product(totals[row], operand, M::table(tables));
                            tables = tables.add(M::WORDS);
                        }
                    }
                }
            }
            self.ends.store(at, totals);
        }
    }
}
