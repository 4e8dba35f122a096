//! Dot products that take each group's rows on the way.

use super::step::{Cursor, Dots, Slots, Sources, Targets};
use super::{Body, repeat_unrolled};
use crate::circuit::form::{Segment, Segments};
use crate::circuit::{Form, Signature, Stage};
use crate::kernel::vector::{Multiplier, Vector, unrolled};

/// The loop of [`Segments`] with `ROWS` totals, of which the last may serve each segment's local row
/// in turn. Without `LOCAL` it takes no stage that has those.
pub(in crate::kernel) struct SegmentsLoop<const ROWS: usize, const LOCAL: bool = true> {
    has_local: bool,
    /// With a local row, the last of these ends is some segment's, and is not used.
    ends: Targets<ROWS>,
    sources: Sources,
    first: *const Segment,
    last: *const Segment,
}

/// For unrolling, where the code for the end of a segment is repeated for each source.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(in crate::kernel) type XorSegmentsLoop<const ROWS: usize> = SegmentsLoop<ROWS, false>;

impl<const ROWS: usize, const LOCAL: bool> Body for SegmentsLoop<ROWS, LOCAL> {
    const SIGNATURE: Signature = Segments::of_totals(ROWS);
    const IS_FIXED: bool = false;
    const TOTALS: usize = ROWS + 1;

    fn fits(stage: &Stage) -> bool {
        let Form::Segments(Segments { shared, segments }) = &stage.form else {
            return false;
        };
        let (sources, rows) = (stage.sources.len(), stage.rows.len());
        let own_rows = || segments.iter().flat_map(|s| [s.local, s.sum]).flatten();
        let is_named = |row: usize| own_rows().any(|own| own as usize == row);
        let takes_shared = |segment: &Segment| segment.totals & ((1 << shared) - 1) != 0;
        let Some((_, earlier)) = segments.split_last() else {
            return false;
        };
        (LOCAL || *shared == ROWS)
            && shared + own_rows().count() == rows
            && (*shared..rows).all(is_named)
            && !earlier.iter().any(takes_shared)
            && segments.iter().all(|segment| segment.sources > 0)
            && segments.iter().map(|s| s.sources as usize).sum::<usize>() == sources
            && stage.coefficients.len() == ROWS * sources
    }

    #[inline(always)]
    unsafe fn new(stage: &Stage, _: *const u64, slots: Slots, sources: Sources) -> Self {
        // SAFETY: the stage has this form, a segment or more, and `ROWS` rows or more.
        unsafe {
            let Form::Segments(Segments { shared, segments }) = &stage.form else {
                std::hint::unreachable_unchecked()
            };
            Self {
                has_local: *shared < ROWS,
                ends: Targets::new(stage, slots),
                sources,
                first: segments.as_ptr(),
                last: segments.as_ptr().add(segments.len() - 1),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, tables: *const u64, at: Cursor) {
        // SAFETY: the segments cover the sources, each of which has `ROWS` tables, and they name
        // only rows of the stage. No segment is empty. Each slot is valid for the step.
        unsafe {
            let mut dots = Dots::<M, ROWS, true>::new(&self.ends, self.sources, tables, at);
            let mut segment = self.first;
            let mut left = self.begin(&mut dots, &*segment, at);
            repeat_unrolled!(UNROLLED, M::SOURCES => {
                if const { !UNROLLED } {
                    // Rolled, one round takes a whole segment, which saves a test for each source.
                    dots.add_many::<false>(left);
                    left = 0;
                } else if const { M::SOURCES == 1 } || left >= M::SOURCES {
                    dots.add_next();
                    left -= M::SOURCES;
                } else {
                    dots.add_one();
                    left = 0;
                }
                if left == 0 {
                    if segment == self.last {
                        break;
                    }
                    self.finish(&dots, &*segment, at);
                    segment = segment.add(1);
                    left = self.begin(&mut dots, &*segment, at);
                }
            });
            // The shared rows are complete only now, so only the last segment can take them.
            let last = &*self.last;
            unrolled!(row in ROWS, 10 => if row + 1 < ROWS || !(LOCAL && self.has_local) {
                if last.totals >> row & 1 != 0 {
                    dots.sum = dots.sum.xor(dots.totals[row]);
                }
                at.store(self.ends.targets[row], dots.totals[row]);
            });
            self.finish(&dots, last, at);
        }
    }
}

impl<const ROWS: usize, const LOCAL: bool> SegmentsLoop<ROWS, LOCAL> {
    /// Readies the registers of a segment's own rows, and gives its count of sources.
    ///
    /// # Safety
    /// As for [`Body::step`], with a segment of the stage.
    #[inline(always)]
    unsafe fn begin<M: Multiplier>(
        &self,
        dots: &mut Dots<M, ROWS, true>,
        segment: &Segment,
        at: Cursor,
    ) -> usize {
        // SAFETY: the caller's contract.
        unsafe {
            dots.sum = M::Vector::zero();
            if const { LOCAL }
                && let Some(local) = segment.local
            {
                let row = *self.ends.rows.add(local as usize);
                dots.totals[ROWS - 1] = at.initial(self.ends.slots, row);
            }
        }
        segment.sources as usize
    }

    /// Stores a segment's own rows.
    ///
    /// # Safety
    /// As for [`SegmentsLoop::begin`].
    #[inline(always)]
    unsafe fn finish<M: Multiplier>(
        &self,
        dots: &Dots<M, ROWS, true>,
        segment: &Segment,
        at: Cursor,
    ) {
        let (Targets { slots, rows, .. }, mut sum) = (self.ends, dots.sum);
        // SAFETY: the caller's contract.
        unsafe {
            if const { LOCAL }
                && let Some(local) = segment.local
            {
                let total = dots.totals[ROWS - 1];
                at.store(slots.of((*rows.add(local as usize)).target), total);
                if segment.totals >> (ROWS - 1) != 0 {
                    sum = sum.xor(total);
                }
            }
            if let Some(place) = segment.sum {
                let row = *rows.add(place as usize);
                if let Some(initial) = row.initial {
                    sum = sum.xor(at.without_prefetch().load(slots.of(initial)));
                }
                at.store(slots.of(row.target), sum);
            }
        }
    }
}
