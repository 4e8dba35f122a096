//! The cache and prefetch policy: tiles, bands, the style of a loop, prefetching and bypassing.
//!
//! All of that is decided here, and it sets the speed and never a byte. The other modules describe
//! their work, and obey the plain values that they get back. Each threshold names the CPU and the
//! row of `make bench` that shows it.
//!
//! A run first gets a [`Residency`]:
//!
//! | The caller's hint | The stripe fits a core's caches | It is larger | Over twice as large |
//! |---|---|---|---|
//! | Hot | `Near`, or by the addresses `Crowded` | `Far` | `Far` |
//! | None | The same | `Far` | `Bypass`, but `Far` with CRCs or an object |
//! | Cold | `Bypass` | `Bypass` | `Bypass` |
//!
//! No size can tell a stripe in the last cache from one in memory, or a short stripe in cache from a
//! cold one. So without a hint, the loops are those that are safe in both cases. A store reads its
//! parity next, to checksum or to send it, so the parity stays in cache unless the stripe is too large
//! for that.

use super::LINE;
use super::isa::Cpu;
use crate::circuit::Widths;

pub(super) const PAGE: usize = 4096;

/// What the caller knows of where its buffers are. It changes the speed, and never a byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hint {
    /// The buffers are in cache, or the outputs are read next. The cache is never bypassed.
    Hot,
    /// The buffers are not in cache, and the outputs are not read soon. They may be stored straight
    /// to memory.
    Cold,
}

/// Where the buffers of a run are taken to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Residency {
    /// Most likely in the core's own caches.
    Near,
    /// The same, and whole pages apart, so that they all compete for one set of the first cache.
    Crowded,
    /// In the last cache or in memory, and the outputs may be read next.
    Far,
    /// In memory, where the outputs may go too.
    Bypass,
}

impl Residency {
    pub const ALL: [Self; 4] = [Self::Near, Self::Crowded, Self::Far, Self::Bypass];

    /// The length up to which only the cold hint gives another residency than `Near`. Within one page, a
    /// loop ends before the CPU's prefetcher has learnt its strides, so nothing is crowded.
    #[inline(always)]
    pub fn always_near(near_len: usize) -> usize {
        PAGE.min(near_len)
    }

    /// `near_len` is that of [`near_len`].
    #[inline(always)]
    pub fn of(hint: Option<Hint>, buffers: &[*mut u8], len: usize, near_len: usize) -> Self {
        match (hint, buffers) {
            (Some(Hint::Cold), _) => Self::Bypass,
            _ if len <= Self::always_near(near_len) => Self::Near,
            _ if len > near_len => Self::Far,
            // Longer shards come from the last cache, and then prefetching gains more than crowding
            // costs: a fifth on Zen 5, in encoding 10+4 at 256 KiB in `make bench-go`.
            _ if len > 128 << 10 => Self::Near,
            (_, [first, second, ..]) if (first.addr() ^ second.addr()).is_multiple_of(PAGE) => {
                Self::Crowded
            }
            _ => Self::Near,
        }
    }

    /// The same for a run that only codes, and so does not come back to its outputs itself.
    ///
    /// Without a hint, a stripe of twice the near length is taken to push its own first outputs out of
    /// the core's share of the caches, so little is lost by bypassing them. On Zen 5, "Encode RS 8+4,
    /// 1 MiB cold" is behind ISA-L otherwise.
    #[inline(always)]
    pub fn of_plain(hint: Option<Hint>, buffers: &[*mut u8], len: usize, near_len: usize) -> Self {
        match Self::of(hint, buffers, len, near_len) {
            Self::Far if hint.is_none() && len > 2 * near_len => Self::Bypass,
            residency => residency,
        }
    }

    /// Whether to run the passes that were cut for [`FAR_WIDTHS`].
    pub fn takes_bands(self) -> bool {
        matches!(self, Self::Far | Self::Bypass)
    }

    /// Whether the blocks of a transform prefetch the caller's buffers. On long tiles the CPU does that
    /// better. On short ones from memory it gains up to a third: "2048+2048, 8192" in `make bench-go`.
    pub fn prefetches_blocks(self, (tile, len, near_len): (usize, usize, usize)) -> bool {
        tile < PAGE / 2 && (self == Self::Bypass || len > 2 * near_len)
    }

