//! A few levels of an additive FFT, on values that stay in registers from the first to the last.
//!
//! A step loads all its sources before it stores any row, so a row may take a source's place.

use super::{Body, Cursor, Pointers, Sources};
use crate::circuit::{self, Form, Stage};
use crate::kernel::vector::{Multiplier, Vector};

/// The loop of [`Form::Butterflies`] on `SIZE` values. The tables are in the order of the
/// coefficients.
pub(in crate::kernel) struct Butterflies<const SIZE: usize, const INVERSE: bool> {
    form: circuit::Butterflies,
    /// Whether every value is given and kept, and no twiddle is zero, as in most passes.
    is_regular: bool,
    /// A bit for each value whose row has an `initial`.
    continued: u16,
    sources: [*mut u8; SIZE],
    initials: [*mut u8; SIZE],
    targets: [*mut u8; SIZE],
}

/// Repeats `$body` for each of up to 16 constants, as the compiler would not unroll so much itself.
macro_rules! unrolled {
    ($index:ident in $count:expr => $body:block) => {
        unrolled!($index, $count, $body; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($index:ident, $count:expr, $body:block; $($value:literal)+) => {
        $(if const { $value < $count } {
            let $index: usize = $value % SIZE;
            $body
        })+
    };
}

impl<const SIZE: usize, const INVERSE: bool> Body for Butterflies<SIZE, INVERSE> {
    /// Most of its slots are scratch rows.
    const PREFETCHES: bool = false;

    #[inline(always)]
    unsafe fn new(stage: &Stage, pointers: Pointers, _: Sources) -> Self {
        let all = u16::MAX >> (16 - SIZE);
        // SAFETY: the stage has this form, a source for each value that is given, and a row for
        // each that is kept.
        unsafe {
            let Form::Butterflies(form) = stage.form else {
                std::hint::unreachable_unchecked()
            };
            let mut body = Self {
                form,
                is_regular: form.given & form.kept == all && form.twiddled == all >> 1,
                continued: 0,
                sources: [std::ptr::null_mut(); SIZE],
                initials: [std::ptr::null_mut(); SIZE],
                targets: [std::ptr::null_mut(); SIZE],
            };
            let (mut sources, mut rows) = (stage.sources.as_ptr(), stage.rows.as_ptr());
            for place in 0..SIZE {
                if form.given >> place & 1 != 0 {
                    body.sources[place] = pointers.of(*sources);
                    sources = sources.add(1);
                }
                if form.kept >> place & 1 != 0 {
                    body.targets[place] = pointers.of((*rows).target);
                    if let Some(initial) = (*rows).initial {
                        body.initials[place] = pointers.of(initial);
                        body.continued |= 1 << place;
                    }
                    rows = rows.add(1);
                }
            }
            body
        }
    }

    #[inline(always)]
    unsafe fn step<M: Multiplier>(&self, tables: *const u64, at: Cursor) {
        let at = at.cached();
        // SAFETY: the caller's contract.
        unsafe {
            if self.is_regular {
                self.transform::<M, true>(tables, at);
            } else {
                self.transform::<M, false>(tables, at);
            }
        }
    }
}

impl<const SIZE: usize, const INVERSE: bool> Butterflies<SIZE, INVERSE> {
    /// # Safety
    /// As for [`Body::step`], and `REGULAR` only if the stage is.
    #[inline(always)]
    unsafe fn transform<M: Multiplier, const REGULAR: bool>(&self, tables: *const u64, at: Cursor) {
        let form = self.form;
        // SAFETY: an address is used only where its mask has the bit. There are `SIZE - 1` tables
        // of twiddles, and if the stage is scaled `SIZE` more.
        unsafe {
            let mut values = [M::Vector::zero(); SIZE];
            unrolled!(place in SIZE => {
                if REGULAR || form.given >> place & 1 != 0 {
                    values[place] = at.load(self.sources[place]);
                }
            });
            if INVERSE && form.scaled {
                Self::scale::<M, REGULAR>(&mut values, form.given, tables);
            }
            unrolled!(turn in SIZE - 1 => {
                let index = if INVERSE { SIZE - 2 - turn } else { turn };
                let is_twiddled = REGULAR || form.twiddled >> index & 1 != 0;
                Self::butterflies::<M>(&mut values, index, is_twiddled, tables);
            });
            if !INVERSE && form.scaled {
                Self::scale::<M, REGULAR>(&mut values, form.kept, tables);
            }
            if self.continued != 0 {
                unrolled!(place in SIZE => {
                    if self.continued >> place & 1 != 0 {
                        values[place] = values[place].xor(at.load(self.initials[place]));
                    }
                });
            }
            unrolled!(place in SIZE => {
                if REGULAR || form.kept >> place & 1 != 0 {
                    at.store(self.targets[place], values[place]);
                }
            });
        }
    }

    /// The butterflies that share the twiddle number `index`.
    ///
    /// # Safety
    /// The CPU has `M`, and `tables` has that twiddle.
    #[inline(always)]
    unsafe fn butterflies<M: Multiplier>(
        values: &mut [M::Vector; SIZE],
        index: usize,
        is_twiddled: bool,
        tables: *const u64,
    ) {
        let level = (index + 1).ilog2();
        let half = (SIZE / 2) >> level;
        let first = (index + 1 - (1 << level)) * 2 * half;
        // SAFETY: the caller's contract.
        unsafe {
            if INVERSE {
                for a in first..first + half {
                    values[a + half] = values[a + half].xor(values[a]);
                }
            }
            if is_twiddled {
                let table = M::table(tables.add(index * M::WORDS));
                for a in first..first + half {
                    values[a] = M::add_product(values[a], M::operand(values[a + half]), table);
                }
            }
            if !INVERSE {
                for a in first..first + half {
                    values[a + half] = values[a + half].xor(values[a]);
                }
            }
        }
    }

    /// Multiplies each value that `mask` names by its factor.
    ///
    /// # Safety
    /// The CPU has `M`, and `tables` has the factors.
    #[inline(always)]
    unsafe fn scale<M: Multiplier, const REGULAR: bool>(
        values: &mut [M::Vector; SIZE],
        mask: u16,
        tables: *const u64,
    ) {
        unrolled!(place in SIZE => {
            if REGULAR || mask >> place & 1 != 0 {
                // SAFETY: the caller's contract.
                unsafe {
                    let table = M::table(tables.add((SIZE - 1 + place) * M::WORDS));
                    values[place] = M::product(M::operand(values[place]), table).settled();
                }
            }
        });
    }
}
