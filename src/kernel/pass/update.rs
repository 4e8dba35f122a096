//! Adds multiples of one buffer to a few others: the loop of a small write.
//!
//! On 512 bytes the work takes less time than setting a pass up. So this loop needs no program,
//! and takes any length from a line on, with no edges.

use std::num::NonZero;

use crate::kernel::LINE;
use crate::kernel::vector::{Multiplier, Vector, prefetch, unrolled};

/// The most targets of one loop.
pub(in crate::kernel) const MOST_ROWS: usize = 4;

/// A [`sweep`], built for one back end.
pub(in crate::kernel) type UpdateLoop =
    unsafe fn(*const *mut u8, *const *mut u8, *const u64, u64, usize, usize);

/// Adds a multiple of the XOR of `SOURCES` sources to each of `ROWS` targets. The lowest set bits of
/// `rows` are their places among `targets` and `tables`. Unless `ahead` is 0, it prefetches that far on.
///
/// # Safety
/// The CPU has `M`, and those targets and tables are there. Each buffer has `len` bytes, a line or more. The
/// targets are writable, and overlap no other buffer.
#[inline(always)]
pub(in crate::kernel) unsafe fn sweep<M: Multiplier, const SOURCES: usize, const ROWS: usize>(
    sources: *const *mut u8,
    targets: *const *mut u8,
    tables: *const u64,
    mut rows: u64,
    len: usize,
    ahead: usize,
) {
    const { assert!(M::Vector::BYTES <= LINE) };
    let last = len - M::Vector::BYTES;
    // SAFETY: the caller's contract, and no vector begins after `last`.
    unsafe {
        let first = NonZero::new_unchecked(rows).trailing_zeros() as usize;
        let mut own = Update::<M, SOURCES, ROWS> {
            sources: *sources.cast(),
            targets: [*targets.add(first); ROWS],
            tables: [M::table(tables.add(first * M::WORDS)); ROWS],
        };
        for row in 1..ROWS {
            rows &= rows.wrapping_sub(1);
            let place = NonZero::new_unchecked(rows).trailing_zeros() as usize;
            (own.targets[row], own.tables[row]) =
                (*targets.add(place), M::table(tables.add(place * M::WORDS)));
        }
        // The last vector may overlap the one before it. It is computed first, from the old bytes,
        // so that nothing is added twice.
        let (ending, mut at) = (own.sums(last), 0);
        while ahead != 0 && at + LINE <= last {
            own.prefetch(at + ahead);
            for _ in 0..LINE / M::Vector::BYTES {
                own.store(at, own.sums(at));
                at += M::Vector::BYTES;
            }
        }
        while at + M::Vector::BYTES < last {
            own.store(at, own.sums(at));
            at += M::Vector::BYTES;
            own.store(at, own.sums(at));
            at += M::Vector::BYTES;
        }
        if at < last {
            own.store(at, own.sums(at));
        }
        own.store(last, ending);
    }
}

/// # Safety
/// Each method needs what [`sweep`] does, and a vector at `at` that lies inside the buffers.
struct Update<M: Multiplier, const SOURCES: usize, const ROWS: usize> {
    sources: [*mut u8; SOURCES],
    targets: [*mut u8; ROWS],
    tables: [M::Table; ROWS],
}

impl<M: Multiplier, const SOURCES: usize, const ROWS: usize> Update<M, SOURCES, ROWS> {
    #[inline(always)]
    unsafe fn sums(&self, at: usize) -> [M::Vector; ROWS] {
        // SAFETY: the caller's contract.
        unsafe {
            let mut delta = M::Vector::load(self.sources[0].add(at));
            if const { SOURCES == 2 } {
                delta = delta.xor(M::Vector::load(self.sources[SOURCES - 1].add(at)));
            }
            let (operand, mut sums) = (M::operand(delta), [delta; ROWS]);
            unrolled!(row in ROWS, 4 => {
                let old = M::Vector::load(self.targets[row].add(at));
                sums[row] = M::add_product(old, operand, self.tables[row]);
            });
            sums
        }
    }

    #[inline(always)]
    unsafe fn store(&self, at: usize, sums: [M::Vector; ROWS]) {
        // SAFETY: the caller's contract.
        unrolled!(row in ROWS, 4 => unsafe { sums[row].store(self.targets[row].add(at)) });
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        unrolled!(place in SOURCES, 4 => prefetch(self.sources[place].wrapping_add(at)));
        unrolled!(row in ROWS, 4 => prefetch(self.targets[row].wrapping_add(at)));
    }
}
