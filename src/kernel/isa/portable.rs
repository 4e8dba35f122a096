//! The back end for any CPU: eight bytes in a `u64`.

use super::Routines;
use crate::kernel::map::Layout;
use crate::kernel::pass::dot::loops;
use crate::kernel::vector::{Multiplier, Vector};

impl Vector for u64 {
    const BYTES: usize = 8;

    unsafe fn zero() -> Self {
        0
    }

    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    unsafe fn and(self, other: Self) -> Self {
        self & other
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

pub(super) static PORTABLE: Routines =
    Routines::new::<Bits>(loops!(Bits,; 0 => 1 8, 1 => 1 1, 2 => 1 1, 3 => 1 1, 4 => 1 1));
