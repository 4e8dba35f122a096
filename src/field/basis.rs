//! Gaussian elimination, a vector at a time.

use super::{Element, Field, Matrix};

/// The reduced echelon basis of the vectors inserted so far. Its pivots are the columns that a
/// greedy choice by rank takes from left to right, whatever the order of insertion.
pub(crate) struct Basis<'a> {
    field: &'a Field,
    rows: Matrix,
    pivots: Vec<usize>,
}

impl<'a> Basis<'a> {
    pub fn new(field: &'a Field, width: usize) -> Self {
        Self {
            field,
            rows: Matrix::zeros(0, width),
            pivots: Vec::new(),
        }
    }

    pub fn rank(&self) -> usize {
        self.pivots.len()
    }

    pub fn width(&self) -> usize {
        self.rows.width()
    }

    /// Each row with its pivot, where it is 1 and every other row is 0.
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[Element])> {
        self.pivots.iter().copied().zip(self.rows.rows())
    }

    /// Subtracts from `vector` its part in the span, which leaves zero if it lies there.
    pub fn reduce(&self, vector: &mut [Element]) {
        for (pivot, row) in self.rows() {
            self.field
                .add_scaled(vector, self.field.neg(vector[pivot]), row);
        }
    }

    /// Adds `vector` to the span, and tells whether that raised the rank.
    pub fn insert(&mut self, mut vector: Vec<Element>) -> bool {
        self.reduce(&mut vector);
        let Some(pivot) = vector.iter().position(|&entry| entry != 0) else {
            return false;
        };
        let inverse = self.field.inv(vector[pivot]);
        self.field.scale(&mut vector, inverse);
        self.rows.eliminate(self.field, &vector, pivot);
        self.rows.push(&vector);
        self.pivots.push(pivot);
        true
    }
}
