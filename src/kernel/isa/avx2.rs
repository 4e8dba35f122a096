//! 256-bit vectors on x86-64, with and without GFNI.

use std::arch::x86_64::*;

use super::has_feature;
use super::ssse3::LOW_BYTES_FIRST;
use crate::circuit::Prices;
use crate::kernel::loops::{Loops, compiled, loops};
use crate::kernel::map::Layout;
use crate::kernel::pass::Loop;
use crate::kernel::pass::packing::{Shifts, vector_packer};
use crate::kernel::vector::{Multiplier, Nibbles, Shuffle, Vector, Zip, intrinsics};

impl Vector for __m256i {
    const BYTES: usize = 32;
    const CAN_BYPASS: bool = true;
    intrinsics! {
        fn zero() -> Self { _mm256_setzero_si256() }
        fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
        fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
        fn is_zero(self) -> bool { _mm256_testz_si256(self, self) != 0 }
        fn store_bypassing(self, to: *mut u8) -> () { _mm256_stream_si256(to.cast(), self) }
        fn settled(self) -> Self { settle(self) }
    }
}

#[inline]
#[target_feature(enable = "avx")]
fn settle(mut value: __m256i) -> __m256i {
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(ymm_reg) value, options(nostack, preserves_flags));
    }
    value
}

impl Shuffle for __m256i {
    intrinsics! {
        fn broadcast(from: *const u8) -> Self { _mm256_broadcastsi128_si256(__m128i::load(from)) }
        fn look_up(self, indices: Self) -> Self { _mm256_shuffle_epi8(self, indices) }
        fn nibbles(self) -> [Self; 2] {
            let low = _mm256_set1_epi8(0x0F);
            [self.and(low), _mm256_srli_epi64::<4>(self).and(low)]
        }
    }
}

impl Zip for __m256i {
    intrinsics! {
        fn unzip(pair: [Self; 2]) -> [Self; 2] {
            let parted = Self::broadcast(LOW_BYTES_FIRST.as_ptr());
            let (first, second) = (pair[0].look_up(parted), pair[1].look_up(parted));
            [_mm256_unpacklo_epi64(first, second), _mm256_unpackhi_epi64(first, second)]
        }
        fn zip(planes: [Self; 2]) -> [Self; 2] {
            let [low, high] = planes;
            [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
        }
    }
}

impl Shifts for __m256i {
    intrinsics! {
        fn and(self, mask: Self) -> Self { _mm256_and_si256(self, mask) }
        fn shift_up(self, bits: usize) -> Self { _mm256_sll_epi64(self, _mm_cvtsi32_si128(bits as i32)) }
        fn shift_down(self, bits: usize) -> Self { _mm256_srl_epi64(self, _mm_cvtsi32_si128(bits as i32)) }
        fn load_lanes(from: *const u8, stride: usize) -> Self {
            _mm256_loadu2_m128i(from.add(stride).cast(), from.cast())
        }
        fn store_lanes(self, to: *mut u8, stride: usize) -> () {
            _mm256_castsi256_si128(self).store(to);
            _mm256_extracti128_si256::<1>(self).store(to.add(stride));
        }
    }
}

struct Gfni;

impl Multiplier for Gfni {
    type Vector = __m256i;
    type Operand = __m256i;
    type Table = __m256i;
    const LAYOUT: Layout = Layout::Affine;
    intrinsics! {
        fn operand(source: __m256i) -> __m256i { source }
        fn table(from: *const u64) -> __m256i { _mm256_set1_epi64x(from.read_unaligned() as i64) }
        fn product(operand: __m256i, table: __m256i) -> __m256i {
            _mm256_gf2p8affine_epi64_epi8::<0>(operand, table)
        }
    }
}

vector_packer!(__m256i, "avx2");

const SUMS: &[Loop] = compiled!(
    Nibbles<__m256i>, "avx2";
    Fixed: [
        ShortSumLoop<2> => 4, ShortSumLoop<3> => 4, ShortSumLoop<4> => 4, ShortSumLoop<5> => 4,
        ShortSumLoop<6> => 4, ShortSumLoop<7> => 4, ShortSumLoop<8> => 4,
    ],
    Unrolled: [
        SumLoop => 8,
    ],
    Rolled: [
        SumLoop => 8,
    ],
);

pub(super) static AVX2: Loops = loops!(
    Nibbles<__m256i>, "avx2";
    prices: Prices::NIBBLES,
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
            MatrixLoop<1> => 4, MatrixLoop<2> => 2, MatrixLoop<3> => 2, MatrixLoop<4> => 2,
            MatrixLoop<5> => 2,
            SegmentsLoop<1> => 4, SegmentsLoop<2> => 2, SegmentsLoop<3> => 2, SegmentsLoop<4> => 2,
            SegmentsLoop<5> => 2,
            ConvolutionLoop<2, 2> => 2, ConvolutionLoop<2, 3> => 2, ConvolutionLoop<2, 4> => 2,
            ConvolutionLoop<4, 3> => 2, ConvolutionLoop<4, 4> => 2,
        ],
    },
    byte_blocks: [
        Forward<2> => 2, Inverse<2> => 2, RoundTrip<2> => 2,
        Forward<4> => 2, Inverse<4> => 2, RoundTrip<4> => 2,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 4, MatrixBlock<2> => 2, MatrixBlock<3> => 2, MatrixBlock<4> => 2,
        SumBlock => 8,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1, MatrixLoop<3> => 1, MatrixLoop<4> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        MatrixBlock<1> => 1, MatrixBlock<2> => 1,
        SumBlock => 2,
    ],
);

