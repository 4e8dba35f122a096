//! The one hot loop: several dot products over the same sources, with XOR sums on the way.

use crate::circuit::Slot;
use crate::kernel::LINE;
use crate::kernel::vector::{Multiplier, Vector, prefetch};

/// Stands for no slot: an `initial` of zeros, or a sum that nobody wants.
pub(in crate::kernel) const NONE: Slot = Slot::MAX;

/// The most rows that any back end keeps in registers.
pub(in crate::kernel) const MAX_ROWS: usize = 10;

/// A run of consecutive sources whose XOR is taken: one group's share of the data.
#[derive(Clone, Copy, Debug)]
pub(in crate::kernel) struct Segment {
    pub sources: u32,
    /// A bit for each row whose value, as it stands after this segment, joins the sum.
    pub rows: u32,
    pub initial: Slot,
    pub target: Slot,
}

impl Segment {
    pub const EMPTY: Self = Self {
        sources: 0,
        rows: 0,
        initial: NONE,
        target: NONE,
    };
}

/// One run of the loop: `targets[r] = initial[r] + Σ tables[s][r] · sources[s]`.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Dot<'a> {
    pub sources: &'a [Slot],
    /// One table for each row, source after source.
    pub tables: &'a [u64],
    /// They cover `sources`, in order. A loop with sums needs one or more, and without rows
    /// exactly one.
    pub segments: &'a [Segment],
    pub initial: &'a [Slot],
    pub targets: &'a [Slot],
}

/// The bytes of each buffer that a run covers.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Span {
    /// For each slot, the address of its offset 0. Only `start..end` from there need exist.
    pub pointers: *const *mut u8,
    pub start: usize,
    /// Bytes to do apart, fewer than [`LINE`], so that the rest is aligned.
    pub head: usize,
    /// At least [`LINE`] past `start`.
    pub end: usize,
    /// How far ahead to prefetch the sources, or 0.
    pub ahead: usize,
}

