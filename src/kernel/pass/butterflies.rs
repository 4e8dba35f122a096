//! A few levels of an additive FFT, on values that stay in registers from the first to the last.
//!
//! A step loads all its sources before it stores any row, so a row may take a source's place. It
//! has no test for values that are zero or are dropped: those have a row of zeros and a spare row.

use super::block::{Block, BlockBody, Operands, load, store};
use crate::circuit::{Butterflies, Direction, Signature};
use crate::kernel::vector::{Compared, Multiplier, Vector, unrolled};

/// The loop of [`Butterflies`] on `SIZE` values, in one direction or both. The tables are in the
/// order of the coefficients.
pub(in crate::kernel) struct Transform<const SIZE: usize, const INVERSE: bool, const FORWARD: bool>
{
    sources: [*mut u8; SIZE],
    targets: [*mut u8; SIZE],
    initials: Operands,
}

pub(in crate::kernel) type Forward<const SIZE: usize> = Transform<SIZE, false, true>;
pub(in crate::kernel) type Inverse<const SIZE: usize> = Transform<SIZE, true, false>;
pub(in crate::kernel) type RoundTrip<const SIZE: usize> = Transform<SIZE, true, true>;

impl<const SIZE: usize, const INVERSE: bool, const FORWARD: bool> BlockBody
    for Transform<SIZE, INVERSE, FORWARD>
{
    const SIGNATURE: Signature = Butterflies::of_levels(
        SIZE.ilog2(),
        match (INVERSE, FORWARD) {
            (true, true) => Direction::RoundTrip,
            (true, false) => Direction::Inverse,
            (false, _) => Direction::Forward,
        },
    );

    #[inline(always)]
    unsafe fn new(_: &Block, operands: Operands) -> Self {
        // SAFETY: the block has `SIZE` sources and as many targets.
        unsafe {
            Self {
                sources: operands.addresses(),
                targets: operands.after(SIZE).addresses(),
                initials: operands.after(2 * SIZE),
            }
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, block: &Block, tables: *const u64, at: usize) {
        let [from, to, initials] = block.parted;
        // SAFETY: there are `SIZE - 1` tables of twiddles for each direction, and if the block is
        // scaled `SIZE` more. Each operand is valid for the step.
        unsafe {
            let last = tables.add(const { (INVERSE && FORWARD) as usize * (SIZE - 1) * M::WORDS });
            let factors = last.add((SIZE - 1) * M::WORDS);
            let mut values = [M::Vector::zero(); SIZE];
            unrolled!(place in SIZE, 16 => values[place] = load(self.sources[place].add(at), from, place));
            if const { INVERSE } {
                if block.is_scaled {
                    scale::<M, SIZE>(&mut values, factors);
                }
                Self::levels::<M, true>(&mut values, tables, block.is_at_origin);
            }
            if const { FORWARD } {
                Self::levels::<M, false>(&mut values, last, !INVERSE && block.is_at_origin);
                if const { !INVERSE } && block.is_scaled {
                    scale::<M, SIZE>(&mut values, factors);
                }
            }
            if block.has_initials {
                unrolled!(place in SIZE, 16 => {
                    let initial = load(self.initials.address(place).add(at), initials, place);
                    values[place] = values[place].xor(initial);
                });
            }
            unrolled!(place in SIZE, 16 => store(values[place], self.targets[place].add(at), to, place));
        }
    }
}

impl<const SIZE: usize, const INVERSE: bool, const FORWARD: bool>
    Transform<SIZE, INVERSE, FORWARD>
{
    /// All the butterflies of one direction.
    ///
    /// # Safety
    /// The CPU has `M`, and `tables` has the twiddles. So for the function below.
    #[inline(always)]
    unsafe fn levels<M: Multiplier, const UNDOES: bool>(
        values: &mut [M::Vector; SIZE],
        tables: *const u64,
        is_at_origin: bool,
    ) {
        macro_rules! halves {
            ($($half:literal)+) => {{
                $(if Compared::<$half, SIZE>::IS_LESS {
                    // SAFETY: the caller's contract.
                    unsafe { Self::level::<M, UNDOES, $half>(values, tables, is_at_origin) };
                })+
            }};
        }
        if const { UNDOES } {
            halves!(1 2 4 8)
        } else {
            halves!(8 4 2 1)
        }
    }

    /// The butterflies whose two values are `HALF` apart.
    #[inline(always)]
    unsafe fn level<M: Multiplier, const UNDOES: bool, const HALF: usize>(
        values: &mut [M::Vector; SIZE],
        tables: *const u64,
        is_at_origin: bool,
    ) {
        // In the middle of a round trip, the inverse butterflies have the product of both.
        let multiplies_first = if const { INVERSE && FORWARD && 2 * HALF == SIZE } {
            UNDOES
        } else {
            !is_at_origin
        };
        macro_rules! groups {
            ($($group:literal)+) => {
                $(if const { 2 * HALF * $group < SIZE } {
                    // SAFETY: the caller's contract.
                    unsafe {
                        let table = tables.add((SIZE / (2 * HALF) - 1 + $group) * M::WORDS);
                        let twiddle = ($group != 0 || multiplies_first, table);
                        group::<M, SIZE, UNDOES, HALF>(values, 2 * HALF * $group, twiddle);
                    }
                })+
            };
        }
        groups!(0 1 2 3 4 5 6 7);
    }
}

/// The `HALF` butterflies from the value `first` on, which share a twiddle.
///
/// # Safety
/// The CPU has `M`, and `table` is one of its tables.
#[inline(always)]
unsafe fn group<M: Multiplier, const SIZE: usize, const UNDOES: bool, const HALF: usize>(
    values: &mut [M::Vector; SIZE],
    first: usize,
    (multiplies, table): (bool, *const u64),
) {
    let second = first + HALF;
    // SAFETY: the caller's contract.
    unsafe {
        if const { UNDOES } {
            unrolled!(at in HALF, 8 => values[second + at] = values[second + at].xor(values[first + at]));
        }
        if multiplies {
            let table = M::table(table);
            unrolled!(at in HALF, 8 => {
                let operand = M::operand(values[second + at]);
                values[first + at] = M::add_product(values[first + at], operand, table);
            });
        }
        if const { !UNDOES } {
            unrolled!(at in HALF, 8 => values[second + at] = values[second + at].xor(values[first + at]));
        }
    }
}

/// Multiplies each value by its factor.
///
/// # Safety
/// The CPU has `M`, and `factors` has `SIZE` tables.
#[inline(always)]
unsafe fn scale<M: Multiplier, const SIZE: usize>(
    values: &mut [M::Vector; SIZE],
    factors: *const u64,
) {
    // SAFETY: the caller's contract.
    unrolled!(place in SIZE, 16 => unsafe {
        let table = M::table(factors.add(place * M::WORDS));
        values[place] = M::product(M::operand(values[place]), table).settled();
    });
}
