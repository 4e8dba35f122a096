//! CRC32C on the CPU's own instruction, with several *lanes* of bytes side by side.
//!
//! The instruction takes eight bytes, but its result is three cycles away, so one chain of it leaves
//! the unit mostly idle. Equal lanes give independent chains. Where the CPU can multiply without
//! carries, some lanes are *folded* on the vector unit at the same time.
//!
//! Short blocks are lanes as they are. A long block is cut into lanes, whose states are joined by
//! moving each on by the bytes that follow it, which is one product.

use std::marker::PhantomData;

use super::Method;
use super::polynomial::{power, times};
use crate::kernel::LINE;
use crate::kernel::pass::copier::Copier;
use crate::kernel::vector::Vector;

/// The scalar instructions.
///
/// # Safety
/// Each function needs a CPU that has them, and the bytes that it is told of.
pub(in crate::kernel) trait Scalar {
    /// The state after eight more bytes, of which the first is the lowest. A state is in the low
    /// half of a `u64`, which saves the loops a conversion for each word.
    unsafe fn word(state: u64, bytes: u64) -> u64;

    unsafe fn byte(state: u32, byte: u8) -> u32;

    /// The product without carries. Taking every fourth bit of each factor leaves gaps that hold the
    /// carries of an integer product, which are then masked away.
    #[inline(always)]
    unsafe fn product(first: u32, second: u32) -> u64 {
        let part = |value: u32, phase: usize| u64::from(value & 0x1111_1111 << (phase % 4));
        let mut product = 0;
        for phase in 0..4 {
            let terms = (0..4).map(|own| part(first, own) * part(second, 4 + phase - own));
            product |= terms.fold(0, |sum, term| sum ^ term) & 0x1111_1111_1111_1111 << phase;
        }
        product
    }

    /// The state after `len` more bytes, in one chain.
    #[inline(always)]
    unsafe fn chain(state: u32, from: *const u8, len: usize) -> u32 {
        // SAFETY: the caller's contract.
        unsafe {
            let mut wide = u64::from(state);
            for word in 0..len / 8 {
                wide = Self::word(wide, u64::from_le(u64::load(from.add(8 * word))));
            }
            let mut state = wide as u32;
            for at in len / 8 * 8..len {
                state = Self::byte(state, *from.add(at));
            }
            state
        }
    }
}

/// The constants that move the two halves of 128 bits on by this many bytes. The product of 64 and
/// 32 bits, read as 128, is x^33 times too large, which they make up for.
#[cfg(target_arch = "x86_64")]
pub(in crate::kernel) const fn fold_factors(bytes: usize) -> [u32; 2] {
    [power(8 * bytes + 64 - 33), power(8 * bytes - 33)]
}

/// A vector that stands for a message of its own length.
///
/// # Safety
/// As for the traits of `vector.rs`.
pub(in crate::kernel) trait Fold: Vector {
    /// A vector with the same CRC as `self` followed by `next`.
    unsafe fn fold(self, next: Self) -> Self;

    /// The state after this message, from zero.
    #[inline(always)]
    unsafe fn state<S: Scalar>(self) -> u32 {
        let mut bytes = std::mem::MaybeUninit::<[u8; LINE]>::uninit();
        // SAFETY: no vector is longer than a line, and only its own bytes are read.
        unsafe {
            // Through memory, since moving each word out of the register would take the vector units.
            bytes.as_mut_ptr().cast::<Self>().write_unaligned(self);
            S::chain(0, std::hint::black_box(bytes.as_ptr()).cast(), Self::BYTES)
        }
    }
}

/// Stands in for the vector of a method that folds no lane.
impl Fold for u64 {
    unsafe fn fold(self, _: Self) -> Self {
        unreachable!("only vectors are folded")
    }
}

/// The method with `CHAINS` lanes on the scalar instruction, and `FOLDED` more in vectors `V`.
pub(in crate::kernel) struct Lanes<S, V, const CHAINS: usize, const FOLDED: usize>(
    PhantomData<(S, V)>,
);

/// Every lane is a multiple of this, and at most `LONGEST`.
const GRAIN: usize = 32;
const LONGEST: usize = 512;
const MOST_LANES: usize = 8;

