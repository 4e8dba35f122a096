//! 256-bit vectors on x86-64, with and without GFNI.

use std::arch::x86_64::*;

use super::Routines;
use crate::kernel::map::Layout;
use crate::kernel::pass::dot::loops;
use crate::kernel::vector::{Multiplier, Nibbles, Shuffle, Vector, intrinsics};

impl Vector for __m256i {
    const BYTES: usize = 32;
    intrinsics! {
        fn zero() -> Self { _mm256_setzero_si256() }
        fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
    }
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

cpufeatures::new!(has_avx2, "avx2");
cpufeatures::new!(has_avx2_gfni, "avx2", "gfni");

pub(super) fn avx2() -> Option<&'static Routines> {
    static ROUTINES: Routines = Routines::new::<Nibbles<__m256i>>(loops!(
        Nibbles<__m256i>, "avx2"; 0 => 1 8, 1 => 2 2, 2 => 2 2, 3 => 2 2, 4 => 2 2, 5 => 1 1, 6 => 1 1
    ));
    has_avx2::get().then_some(&ROUTINES)
}

pub(super) fn avx2_gfni() -> Option<&'static Routines> {
    static ROUTINES: Routines = Routines::new::<Gfni>(loops!(
        Gfni, "avx2,gfni"; 0 => 1 8, 1 => 4 4, 2 => 2 2, 3 => 2 2, 4 => 2 2, 5 => 2 2, 6 => 1 1, 7 => 1 1, 8 => 1 1
    ));
    has_avx2_gfni::get().then_some(&ROUTINES)
}
