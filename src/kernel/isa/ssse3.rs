//! 128-bit vectors on x86-64.

use std::arch::x86_64::*;

use crate::circuit::Model;
use crate::kernel::pass::packing::{Shifts, vector_packer};
use crate::kernel::routines::{Routines, routines};
use crate::kernel::vector::{Nibbles, Shuffle, Vector, Zip, intrinsics};

/// The look-up that sorts the bytes of a lane's 16-bit symbols into the low ones and the high ones.
pub(super) const LOW_BYTES_FIRST: [u8; 16] = [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15];

impl Vector for __m128i {
    const BYTES: usize = 16;
    intrinsics! {
        fn zero() -> Self { _mm_setzero_si128() }
        fn xor(self, other: Self) -> Self { _mm_xor_si128(self, other) }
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
cpufeatures::new!(has_ssse3, "ssse3");

pub(super) fn ssse3() -> Option<&'static Routines> {
    static ROUTINES: Routines = routines!(
        Nibbles<__m128i>, "ssse3";
        prices: Model::NIBBLES,
        packer: packer,
        sum: 8,
        block_sums: 1,
        blocks: 1,
        convolution: [2, 2, 1],
        dot: [1 => 2, 2 => 2, 3 => 2, 4 => 1, 5 => 1, 6 => 1],
        segments: [1 => 2, 2 => 2, 3 => 2, 4 => 1, 5 => 1, 6 => 1],
        sparse: [1 => 4, 2 => 2, 3 => 2, 4 => 2, 5 => 1, 6 => 1],
        butterflies: [2 => 2, 4 => 1],
        word_dot: [1 => 1, 2 => 1, 3 => 1],
        word_butterflies: [2 => 1, 4 => 1],
    );
    has_ssse3::get().then_some(&ROUTINES)
}
