//! The tables of a pass: each coefficient's map, in the back end's layout and the loop's order.
//!
//! A table can be 64 times the size of its coefficient, which is too much for the millions of a
//! large dense matrix. Such a program makes each pass's tables anew as it comes to it. That is
//! quick, because a table is linear in its coefficient: it is the XOR of those of its two bytes.

use super::map::{Images, Layout};
use crate::circuit::{Form, Stage};

/// A track whose tables would take more than this does not keep them.
pub(super) const MOST_BYTES: usize = 8 << 20;

/// The coefficients of `stage`, in the order that its loop takes their tables.
pub(super) fn in_order(stage: &Stage) -> impl Iterator<Item = u16> {
    // A matrix has its coefficients row after row, and its loop goes source after source.
    let width = match stage.form {
        Form::Matrix if stage.is_sum() => 0,
        Form::Matrix | Form::Segments { .. } => stage.sources.len(),
        _ => 1,
    };
    (0..width).flat_map(move |at| stage.coefficients[at..].iter().step_by(width).copied())
}

/// Makes tables for symbols of one width.
#[derive(Clone, Copy)]
pub(super) struct Maker<'a> {
    pub layout: Layout,
    pub bits: usize,
    pub images: &'a dyn Fn(u16) -> Images,
}

impl Maker<'_> {
    /// The size of one table.
    pub fn words(self) -> usize {
        self.bits.div_ceil(8).pow(2) * self.layout.words()
    }

    /// The size of the tables of `stage`.
    pub fn words_of(self, stage: &Stage) -> usize {
        usize::from(!stage.is_sum()) * stage.coefficients.len() * self.words()
    }

    /// The tables of `stage`.
    pub fn of(self, stage: &Stage) -> Vec<u64> {
        self.collect(self.words_of(stage), in_order(stage))
    }

    fn collect(self, words: usize, coefficients: impl Iterator<Item = u16>) -> Vec<u64> {
        let mut tables = vec![0; words];
        for (table, coefficient) in tables.chunks_exact_mut(self.words()).zip(coefficients) {
            (self.layout).write_all(&(self.images)(coefficient), self.bits, table);
        }
        tables
    }
}

/// The table of each value of a coefficient's low byte, and then of its high byte.
pub(super) struct Halves {
    tables: Vec<u64>,
    words: usize,
    /// The room that the tables of the largest pass take.
    pub most_words: usize,
}

impl Halves {
    pub fn new(maker: Maker<'_>, most_words: usize) -> Self {
        let halves = (0..256).chain((0..256).map(|high| high << 8));
        let elements = halves.map(|half: u16| half & u16::MAX >> (16 - maker.bits));
        Self {
            tables: maker.collect(512 * maker.words(), elements),
            words: maker.words(),
            most_words,
        }
    }

    /// Writes the tables of `stage` to the start of `room`.
    pub fn expand(&self, stage: &Stage, room: &mut [u64]) {
        let half = |index: usize| &self.tables[index * self.words..][..self.words];
        for (place, coefficient) in in_order(stage).enumerate() {
            let [low, high] = coefficient.to_le_bytes().map(usize::from);
            let table = &mut room[place * self.words..][..self.words];
            for ((word, low), high) in table.iter_mut().zip(half(low)).zip(half(256 + high)) {
                *word = low ^ high;
            }
        }
    }
}
