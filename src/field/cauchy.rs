//! Recognises a Cauchy matrix by its entries, and inverts any part of it in closed form.
//!
//! In a Cauchy matrix each row and each column has a point, all points differ, and an entry is 1
//! over the gap between its row's point and its column's. Here a point is a pair of elements, and
//! the gap is their determinant. That takes in the matrices whose rows and columns are scaled, and
//! so the parity rows of every Reed-Solomon code.
//!
//! Every square part of such a matrix is invertible, and exchanging rows with columns gives a Cauchy
//! matrix on the same points, scaled anew. So an exchange costs a few operations for each entry,
//! where elimination costs that for each entry and each row that is exchanged.

use super::{Element, Field, Matrix};

type Point = [Element; 2];

/// The rows of a matrix that form a Cauchy matrix.
pub(crate) struct Cauchy<'a> {
    field: &'a Field,
    matrix: &'a Matrix,
    /// The point of each row that belongs.
    rows: Vec<Option<Point>>,
    columns: Vec<Point>,
}

/// The determinant of two points, in characteristic 2.
#[inline]
fn gap(field: &Field, one: Point, other: Point) -> Element {
    field.mul(one[0], other[1]) ^ field.mul(one[1], other[0])
}

impl<'a> Cauchy<'a> {
    /// Takes the columns' points from the first two rows without a zero, and then keeps each row
    /// that fits them. Only a field of characteristic 2 and two columns or more can succeed.
    pub fn find(field: &'a Field, matrix: &'a Matrix) -> Option<Self> {
        if field.characteristic() != 2 || matrix.width() < 2 {
            return None;
        }
        let mut full = matrix.rows().filter(|row| !row.contains(&0));
        let (first, second) = (full.next()?, full.next()?);
        let columns: Vec<Point> = (first.iter().zip(second))
            .map(|(&a, &b)| [field.inv(a), field.inv(b)])
            .collect();

        // Two points have no gap exactly when they have the same slope.
        let mut taken = vec![false; field.size() + 1];
        let mut is_new = |[run, rise]: Point| {
            let slope = match run {
                0 => field.size(),
                _ => field.div(rise, run).into(),
            };
            !std::mem::replace(&mut taken[slope], true)
        };
        if !columns.iter().all(|&point| is_new(point)) {
            return None;
        }
        let base = gap(field, columns[0], columns[1]);
        let point_of = |row: &[Element]| {
            if row.contains(&0) {
                return None;
            }
            // The first two entries fix the point, and the others must agree.
            let share = |column: usize, side: usize| {
                field.div(columns[column][side], field.mul(row[1 - column], base))
            };
            let point = [0, 1].map(|side| share(0, side) ^ share(1, side));
            let fits = |(&entry, &column)| field.inv(entry) == gap(field, point, column);
            (row.iter().zip(&columns).all(fits) && is_new(point)).then_some(point)
        };
        Some(Self {
            rows: matrix.rows().map(point_of).collect(),
            field,
            matrix,
            columns,
        })
    }

    /// The numbers of the rows that belong, in ascending order.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&row| self.rows[row].is_some())
    }

    /// Reads the matrix as giving a value for each row from one for each column, and swaps the
    /// roles of the two in each pair of a row that belongs and a column.
    pub fn exchange(&self, pairs: &[(usize, usize)]) -> Matrix {
        let field = self.field;
        let (mut rows, mut columns) = (self.rows.clone(), self.columns.clone());
        let (mut entering, mut leaving) = (Vec::new(), Vec::new());
        for &(row, column) in pairs {
            let point = rows[row].as_mut().expect("the row belongs");
            entering.push(*point);
            leaving.push(columns[column]);
            std::mem::swap(point, &mut columns[column]);
        }
        // As in Lagrange's formula, each point is scaled by its gaps to the points of the new
        // columns, over its gaps to those of the old ones. Columns that stay cancel.
        let gaps = |at: Point, nodes: &[Point]| {
            let others = nodes.iter().filter(|&&node| node != at);
            field.product(others.map(|&node| gap(field, at, node)))
        };
        let scale = |at: Point| field.div(gaps(at, &entering), gaps(at, &leaving));
        let column_scales: Vec<Element> = columns.iter().map(|&point| scale(point)).collect();

        let mut result = Matrix::zeros(rows.len(), columns.len());
        for (row, &point) in rows.iter().enumerate() {
            let Some(point) = point else { continue };
            let own = scale(point);
            for (column, entry) in result[row].iter_mut().enumerate() {
                let gap = gap(field, point, columns[column]);
                *entry = field.div(own, field.mul(column_scales[column], gap));
            }
        }
        // Any other row has the new expression of each column that left put in its place.
        for row in (0..rows.len()).filter(|&row| rows[row].is_none()) {
            let mut entries = self.matrix[row].to_vec();
            pairs.iter().for_each(|&(_, column)| entries[column] = 0);
            for &(source, column) in pairs {
                field.add_scaled(&mut entries, self.matrix[row][column], &result[source]);
            }
            result[row].copy_from_slice(&entries);
        }
        result
    }
}
