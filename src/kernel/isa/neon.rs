//! 128-bit vectors on AArch64.

use std::arch::aarch64::*;

use crate::circuit::Prices;
use crate::kernel::loops::{Loops, compiled, loops};
use crate::kernel::pass::Loop;
use crate::kernel::pass::packing::{Shifts, vector_packer};
use crate::kernel::vector::{Nibbles, Shuffle, Vector, Zip, intrinsics};

impl Vector for uint8x16_t {
    const BYTES: usize = 16;
    const REGISTERS: usize = 32;
    intrinsics! {
        fn zero() -> Self { vdupq_n_u8(0) }
        fn xor(self, other: Self) -> Self { veorq_u8(self, other) }
        fn or(self, other: Self) -> Self { vorrq_u8(self, other) }
        fn is_zero(self) -> bool { vmaxvq_u32(vreinterpretq_u32_u8(self)) == 0 }
        fn settled(self) -> Self {
            let mut value = self;
            std::arch::asm!("/* {:v} */", inout(vreg) value, options(nostack, preserves_flags));
            value
        }
    }
}

impl Shuffle for uint8x16_t {
    intrinsics! {
        fn broadcast(from: *const u8) -> Self { vld1q_u8(from) }
        fn look_up(self, indices: Self) -> Self { vqtbl1q_u8(self, indices) }
        fn nibbles(self) -> [Self; 2] { [self.and(vdupq_n_u8(0x0F)), vshrq_n_u8::<4>(self)] }
    }
}

impl Zip for uint8x16_t {
    intrinsics! {
        fn unzip(pair: [Self; 2]) -> [Self; 2] { [vuzp1q_u8(pair[0], pair[1]), vuzp2q_u8(pair[0], pair[1])] }
        fn zip(planes: [Self; 2]) -> [Self; 2] { [vzip1q_u8(planes[0], planes[1]), vzip2q_u8(planes[0], planes[1])] }
    }
}

impl Shifts for uint8x16_t {
    intrinsics! {
        fn and(self, mask: Self) -> Self { vandq_u8(self, mask) }
        fn shift_up(self, bits: usize) -> Self {
            vreinterpretq_u8_u64(vshlq_u64(vreinterpretq_u64_u8(self), vdupq_n_s64(bits as i64)))
        }
        fn shift_down(self, bits: usize) -> Self { self.shift_up(bits.wrapping_neg()) }
        fn load_lanes(from: *const u8, _: usize) -> Self { Self::load(from) }
        fn store_lanes(self, to: *mut u8, _: usize) -> () { self.store(to) }
    }
}

vector_packer!(uint8x16_t, "neon");

const SUMS: &[Loop] = compiled!(
    Nibbles<uint8x16_t>, "neon";
    Fixed: [
        ShortSumLoop<2> => 8, ShortSumLoop<3> => 8, ShortSumLoop<4> => 8, ShortSumLoop<5> => 8,
        ShortSumLoop<6> => 8, ShortSumLoop<7> => 8, ShortSumLoop<8> => 8,
    ],
    Rolled: [
        SumLoop => 8,
    ],
);

pub(super) static NEON: Loops = loops!(
    Nibbles<uint8x16_t>, "neon";
    prices: Prices { operand: 5, ..Prices::NIBBLES },
    packer: packer,
    sums: SUMS,
    bytes: {
        Fixed: [
            SmallGroupLoop<2> => 2, SmallGroupLoop<3> => 2, SmallGroupLoop<4> => 2,
            SmallGroupLoop<5> => 2, SmallGroupLoop<6> => 2, SmallGroupLoop<7> => 2,
            SmallGroupLoop<8> => 2,
            SupersetSumsLoop<4> => 2, SupersetSumsLoop<5> => 2, SupersetSumsLoop<6> => 2,
            SupersetSumsLoop<7> => 2, SupersetSumsLoop<8> => 2, SupersetSumsLoop<8, 2> => 2,
        ],
        Rolled: [
            MatrixLoop<1> => 8, MatrixLoop<2> => 4, MatrixLoop<3> => 4, MatrixLoop<4> => 4,
            MatrixLoop<5> => 2, MatrixLoop<6> => 2, MatrixLoop<7> => 2, MatrixLoop<8> => 2,
            SegmentsLoop<1> => 4, SegmentsLoop<2> => 4, SegmentsLoop<3> => 4, SegmentsLoop<4> => 2,
            SegmentsLoop<5> => 2, SegmentsLoop<6> => 2, SegmentsLoop<7> => 2, SegmentsLoop<8> => 2,
            ConvolutionLoop<2, 2> => 4, ConvolutionLoop<2, 3> => 4, ConvolutionLoop<2, 4> => 4,
            ConvolutionLoop<4, 3> => 2, ConvolutionLoop<4, 4> => 2,
        ],
    },
    byte_blocks: [
        Forward<2> => 4, Inverse<2> => 4, RoundTrip<2> => 4,
        Forward<4> => 4, Inverse<4> => 4, RoundTrip<4> => 4,
        Forward<8> => 2, Inverse<8> => 2, RoundTrip<8> => 2,
        MatrixBlock<1> => 4, MatrixBlock<2> => 4, MatrixBlock<3> => 4, MatrixBlock<4> => 4,
        SumBlock => 8,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 2, MatrixLoop<2> => 2, MatrixLoop<3> => 2, MatrixLoop<4> => 1,
            MatrixLoop<5> => 1, MatrixLoop<6> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 2, Inverse<2> => 2, RoundTrip<2> => 2,
        Forward<4> => 2, Inverse<4> => 2, RoundTrip<4> => 2,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 2, MatrixBlock<2> => 2,
        SumBlock => 2,
    ],
);
