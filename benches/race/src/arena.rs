//! The memory that contenders work on, and how shards are placed in it.

use std::{fmt, marker::PhantomData, slice, str::FromStr};

pub const KIB: usize = 1024;
pub const MIB: usize = 1024 * KIB;
const ARENA_BYTES: usize = 768 * MIB;
const PAGE: usize = 4096;
const LINE: usize = 64;

/// Where the shards of a stripe lie, relative to each other.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Layout {
    /// Aligned to pages and in shuffled order, as the buffers of direct I/O come from a pool.
    /// Equal offsets then compete for one set of the cache.
    #[default]
    Paged,
    /// Aligned to 64 bytes with one cache line between them, as from `posix_memalign`.
    Spaced,
    /// One after another with no gap, as MinIO cuts them from one buffer. An odd length leaves
    /// them unaligned.
    Packed,
    /// Each at another odd address.
    Unaligned,
}

impl FromStr for Layout {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "spaced" => Ok(Self::Spaced),
            "paged" => Ok(Self::Paged),
            "packed" => Ok(Self::Packed),
            "unaligned" => Ok(Self::Unaligned),
            _ => Err("the layouts are spaced, paged, packed and unaligned"),
        }
    }
}

/// The conditions of one race.
#[derive(Clone, Copy)]
pub struct Setting {
    pub len: usize,
    /// Walk through the arena, where a hot race repeats one stripe.
    pub cold: bool,
    pub layout: Layout,
}

impl Setting {
    pub const fn hot(len: usize) -> Self {
        Self {
            len,
            cold: false,
            layout: Layout::Paged,
        }
    }

    pub const fn cold(len: usize) -> Self {
        Self {
            cold: true,
            ..Self::hot(len)
        }
    }

    pub const fn with(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    fn stride(self) -> usize {
        match self.layout {
            Layout::Spaced | Layout::Unaligned => self.len.next_multiple_of(LINE) + LINE,
            Layout::Packed => self.len,
            Layout::Paged => self.len.next_multiple_of(PAGE),
        }
    }

    fn offset(self, slot: usize) -> usize {
        let skew = match self.layout {
            Layout::Unaligned => (14 * slot + 1) % LINE,
            Layout::Spaced | Layout::Paged | Layout::Packed => 0,
        };
        slot * self.stride() + skew
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.len {
            len if len.is_multiple_of(MIB) => write!(f, "{} MiB", len / MIB)?,
            len if len.is_multiple_of(KIB) => write!(f, "{} KiB", len / KIB)?,
            len => write!(f, "{len} B")?,
        }
        f.write_str(if self.cold { " cold" } else { " hot" })?;
        f.write_str(match self.layout {
            Layout::Paged => "",
            Layout::Spaced => " spaced",
            Layout::Packed => " packed",
            Layout::Unaligned => " unaligned",
        })
    }
}

/// Pointers to buffers of one length, valid to read and write while this value lives. Two
/// pointers are either equal or to buffers that do not overlap.
pub struct Shards<'a> {
    pointers: Vec<*mut u8>,
    len: usize,
    memory: PhantomData<&'a mut [u8]>,
}

impl<'a> Shards<'a> {
    pub fn of(buffers: &'a mut [Vec<u8>]) -> Self {
        let len = buffers[0].len();
        assert!(buffers.iter().all(|buffer| buffer.len() == len));
        Self {
            pointers: buffers.iter_mut().map(|b| b.as_mut_ptr()).collect(),
            len,
            memory: PhantomData,
        }
    }

    /// Another list of some of these buffers. No reference to a buffer may be held while it is used.
    pub fn select(&self, slots: &[usize]) -> Self {
        Self {
            pointers: slots.iter().map(|&slot| self.pointers[slot]).collect(),
            ..*self
        }
    }

    pub fn pointers(&self) -> &[*mut u8] {
        &self.pointers
    }

    pub fn shard_len(&self) -> usize {
        self.len
    }

    /// Copies `range` of one buffer to the same range of another.
    pub fn copy(&mut self, from: usize, to: usize, range: std::ops::Range<usize>) {
        let (from, to) = (self.pointers[from], self.pointers[to]);
        assert!(from != to && range.end <= self.len);
        // SAFETY: the buffers are valid and apart, by this type's invariant.
        unsafe {
            from.add(range.start)
                .copy_to_nonoverlapping(to.add(range.start), range.len())
        }
    }

    pub fn shard(&mut self, index: usize) -> &mut [u8] {
        // SAFETY: the buffer is valid by this type's invariant, and `&mut self` makes this the
        // only reference to it.
        unsafe { slice::from_raw_parts_mut(self.pointers[index], self.len) }
    }
}

/// 768 MiB of random bytes, far more than the caches hold.
pub struct Arena {
    bytes: Vec<u8>,
    /// Where the next cold stripe starts. All contenders share it, so none finds in the cache
    /// what another has just read.
    cursor: usize,
}

impl Arena {
    pub fn new() -> Self {
        let mut arena = Self {
            bytes: vec![0; ARENA_BYTES + PAGE],
            cursor: 0,
        };
        arena.scramble();
        arena
    }

    pub fn scramble(&mut self) {
        fastrand::Rng::with_seed(1).fill(&mut self.bytes);
    }

    /// Writes zeros to every page, so that each still has memory of its own.
    pub fn clear(&mut self) {
        self.bytes.fill(0);
    }

    /// The next `count` stripes of the walk, or for a hot setting the first stripe alone. Pointer
    /// `i` of each is to the shard in slot `slots[i]`.
    pub fn stripes(&mut self, setting: Setting, slots: &[usize], count: usize) -> Vec<Shards<'_>> {
        let width = slots.iter().max().map_or(0, |last| last + 1);
        let size = (width * setting.stride()).next_multiple_of(PAGE);
        assert!(
            size <= ARENA_BYTES / 2,
            "a stripe of {width} shards at {setting} is too large for the arena"
        );
        let start = self.bytes.as_ptr().align_offset(PAGE);
        let base = self.bytes[start..].as_mut_ptr();
        let mut places: Vec<usize> = (0..width).collect();
        if setting.layout == Layout::Paged {
            fastrand::Rng::with_seed(4).shuffle(&mut places);
        }
        let stripe = |at: usize| Shards {
            pointers: (slots.iter())
                .map(|&slot| base.wrapping_add(at + setting.offset(places[slot])))
                .collect(),
            len: setting.len,
            memory: PhantomData,
        };
        if !setting.cold {
            return vec![stripe(0)];
        }
        let next = |_| {
            if self.cursor + size > ARENA_BYTES {
                self.cursor = 0;
            }
            self.cursor += size;
            stripe(self.cursor - size)
        };
        (0..count).map(next).collect()
    }
}
