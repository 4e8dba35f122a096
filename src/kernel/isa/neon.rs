//! 128-bit vectors on AArch64.

use std::arch::aarch64::*;

use super::Routines;
use crate::kernel::pass::dot::loops;
use crate::kernel::vector::{Nibbles, Shuffle, Vector, intrinsics};

impl Vector for uint8x16_t {
    const BYTES: usize = 16;
    intrinsics! {
        fn zero() -> Self { vdupq_n_u8(0) }
        fn xor(self, other: Self) -> Self { veorq_u8(self, other) }
        fn and(self, other: Self) -> Self { vandq_u8(self, other) }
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

cpufeatures::new!(has_sha3, "sha3");

macro_rules! routines {
    ($features:literal) => {
        Routines::new::<Nibbles<uint8x16_t>>(loops!(
            Nibbles<uint8x16_t>, $features;
            0 => 1 8, 1 => 4 4, 2 => 4 4, 3 => 4 4, 4 => 2 2, 5 => 2 2, 6 => 2 2, 7 => 2 2, 8 => 2 2
        ))
    };
}

/// With SHA3 the compiler adds both look-ups to a total with one `eor3`.
pub(super) fn neon() -> Option<&'static Routines> {
    static PLAIN: Routines = routines!("neon");
    static THREE_WAY: Routines = routines!("neon,sha3");
    cfg!(target_feature = "neon").then(|| if has_sha3::get() { &THREE_WAY } else { &PLAIN })
}
