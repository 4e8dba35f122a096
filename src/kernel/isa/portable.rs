//! The back end for any CPU: eight bytes in a `u64`.

use crate::circuit::Model;
use crate::kernel::map::Layout;
use crate::kernel::planes;
use crate::kernel::routines::{Routines, routines};
use crate::kernel::vector::{Multiplier, Vector, Zip};

impl Vector for u64 {
    const BYTES: usize = 8;

    unsafe fn zero() -> Self {
        0
    }

    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }
}

impl Zip for u64 {
    /// Swaps the high bytes of the first word with the low bytes of the second.
    unsafe fn unzip(pair: [Self; 2]) -> [Self; 2] {
        let [first, second] = pair.map(u64::from_le);
        let difference = (first >> 8 ^ second) & 0x00FF_00FF_00FF_00FF;
        [first ^ difference << 8, second ^ difference].map(u64::to_le)
    }

    unsafe fn zip(planes: [Self; 2]) -> [Self; 2] {
        // SAFETY: any CPU has this, and a swap undoes itself.
        unsafe { Self::unzip(planes) }
    }
}

/// Adds up the images of the set bits. A byte that is 0 or 1, times an image, cannot carry into
/// its neighbour, so one integer multiplication serves eight bytes.
struct Bits;

impl Multiplier for Bits {
    type Vector = u64;
    type Operand = [u64; 8];
    type Table = [u8; 8];
    const LAYOUT: Layout = Layout::Images;

    #[inline(always)]
    unsafe fn operand(source: u64) -> [u64; 8] {
        std::array::from_fn(|bit| source >> bit & 0x0101_0101_0101_0101)
    }

    #[inline(always)]
    unsafe fn table(from: *const u64) -> [u8; 8] {
        // SAFETY: the caller gives one readable word.
        unsafe { from.read_unaligned().to_le_bytes() }
    }

    #[inline(always)]
    unsafe fn product(bits: [u64; 8], images: [u8; 8]) -> u64 {
        (0..8).fold(0, |sum, b| sum ^ bits[b].wrapping_mul(images[b].into()))
    }
}

pub(super) static PORTABLE: Routines = routines!(
    Bits,;
    prices: Model { operand: 32, product: 64, ..Model::NIBBLES },
    packer: planes::portable,
    sum: 8,
    block_sums: 1,
    blocks: 1,
    convolution: [1, 1, 1],
    dot: [1 => 1, 2 => 1, 3 => 1, 4 => 1],
    segments: [1 => 1, 2 => 1, 3 => 1, 4 => 1],
    sparse: [1 => 1, 2 => 1, 3 => 1, 4 => 1],
    butterflies: [2 => 1, 4 => 1],
    word_dot: [1 => 1, 2 => 1],
    word_butterflies: [2 => 1],
);
