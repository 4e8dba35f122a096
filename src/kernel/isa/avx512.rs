//! 512-bit vectors on x86-64, with and without GFNI.

use std::arch::x86_64::*;
use std::mem::MaybeUninit;

use super::avx2;
use super::has_feature;
use super::ssse3::LOW_BYTES_FIRST;
use crate::circuit::Prices;
use crate::kernel::LINE;
use crate::kernel::loops::{Loops, compiled, loops};
use crate::kernel::map::Layout;
use crate::kernel::pass::Loop;
use crate::kernel::planes::{self, Packer};
use crate::kernel::vector::{Multiplier, Nibbles, Shuffle, Vector, Zip, intrinsics, prefetch_far};

impl Vector for __m512i {
    const BYTES: usize = 64;
    const REGISTERS: usize = 32;
    const CAN_BYPASS: bool = true;
    intrinsics! {
        fn zero() -> Self { _mm512_setzero_si512() }
        fn xor(self, other: Self) -> Self { _mm512_xor_si512(self, other) }
        fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
        fn is_zero(self) -> bool { _mm512_test_epi32_mask(self, self) == 0 }
        fn store_bypassing(self, to: *mut u8) -> () { _mm512_stream_si512(to.cast(), self) }
        fn xor3(self, second: Self, third: Self) -> Self { xor_in_place(self, second, third) }
    }
}

/// Left to itself, the compiler puts the result in another operand's register, and then spends a
/// move on each total in each round of the loop.
#[inline]
#[target_feature(enable = "avx512f")]
fn xor_in_place(mut total: __m512i, second: __m512i, third: __m512i) -> __m512i {
    // SAFETY: the instruction is of AVX-512F, and touches these registers only.
    unsafe {
        std::arch::asm!(
            "vpternlogd {}, {}, {}, 0x96",
            inout(zmm_reg) total,
            in(zmm_reg) second,
            in(zmm_reg) third,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    total
}

impl Shuffle for __m512i {
    intrinsics! {
        fn broadcast(from: *const u8) -> Self { _mm512_broadcast_i32x4(__m128i::load(from)) }
        fn look_up(self, indices: Self) -> Self { _mm512_shuffle_epi8(self, indices) }
        fn nibbles(self) -> [Self; 2] {
            let low = _mm512_set1_epi8(0x0F);
            [_mm512_and_si512(self, low), _mm512_and_si512(_mm512_srli_epi64::<4>(self), low)]
        }
    }
}

impl Zip for __m512i {
    intrinsics! {
        fn unzip(pair: [Self; 2]) -> [Self; 2] {
            let parted = Self::broadcast(LOW_BYTES_FIRST.as_ptr());
            let (first, second) = (pair[0].look_up(parted), pair[1].look_up(parted));
            [_mm512_unpacklo_epi64(first, second), _mm512_unpackhi_epi64(first, second)]
        }
        fn zip(planes: [Self; 2]) -> [Self; 2] {
            let [low, high] = planes;
            [_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high)]
        }
    }
}

struct Gfni;

impl Multiplier for Gfni {
    type Vector = __m512i;
    type Operand = __m512i;
    type Table = __m512i;
    const LAYOUT: Layout = Layout::Affine;
    const SOURCES: usize = 2;
    intrinsics! {
        fn operand(source: __m512i) -> __m512i { source }
        fn table(from: *const u64) -> __m512i { _mm512_set1_epi64(from.read_unaligned() as i64) }
        fn product(operand: __m512i, table: __m512i) -> __m512i {
            _mm512_gf2p8affine_epi64_epi8::<0>(operand, table)
        }
    }
}

const SUMS: &[Loop] = compiled!(
    Nibbles<__m512i>, "avx512f,avx512bw";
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

pub(super) static AVX512: Loops = loops!(
    Nibbles<__m512i>, "avx512f,avx512bw";
    prices: Prices { product: 6, xor: 1, ..Prices::NIBBLES },
    packer: avx2::packer,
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
            MatrixLoop<1> => 4, MatrixLoop<2> => 4, MatrixLoop<3> => 4, MatrixLoop<4> => 2,
            MatrixLoop<5> => 2, MatrixLoop<6> => 2, MatrixLoop<7> => 2, MatrixLoop<8> => 2,
            SegmentsLoop<1> => 4, SegmentsLoop<2> => 4, SegmentsLoop<3> => 4, SegmentsLoop<4> => 2,
            SegmentsLoop<5> => 2, SegmentsLoop<6> => 2, SegmentsLoop<7> => 2, SegmentsLoop<8> => 2,
            ConvolutionLoop<2, 2> => 4, ConvolutionLoop<2, 3> => 2, ConvolutionLoop<2, 4> => 2,
            ConvolutionLoop<4, 3> => 2, ConvolutionLoop<4, 4> => 2,
        ],
    },
    byte_blocks: [
        Forward<2> => 4, Inverse<2> => 4, RoundTrip<2> => 4,
        Forward<4> => 2, Inverse<4> => 2, RoundTrip<4> => 2,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 4, MatrixBlock<2> => 2, MatrixBlock<3> => 2, MatrixBlock<4> => 2,
        SumBlock => 4,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 1, MatrixLoop<2> => 1, MatrixLoop<3> => 1, MatrixLoop<4> => 1,
            MatrixLoop<5> => 1, MatrixLoop<6> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 1, Inverse<2> => 1, RoundTrip<2> => 1,
        Forward<4> => 1, Inverse<4> => 1, RoundTrip<4> => 1,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 1, MatrixBlock<2> => 1, MatrixBlock<3> => 1, MatrixBlock<4> => 1,
        SumBlock => 2,
    ],
);

