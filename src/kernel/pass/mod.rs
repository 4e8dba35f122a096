//! The loops: one for each form of a stage, each written once over the vector traits.
//!
//! A form supplies a [`Body`], which does one *step*: a few vectors at one offset of each slot.
//! [`sweep`] is the same for all of them:
//!
//! ```text
//! look up the addresses of the slots, once
//! while a wide step fits the span:   step, on as many vectors as the registers hold
//! for each line that is left:        step, on one line
//! ```
//!
//! A loop decides nothing about memory. It obeys the [`Access`] that `memory.rs` made for it.
//!
//! **Unrolled sources.** A CPU's stride prefetcher follows each load *instruction*. One that goes
//! round the sources sees no stride, and so nothing is fetched ahead of it. An unrolled body repeats
//! its code for 16 sources with [`repeat_unrolled`], and leaves early, so that one loop serves any count and
//! each source still has loads of its own. On Zen 5 that doubles the speed beyond the second-level
//! cache. The cause is inferred from timings, and was not seen in the CPU's counters.
//!
//! The stages of a transform are too small to be passes, and have the loops of [`block`].

// Indices, because closures would not inherit the target features of the loop that they are in.
#![allow(clippy::needless_range_loop)]

pub(super) mod block;
mod block_matrix;
mod butterflies;
mod convolution;
pub(super) mod copier;
pub(super) mod crc;
mod matrix;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) mod packing;
mod segments;
mod small_group;
mod step;
mod superset_sums;
pub(super) mod update;

/// What a back end may name in its list of loops.
#[allow(unused_imports, reason = "a back end lists only some")]
pub(super) mod listed {
    pub(in crate::kernel) use super::block_matrix::{MatrixBlock, SumBlock};
    pub(in crate::kernel) use super::butterflies::{Forward, Inverse, RoundTrip};
    pub(in crate::kernel) use super::convolution::ConvolutionLoop;
    pub(in crate::kernel) use super::matrix::{MatrixLoop, ShortSumLoop, SmallMatrixLoop, SumLoop};
    pub(in crate::kernel) use super::segments::{SegmentsLoop, XorSegmentsLoop};
    pub(in crate::kernel) use super::small_group::SmallGroupLoop;
    pub(in crate::kernel) use super::superset_sums::SupersetSumsLoop;
}

use std::mem::MaybeUninit;
use std::ops::Range;

use step::Cursor;
pub(super) use step::{Slots, Sources};

use super::LINE;
use super::memory::{Access, MOST_UNROLLED, Residency, Stores, Style, is_light};
use super::vector::{Many, Multiplier, Vector};
use crate::circuit::{Signature, Slot, Stage};

/// A [`Body`], built for one back end.
pub(super) struct Loop {
    pub signature: Signature,
    run: Sweep,
    /// Whether a stage has all that the body reads.
    has_all: fn(&Stage) -> bool,
    pub style: Style,
    pub totals: usize,
    pub can_compare: bool,
}

impl Loop {
    /// `run` is the [`sweep`] of `B`, in this `style`.
    pub const fn of<B: Body>(style: Style, run: Sweep) -> Self {
        assert!(B::IS_FIXED == matches!(style, Style::Fixed));
        Self {
            signature: B::SIGNATURE,
            run,
            has_all: B::fits,
            style,
            totals: B::TOTALS,
            can_compare: B::CAN_COMPARE,
        }
    }

    pub fn fits(&self, stage: &Stage) -> bool {
        let most = match self.style {
            Style::Unrolled => MOST_UNROLLED,
            Style::Fixed | Style::Rolled => MOST_SOURCES,
        };
        stage.sources.len() <= most && (self.has_all)(stage)
    }
}

/// The type of [`sweep`].
type Sweep = unsafe fn(&Stage, *const u64, Slots, Sources, Range<usize>, Access) -> bool;

/// A stage with what it takes to run it.
pub(super) struct Pass {
    pub stage: Stage,
    /// Empty in a schedule that makes its tables as it runs.
    pub tables: Vec<u64>,
    /// The slot from which the sources follow each other, unless their addresses must be gathered.
    first_source: Option<Slot>,
    /// For each [`Residency`].
    ways: [(Sweep, Access); Residency::ALL.len()],
}

