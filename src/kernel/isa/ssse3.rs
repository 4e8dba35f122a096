//! 128-bit vectors on x86-64.

use std::arch::x86_64::*;

use super::Routines;
use crate::kernel::pass::dot::loops;
use crate::kernel::vector::{Nibbles, Shuffle, Vector, intrinsics};

impl Vector for __m128i {
    const BYTES: usize = 16;
    intrinsics! {
        fn zero() -> Self { _mm_setzero_si128() }
        fn xor(self, other: Self) -> Self { _mm_xor_si128(self, other) }
        fn and(self, other: Self) -> Self { _mm_and_si128(self, other) }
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

cpufeatures::new!(has_ssse3, "ssse3");

pub(super) fn ssse3() -> Option<&'static Routines> {
    static ROUTINES: Routines = Routines::new::<Nibbles<__m128i>>(loops!(
        Nibbles<__m128i>, "ssse3"; 0 => 1 8, 1 => 2 2, 2 => 2 2, 3 => 2 2, 4 => 1 1, 5 => 1 1, 6 => 1 1
    ));
    has_ssse3::get().then_some(&ROUTINES)
}