pub(super) fn runs_avx512() -> bool {
    has_feature!("avx2") && has_feature!("avx512f") && has_feature!("avx512bw")
}

pub(super) static AVX512_GFNI: Loops = loops!(
    Gfni, "avx512f,avx512bw,gfni";
    prices: Prices { xor: 1, ..Prices::AFFINE },
    packer: packer,
    sums: SUMS,
    bytes: {
        Fixed: [
            SmallMatrixLoop<2, 1> => 1, SmallMatrixLoop<3, 1> => 1, SmallMatrixLoop<4, 1> => 1,
            SmallMatrixLoop<5, 1> => 1, SmallMatrixLoop<6, 1> => 1, SmallMatrixLoop<7, 1> => 1,
            SmallMatrixLoop<8, 1> => 1, SmallMatrixLoop<9, 1> => 1, SmallMatrixLoop<10, 1> => 1,
            SmallMatrixLoop<2, 2> => 1, SmallMatrixLoop<3, 2> => 1, SmallMatrixLoop<4, 2> => 1,
            SmallMatrixLoop<5, 2> => 1, SmallMatrixLoop<6, 2> => 1, SmallMatrixLoop<7, 2> => 1,
            SmallMatrixLoop<8, 2> => 1,
        ],
        Unrolled: [
            MatrixLoop<1> => 4, MatrixLoop<2> => 4, MatrixLoop<3> => 4, MatrixLoop<4> => 4,
            XorSegmentsLoop<1> => 4, XorSegmentsLoop<2> => 4, XorSegmentsLoop<3> => 4,
            ConvolutionLoop<4, 4> => 3,
        ],
        Rolled: [
            MatrixLoop<1> => 4, MatrixLoop<2> => 4, MatrixLoop<3> => 4, MatrixLoop<4> => 4,
            MatrixLoop<5> => 4, MatrixLoop<6> => 3, MatrixLoop<7> => 3, MatrixLoop<8> => 2,
            MatrixLoop<9> => 2, MatrixLoop<10> => 2,
            SegmentsLoop<1> => 4, SegmentsLoop<2> => 4, SegmentsLoop<3> => 4, SegmentsLoop<4> => 4,
            SegmentsLoop<5> => 4, SegmentsLoop<6> => 3, SegmentsLoop<7> => 2, SegmentsLoop<8> => 2,
            SegmentsLoop<9> => 2, SegmentsLoop<10> => 2,
            ConvolutionLoop<4, 4> => 3,
        ],
    },
    byte_blocks: [
        Forward<2> => 4, Inverse<2> => 4, RoundTrip<2> => 4,
        Forward<4> => 4, Inverse<4> => 4, RoundTrip<4> => 4,
        Forward<8> => 2, Inverse<8> => 2, RoundTrip<8> => 2,
        Forward<16> => 1, Inverse<16> => 1, RoundTrip<16> => 1,
        MatrixBlock<1> => 4, MatrixBlock<2> => 4, MatrixBlock<3> => 4, MatrixBlock<4> => 4,
        SumBlock => 8,
    ],
    words: {
        Rolled: [
            MatrixLoop<1> => 2, MatrixLoop<2> => 2, MatrixLoop<3> => 2, MatrixLoop<4> => 2,
            MatrixLoop<5> => 1, MatrixLoop<6> => 1, MatrixLoop<7> => 1, MatrixLoop<8> => 1,
        ],
    },
    word_blocks: [
        Forward<2> => 2, Inverse<2> => 2, RoundTrip<2> => 2,
        Forward<4> => 2, Inverse<4> => 2, RoundTrip<4> => 2,
        Forward<8> => 1, Inverse<8> => 1, RoundTrip<8> => 1,
        MatrixBlock<1> => 2, MatrixBlock<2> => 2, MatrixBlock<3> => 2, MatrixBlock<4> => 2,
        SumBlock => 2,
    ],
);

