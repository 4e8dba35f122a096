//! 128-bit vectors on x86-64.

use std::arch::x86_64::*;

use super::has_feature;
use crate::circuit::Prices;
use crate::kernel::loops::{Loops, compiled, loops};
use crate::kernel::pass::Loop;
use crate::kernel::pass::packing::{Shifts, vector_packer};
use crate::kernel::vector::{Nibbles, Shuffle, Vector, Zip, intrinsics};

/// The look-up that sorts the bytes of a lane's 16-bit symbols into the low ones and the high ones.
pub(super) const LOW_BYTES_FIRST: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

impl Vector for __m128i {
    const BYTES: usize = 16;
    intrinsics! {
        fn zero() -> Self { _mm_setzero_si128() }
        fn xor(self, other: Self) -> Self { _mm_xor_si128(self, other) }
        fn or(self, other: Self) -> Self { _mm_or_si128(self, other) }
        fn is_zero(self) -> bool { _mm_movemask_epi8(_mm_cmpeq_epi8(self, Self::zero())) == 0xFFFF }
    }
}

impl Shuffle for __m128i {
    intrinsics! {
        fn broadcast(from: *const u8) -> Self { Self::load(from) }
        fn look_up(self, indices: Self) -> Self { _mm_shuffle_epi8(self, indices) }
        fn nibbles(self) -> [Self; 2] {
            let low = _mm_set1_epi8(0x0F);
            [self.and(low), _mm_srli_epi64::<4>(self).and(low)]
        }
    }
}

impl Zip for __m128i {
    intrinsics! {
        fn unzip(pair: [Self; 2]) -> [Self; 2] {
            let parted = Self::broadcast(LOW_BYTES_FIRST.as_ptr());
            let (first, second) = (pair[0].look_up(parted), pair[1].look_up(parted));
            [_mm_unpacklo_epi64(first, second), _mm_unpackhi_epi64(first, second)]
        }
        fn zip(planes: [Self; 2]) -> [Self; 2] {
            let [low, high] = planes;
            [_mm_unpacklo_epi8(low, high), _mm_unpackhi_epi8(low, high)]
        }
    }
}

impl Shifts for __m128i {
    intrinsics! {
        fn and(self, mask: Self) -> Self { _mm_and_si128(self, mask) }
        fn shift_up(self, bits: usize) -> Self { _mm_sll_epi64(self, _mm_cvtsi32_si128(bits as i32)) }
        fn shift_down(self, bits: usize) -> Self { _mm_srl_epi64(self, _mm_cvtsi32_si128(bits as i32)) }
        fn load_lanes(from: *const u8, _: usize) -> Self { Self::load(from) }
        fn store_lanes(self, to: *mut u8, _: usize) -> () { self.store(to) }
    }
}

vector_packer!(__m128i, "ssse3");

const SUMS: &[Loop] = compiled!(
    Nibbles<__m128i>, "ssse3";
    Fixed: [
        ShortSumLoop<2> => 4, ShortSumLoop<3> => 4, ShortSumLoop<4> => 4, ShortSumLoop<5> => 4,
        ShortSumLoop<6> => 4, ShortSumLoop<7> => 4, ShortSumLoop<8> => 4,
    ],
    Rolled: [
        SumLoop => 8,
    ],
);

pub(super) static SSSE3: Loops = loops!(
    Nibbles<__m128i>, "ssse3";
    prices: Prices::NIBBLES,
    packer: packer,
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
            MatrixLoop<1> => 2, MatrixLoop<2> => 2, MatrixLoop<3> => 2, MatrixLoop<4> => 1,
            MatrixLoop<5> => 1, MatrixLoop<6> => 1,
            SegmentsLoop<1> => 2, SegmentsLoop<2> => 2, SegmentsLoop<3> => 2, SegmentsLoop<4> => 1,
            SegmentsLoop<5> => 1, SegmentsLoop<6> => 1,
            ConvolutionLoop<2, 2> => 2, ConvolutionLoop<2, 3> => 2, ConvolutionLoop<2, 4> => 2,
            ConvolutionLoop<4, 3> => 1, ConvolutionLoop<4, 4> => 1,
        ],
    },
    byte_blocks: [
        Forward<2> => 2, Inverse<2> => 2, RoundTrip<2> => 2,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        MatrixBlock<1> => 2, MatrixBlock<2> => 2,
        SumBlock => 4,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1, MatrixLoop<3> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        MatrixBlock<1> => 1,
        SumBlock => 1,
    ],
);

pub(super) fn runs_ssse3() -> bool {
    has_feature!("ssse3")
}