    /// A store can bypass the cache only on a whole line. So this is the residency of a run whose first
    /// whole line is `start` bytes into these `outputs`.
    pub fn with_outputs(self, outputs: &[*mut u8], start: usize) -> Self {
        let is_aligned = |output: &*mut u8| (output.addr() + start).is_multiple_of(LINE);
        if self == Self::Bypass && !outputs.iter().all(is_aligned) {
            Self::Far
        } else {
            self
        }
    }
}

/// The longest shards with which a stripe of this many buffers is taken to fit a core's caches. That
/// is the second cache, and a share of the last. On Zen 3, "Encode 96+4+5, 32 KiB hot" is still faster
/// on the near passes.
pub(super) fn near_len(cpu: Cpu, buffers: usize) -> usize {
    4 * cpu.second_cache / buffers.max(1)
}

/// The widths of passes whose buffers are in cache.
pub(super) const NEAR_WIDTHS: Widths = Widths {
    // With more sources, their pages no longer fit Zen 3's first TLB: "Encode 96+4+5, 4 KiB hot".
    whole: 64,
    band: 64,
    summed: usize::MAX,
    // Shards that lie whole pages apart share a set of the first cache, which has 8 ways on Zen 3.
    block: 8,
    // A caller's shard is in the second cache, where a scratch row is in the first. At the usual
    // price, Zen 5 would cut RS 24+8 into two convolutions, which take half as long again as one pass.
    reload: 3,
};

/// The widths of passes whose buffers may be in memory. The CPU's prefetcher follows about 16
/// streams, and an unrolled loop takes as many. On Zen 5, "Encode 96+4+5, 1 MiB cold" runs at a third
/// of the speed if all sources are read side by side. Sums in passes of their own would do no arithmetic
/// while they wait for memory, and the products after them would leave the memory idle.
pub(super) const FAR_WIDTHS: Widths = Widths {
    whole: 16,
    band: 16,
    summed: 16,
    ..NEAR_WIDTHS
};

/// How a loop goes through its sources. A back end may have a loop in several styles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// It is for one count of sources, and keeps their addresses in registers.
    Fixed,
    /// It takes up to 16, each with load instructions of its own, and in wide steps.
    Unrolled,
    /// It takes any count, and goes round them.
    Rolled,
}

/// The most sources of an unrolled loop. Past that, two sources would share a load instruction.
pub(super) const MOST_UNROLLED: usize = 16;

/// What a loop does with its results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stores {
    Plain,
    /// They go straight to memory.
    Bypass,
    /// They are compared with the targets, which are not written.
    Compare,
}

/// What one loop does about memory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(4))]
pub(super) struct Access {
    /// How many bytes ahead of each step the loop fetches its slots. With 0 it fetches none.
    pub ahead: u16,
    pub stores: Stores,
}

impl Access {
    pub const PLAIN: Self = Self {
        ahead: 0,
        stores: Stores::Plain,
    };
}

/// Whether a loop that multiplies into this many totals has too little arithmetic to hide prefetches.
pub(super) const fn is_light(totals: usize, has_cheap_products: bool, vector_bytes: usize) -> bool {
    totals == 0 || has_cheap_products && totals <= 3 && vector_bytes >= LINE
}

/// What the loop and the [`Access`] of a pass depend on.
#[derive(Clone, Copy)]
pub(super) struct PassShape {
    /// The count of its sources and its rows.
    pub buffers: usize,
    /// How many totals each source goes into, or 0 if the pass multiplies nothing.
    pub totals: usize,
    /// Whether a product is one instruction.
    pub has_cheap_products: bool,
    pub vector_bytes: usize,
    /// Whether it writes only outputs, which no pass reads or writes but this once.
    pub is_final: bool,
}

