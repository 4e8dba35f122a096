//! The columns of a code's generator, and a walk through the independent subsets of any columns.

use crate::code::Tables;
use crate::field::{Element, Field, Matrix};

/// Each shard's column of the generator, as a row.
pub(super) fn generator_columns(tables: &Tables) -> Matrix {
    Matrix::from_fn(tables.n(), tables.k(), |shard, data| {
        tables.whole.entry(data, shard)
    })
}

/// Calls `visit(size, spanned)` once for each independent set of at most `depth` of `columns`.
/// `spanned` counts columns in the set's span, and all of them if it is that span's first basis.
pub(super) fn walk(
    field: &Field,
    columns: &Matrix,
    depth: usize,
    visit: &mut impl FnMut(usize, usize),
) {
    let mut levels = vec![Vec::new(); depth + 1];
    let (zero, others): (Vec<_>, Vec<_>) = columns
        .rows()
        .partition(|column| column.iter().all(|&entry| entry == 0));
    levels[0] = others.concat();
    descend(field, &mut levels, columns.width(), (0, zero.len()), visit);
}

/// `levels[0]` holds the columns after the set's last that are outside its span, less their part
/// in it, `width` entries each.
fn descend(
    field: &Field,
    levels: &mut [Vec<Element>],
    width: usize,
    (size, spanned): (usize, usize),
    visit: &mut impl FnMut(usize, usize),
) {
    visit(size, spanned);
    let [columns, deeper @ ..] = levels else {
        return;
    };
    if deeper.is_empty() {
        return;
    }
    let mut rest = &columns[..];
    while !rest.is_empty() {
        let (chosen, later) = rest.split_at(width);
        let pivot = chosen
            .iter()
            .position(|&entry| entry != 0)
            .expect("no column here is zero");
        let (next, scale) = (&mut deeper[0], field.neg(field.inv(chosen[pivot])));
        let mut joined = 1;
        next.clear();
        for column in later.chunks_exact(width) {
            let (start, factor) = (next.len(), field.mul(column[pivot], scale));
            let entry = |at: usize| field.add(column[at], field.mul(factor, chosen[at]));
            next.extend((0..pivot).chain(pivot + 1..width).map(entry));
            if next[start..].iter().all(|&entry| entry == 0) {
                next.truncate(start);
                joined += 1;
            }
        }
        descend(
            field,
            deeper,
            width - 1,
            (size + 1, spanned + joined),
            visit,
        );
        rest = later;
    }
}