/// Entry `i` moves a state on by `i + 1` grains. The product and the instruction that reduces it
/// multiply by x^33 between them, which the entries make up for.
static MOVES: [u32; MOST_LANES * LONGEST / GRAIN] = {
    let (mut moves, mut at) = ([power(8 * GRAIN - 33); MOST_LANES * LONGEST / GRAIN], 1);
    let grain = power(8 * GRAIN);
    while at < moves.len() {
        moves[at] = times(moves[at - 1], grain);
        at += 1;
    }
    moves
};

impl<S: Scalar, V: Fold, const CHAINS: usize, const FOLDED: usize> Lanes<S, V, CHAINS, FOLDED> {
    const LANES: usize = CHAINS + FOLDED;
    /// The bytes of each lane in one step of the copier.
    const TURN: usize = Copier::STEP / Self::LANES;

    /// The states of consecutive lanes of `len` bytes, from zero. The first lane starts from `state`.
    ///
    /// # Safety
    /// As for [`Method`]. `len` is a multiple of `TURN`, and not 0.
    #[inline(always)]
    unsafe fn states(
        state: u32,
        from: *const u8,
        len: usize,
        copier: &mut Copier,
    ) -> [u32; MOST_LANES] {
        const { assert!(CHAINS > 0 && MOST_LANES.is_multiple_of(Self::LANES) && V::BYTES <= GRAIN) };
        let mut chains = [0; CHAINS];
        chains[0] = u64::from(state);
        // SAFETY: the caller's contract.
        unsafe {
            let mut folded = [V::zero(); FOLDED];
            let (mut turn, end) = (from, from.add(len));
            while turn != end {
                copier.step::<V>();
                for word in 0..Self::TURN / 8 {
                    for lane in 0..CHAINS {
                        let bytes = u64::load(turn.add(lane * len + 8 * word));
                        chains[lane] = S::word(chains[lane], u64::from_le(bytes));
                    }
                }
                for vector in 0..Self::TURN / V::BYTES {
                    for lane in 0..FOLDED {
                        let bytes = V::load(turn.add((CHAINS + lane) * len + vector * V::BYTES));
                        folded[lane] = folded[lane].fold(bytes);
                    }
                }
                turn = turn.add(Self::TURN);
            }
            let mut states = [0; MOST_LANES];
            for lane in 0..CHAINS {
                states[lane] = chains[lane] as u32;
            }
            for lane in 0..FOLDED {
                states[CHAINS + lane] = folded[lane].state::<S>();
            }
            states
        }
    }
}

impl<S: Scalar, V: Fold, const CHAINS: usize, const FOLDED: usize> Method
    for Lanes<S, V, CHAINS, FOLDED>
{
    type Vector = V;

    #[inline(always)]
    unsafe fn extend(
        mut state: u32,
        mut from: *const u8,
        mut len: usize,
        copier: &mut Copier,
    ) -> u32 {
        // SAFETY: the caller's contract. The lanes of a round lie within `len`.
        unsafe {
            while len >= Copier::STEP {
                let lane = (len / Copier::STEP * Self::TURN).min(LONGEST);
                // The longest lanes get a loop of their own, whose distances are constants.
                let states = match lane {
                    LONGEST => Self::states(state, from, LONGEST, copier),
                    _ => Self::states(state, from, lane, copier),
                };
                let mut moved = 0;
                for after in 1..Self::LANES {
                    let factor = MOVES[after * (lane / GRAIN) - 1];
                    moved ^= S::product(states[Self::LANES - 1 - after], factor);
                }
                state = S::word(0, moved) as u32 ^ states[Self::LANES - 1];
                (from, len) = (from.add(Self::LANES * lane), len - Self::LANES * lane);
            }
            S::chain(state, from, len)
        }
    }

    #[inline(always)]
    unsafe fn several(
        from: *const u8,
        len: usize,
        size: usize,
        crcs: *mut u32,
        copier: &mut Copier,
    ) -> usize {
        if size > 2 * LONGEST || !size.is_multiple_of(Self::TURN) || len / Self::LANES < size {
            return 0;
        }
        // SAFETY: the caller's contract, and there are that many whole blocks.
        unsafe {
            let states = match size {
                LONGEST => Self::states(0, from, LONGEST, copier),
                _ => Self::states(0, from, size, copier),
            };
            // The lanes began from zero. This is what the usual start adds to each.
            let start = S::word(0, S::product(!0, MOVES[size / GRAIN - 1])) as u32;
            for lane in 0..Self::LANES {
                crcs.add(lane).write(!(states[lane] ^ start));
            }
        }
        Self::LANES
    }
}