impl Pass {
    /// `ways` has, for each residency, one of the loops that `Loops::loops_for` gave for `stage`.
    pub fn new(
        stage: Stage,
        tables: Vec<u64>,
        ways: [(&Loop, Access); Residency::ALL.len()],
    ) -> Self {
        let is_in_a_row = stage.sources.windows(2).all(|pair| pair[0] + 1 == pair[1]);
        let needs_list =
            !is_in_a_row && ways.iter().any(|(chosen, _)| chosen.style != Style::Fixed);
        Self {
            first_source: (!needs_list).then_some(stage.sources.first().copied().unwrap_or(0)),
            stage,
            tables,
            ways: ways.map(|(chosen, access)| (chosen.run, access)),
        }
    }

    /// Runs the stage over `span` of each slot.
    ///
    /// # Safety
    /// The CPU runs the back end of the loop. `tables` has one table for each coefficient, in the
    /// order that the body states. `slots` has the address of each slot that the stage names, which
    /// is valid over the span, and a target's for writing. A target overlaps no other slot of the
    /// stage. The span is a whole number of lines, or for
    /// symbols of two bytes of pairs of lines. With [`Residency::Bypass`] the span of each output begins
    /// on a line, and the caller ends with `finish_bypass`.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        tables: *const u64,
        slots: &[*mut u8],
        span: Range<usize>,
        residency: Residency,
    ) {
        // SAFETY: the caller's contract.
        unsafe { self.call(tables, slots, span, self.ways[residency as usize]) };
    }

    /// Whether `span` of each target holds what the stage gives.
    ///
    /// # Safety
    /// As for [`Pass::run`], where the pass has its tables and its loop can compare. No slot need be
    /// writable.
    #[inline(always)]
    pub unsafe fn matches(
        &self,
        slots: &[*mut u8],
        span: Range<usize>,
        residency: Residency,
    ) -> bool {
        let (run, mut access) = self.ways[residency as usize];
        access.stores = Stores::Compare;
        // SAFETY: the caller's contract, and such a loop stores nothing with this access.
        unsafe { self.call(self.tables.as_ptr(), slots, span, (run, access)) }
    }

    /// This is the only call of a loop. Its contract is that of the two functions above.
    #[inline(always)]
    unsafe fn call(
        &self,
        tables: *const u64,
        slots: &[*mut u8],
        span: Range<usize>,
        (run, access): (Sweep, Access),
    ) -> bool {
        debug_assert!(span.len().is_multiple_of(LINE));
        debug_assert!(self.stage.reads().all(|slot| (slot as usize) < slots.len()));
        debug_assert!(
            self.stage
                .rows
                .iter()
                .all(|row| (row.target as usize) < slots.len())
        );
        let mut room = [MaybeUninit::uninit(); MOST_SOURCES];
        let sources = match self.first_source {
            Some(first) => slots.as_ptr().wrapping_add(first as usize),
            None => self.gather(slots, &mut room),
        };
        // SAFETY: the caller's contract, and a body that is not fixed has the address of each source.
        unsafe {
            run(
                &self.stage,
                tables,
                Slots::new(slots),
                sources,
                span,
                access,
            )
        }
    }

    #[inline(never)]
    fn gather(
        &self,
        slots: &[*mut u8],
        room: &mut [MaybeUninit<*mut u8>; MOST_SOURCES],
    ) -> Sources {
        for (entry, &slot) in room.iter_mut().zip(&self.stage.sources) {
            entry.write(slots[slot as usize]);
        }
        room.as_ptr().cast()
    }
}

/// The loop of one form. A value of it is what the loop keeps at hand about its stage. That is
/// looked up once for a span, since the compiler must assume that any store changes the stage.
///
/// # Safety
/// `new` and `step` need what [`Pass::run`] does, and a stage that [fits](Body::fits). A step needs its vector
/// to lie inside the span.
pub(super) trait Body {
    /// The stages that this loop is for.
    const SIGNATURE: Signature;

    /// Whether the body is for one count of sources, and keeps their addresses itself. The others go
    /// through `sources` in each step, which spares them a load for each slot's number.
    const IS_FIXED: bool;

