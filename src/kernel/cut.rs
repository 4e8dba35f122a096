//! How a run is cut into tiles and strips. This decides the speed, and never a byte. The executor
//! relies only on what [`Cutter`] promises of its fields, and on no cut being longer than a tile.
//!
//! The sizes were measured on a core with 1 MiB of second-level cache. Whether the caller's
//! buffers are in cache cannot be known, so their total size stands in for that.

use super::LINE;

/// Buffers of up to this total size are taken to be in cache. Treating them as streams would cost
/// up to a quarter there, where out of cache it can double the rate.
const IN_CACHE: usize = 640 << 10;

/// Short shards have most likely just been received, so more of them are taken to be in cache.
const SHORT: usize = 32 << 10;
const SHORT_IN_CACHE: usize = 4 << 20;

/// The most buffers to read and write side by side out of cache, where the hardware prefetcher
/// loses track of more, and the most sources in cache, where more fight over its sets.
const STREAMS: usize = 14;
const CACHED_SOURCES: usize = 64;
const MIN_STRIP: usize = 8;

/// How far ahead of a stream to prefetch.
const AHEAD: usize = 1024;

/// The room for what one pass of a tile leaves for the next.
const TILE_ROOM: usize = 256 << 10;
const MAX_TILE: usize = 64 << 10;

/// A shorter tile would cut the caller's buffers into stretches too short to stream, which costs
/// more than values that fall out of cache.
const MIN_TILE: usize = 4096;
const MIN_PLANE_TILE: usize = 2048;

/// An observer reads a whole strip before the loop does, so the strip must stay in cache.
const OBSERVED_TILE: usize = 24 << 10;

/// From this length on, it pays to do the bytes before a line's start apart.
pub(super) const ALIGNED_FROM: usize = 2048;

/// What the cuts depend on, of a program.
#[derive(Clone, Copy, Default)]
pub(super) struct Cutter {
    /// From a line up to this length, each pass runs once over the whole buffers. It is 0 for a
    /// program with scratch rows.
    pub whole: usize,
    /// The bytes of a tile, or on planes its symbols. It is whole lines, as is that of any cut.
    tile: usize,
    /// Past this length the buffers are streams.
    cached: usize,
}

/// How one run is cut up.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub tile: usize,
    /// How far ahead to prefetch, or 0.
    pub ahead: usize,
    streams: bool,
}

impl Cutter {
    /// For a program whose passes have up to `sources` sources and touch up to `slots` slots.
    pub fn new(program: &super::Program, sources: usize, slots: usize) -> Self {
        let (scratch, on_planes) = (program.scratch_rows, program.packer.is_some());
        let buffers = program.buffers().max(1);
        let live = match program.steps.len() {
            _ if on_planes => scratch,
            1 if scratch == 0 => 1,
            _ => scratch + slots,
        };
        let least = if on_planes { MIN_PLANE_TILE } else { MIN_TILE };
        let tile = (TILE_ROOM / live.next_power_of_two()).clamp(least, MAX_TILE);
        // Where most values are in scratch rows, the passes read those, whatever the length.
        let cached = if on_planes || scratch > STREAMS {
            usize::MAX
        } else {
            (IN_CACHE / buffers).max(SHORT.min(SHORT_IN_CACHE / buffers))
        };
        let whole = if scratch != 0 || sources > CACHED_SOURCES {
            0
        } else if live == 1 {
            cached
        } else {
            cached.min(tile)
        };
        Self {
            whole,
            tile,
            cached,
        }
    }

    /// The distance between scratch rows: a tile with its head and tail, in an odd number of
    /// lines, so that the rows spread over the cache's sets.
    pub fn stride(self) -> usize {
        self.tile + 3 * LINE
    }

    pub fn cut(self, len: usize, observed: bool) -> Cut {
        let streams = len > self.cached;
        Cut {
            tile: if observed {
                self.tile.min(OBSERVED_TILE)
            } else {
                self.tile
            },
            ahead: if streams && !observed { AHEAD } else { 0 },
            streams,
        }
    }
}

impl Cut {
    /// The most sources to read side by side, in a pass of this many rows.
    pub fn strip(self, rows: usize) -> usize {
        if self.streams {
            STREAMS.saturating_sub(rows).max(MIN_STRIP)
        } else {
            CACHED_SOURCES
        }
    }
}
