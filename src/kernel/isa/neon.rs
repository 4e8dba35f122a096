//! 128-bit vectors on AArch64.

use std::arch::aarch64::*;

use crate::circuit::{Model, Stage};
use crate::kernel::pass::packing::{Shifts, vector_packer};
use crate::kernel::pass::{self, Sum};
use crate::kernel::routines::{Routines, routines};
use crate::kernel::vector::{Nibbles, Shuffle, Vector, Zip, intrinsics};

impl Vector for uint8x16_t {
    const BYTES: usize = 16;
    const REGISTERS: usize = 32;
    intrinsics! {
        fn zero() -> Self { vdupq_n_u8(0) }
        fn xor(self, other: Self) -> Self { veorq_u8(self, other) }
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
cpufeatures::new!(has_sha3, "sha3");

static PLAIN: Routines = routines!(
    Nibbles<uint8x16_t>, "neon";
    prices: Model { operand: 5, ..Model::NIBBLES },
    packer: packer,
    sum: 8,
    block_sums: 2,
    blocks: 2,
    convolution: [4, 4, 2],
    dot: [1 => 4, 2 => 4, 3 => 4, 4 => 4, 5 => 2, 6 => 2, 7 => 2, 8 => 2],
    segments: [1 => 4, 2 => 4, 3 => 4, 4 => 2, 5 => 2, 6 => 2, 7 => 2, 8 => 2],
    sparse: [1 => 4, 2 => 4, 3 => 4, 4 => 4, 5 => 2, 6 => 2, 7 => 2, 8 => 2],
    butterflies: [2 => 4, 4 => 4, 8 => 2],
    word_dot: [1 => 2, 2 => 2, 3 => 2, 4 => 1, 5 => 1, 6 => 1],
    word_butterflies: [2 => 2, 4 => 2, 8 => 1],
);

/// With SHA3 the compiler adds two sources with one `eor3`. By the estimates of `neon-mca.sh` that
/// speeds up a plain sum, and slows down every loop that multiplies, so only the long sum has it.
///
/// # Safety
/// As for a `Loop`, on a CPU with SHA3.
#[target_feature(enable = "neon,sha3")]
unsafe fn three_way_sum(
    stage: &Stage,
    tables: *const u64,
    pointers: *const *mut u8,
    start: usize,
    end: usize,
    memory: pass::Memory,
) {
    // SAFETY: the caller's contract.
    unsafe {
        pass::run::<Sum, Nibbles<uint8x16_t>, 8>(stage, tables, pointers, (start, end), memory);
    }
}

pub(super) fn neon() -> Option<&'static Routines> {
    static WITH_SHA3: Routines = Routines {
        sum: three_way_sum,
        ..PLAIN
    };
    cfg!(target_feature = "neon").then(|| if has_sha3::get() { &WITH_SHA3 } else { &PLAIN })
}
