//! Shared sums: sources with the same column are added first, and multiplied once.
//!
//! `c·d0 + c·d1` is `c·(d0 + d1)`. More is true. If the column of `d2` is the XOR of two other
//! columns, `a` and `b`, then `d2` needs no product of its own: it joins the sum that `a`
//! multiplies, and the one that `b` does. Each such sum is a *term*, and what is left is a smaller
//! matrix on the terms.

use crate::circuit::{Circuit, Model, Row, Slot, Stage};

/// A column of bytes, with the first row in the lowest.
type Column = u64;

/// The most rows that a [`Column`] holds.
const MOST_ROWS: usize = 8;

fn column_price(rows: usize, model: &Model) -> usize {
    model.operand + rows * (model.product + model.xor)
}

/// Whether a column of this many rows costs enough to look for sums. Each is a load and a store
/// more, and a pass of its own.
pub(super) fn may_pay(rows: usize, model: &Model) -> bool {
    (1..=MOST_ROWS).contains(&rows) && column_price(rows, model) > model.load + 2 * model.store
}

/// The sums, and then the smaller matrix, unless no column is saved. The sums take temporaries from
/// `slots`. The earlier a source stands, the likelier its column stays, so the columns that others
/// are made of should come first.
pub(super) fn rewrite(
    matrix: &Stage,
    model: &Model,
    slots: &mut Circuit,
) -> Option<(Vec<Stage>, Stage)> {
    let rows = matrix.rows.len();
    if !may_pay(rows, model) {
        return None;
    }
    let mut terms = Terms::new(rows);
    for (place, &source) in matrix.sources.iter().enumerate() {
        let entries = (0..rows).rev().map(|row| matrix.row(row)[place]);
        let column = entries.fold(0, |column, entry| column << 8 | Column::from(entry));
        terms.add(column, source, column_price(rows, model) / model.load);
    }
    let is_smaller = terms.terms.len() - rows < matrix.sources.len();
    is_smaller.then(|| terms.into_stages(&matrix.rows, slots))
}

/// The terms so far.
struct Terms {
    /// Each column with the sources that it multiplies. First come those with a lone one, one for
    /// each row, which need no product.
    terms: Vec<(Column, Vec<Slot>)>,
    /// An echelon basis, over GF(2), of the columns so far.
    basis: Vec<Reduced>,
}

/// An XOR of columns whose highest bit is clear in each later entry of the basis.
struct Reduced {
    column: Column,
    /// A bit for each entry of the basis whose term's column went into this.
    made_of: u64,
    /// The term that this entry came from.
    term: usize,
}

impl Terms {
    fn new(rows: usize) -> Self {
        let unit = |row: usize| 1 << (8 * row);
        let reduced = |row: usize| Reduced {
            column: unit(row),
            made_of: 1 << row,
            term: row,
        };
        Self {
            terms: (0..rows).map(|row| (unit(row), Vec::new())).collect(),
            basis: (0..rows).map(reduced).collect(),
        }
    }

    /// Has `source` join up to `most` terms, or else gives it one of its own.
    fn add(&mut self, column: Column, source: Slot, most: usize) {
        if let Some((_, sources)) = self.terms.iter_mut().find(|term| term.0 == column) {
            return sources.push(source);
        }
        let (mut rest, mut made_of) = (column, 0_u64);
        for entry in &self.basis {
            if rest ^ entry.column < rest {
                rest ^= entry.column;
                made_of ^= entry.made_of;
            }
        }
        if rest == 0 && made_of.count_ones() as usize <= most {
            for (place, entry) in self.basis.iter().enumerate() {
                if made_of >> place & 1 == 1 {
                    self.terms[entry.term].1.push(source);
                }
            }
            return;
        }
        if rest != 0 {
            self.basis.push(Reduced {
                column: rest,
                made_of: made_of | 1 << self.basis.len(),
                term: self.terms.len(),
            });
        }
        self.terms.push((column, vec![source]));
    }

    fn into_stages(mut self, rows: &[Row], slots: &mut Circuit) -> (Vec<Stage>, Stage) {
        let multiplied = self.terms.split_off(rows.len());
        let entry = |row: usize, column: Column| u16::from(column.to_le_bytes()[row]);
        let of_row = |row: usize| multiplied.iter().map(move |term| entry(row, term.0));
        let coefficients = (0..rows.len()).flat_map(of_row).collect();

        let mut sums = Vec::new();
        let mut source_of = |(_, sources): (Column, Vec<Slot>)| match sources[..] {
            [only] => only,
            _ => {
                let sum = slots.temporary();
                sums.push(Stage::sum(sources, Row::set(sum)));
                sum
            }
        };
        let sources = multiplied.into_iter().map(&mut source_of).collect();
        // A row starts from the term that it takes as it is.
        let mut rows = rows.to_vec();
        for (row, (_, plain)) in rows.iter_mut().zip(self.terms) {
            match (&plain[..], row.initial) {
                ([], _) => {}
                (&[only], None) => row.initial = Some(only),
                _ => sums.push(Stage::sum(
                    plain,
                    std::mem::replace(row, Row::add(row.target)),
                )),
            }
        }
        (sums, Stage::matrix(sources, rows, coefficients))
    }
}
