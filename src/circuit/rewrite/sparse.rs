//! A matrix with zeros and ones, as a pass in which a zero costs nothing and a one costs an XOR.

use super::shares;
use crate::circuit::{Column, Form, Model, Stage};

/// The passes of `matrix`, or `None` if it has neither a zero nor a one.
pub(super) fn rewrite(matrix: &Stage, model: &Model) -> Option<Vec<Stage>> {
    if matrix.coefficients.iter().all(|&entry| entry > 1) {
        return None;
    }
    let all: Vec<usize> = (0..matrix.rows.len()).collect();
    let passes = shares(&all, model.rows).map(|rows| pass(matrix.select(rows)));
    Some(passes.collect())
}

fn pass(matrix: Stage) -> Stage {
    let mut columns = vec![Column::default(); matrix.sources.len()];
    let mut coefficients = Vec::new();
    for (place, column) in columns.iter_mut().enumerate() {
        for row in 0..matrix.rows.len() {
            match matrix.row(row)[place] {
                0 => {}
                1 => column.ones |= 1 << row,
                entry => {
                    column.products |= 1 << row;
                    coefficients.push(entry);
                }
            }
        }
    }
    Stage {
        form: Form::Sparse(columns),
        coefficients,
        ..matrix
    }
}