pub(super) fn runs_avx2() -> bool {
    has_feature!("avx2")
}

pub(super) static AVX2_GFNI: Loops = loops!(
    Gfni, "avx2,gfni";
    prices: Prices::AFFINE,
    packer: packer,
    sums: SUMS,
    bytes: {
        Fixed: [
            SmallGroupLoop<2> => 2, SmallGroupLoop<3> => 2, SmallGroupLoop<4> => 2,
            SmallGroupLoop<5> => 2, SmallGroupLoop<6> => 2, SmallGroupLoop<7> => 2,
            SmallGroupLoop<8> => 2,
        ],
        Unrolled: [
            MatrixLoop<1> => 4, MatrixLoop<2> => 4, MatrixLoop<3> => 2, MatrixLoop<4> => 2,
            ConvolutionLoop<4, 4> => 2,
        ],
        Rolled: [
            MatrixLoop<1> => 4, MatrixLoop<2> => 4, MatrixLoop<3> => 2, MatrixLoop<4> => 2,
            MatrixLoop<5> => 2, MatrixLoop<6> => 2, MatrixLoop<7> => 1, MatrixLoop<8> => 1,
            ConvolutionLoop<4, 4> => 2, ConvolutionLoop<2, 4> => 2, ConvolutionLoop<4, 3> => 2,
            SegmentsLoop<1> => 4, SegmentsLoop<2> => 2, SegmentsLoop<3> => 2, SegmentsLoop<4> => 2,
            SegmentsLoop<5> => 2, SegmentsLoop<6> => 1, SegmentsLoop<7> => 1, SegmentsLoop<8> => 1,
        ],
    },
    byte_blocks: [
        Forward<2> => 2, Inverse<2> => 2, RoundTrip<2> => 2,
        Forward<4> => 2, Inverse<4> => 2, RoundTrip<4> => 2,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 4, MatrixBlock<2> => 2, MatrixBlock<3> => 2, MatrixBlock<4> => 2,
        SumBlock => 8,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1, MatrixLoop<3> => 1, MatrixLoop<4> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        MatrixBlock<1> => 1, MatrixBlock<2> => 1,
        SumBlock => 2,
    ],
);

pub(super) fn runs_avx2_gfni() -> bool {
    has_feature!("avx2") && has_feature!("gfni")
}
