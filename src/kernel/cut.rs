//! How a run is cut into tiles. This decides the speed, and never a byte. The executor relies
//! only on what [`Cut`] promises of `whole` and `tile`, and each track checks that.
//!
//! The sizes follow the CPU's caches. Whether the caller's buffers are in cache cannot be known,
//! so their total size stands in for that.

use super::LINE;
use super::isa::Caches;
use super::pass::Memory;

/// A stripe of more than this many second-level caches is past a core's share of the third. Its
/// inputs are taken to come from memory, and its outputs would be pushed out before anyone read
/// them. Treating a smaller one so would halve its speed where it is in cache.
const CACHES: usize = 4;

/// How far ahead of a stream to prefetch.
const AHEAD: u16 = 512;

/// Every tile is a multiple of this, which is the widest step of any loop.
const STEP: usize = 8 * LINE;
const MAX_TILE: usize = 64 << 10;

/// Passes that hand on their totals in the caller's buffers get no shorter tiles than this, which
/// would cut those buffers into stretches too short to stream.
const MIN_PLAIN_TILE: usize = 4096;

/// The shortest tiles whose scratch rows are meant for the first-level cache, and for a later one.
/// In a shorter tile, setting up the passes costs more than the nearer cache saves.
const MIN_SMALL_TILE: usize = 1024;
const MIN_LARGE_TILE: usize = 2048;

/// An observer reads a whole strip before the loop does, so the strip must stay in cache.
const OBSERVED_TILE: usize = 24 << 10;

/// From this length on, it pays to do the bytes before a line's start apart.
pub(super) const ALIGNED_FROM: usize = 2048;

/// The cuts of one track.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    /// Up to this length the buffers are one tile. It is 0 for a track with scratch rows.
    pub whole: usize,
    /// The bytes of a scratch row that a tile takes. It is a multiple of every unit.
    pub tile: usize,
    /// Past this length the buffers are streams from memory.
    pub cached: usize,
}

impl Cut {
    /// For `passes` over `buffers`, of which the `widest` names that many slots.
    pub fn new(
        caches: Caches,
        buffers: usize,
        passes: usize,
        widest: usize,
        scratch_rows: usize,
    ) -> Self {
        let cached = CACHES * caches.second / buffers.max(1);
        let fitting = |room: usize, rows: usize| room / rows.max(1) / STEP * STEP;
        let tile = if scratch_rows == 0 {
            fitting(caches.second / 4, widest).clamp(MIN_PLAIN_TILE, MAX_TILE)
        } else {
            // One pass's buffers go through the first level beside the scratch rows.
            match fitting(caches.first * 3 / 4, scratch_rows + widest.min(8)) {
                ..MIN_SMALL_TILE => fitting(caches.second / 2, scratch_rows).max(MIN_LARGE_TILE),
                small => small,
            }
        };
        let whole = match (scratch_rows, passes) {
            (0, ..=1) => cached,
            (0, _) => cached.min(tile),
            _ => 0,
        };
        Self {
            whole,
            tile,
            cached,
        }
    }

    /// The distance between scratch rows: a tile and an odd number of lines, so that the rows
    /// spread over the cache's sets.
    pub fn stride(self) -> usize {
        self.tile + LINE
    }

    /// The tile of a run of this length, and how its loops treat the buffers.
    pub fn for_run(self, len: usize, observed: bool) -> (usize, Memory) {
        if observed {
            return (self.tile.min(OBSERVED_TILE), Memory::CACHED);
        }
        let streamed = Memory {
            ahead: AHEAD,
            bypass: true,
        };
        let is_cached = len <= self.cached;
        (self.tile, if is_cached { Memory::CACHED } else { streamed })
    }
}
