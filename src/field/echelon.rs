//! Gaussian elimination for thousands of rows.
//!
//! Where a [`Basis`](super::Basis) is fully reduced after each step, here a row is final once it is
//! inserted. So each can be stored in the form that is quickest to add, and a question of rank
//! takes a third of the products.

use super::{Element, Field, Matrix, RowSum, Window};

/// A basis of the vectors inserted so far, in which each row begins with a 1 in a column of its
/// own, its pivot.
pub(crate) struct Echelon<'a> {
    field: &'a Field,
    /// For each column, the row that has it as its pivot.
    rows: Vec<Option<Window>>,
    rank: usize,
}

impl<'a> Echelon<'a> {
    pub fn new(field: &'a Field, width: usize) -> Self {
        Self {
            field,
            rows: vec![None; width],
            rank: 0,
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Clears the entries of `vector` from left to right. If it meets one that no row can clear, it
    /// gives that column, and what the vector has become.
    fn reduce(&self, vector: &[Element]) -> Option<(usize, RowSum<'a>)> {
        let mut rest = RowSum::of(self.field, vector);
        for (column, row) in self.rows.iter().enumerate() {
            match (rest.entry(column), row) {
                (0, _) => {}
                (entry, Some(row)) => rest.add(self.field.neg(entry), row),
                (_, None) => return Some((column, rest)),
            }
        }
        None
    }

    pub fn spans(&self, vector: &[Element]) -> bool {
        self.reduce(vector).is_none()
    }

    /// Adds `vector` to the span.
    pub fn insert(&mut self, vector: &[Element]) {
        if let Some((pivot, rest)) = self.reduce(vector) {
            let row = &mut rest.into_entries()[pivot..];
            self.field.scale(row, self.field.inv(row[0]));
            self.rows[pivot] = Some(Window::new(self.field, pivot, row));
            self.rank += 1;
        }
    }

    /// The pivots and the other columns, both ascending.
    pub fn columns(&self) -> (Vec<usize>, Vec<usize>) {
        (0..self.rows.len()).partition(|&column| self.rows[column].is_some())
    }

    /// For any vector of the span, gives its entry at each other column from those at the pivots.
    pub fn others_from_pivots(&self) -> Matrix {
        let (field, (pivots, others)) = (self.field, self.columns());
        let mut result = Matrix::zeros(others.len(), pivots.len());
        // From the last row up, each is cleared at the later pivots. The rows that clear it are
        // zero at every pivot but their own, so only the other columns need to be computed.
        let mut cleared: Vec<(usize, Window)> = Vec::with_capacity(pivots.len());
        for (place, &pivot) in pivots.iter().enumerate().rev() {
            let mut row = RowSum::zero(field, 0..self.rows.len());
            row.add(1, self.rows[pivot].as_ref().expect("a pivot has a row"));
            let entries: Vec<Element> = others.iter().map(|&other| row.entry(other)).collect();
            let mut sum = RowSum::of(field, &entries);
            for (later, window) in &cleared {
                sum.add(field.neg(row.entry(*later)), window);
            }
            let entries = sum.into_entries();
            for (other, &entry) in entries.iter().enumerate() {
                result[other][place] = entry;
            }
            cleared.push((pivot, Window::new(field, 0, &entries)));
        }
        result
    }
}
