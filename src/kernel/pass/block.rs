//! One loop for a whole level of a transform.
//!
//! A transform has hundreds of small stages, which we call *blocks* here. As passes of their own,
//! they would need long tiles to pay for being set up, and those do not stay in the first cache. So
//! the blocks of a schedule lie in flat arrays, and one call of [`sweep`] runs a *batch*: all the
//! consecutive blocks of one signature. Setting a block up is just looking up its addresses.

use std::ops::Range;

use super::Slots;
use crate::circuit::{Signature, Slot};
use crate::kernel::LINE;
use crate::kernel::vector::{Many, Multiplier, Vector, prefetch_far, unrolled};

/// A bit for each source, target or initial of a block.
pub(in crate::kernel) type Mask = u64;

/// One stage of a batch.
#[derive(Clone, Default)]
pub(in crate::kernel) struct Block {
    /// Where its slots begin among the operands: the sources, the targets, and any initials.
    pub operands: u32,
    /// Where its tables begin, in words.
    pub tables: u32,
    /// Its share of the prefetches.
    pub prefetches: Range<u32>,
    pub sources: u8,
    pub has_initials: bool,
    /// Whether butterflies have factors.
    pub is_scaled: bool,
    /// Whether the first twiddle of each level is zero, as on the coset that holds 0.
    pub is_at_origin: bool,
    /// The sources, the targets and the initials whose rows hold two-byte symbols as planes.
    pub parted: [Mask; 3],
}

/// A tile's worth of a caller's buffer that a block fetches for a later one.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Prefetch {
    pub slot: Slot,
    pub is_for_next_tile: bool,
}

/// What the blocks run on.
pub(in crate::kernel) struct Tile {
    pub operands: *const Slot,
    pub tables: *const u64,
    pub prefetches: *const Prefetch,
    pub slots: Slots,
    pub bytes: usize,
    /// The bytes to prefetch of this tile and of the next. Each is 0 if the policy wants none.
    pub prefetch_bytes: [usize; 2],
}

/// A [`BlockBody`], built for one back end.
pub(in crate::kernel) struct BlockLoop {
    pub signature: Signature,
    pub run: unsafe fn(&[Block], &Tile),
}

/// The loop of one kind of block.
///
/// # Safety
/// As for [`sweep`], and a step's vector lies inside the tile.
pub(in crate::kernel) trait BlockBody {
    const SIGNATURE: Signature;

    unsafe fn new(block: &Block, operands: Operands) -> Self;

    unsafe fn step<M: Multiplier>(&self, block: &Block, tables: *const u64, at: usize);
}

/// Some slots of one block.
///
/// # Safety
/// Each method needs an operand at `place`. A load or a store needs a CPU that has `V`, and room
/// for one at that offset.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Operands {
    first: *const Slot,
    slots: Slots,
}

impl Operands {
    #[inline(always)]
    pub(super) fn after(self, count: usize) -> Self {
        let first = self.first.wrapping_add(count);
        Self { first, ..self }
    }

    #[inline(always)]
    pub(super) unsafe fn address(self, place: usize) -> *mut u8 {
        // SAFETY: the caller's contract.
        unsafe { self.slots.of(*self.first.add(place)) }
    }

    #[inline(always)]
    pub(super) unsafe fn addresses<const COUNT: usize>(self) -> [*mut u8; COUNT] {
        let mut all = [std::ptr::null_mut(); COUNT];
        // SAFETY: the caller's contract, for each place below `COUNT`.
        unrolled!(place in COUNT, 16 => all[place] = unsafe { self.address(place) });
        all
    }
}

/// Loads the operand at `place`, of those that `parted` describes.
///
/// # Safety
/// As for [`Vector::load`].
#[inline(always)]
pub(super) unsafe fn load<V: Vector>(from: *const u8, parted: Mask, place: usize) -> V {
    // SAFETY: the caller's contract.
    unsafe {
        if const { V::HAS_PLANES } && parted >> place & 1 != 0 {
            V::load_parted(from)
        } else {
            V::load(from)
        }
    }
}

/// The store that matches [`load`].
///
/// # Safety
/// As for [`Vector::store`].
#[inline(always)]
pub(super) unsafe fn store<V: Vector>(value: V, to: *mut u8, parted: Mask, place: usize) {
    // SAFETY: the caller's contract.
    unsafe {
        if const { V::HAS_PLANES } && parted >> place & 1 != 0 {
            value.store_parted(to)
        } else {
            value.store(to)
        }
    }
}

/// Runs each block over the whole tile, `VECTORS` at a time and then one at a time.
///
/// # Safety
/// The CPU has `M`. Each block has the body's signature, and its operands, tables and prefetches in
/// the arrays of `tile`. Each slot that it names is valid for the tile's bytes, which are whole
/// vectors, and a target's for writing.
#[inline(always)]
pub(in crate::kernel) unsafe fn sweep<B: BlockBody, M: Multiplier, const VECTORS: usize>(
    blocks: &[Block],
    tile: &Tile,
) {
    let wide = VECTORS * M::Vector::BYTES;
    super::align_stack();
    // SAFETY: the caller's contract. Each step lies inside the tile.
    unsafe {
        for block in blocks {
            if tile.prefetch_bytes[0] != 0 {
                prefetch(block, tile);
            }
            let operands = Operands {
                first: tile.operands.add(block.operands as usize),
                slots: tile.slots,
            };
            let body = B::new(block, operands);
            let (tables, mut at) = (tile.tables.add(block.tables as usize), 0);
            while at + wide <= tile.bytes {
                body.step::<Many<M, VECTORS>>(block, tables, at);
                at += wide;
            }
            while const { VECTORS > 1 && VECTORS * M::Vector::BYTES > LINE } && at < tile.bytes {
                body.step::<Many<M, 1>>(block, tables, at);
                at += M::Vector::BYTES;
            }
        }
    }
}

/// # Safety
/// As for [`sweep`].
#[inline(never)]
unsafe fn prefetch(block: &Block, tile: &Tile) {
    for index in block.prefetches.clone() {
        // SAFETY: the caller's contract.
        let (start, is_next) = unsafe {
            let own = *tile.prefetches.add(index as usize);
            (tile.slots.of(own.slot), usize::from(own.is_for_next_tile))
        };
        let start = start.wrapping_add(is_next * tile.bytes);
        for line in 0..tile.prefetch_bytes[is_next] / LINE {
            prefetch_far(start.wrapping_add(line * LINE));
        }
    }
}
