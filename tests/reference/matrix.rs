//! Gaussian elimination, as in a textbook.

use super::field::Field;

/// A list of rows.
pub type Matrix = Vec<Vec<u16>>;

/// The given columns of `matrix`, in the given order.
pub fn columns(matrix: &Matrix, which: &[usize]) -> Matrix {
    let pick = |row: &Vec<u16>| which.iter().map(|&column| row[column]).collect();
    matrix.iter().map(pick).collect()
}

/// The reduced row echelon form without its zero rows, and its pivots. Those are the columns that
/// are independent of the columns before them.
pub fn echelon(field: &Field, mut rows: Matrix) -> (Matrix, Vec<usize>) {
    let mut pivots = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let rank = pivots.len();
        let Some(found) = (rank..rows.len()).find(|&row| rows[row][column] != 0) else {
            continue;
        };
        rows.swap(rank, found);
        let inverse = field.inv(rows[rank][column]);
        let unit: Vec<u16> = rows[rank].iter().map(|&a| field.mul(a, inverse)).collect();
        for row in rows.iter_mut().filter(|row| row[column] != 0) {
            let factor = field.neg(row[column]);
            field.add_multiple(row, factor, &unit);
        }
        rows[rank] = unit;
        pivots.push(column);
    }
    rows.truncate(pivots.len());
    (rows, pivots)
}

pub fn rank(field: &Field, rows: Matrix) -> usize {
    echelon(field, rows).1.len()
}
