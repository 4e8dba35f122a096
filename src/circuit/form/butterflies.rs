//! A few levels of an additive FFT. `rewrite/fft` builds whole transforms from these stages.

use super::{Meaning, Signature};
#[cfg(any(test, fuzzing))]
use crate::circuit::evaluate::Values;
use crate::circuit::{Operations, Stage};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
    /// An inverse transform, and then a forward one whose first twiddle is zero.
    RoundTrip,
}

/// A transform of 2^`levels` values.
///
/// A forward butterfly on the pair (a, b) is `a += twiddle · b; b += a`. The first level pairs the
/// two halves of the values, the next the halves of each half, and so on. The coefficients are the
/// twiddles in that order: one, two, four. The inverse undoes it all, from the last level back. A
/// round trip has the twiddles of its inverse transform, and then those of its forward one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Butterflies {
    pub levels: u32,
    pub direction: Direction,
    /// Whether a factor for each value follows the twiddles. A forward transform applies the
    /// factors to what it writes, and the others to what they read.
    pub scaled: bool,
    /// A bit for each value that has a source. The others are zero.
    pub given: u16,
    /// A bit for each value that has a row. The others are dropped.
    pub kept: u16,
}

impl Butterflies {
    pub const fn of_levels(levels: u32, direction: Direction) -> Signature {
        Signature::new("butterflies", [levels as usize, direction as usize])
    }

    /// The count of values.
    pub fn size(self) -> usize {
        1 << self.levels
    }

    /// The count of the coefficients that are twiddles.
    pub fn twiddles(self) -> usize {
        (self.size() - 1) << usize::from(self.direction == Direction::RoundTrip)
    }
}

impl Meaning for Butterflies {
    fn signature(&self, _: &Stage) -> Signature {
        Self::of_levels(self.levels, self.direction)
    }

    fn count(&self, stage: &Stage, count: &mut Operations) {
        let size = self.size();
        for twiddles in stage.coefficients[..self.twiddles()].chunks(size - 1) {
            let used = (0..size - 1).filter(|&at| twiddles[at] != 0);
            let products: usize = used.map(|at| (size / 2) >> (at + 1).ilog2()).sum();
            count.add(
                products,
                products,
                size / 2 * self.levels as usize + products,
            );
        }
        count.xors += stage.initials();
        if self.scaled {
            count.add(size, size, 0);
        }
    }

    #[cfg(any(test, fuzzing))]
    fn evaluate(&self, step: &Values<'_>, rows: &mut [u16]) {
        let size = self.size();
        let (twiddles, factors) = step.stage.coefficients.split_at(self.twiddles());
        let scale = |values: &mut [u16]| {
            for (value, &factor) in values.iter_mut().zip(factors) {
                *value = step.field.mul(*value, factor);
            }
        };
        let places = |mask: u16| (0..size).filter(move |place| mask >> place & 1 == 1);
        let mut values = vec![0; size];
        for (place, &source) in places(self.given).zip(step.sources) {
            values[place] = source;
        }
        // Each butterfly, in the order of the forward transform.
        let pairs = |twiddles: &[u16]| {
            let mut pairs = Vec::new();
            for (index, &twiddle) in twiddles.iter().enumerate() {
                let level = (index + 1).ilog2();
                let half = (size / 2) >> level;
                let first = (index + 1 - (1 << level)) * 2 * half;
                pairs.extend((first..first + half).map(|a| (a, a + half, twiddle)));
            }
            pairs
        };
        if self.direction != Direction::Forward {
            scale(&mut values);
            for (a, b, twiddle) in pairs(&twiddles[..size - 1]).into_iter().rev() {
                values[b] ^= values[a];
                values[a] ^= step.field.mul(twiddle, values[b]);
            }
        }
        if self.direction != Direction::Inverse {
            for (a, b, twiddle) in pairs(&twiddles[twiddles.len() + 1 - size..]) {
                values[a] ^= step.field.mul(twiddle, values[b]);
                values[b] ^= values[a];
            }
        }
        if self.direction == Direction::Forward {
            scale(&mut values);
        }
        for (total, place) in rows.iter_mut().zip(places(self.kept)) {
            *total ^= values[place];
        }
    }
}
