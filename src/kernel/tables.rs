//! The tables of a pass: each coefficient's map, in the back end's layout and the loop's order.
//!
//! A table can be 64 times the size of its coefficient, which is too much for the millions of a
//! large dense matrix. Such a program makes each pass's tables anew as it comes to it. That is
//! quick, because a table is linear in its coefficient: it is the XOR of those of its two bytes.

use super::map::{Images, Layout};
use crate::circuit::{Form, Stage};

/// A schedule whose tables would take more than this does not keep them.
pub(super) const MOST_BYTES: usize = 8 << 20;

/// Shows `visit` the coefficients of `stage`, in the order that its loop takes their tables.
#[inline]
fn in_order(stage: &Stage, mut visit: impl FnMut(u16)) {
    // A matrix has its coefficients row after row, and its loop goes source after source.
    let width = match stage.form {
        Form::Matrix if stage.is_sum() => 0,
        Form::Matrix | Form::Segments(_) => stage.sources.len(),
        _ => 1,
    };
    for first in 0..width {
        for &coefficient in stage.coefficients[first..].iter().step_by(width) {
            visit(coefficient);
        }
    }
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
        let mut tables = Vec::new();
        self.append(stage, &mut tables);
        tables
    }

    /// Adds those to the end of `tables`.
    pub fn append(self, stage: &Stage, tables: &mut Vec<u64>) {
        let start = tables.len();
        tables.resize(start + self.words_of(stage), 0);
        let mut room = tables[start..].chunks_exact_mut(self.words());
        in_order(stage, |coefficient| {
            self.write(coefficient, room.next().expect("each has room"))
        });
    }

    fn write(self, coefficient: u16, table: &mut [u64]) {
        (self.layout).write_all(&(self.images)(coefficient), self.bits, table);
    }
}

/// The table of each value of a coefficient's low byte, and then of its high byte.
pub(super) struct ByteTables {
    tables: Vec<u64>,
    words: usize,
    /// The room that the tables of the largest pass take.
    pub most_words: usize,
}

impl ByteTables {
    pub fn new(maker: Maker<'_>, most_words: usize) -> Self {
        let halves = (0..256).chain((0..256).map(|high| high << 8));
        let mut tables = vec![0; 512 * maker.words()];
        for (table, half) in tables.chunks_exact_mut(maker.words()).zip(halves) {
            maker.write(half & u16::MAX >> (16 - maker.bits), table);
        }
        Self {
            tables,
            words: maker.words(),
            most_words,
        }
    }

    /// Writes the tables of `stage` to the start of `room`, and gives that.
    pub fn expand<'a>(&self, stage: &Stage, room: &'a mut [u64]) -> &'a [u64] {
        let half = |index: usize| &self.tables[index * self.words..][..self.words];
        let mut tables = room.chunks_exact_mut(self.words);
        in_order(stage, |coefficient| {
            let [low, high] = coefficient.to_le_bytes().map(usize::from);
            let table = tables.next().expect("each has room");
            for ((word, low), high) in table.iter_mut().zip(half(low)).zip(half(256 + high)) {
                *word = low ^ high;
            }
        });
        room
    }
}
