//! The back end for any CPU: eight bytes in a `u64`.

use crate::circuit::Prices;
use crate::kernel::loops::{Loops, compiled, loops};
use crate::kernel::map::Layout;
use crate::kernel::pass::Loop;
use crate::kernel::planes;
use crate::kernel::vector::{Multiplier, Vector, Zip};

impl Vector for u64 {
    const BYTES: usize = 8;

    unsafe fn zero() -> Self {
        0
    }

    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    unsafe fn or(self, other: Self) -> Self {
        self | other
    }

    unsafe fn is_zero(self) -> bool {
        self == 0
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

    #[inline]
    unsafe fn operand(source: u64) -> [u64; 8] {
        std::array::from_fn(|bit| source >> bit & 0x0101_0101_0101_0101)
    }

    #[inline(always)]
    unsafe fn table(from: *const u64) -> [u8; 8] {
        // SAFETY: the caller gives one readable word.
        unsafe { from.read_unaligned().to_le_bytes() }
    }

    #[inline]
    unsafe fn product(bits: [u64; 8], images: [u8; 8]) -> u64 {
        (0..8).fold(0, |sum, b| sum ^ bits[b].wrapping_mul(images[b].into()))
    }
}

const SUMS: &[Loop] = compiled!(
    Bits, ;
    Fixed: [
        ShortSumLoop<2> => 8, ShortSumLoop<3> => 8, ShortSumLoop<4> => 8, ShortSumLoop<5> => 8,
        ShortSumLoop<6> => 8, ShortSumLoop<7> => 8, ShortSumLoop<8> => 8,
    ],
    Rolled: [
        SumLoop => 8,
    ],
);

pub(super) static PORTABLE: Loops = loops!(
    Bits,;
    prices: Prices { operand: 32, product: 64, ..Prices::NIBBLES },
    packer: planes::portable,
    sums: SUMS,
    bytes: {
        Fixed: [
            SmallGroupLoop<2> => 1, SmallGroupLoop<3> => 1, SmallGroupLoop<4> => 1,
            SmallGroupLoop<5> => 1, SmallGroupLoop<6> => 1, SmallGroupLoop<7> => 1,
            SmallGroupLoop<8> => 1,
            SupersetSumsLoop<4> => 1, SupersetSumsLoop<5> => 1, SupersetSumsLoop<6> => 1,
            SupersetSumsLoop<7> => 1, SupersetSumsLoop<8> => 1, SupersetSumsLoop<8, 2> => 1,
        ],
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1, MatrixLoop<3> => 1, MatrixLoop<4> => 1,
            SegmentsLoop<1> => 1, SegmentsLoop<2> => 1, SegmentsLoop<3> => 1, SegmentsLoop<4> => 1,
            ConvolutionLoop<2, 2> => 1, ConvolutionLoop<2, 3> => 1, ConvolutionLoop<2, 4> => 1,
            ConvolutionLoop<4, 3> => 1, ConvolutionLoop<4, 4> => 1,
        ],
    },
    byte_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        MatrixBlock<1> => 1,
        SumBlock => 8,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        MatrixBlock<1> => 1,
        SumBlock => 1,
    ],
);