/// [`dot`], built for one back end and one count of rows.
///
/// # Safety
/// The CPU runs that back end, and `Dot` has that count of rows and its layout of tables. Every
/// slot named is valid over the span, a target for writing. A target overlaps nothing else that
/// the run names, but for its own `initial`.
pub(in crate::kernel) type Loop = unsafe fn(&Dot<'_>, &Span);

/// Builds a back end's loops, `[without sums, with sums]` for each count of rows from 0 up. Each
/// count is given with the vectors that those two take at a time, which the registers must hold.
macro_rules! loops {
    ($multiplier:ty, $($features:literal)?; $($rows:literal => $plain:literal $summing:literal),+) => {{
        use $crate::kernel::pass::dot::{Dot, Span, dot, narrow};

        $(#[target_feature(enable = $features)])?
        unsafe fn run<const ROWS: usize, const WIDE: usize, const NARROW: usize, const SUMS: bool>(
            work: &Dot<'_>,
            span: &Span,
        ) {
            // SAFETY: this is a `Loop`, whose contract is that of `dot`.
            unsafe { dot::<$multiplier, ROWS, WIDE, NARROW, SUMS>(work, span) }
        }

        &[$([
            run::<$rows, $plain, { narrow::<$multiplier>($plain) }, false>,
            run::<$rows, $summing, { narrow::<$multiplier>($summing) }, true>,
        ]),+]
    }};
}
pub(in crate::kernel) use loops;

/// The vectors to take at a time out of cache: at most two lines of each source, which keeps all the
/// streams moving evenly.
pub(in crate::kernel) const fn narrow<M: Multiplier>(wide: usize) -> usize {
    let line = 2 * LINE / M::Vector::BYTES;
    if wide < line { wide } else { line }
}

/// A line of zeros, one of ones, one of zeros: each window onto it is a mask for an edge.
static EDGES: [[u8; LINE]; 3] = [[0; LINE], [0xFF; LINE], [0; LINE]];

/// # Safety
/// As for [`Loop`].
#[inline(always)]
pub(in crate::kernel) unsafe fn dot<
    M: Multiplier,
    const ROWS: usize,
    const WIDE: usize,
    const NARROW: usize,
    const SUMS: bool,
>(
    work: &Dot<'_>,
    span: &Span,
) {
    let (work, span) = (*work, *span);
    let bytes = M::Vector::BYTES;
    let edges = EDGES.as_ptr().cast::<u8>();
    let mut head = span.head % bytes;
    let mut at = span.start + head;
    // SAFETY: each block lies in `start..end`, which is at least a vector long, and each mask's
    // vector lies in `EDGES`. The rest is the caller's contract.
    unsafe {
        let run = (&work, &Ends::new(&work, &span), &span);
        if span.ahead == 0 {
            while span.end - at >= WIDE * bytes {
                block::<M, ROWS, WIDE, SUMS>(run, at, 0, None);
                at += WIDE * bytes;
            }
        } else {
            while span.end - at >= NARROW * bytes {
                block::<M, ROWS, NARROW, SUMS>(run, at, span.ahead, None);
                at += NARROW * bytes;
            }
        }
        // An edge is done as a whole vector inside the span, of which only the edge's own bytes
        // are stored: the rest of it is another block's, and accumulating twice would cancel.
        loop {
            let (from, mask) = match span.end - at {
                0 if head == 0 => return,
                0 => (
                    span.start,
                    Some(edges.add(2 * LINE - std::mem::take(&mut head))),
                ),
                tail if tail < bytes => (span.end - bytes, Some(edges.add(LINE + tail - bytes))),
                _ => (at, None),
            };
            block::<M, ROWS, 1, SUMS>(run, from, 0, mask);
            at = span.end.min(at + bytes);
        }
    }
}

/// The values in registers while a block is summed.
struct Totals<V, const ROWS: usize, const WIDTH: usize> {
    rows: [[V; WIDTH]; ROWS],
    sum: [V; WIDTH],
}

/// What every block of a run needs. It is looked up once, since the compiler must assume that a
/// store changes any table.
#[derive(Clone, Copy)]
struct Ends<const ROWS: usize> {
    /// Whether every row starts from zero.
    fresh: bool,
    /// Each row's offset 0.
    targets: [*mut u8; ROWS],
    /// With no rows there is just this segment.
    only: Segment,
}

impl<const ROWS: usize> Ends<ROWS> {
    /// # Safety
    /// As for [`Loop`].
    #[inline(always)]
    unsafe fn new(work: &Dot<'_>, span: &Span) -> Self {
        let mut ends = Self {
            fresh: true,
            targets: [std::ptr::null_mut(); ROWS],
            only: Segment::EMPTY,
        };
        // SAFETY: `work` has `ROWS` initials and targets, and without rows a segment.
        unsafe {
            for row in 0..ROWS {
                ends.fresh &= *work.initial.get_unchecked(row) == NONE;
                ends.targets[row] = address(span, *work.targets.get_unchecked(row), 0);
            }
            if ROWS == 0 {
                ends.only = *work.segments.get_unchecked(0);
            }
        }
        ends
    }
}

/// Does `WIDTH` vectors at offset `at`, prefetches `ahead` unless that is 0, and stores the bytes
/// that `mask` selects, or all.
///
/// # Safety
/// As for [`Loop`], with the block inside the span and `mask` readable for a vector.
#[inline(always)]
unsafe fn block<M: Multiplier, const ROWS: usize, const WIDTH: usize, const SUMS: bool>(
    (work, ends, span): (&Dot<'_>, &Ends<ROWS>, &Span),
    at: usize,
    ahead: usize,
    mask: Option<*const u8>,
) {
    let span = &Span { ahead, ..*span };
    // SAFETY: `work` has `ROWS` initials, `ROWS` tables for each source, and segments that cover
    // the sources. Every slot is valid for the block.
    unsafe {
        let zeros = [M::Vector::zero(); WIDTH];
        let mut totals = Totals {
            rows: [zeros; ROWS],
            sum: zeros,
        };
        if !ends.fresh {
            for row in 0..ROWS {
                totals.rows[row] = begin(span, *work.initial.get_unchecked(row), at);
            }
        }
        let (mut sources, mut tables) = (work.sources.as_ptr(), work.tables.as_ptr());
        if SUMS {
            let segments = if ROWS == 0 {
                std::slice::from_ref(&ends.only)
            } else {
                work.segments
            };
            std::hint::assert_unchecked(!segments.is_empty());
            for segment in segments {
                let count = segment.sources as usize;
                totals.sum = begin(span, segment.initial, at);
                add_run::<M, ROWS, WIDTH, true>(&mut totals, sources, tables, count, span, at);
                sources = sources.add(count);
                tables = tables.add(count * ROWS * M::LAYOUT.words());
                if segment.rows != 0 {
                    for row in 0..ROWS {
                        if segment.rows >> row & 1 != 0 {
                            for lane in 0..WIDTH {
                                totals.sum[lane] = totals.sum[lane].xor(totals.rows[row][lane]);
                            }
                        }
                    }
                }
                if segment.target != NONE {
                    store(totals.sum, address(span, segment.target, at), mask);
                }
            }
        } else {
            let count = work.sources.len();
            add_run::<M, ROWS, WIDTH, false>(&mut totals, sources, tables, count, span, at);
        }
        for row in 0..ROWS {
            store(totals.rows[row], ends.targets[row].wrapping_add(at), mask);
        }
    }
}

/// Adds `count` sources to the totals.
///
/// # Safety
/// As for [`block`], with `count` sources and their tables behind the pointers.
#[inline(always)]
unsafe fn add_run<M: Multiplier, const ROWS: usize, const WIDTH: usize, const SUMS: bool>(
    totals: &mut Totals<M::Vector, ROWS, WIDTH>,
    mut sources: *const Slot,
    mut tables: *const u64,
    mut count: usize,
    span: &Span,
    at: usize,
) {
    let words = ROWS * M::LAYOUT.words();
    // SAFETY: each step takes no more sources than `count` leaves.
    unsafe {
        while (M::PAIRS || ROWS == 0) && count >= 2 {
            add::<M, ROWS, WIDTH, SUMS, 2>(totals, sources, tables, span, at);
            (sources, tables, count) = (sources.add(2), tables.add(2 * words), count - 2);
        }
        while count >= 1 {
            add::<M, ROWS, WIDTH, SUMS, 1>(totals, sources, tables, span, at);
            (sources, tables, count) = (sources.add(1), tables.add(words), count - 1);
        }
    }
}

/// Adds one or two sources to the totals.
///
/// # Safety
/// As for [`add_run`].
#[inline(always)]
#[allow(clippy::needless_range_loop)] // Closures would not inherit the target features.
unsafe fn add<
    M: Multiplier,
    const ROWS: usize,
    const WIDTH: usize,
    const SUMS: bool,
    const N: usize,
>(
    totals: &mut Totals<M::Vector, ROWS, WIDTH>,
    sources: *const Slot,
    tables: *const u64,
    span: &Span,
    at: usize,
) {
    // SAFETY: `N` sources and `N * ROWS` tables follow the pointers, and each source is readable
    // for the block.
    unsafe {
        let mut vectors = [[M::Vector::zero(); WIDTH]; N];
        let mut operands = [[M::operand(M::Vector::zero()); WIDTH]; N];
        for source in 0..N {
            let from = address(span, *sources.add(source), at);
            if span.ahead != 0 {
                for line in 0..(WIDTH * M::Vector::BYTES).div_ceil(LINE) {
                    prefetch(from.wrapping_add(span.ahead + line * LINE));
                }
            }
            for lane in 0..WIDTH {
                vectors[source][lane] = M::Vector::load(from.add(lane * M::Vector::BYTES));
                operands[source][lane] = M::operand(vectors[source][lane]);
            }
        }
        if SUMS {
            for lane in 0..WIDTH {
                totals.sum[lane] =
                    add_up::<_, N>(totals.sum[lane], vectors[0][lane], vectors[N - 1][lane]);
            }
        }
        for row in 0..ROWS {
            let first = M::table(tables.add(row * M::LAYOUT.words()));
            let last = M::table(tables.add(((N - 1) * ROWS + row) * M::LAYOUT.words()));
            for lane in 0..WIDTH {
                let first = M::product(operands[0][lane], first);
                let last = M::product(operands[N - 1][lane], last);
                totals.rows[row][lane] = add_up::<_, N>(totals.rows[row][lane], first, last);
            }
        }
    }
}

/// `total` plus the first and the last of `N` terms, where `N` is 1 or 2.
///
/// # Safety
/// The CPU has `V`.
#[inline(always)]
unsafe fn add_up<V: Vector, const N: usize>(total: V, first: V, last: V) -> V {
    // SAFETY: the caller's contract.
    unsafe {
        if N == 1 {
            total.xor(first).settled()
        } else {
            total.xor3(first, last)
        }
    }
}

/// # Safety
/// `slot` has an entry in the span's pointers.
#[inline(always)]
unsafe fn address(span: &Span, slot: Slot, at: usize) -> *mut u8 {
    // SAFETY: the caller's contract. Offset 0 may lie outside the buffer, hence the wrapping.
    unsafe { (*span.pointers.add(slot as usize)).wrapping_add(at) }
}

/// The value that a total starts from.
///
/// # Safety
/// The CPU has `V`, and `slot` is [`NONE`] or readable for `WIDTH` vectors at `at`.
#[inline(always)]
unsafe fn begin<V: Vector, const WIDTH: usize>(span: &Span, slot: Slot, at: usize) -> [V; WIDTH] {
    // SAFETY: the caller's contract.
    unsafe {
        let mut vectors = [V::zero(); WIDTH];
        if slot != NONE {
            let from = address(span, slot, at);
            for (lane, vector) in vectors.iter_mut().enumerate() {
                *vector = V::load(from.add(lane * V::BYTES));
            }
        }
        vectors
    }
}

/// # Safety
/// The CPU has `V`, `to` is valid for `WIDTH` vectors, and `mask` is readable for one.
#[inline(always)]
unsafe fn store<V: Vector, const WIDTH: usize>(
    vectors: [V; WIDTH],
    to: *mut u8,
    mask: Option<*const u8>,
) {
    // SAFETY: the caller's contract, and the middle of `EDGES` is a line of ones.
    unsafe {
        for (lane, mut vector) in vectors.into_iter().enumerate() {
            let to = to.add(lane * V::BYTES);
            if let Some(mask) = mask {
                let take = V::load(mask);
                let keep = take.xor(V::load(EDGES[1].as_ptr()));
                vector = vector.and(take).xor(V::load(to).and(keep));
            }
            vector.store(to);
        }
    }
}