impl PassShape {
    /// The styles of a loop, the best first. The figures are from Zen 5 with AVX-512 and GFNI.
    pub fn styles(self, residency: Residency) -> [Style; 3] {
        use Style::{Fixed, Rolled, Unrolled};
        match residency {
            _ if self.totals == 0 => [Fixed, Unrolled, Rolled],
            // A fixed loop has the least to set up, and "Decode 1 of RS 4+2, 1 KiB hot" needs that.
            Residency::Near => [Fixed, Unrolled, Rolled],
            // The CPU prefetches each unrolled source into the first cache. If they all fall into one
            // set, and are more than its 12 ways, those lines push each other out before they are used.
            // That costs "Encode 12+2+2, 32 KiB hot" a quarter.
            Residency::Crowded if self.buffers > 12 => [Rolled, Unrolled, Fixed],
            // A fixed matrix takes one line in a step. Four lines of each source gain up to a third, in
            // "Encode RS 4+2, 1 MiB cold".
            Residency::Crowded | Residency::Far | Residency::Bypass => [Unrolled, Rolled, Fixed],
        }
    }

    pub fn access(self, style: Style, residency: Residency) -> Access {
        let is_narrow = self.vector_bytes < LINE;
        let is_light = is_light(self.totals, self.has_cheap_products, self.vector_bytes);
        let leaves_it_to_the_cpu = is_light || style == Style::Unrolled;
        let ahead = match residency {
            // Idle prefetches cost these a tenth to a third, on Zen 5 in "Encode 12+2+2, 4 KiB hot". They
            // cost "Encode RS 4+2" a fifth from the last cache, and gain it nothing from memory.
            _ if leaves_it_to_the_cpu => 0,
            Residency::Near | Residency::Crowded if style == Style::Fixed => 0,
            // A loop on narrow vectors is slow enough for a short lead. On Zen 3 and Zen 5 a longer
            // one slows "Encode RS 10+4, 1 MiB cold" on AVX2.
            _ if is_narrow => 128,
            Residency::Near | Residency::Crowded => 256,
            Residency::Far | Residency::Bypass => 512,
        };
        // Several streams of half-written lines crowd Zen 3's few buffers for them, which took up to
        // half as long again as plain stores. So on narrow vectors only a plain sum bypasses the cache.
        let may_bypass = self.is_final && !(is_narrow && self.totals != 0);
        Access {
            ahead,
            stores: if residency == Residency::Bypass && may_bypass {
                Stores::Bypass
            } else {
                Stores::Plain
            },
        }
    }
}

/// Whether a loop on such vectors prefetches into the first cache, and its targets too. The others
/// fetch only their sources, into the second. On Zen 5, the first way costs "Encode 24+3+6, 4 KiB hot"
/// a fifth with AVX-512, and the second costs "Encode RS 10+4, 1 MiB cold" a third with AVX2.
pub(super) const fn prefetches_closely(vector_bytes: usize) -> bool {
    vector_bytes < LINE
}

/// What the tile of a schedule depends on.
#[derive(Clone, Copy, Default)]
pub(super) struct ScheduleShape {
    pub scratch_rows: usize,
    /// The most slots that one pass names.
    pub widest: usize,
    /// The operations of all passes together.
    pub products: usize,
    pub loads: usize,
    pub has_blocks: bool,
}

/// The bytes of each buffer that all passes finish before any goes on. It is a multiple of 512.
///
/// The tile is the longest with which what the passes hand on stays in the nearest cache that can
/// hold it. The least tiles are where setting up the passes costs more than that cache saves. They
/// were found on Zen 3, in the sections `long` and `shapes`.
pub(super) fn tile(cpu: Cpu, schedule: ScheduleShape) -> usize {
    const STEP: usize = 8 * LINE;
    let fitting = |room: usize, rows: usize| room / rows.max(1) / STEP * STEP;
    let rows = schedule.scratch_rows;
    // One pass's buffers go through the first cache beside the scratch rows.
    let in_first = fitting(cpu.first_cache * 3 / 4, rows + schedule.widest.min(8));
    // Passes that multiply this little run at the pace of the cache, and must have the first.
    let is_light = 4 * schedule.products < schedule.loads;
    if schedule.has_blocks {
        // On Zen 5, tiles of 256 or 512 bytes that would fit the first cache are no faster on shards in
        // cache, and a third slower on shards that lie whole pages apart or are in memory.
        match fitting(cpu.first_cache * 3 / 4, rows + 8) {
            in_first @ 1024.. => in_first,
            _ => fitting(cpu.second_cache / 2, rows).clamp(1024, PAGE),
        }
    } else if rows == 0 {
        // Less than a page would cut the caller's buffers into chunks too short to stream.
        fitting(cpu.second_cache / 4, schedule.widest).clamp(PAGE, 64 << 10)
    } else if in_first >= 1024 || is_light {
        in_first.max(1024)
    } else if rows * 2048 <= cpu.second_cache {
        fitting(cpu.second_cache / 2, rows).max(2048)
    } else {
        PAGE
    }
}

