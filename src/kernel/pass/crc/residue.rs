//! CRC32C in 512-bit vectors, by carry-less multiplication or by GFNI's affine instruction.
//!
//! Both keep a *residue*: a message of 256 bytes, in four vectors, with the same CRC as all that has
//! been read. A step moves the residue onto the next 256 bytes and adds those. At the end, three
//! folds and eight scalar instructions give the state.
//!
//! **By carry-less multiplication**, each 64 bits are multiplied by the power of x that moves them
//! 256 bytes on. That is 8 products for a step.
//!
//! **By GFNI.** Take the byte at one position in each of four consecutive vectors. Their 32 bits
//! stand for 32 powers of x, which happen to be independent modulo the CRC's polynomial. So any
//! remainder can be written with those four bytes, and in particular what a byte at the same position
//! in an earlier vector adds to the CRC. That is a linear map from one byte to four, or four 8 by 8
//! bit matrices. They depend only on the distance between the vectors, so one affine instruction
//! applies a matrix to all 64 positions. Moving four vectors takes 16 of them.
//!
//! Zen 5 issues four affine instructions in the time of one carry-less product, so there the second
//! way is twice as fast.

use std::arch::x86_64::*;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::Method;
use super::lanes::{Fold, Scalar, fold_factors};
use super::polynomial::{power, times};
use crate::kernel::LINE;
use crate::kernel::map::{ByteMap, affine_matrix};
use crate::kernel::pass::copier::Copier;
use crate::kernel::vector::{Vector, intrinsics, unrolled};

type Four = [__m512i; 4];

/// A way to move a residue on.
///
/// # Safety
/// As for the traits of `vector.rs`.
pub(in crate::kernel) trait Mover {
    /// The residue of the message `residue` followed by `next`.
    unsafe fn step(residue: Four, next: Four) -> Four;
}

/// Moves each 128 bits of `vector` by the two `factors`, and adds `next`.
///
/// # Safety
/// The CPU has AVX-512 and VPCLMULQDQ.
#[inline(always)]
unsafe fn fold_by(factors: [u32; 2], vector: __m512i, next: __m512i) -> __m512i {
    // SAFETY: the caller's contract.
    unsafe {
        let factors = _mm512_broadcast_i32x4(_mm_set_epi64x(factors[1].into(), factors[0].into()));
        let low = _mm512_clmulepi64_epi128::<0>(vector, factors);
        low.xor3(_mm512_clmulepi64_epi128::<0x11>(vector, factors), next)
    }
}

impl Fold for __m512i {
    intrinsics! {
        fn fold(self, next: Self) -> Self { fold_by(const { fold_factors(LINE) }, self, next) }
    }
}

pub(in crate::kernel) struct Carryless;

impl Mover for Carryless {
    intrinsics! {
        fn step(residue: Four, next: Four) -> Four {
            let mut moved = next;
            for at in 0..4 {
                moved[at] = fold_by(const { fold_factors(Four::BYTES) }, residue[at], next[at]);
            }
            moved
        }
    }
}

pub(in crate::kernel) struct Affine;

/// `MATRICES[to][from]` carries a byte of the residue's vector `from` into the next vector `to`.
const MATRICES: [[u64; 4]; 4] = {
    /// What `bit` of a byte adds to the CRC when this many vectors follow, up to a common factor.
    const fn weight(bit: usize, vectors: usize) -> u32 {
        times(1 << bit, power(8 * LINE * vectors))
    }
    // Gauss-Jordan elimination on the weights of the 32 bits of the next four vectors. Each row has
    // a remainder in its low half, and in its high half the bits whose weights add up to that.
    let (mut rows, mut at) = ([0_u64; 32], 0);
    while at < 32 {
        rows[at] = 1 << (32 + at) | weight(at % 8, 3 - at / 8) as u64;
        at += 1;
    }
    let mut column = 0;
    while column < 32 {
        // If the weights were dependent, this search would run off the end and fail the build.
        let mut pivot = column;
        while rows[pivot] >> column & 1 == 0 {
            pivot += 1;
        }
        rows.swap(column, pivot);
        let mut row = 0;
        while row < 32 {
            if row != column && rows[row] >> column & 1 == 1 {
                rows[row] ^= rows[column];
            }
            row += 1;
        }
        column += 1;
    }
    // Row `i` now gives the bits for the remainder that is bit `i` alone.
    let (mut images, mut at) = ([[[0_u8; 8]; 4]; 4], 0);
    while at < 32 {
        let (from, bit) = (at / 8, at % 8);
        let (remainder, mut term) = (weight(bit, 7 - from), 0);
        while term < 4 * 32 {
            let (to, row) = (term / 32, term % 32);
            images[to][from][bit] ^=
                (rows[row] >> (32 + 8 * to)) as u8 * (remainder >> row & 1) as u8;
            term += 1;
        }
        at += 1;
    }
    let (mut matrices, mut at) = ([[0; 4]; 4], 0);
    while at < 16 {
        matrices[at / 4][at % 4] = affine_matrix(ByteMap(images[at / 4][at % 4]));
        at += 1;
    }
    matrices
};

