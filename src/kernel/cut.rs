//! How a run is cut into tiles and strips. This decides the speed, and never a byte.

use super::LINE;

pub(super) fn knob(index: usize) -> usize {
    static K: std::sync::OnceLock<[usize; 10]> = std::sync::OnceLock::new();
    K.get_or_init(|| {
        let mut k = [
            256 << 10,
            64 << 10,
            4096,
            768 << 10,
            8,
            4 << 20,
            2048,
            2048,
            64,
            0,
        ];
        for (i, v) in k.iter_mut().enumerate() {
            if let Ok(s) = std::env::var(format!("K{i}")) {
                *v = s.parse().unwrap();
            }
        }
        k
    })[index]
}

/// What the cuts depend on, of a program.
#[derive(Clone, Copy, Default)]
pub(super) struct Cutter {
    /// The bytes of a tile, or on planes its symbols.
    pub tile: usize,
    /// From a line up to this length, each pass runs once over the whole buffers.
    pub whole: usize,
    buffers: usize,
    /// The most sources of one pass.
    widest: usize,
    single: bool,
    pub align: usize,
}

/// How one run is cut up.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub tile: usize,
    /// The most sources to read side by side.
    pub strip: usize,
    /// How far ahead to prefetch, or 0.
    pub ahead: usize,
}

impl Cutter {
    /// `live` is the count of values that one pass leaves for the next, or 0 with one pass.
    pub fn new(buffers: usize, widest: usize, live: usize, scratch: bool) -> Self {
        let tile = (knob(0) >> live.next_power_of_two().trailing_zeros()).clamp(knob(2), knob(1));
        let in_cache = knob(3) / buffers.max(1);
        let whole = if scratch || widest > knob(8) {
            0
        } else if live == 0 {
            in_cache
        } else {
            in_cache.min(tile)
        };
        Self {
            tile,
            whole,
            buffers,
            widest,
            single: live == 0,
            align: knob(7),
        }
    }

    /// The distance between scratch rows: a tile with its head and tail, in an odd number of
    /// lines, so that the rows spread over the cache's sets.
    pub fn stride(self) -> usize {
        self.tile + 3 * LINE
    }

    /// The cut for work in the caller's buffers.
    pub fn direct(self, len: usize, observed: bool) -> Cut {
        let footprint = len.saturating_mul(self.buffers);
        let strip = if footprint > knob(3) {
            knob(4)
        } else {
            knob(8)
        };
        let ahead = if footprint > knob(5) && self.tile > 4096 && !observed {
            knob(6)
        } else {
            0
        };
        let tile = if self.single && self.widest <= strip && !observed {
            len
        } else {
            self.tile
        };
        Cut { tile, strip, ahead }
    }

    /// The cut for work on planes, which are in cache.
    pub fn on_planes(self) -> Cut {
        Cut {
            tile: self.tile,
            strip: knob(8),
            ahead: 0,
        }
    }
}