/// Every CPU with AVX-512 and GFNI also has VBMI.
pub(super) fn runs_avx512_gfni() -> bool {
    has_feature!("avx2")
        && has_feature!("avx512f")
        && has_feature!("avx512bw")
        && has_feature!("avx512vbmi")
        && has_feature!("gfni")
}

/// VBMI unpacks symbols of less than a byte in two instructions.
fn packer(bits: usize) -> Packer {
    if bits < 8 {
        planes::packer!(bits, unpack, pack; 3 5 6 7)
    } else {
        avx2::packer(bits)
    }
}

/// A vector whose byte `i` is the given expression of `i`.
macro_rules! indices {
    ($i:ident => $value:expr) => {
        bytemuck::cast::<[u8; LINE], [u64; 8]>(
            const {
                let (mut bytes, mut $i) = ([0; LINE], 0);
                while $i < LINE {
                    bytes[$i] = ($value) as u8;
                    $i += 1;
                }
                bytes
            },
        )
    };
}

/// How many of the lines of a stream of `len` bytes have a whole vector from their start on.
const fn whole_lines<const BITS: usize>(len: usize) -> usize {
    (len + 8 * BITS).saturating_sub(LINE) / (8 * BITS)
}

/// Gives each 64-bit lane the `BITS` bytes of its eight symbols, and shifts each symbol to its
/// byte. The bits above a symbol are left as they fall: no map reads them, and `pack` clears them.
/// Both also prefetch the stream's next tile.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn unpack<const BITS: usize>(packed: &[u8], plane: &mut [u8]) {
    let tile = plane.len() / 8 * BITS;
    let spread = indices!(i => i / 8 * BITS + i % 8);
    let shifts = indices!(i => i % 8 * BITS);
    // SAFETY: the index arrays and the lines are 64 bytes, and a load touches only bytes of `packed`.
    unsafe {
        let spread = __m512i::load(spread.as_ptr().cast());
        let shifts = __m512i::load(shifts.as_ptr().cast());
        let lines = plane.len() / LINE;
        let whole = whole_lines::<BITS>(packed.len()).min(lines);
        let convert = |bytes: __m512i| {
            _mm512_multishift_epi64_epi8(shifts, _mm512_permutexvar_epi8(spread, bytes))
        };
        let (from, to) = (packed.as_ptr(), plane.as_mut_ptr());
        for line in 0..whole {
            let from = from.add(line * 8 * BITS);
            prefetch_far(from.wrapping_add(tile));
            convert(__m512i::load(from)).store(to.add(line * LINE));
        }
        for line in whole..lines.min(packed.len().div_ceil(8 * BITS)) {
            let rest = &packed[line * 8 * BITS..];
            let bytes = _mm512_maskz_loadu_epi8((1 << rest.len()) - 1, rest.as_ptr().cast());
            convert(bytes).store(to.add(line * LINE));
        }
    }
}

/// Joins neighbours into 16, 32 and 64 bits, and gathers the `BITS` low bytes of each lane.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
fn pack<const BITS: usize>(plane: &[u8], packed: &mut [MaybeUninit<u8>]) {
    let tile = plane.len() / 8 * BITS;
    let gather = indices!(i => i / BITS * 8 + i % BITS);
    let symbol = _mm512_set1_epi8(((1 << BITS) - 1) as i8);
    let twos = _mm512_set1_epi16((1_u16 | 1 << (8 + BITS)) as i16);
    let fours = _mm512_set1_epi32(1 | 1 << (16 + 2 * BITS));
    let low = _mm512_set1_epi64((1 << (4 * BITS)) - 1);
    let gap = _mm512_set1_epi64(32 - 4 * BITS as i64);
    // SAFETY: the index array and the lines are 64 bytes, and a store touches only bytes of `rest`.
    unsafe {
        let gather = __m512i::load(gather.as_ptr().cast());
        for (at, line) in (0..packed.len())
            .step_by(8 * BITS)
            .zip(plane.chunks_exact(LINE))
        {
            let symbols = _mm512_and_si512(__m512i::load(line.as_ptr()), symbol);
            let halves = _mm512_madd_epi16(_mm512_maddubs_epi16(twos, symbols), fours);
            let high = _mm512_andnot_si512(low, _mm512_srlv_epi64(halves, gap));
            let bytes = _mm512_permutexvar_epi8(gather, _mm512_and_si512(halves, low).xor(high));
            // A whole store runs into the next symbols' bytes, which are written after it.
            prefetch_far(packed.as_ptr().wrapping_add(tile + at).cast());
            let rest = &mut packed[at..];
            match rest.len() {
                LINE.. => bytes.store(rest.as_mut_ptr().cast()),
                len => _mm512_mask_storeu_epi8(rest.as_mut_ptr().cast(), (1 << len) - 1, bytes),
            }
        }
    }
}