impl Mover for Affine {
    intrinsics! {
        fn step(residue: Four, next: Four) -> Four {
            let mut moved = next;
            for to in 0..4 {
                let mut parts = residue;
                for from in 0..4 {
                    let matrix = _mm512_set1_epi64(MATRICES[to][from] as i64);
                    parts[from] = _mm512_gf2p8affine_epi64_epi8::<0>(residue[from], matrix);
                }
                moved[to] = next[to].xor3(parts[0], parts[1]).xor3(parts[2], parts[3]);
            }
            moved
        }
    }
}

/// The method that moves its residue by `M`, and finishes with `S`.
pub(in crate::kernel) struct Residue<S, M>(PhantomData<(S, M)>);

impl<S: Scalar, M: Mover> Residue<S, M> {
    /// The residue of `len` bytes after `state`.
    ///
    /// # Safety
    /// As for [`Method`]. `len` is whole residues, and not 0.
    #[inline(always)]
    unsafe fn residue(state: u32, from: *const u8, len: usize, copier: &mut Copier) -> Four {
        // SAFETY: the caller's contract.
        unsafe {
            // Starting from a state is the same as adding it to the first four bytes.
            let (mut residue, mut at) = (Four::load(from), Four::BYTES);
            residue[0] = residue[0].xor(_mm512_zextsi128_si512(_mm_cvtsi32_si128(state as i32)));
            copier.step::<__m512i>();
            while at != len {
                residue = M::step(residue, Four::load(from.add(at)));
                copier.step::<__m512i>();
                at += Four::BYTES;
            }
            residue
        }
    }
}

impl<S: Scalar, M: Mover> Method for Residue<S, M> {
    type Vector = __m512i;

    #[inline(always)]
    unsafe fn extend(mut state: u32, from: *const u8, len: usize, copier: &mut Copier) -> u32 {
        let mut at = len / Four::BYTES * Four::BYTES;
        // SAFETY: the caller's contract, and each load ends within `len`.
        unsafe {
            if at != 0 {
                let [first, second, third, fourth] = Self::residue(state, from, at, copier);
                let mut last = first.fold(second).fold(third).fold(fourth);
                while at + LINE <= len {
                    last = last.fold(__m512i::load(from.add(at)));
                    at += LINE;
                }
                state = last.state::<S>();
            }
            S::chain(state, from.add(at), len - at)
        }
    }

    /// The end of a short block takes longer than the block, since each of its instructions waits for
    /// the one before. So eight residues are folded just to half their length, and the scalar unit then
    /// finishes those side by side.
    #[inline(always)]
    unsafe fn several(
        from: *const u8,
        len: usize,
        size: usize,
        crcs: *mut u32,
        copier: &mut Copier,
    ) -> usize {
        const BLOCKS: usize = 8;
        const HALF: usize = 2 * LINE;
        if !size.is_multiple_of(Four::BYTES) || len / BLOCKS < size {
            return 0;
        }
        let mut halves = MaybeUninit::<[[__m512i; 2]; BLOCKS]>::uninit();
        // SAFETY: the caller's contract, and there are that many whole blocks. Each half is written
        // before it is read.
        unsafe {
            let (halves, factors) = (
                halves.as_mut_ptr().cast::<u8>(),
                const { fold_factors(HALF) },
            );
            for block in 0..BLOCKS {
                let [first, second, third, fourth] =
                    Self::residue(!0, from.add(block * size), size, copier);
                [
                    fold_by(factors, first, third),
                    fold_by(factors, second, fourth),
                ]
                .store(halves.add(block * HALF));
            }
            let mut states = [0; BLOCKS];
            for word in 0..HALF / 8 {
                unrolled!(block in BLOCKS, 8 => {
                    states[block] = S::word(states[block], u64::load(halves.add(block * HALF + 8 * word)));
                });
            }
            unrolled!(block in BLOCKS, 8 => crcs.add(block).write(!(states[block] as u32)));
        }
        BLOCKS
    }
}
