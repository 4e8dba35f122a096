//! One group of up to eight sources whose columns are of degree 1, from the loads to the stores.

use super::Body;
use super::step::{Cursor, Slots, Sources, Targets};
use super::superset_sums::sum_over_supersets;
use crate::circuit::form::SmallGroup;
use crate::circuit::{Form, Signature, Stage};
use crate::kernel::vector::{Multiplier, Vector, unrolled};

const ROWS: usize = SmallGroup::ROWS;
const COLUMNS: usize = SmallGroup::COLUMNS;

/// The loop of a [`SmallGroup`] of `COUNT` sources. The tables are in the order of the coefficients.
pub(in crate::kernel) struct SmallGroupLoop<const COUNT: usize> {
    form: SmallGroup,
    ends: Targets<ROWS>,
    sources: [*mut u8; COUNT],
    sum: *mut u8,
    /// For each column, the count of tables before its own.
    tables: [usize; COLUMNS],
}

impl<const COUNT: usize> Body for SmallGroupLoop<COUNT> {
    const SIGNATURE: Signature = SmallGroup::of_sources(COUNT);
    const IS_FIXED: bool = true;
    const TOTALS: usize = ROWS;
    const CAN_COMPARE: bool = false;

    fn fits(stage: &Stage) -> bool {
        let Form::SmallGroup(SmallGroup { columns, .. }) = stage.form else {
            return false;
        };
        let (used, unused) = columns.split_at(Self::LEVELS.min(COLUMNS));
        let multiplied = used.iter().filter(|column| column.has_products).count();
        stage.sources.len() == COUNT
            && stage.rows.len() == ROWS + 1
            && stage.rows[ROWS].initial.is_none()
            && unused.iter().all(|c| !c.has_products && c.ones == 0)
            && stage.coefficients.len() == ROWS * multiplied
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, _: Sources) -> Self {
        // SAFETY: the stage has this form, `COUNT` sources, and `ROWS` + 1 rows.
        unsafe {
            let Form::SmallGroup(form) = stage.form else {
                std::hint::unreachable_unchecked()
            };
            let count = |level: usize| ROWS * usize::from(form.columns[level].has_products);
            Self {
                tables: [0, count(0), count(0) + count(1)],
                form,
                ends: Targets::new(stage, slots),
                sources: slots.of_sources(stage),
                sum: slots.of(stage.rows.get_unchecked(ROWS).target),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, tables: *const u64, at: Cursor) {
        let at = at.prefetch_all::<M::Vector, COUNT>(&self.sources);
        // SAFETY: each column with products has `ROWS` tables. Each slot is valid for the step.
        unsafe {
            let mut sums = [M::Vector::zero(); COUNT];
            unrolled!(place in COUNT, 8 => {
                sums[place] = at.load(self.sources[place]);
            });
            sum_over_supersets(&mut sums);
            let mut totals: [M::Vector; ROWS] = self.ends.initials(at);
            unrolled!(level in COLUMNS, 4 => {
                // No source has the first bit beyond those of the places.
                if 1 << level < COUNT {
                    self.add_column::<M>(level, &mut totals, sums[(1 << level) % COUNT], sums[0], tables);
                } else if level < Self::LEVELS {
                    self.add_column::<M>(level, &mut totals, M::Vector::zero(), sums[0], tables);
                }
            });
            if self.form.takes_totals {
                sums[0] = sums[0].xor3(totals[0], totals[1]);
            }
            self.ends.store(at, totals);
            at.store(self.sum, sums[0]);
        }
    }
}

impl<const COUNT: usize> SmallGroupLoop<COUNT> {
    /// The bits of a source's place, and one more.
    const LEVELS: usize = COUNT.next_power_of_two().ilog2() as usize + 1;

    /// Adds the column of bit `level` to the totals. `sum` is the XOR of the sources that have that
    /// bit, and `all` is the XOR of all sources.
    ///
    /// # Safety
    /// As for [`Body::step`].
    #[inline(always)]
    unsafe fn add_column<M: Multiplier>(
        &self,
        level: usize,
        [first, second]: &mut [M::Vector; ROWS],
        mut sum: M::Vector,
        all: M::Vector,
        tables: *const u64,
    ) {
        let column = self.form.columns[level];
        // SAFETY: a column with products has a table for each row.
        unsafe {
            if self.form.flipped >> level & 1 != 0 {
                sum = sum.xor(all);
            }
            if column.has_products {
                let (operand, tables) =
                    (M::operand(sum), tables.add(self.tables[level] * M::WORDS));
                *first = M::add_product(*first, operand, M::table(tables));
                *second = M::add_product(*second, operand, M::table(tables.add(M::WORDS)));
                return;
            }
            if column.ones & 1 != 0 {
                *first = first.xor(sum).settled();
            }
            if column.ones & 2 != 0 {
                *second = second.xor(sum).settled();
            }
        }
    }
}