/// How many operands before its first use the blocks of a transform prefetch a buffer, at the least.
pub(super) const BLOCK_LEAD: usize = 64;

/// The length above which a small write to this many rows prefetches, and how far ahead. On Zen 5
/// that costs a twentieth in cache, and gains as much from memory, in the section `calls`.
pub(super) fn update_prefetch(cpu: Cpu, rows: usize) -> (usize, usize) {
    (cpu.second_cache / (rows + 1), 256)
}

/// The most inputs that a comparison reads side by side from memory. With more it runs in bands.
pub(super) const MOST_COMPARED_FAR: usize = 24;

/// The bytes of each output that are computed at a time, if they cannot be compared in registers.
pub(super) fn compared_chunk(cpu: Cpu, outputs: usize) -> usize {
    (cpu.second_cache / 8 / outputs.max(1)).clamp(PAGE, 32 << 10)
}

/// Shorter cells of an object are gathered, since a chunk for each would be mostly overhead.
pub(super) const LEAST_DIRECT_CELL: usize = 512;

/// The bytes to do apart at the start of a run, so that the rest of some buffers begins on a line.
///
/// Buffers from one allocator tend to be equally far from a line, and then all are aligned. Otherwise
/// the last output is, since a store that straddles two lines costs more than such a load. Below 2 KiB
/// the extra step costs more than it saves. See the section `layouts`, on Zen 3 and Zen 5.
#[inline]
pub(super) fn head(buffers: &[*mut u8], inputs: usize, len: usize) -> usize {
    let to_line = |buffer: &*mut u8| buffer.addr().wrapping_neg() % LINE;
    match &buffers[..inputs] {
        _ if len < 2048 => 0,
        [first, .., last] if to_line(first) == to_line(last) => to_line(first),
        _ => buffers.last().map_or(0, to_line),
    }
}

/// How a walk goes through a stripe.
#[derive(Clone, Copy)]
pub(super) struct ChunkPolicy {
    /// The bytes of each buffer that are coded, checksummed and copied before the walk goes on. It is
    /// at least 2 KiB.
    pub chunk: usize,
    /// For the program's run on the first chunk, and on each later one.
    pub residency: [Residency; 2],
    /// Whether the pass that checksums or copies a chunk also prefetches the next.
    pub prefetches: bool,
    /// Whether the outputs are computed in scratch rows, and all copies bypass the cache.
    pub bypasses: bool,
}

impl ChunkPolicy {
    /// These are from the section `write` on Zen 5.
    ///
    /// In cache, a chunk is as long as the second cache allows, since each costs every buffer the slow
    /// end of a CRC. From memory it is short, so that the memory is not idle for long while the program
    /// runs. There, 2 KiB beats both 1 and 4 by a tenth, except in splitting an object.
    pub fn of(cpu: Cpu, buffers: usize, residency: Residency, has_object: bool) -> Self {
        let is_far = residency.takes_bands();
        let fitting: usize = 1 << (cpu.second_cache / 2 / buffers.max(1)).max(PAGE).ilog2();
        Self {
            chunk: match (is_far, has_object) {
                (false, _) => fitting.min(32 << 10),
                (true, false) => PAGE / 2,
                (true, true) => PAGE,
            },
            // Each chunk but the first has been prefetched.
            residency: if is_far {
                [Residency::Far, Residency::Near]
            } else {
                [residency; 2]
            },
            prefetches: is_far,
            bypasses: residency == Residency::Bypass,
        }
    }

    /// The offset at which to touch each buffer after a chunk of `len` bytes from `start`, if any. Once
    /// in each page, that has the CPU look up all the pages two further on at once, and not one after
    /// another as the walk comes to them.
    pub fn page_to_touch(start: usize, len: usize) -> Option<usize> {
        (start % PAGE < len).then_some(start + 2 * PAGE)
    }
}