    /// The count of the totals that a source goes into, or 0 if it multiplies nothing.
    const TOTALS: usize;

    /// Whether it is built to obey [`Stores::Compare`].
    const CAN_COMPARE: bool = true;

    /// Whether a stage of this signature has all the sources, rows and coefficients that are read.
    fn fits(stage: &Stage) -> bool;

    unsafe fn new(stage: &Stage, tables: *const u64, slots: Slots, sources: Sources) -> Self;

    unsafe fn step<M: Multiplier, const UNROLLED: bool>(&self, tables: *const u64, at: Cursor);
}

/// The room for the addresses of a pass's sources.
const MOST_SOURCES: usize = 128;

/// Repeats `$body` until it breaks. If `$unrolled`, the loop holds a copy of it for each of 16
/// sources, where one copy takes `$sources` of them.
macro_rules! repeat_unrolled {
    ($unrolled:expr, $sources:expr => $body:block) => {
        repeat_unrolled!($unrolled, $sources, $body; 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($unrolled:expr, $sources:expr, $body:block; $($copy:literal)+) => {
        loop {
            $body
            $(if const { $unrolled && $crate::kernel::memory::MOST_UNROLLED / $sources > $copy } $body)+
        }
    };
}
use repeat_unrolled;

/// Runs a body along a span, `VECTORS` at a time and then a line at a time. It returns false if it
/// was to compare, and found a difference.
///
/// # Safety
/// As for [`Pass::run`], with a stage that [fits](Loop::fits) the loop.
#[inline(always)]
pub(super) unsafe fn sweep<B: Body, M: Multiplier, const UNROLLED: bool, const VECTORS: usize>(
    stage: &Stage,
    tables: *const u64,
    slots: Slots,
    sources: Sources,
    Range { mut start, end }: Range<usize>,
    access: Access,
) -> bool {
    let wide = VECTORS * M::Vector::BYTES;
    const {
        let wide = VECTORS * M::Vector::BYTES;
        assert!(wide.is_multiple_of(LINE) || LINE.is_multiple_of(wide));
    }
    align_stack();
    let mut differs = false;
    // SAFETY: the caller's contract. Each step lies inside the span, which the narrow steps divide.
    unsafe {
        let (body, count) = (B::new(stage, tables, slots, sources), stage.sources.len());
        // So little is done in a step of these bodies that to test the access would show.
        if const {
            B::IS_FIXED
                || !UNROLLED
                    && is_light(
                        B::TOTALS,
                        M::LAYOUT.is_one_instruction(),
                        M::Vector::REGISTER_BYTES,
                    )
        } && access == Access::PLAIN
        {
            while start + wide <= end {
                let at = Cursor::new::<B>(start, Access::PLAIN, &raw mut differs);
                body.step::<Many<M, VECTORS>, UNROLLED>(tables, at);
                start += wide;
            }
        }
        while start + wide <= end {
            let mut at = Cursor::new::<B>(start, access, &raw mut differs);
            if const { UNROLLED } {
                at = at.prefetch_each::<[M::Vector; VECTORS]>(sources, count);
            }
            body.step::<Many<M, VECTORS>, UNROLLED>(tables, at);
            start += wide;
        }
        while const { VECTORS > 1 && VECTORS * M::Vector::BYTES > LINE } && start < end {
            let at = Cursor::new::<B>(start, access, &raw mut differs).without_prefetch();
            if const { M::Vector::BYTES >= LINE } {
                body.step::<Many<M, 1>, false>(tables, at);
                start += M::Vector::BYTES;
            } else if const { 2 * M::Vector::BYTES == LINE } {
                body.step::<Many<M, 2>, false>(tables, at);
                start += LINE;
            } else {
                body.step::<Many<M, 4>, false>(tables, at);
                start += 4 * M::Vector::BYTES;
            }
        }
    }
    !differs
}

/// Has the compiler align the caller's frame to a line, and with it the vectors that it spills.
/// Otherwise a spill can straddle two pages, by the luck of the stack, and slow its loop threefold.
#[inline(always)]
fn align_stack() {
    #[repr(align(64))]
    struct Aligned(MaybeUninit<u8>);
    std::hint::black_box(&Aligned(MaybeUninit::uninit()).0);
}
