//! Rewrites: the same values from less work. They see coefficients, and never a code's name.
//!
//! [`schedule`] turns each matrix of a circuit into *passes*, which are stages that one loop of the
//! kernel can run. It tries each rewrite that applies, and keeps what the model finds cheapest:
//!
//! ```text
//! a matrix    is cut into bands, if it has too many sources, and each band is lowered
//!             or becomes small groups
//!             or has sums taken first (superset sums, shared sums), and the rest is lowered
//! lowering    gives the broad rows a plain pass on which the narrow rows ride, as segments
//!             or gives them a convolution, and the narrow rows passes of their own
//! ```
//!
//! The [`fft`] is applied earlier, as a circuit is built, because it needs a guess at the points.

mod attach;
mod breadth;
mod fft;
mod order;
mod prune;
#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
pub(crate) mod samples;
pub(super) mod shared;
#[cfg(test)]
mod tests;

pub(super) use breadth::Breadth;
pub(crate) use fft::{Cauchy, Transform, Value, truncated};
pub(crate) use order::eagerly;
pub(crate) use prune::{prune, splice};

use super::form::{convolution, segments, small_group, superset_sums};
use super::{Circuit, Form, Model, Row, Slot, Stage};
use crate::gather::Gather;
use attach::Passes;
use breadth::components;

/// The fewest sources for which sums in passes of their own are tried. With fewer they seldom gain,
/// and the search would double the time to make a plan.
const LEAST_FOR_SUMS: usize = 13;

/// The passes of `circuit`, for the back end of `model`.
pub(crate) fn schedule(circuit: &Circuit, model: &Model) -> Circuit {
    let mut passes = Passes::new(circuit, model.widths.whole);
    let has_butterflies = circuit.has_butterflies();
    for (index, stage) in circuit.stages.iter().enumerate() {
        let is_short_sum = stage.is_sum() && stage.sources.len() <= model.widths.whole;
        if is_short_sum || !matches!(stage.form, Form::Matrix) {
            passes.push(stage.clone());
            continue;
        }
        if has_butterflies && model.operand == 0 && is_between_transforms(stage, circuit) {
            let all: Vec<usize> = (0..stage.rows.len()).gather();
            shares(&all, model.rows).for_each(|rows| passes.push(stage.select(rows)));
            continue;
        }
        let is_final = |slot: Slot| !adds_to(&circuit.stages[index + 1..], slot);
        let best = cheapest(stage, model, &mut passes.circuit, is_final);
        best.into_iter().for_each(|pass| passes.push(pass));
    }
    let mut passes = passes.finish();
    fft::join_round_trips(&mut passes);
    passes
}

/// Whether `matrix` is a small one on temporaries. A transform has hundreds of those, and to search
/// each for structure would take longer than all the rest of making a plan. Where a product needs no
/// operand prepared, the search would also find little.
fn is_between_transforms(matrix: &Stage, circuit: &Circuit) -> bool {
    let is_temporary = |&slot: &Slot| slot as usize >= circuit.buffers();
    matrix.sources.len() < LEAST_FOR_SUMS && matrix.sources.iter().all(is_temporary)
}

/// The cheapest passes of one matrix. They may take temporaries from `slots`.
fn cheapest(
    matrix: &Stage,
    model: &Model,
    slots: &mut Circuit,
    is_final: impl Fn(Slot) -> bool,
) -> Vec<Stage> {
    let breadth = Breadth::of(matrix);
    let mut best = Vec::new();
    in_bands(matrix, &breadth, model, &mut best);
    if breadth.broad.is_empty() || matrix.sources.len() > model.widths.summed {
        return best;
    }
    let mut others = [small_group::rewrite(matrix, &breadth, model), None, None];
    if matrix.sources.len() >= LEAST_FOR_SUMS {
        others[1] = superset_sums::rewrite(matrix, &breadth, model, slots, is_final);
        // Shared sums on the caller's own shards read some of those several times.
        others[2] = with_shared_sums(matrix, &breadth, &model.rereading(), slots);
    }
    for other in others.into_iter().flatten() {
        if model.cost(&other) < model.cost(&best) && model.runs(&other) {
            best = other;
        }
    }
    best
}

/// Whether any of `stages` writes to `slot`.
fn adds_to(stages: &[Stage], slot: Slot) -> bool {
    let mut rows = stages.iter().flat_map(|stage| &stage.rows);
    rows.any(|row| row.target == slot)
}

/// Lowers a matrix a band of sources at a time. Each band leaves its totals in the targets, and the
/// next band adds to them.
fn in_bands(matrix: &Stage, breadth: &Breadth, model: &Model, passes: &mut Vec<Stage>) {
    let count = matrix.sources.len();
    if count <= model.widths.whole {
        return lower_band(matrix, breadth, model, passes);
    }
    // Bands begin at multiples of four, so that they keep a convolution's blocks whole.
    let width = count.div_ceil(count.div_ceil(model.widths.band));
    let width = width.next_multiple_of(4);
    let mut begun = vec![false; matrix.rows.len()];
    for start in (0..count).step_by(width) {
        let end = count.min(start + width);
        // A row of zeros must still be set, which the last band does.
        let has_work = |&row: &usize| {
            let is_last_chance = end == count && !begun[row];
            is_last_chance || matrix.row(row)[start..end].iter().any(|&c| c != 0)
        };
        let rows: Vec<usize> = (0..matrix.rows.len()).filter(has_work).gather();
        let mut part = matrix.part(&rows, &Vec::from_iter(start..end));
        for (&place, row) in rows.iter().zip(&mut part.rows) {
            if std::mem::replace(&mut begun[place], true) {
                *row = Row::add(row.target);
            }
        }
        lower(&part, model, passes);
    }
}

/// The passes of a matrix whose broad rows share sums, or `None` if that saves no column.
pub(super) fn with_shared_sums(
    matrix: &Stage,
    breadth: &Breadth,
    model: &Model,
    slots: &mut Circuit,
) -> Option<Vec<Stage>> {
    if !shared::may_pay(breadth.broad.len(), model) {
        return None;
    }
    let (sums, smaller) = shared::rewrite(&matrix.select(&breadth.broad), model, slots)?;
    let mut passes = Vec::with_capacity(2 * sums.len());
    (sums.into_iter()).for_each(|sum| lower_sum(sum, model, &mut passes));
    lower_apart(matrix, &breadth.narrow, model, &mut passes);
    lower(&smaller, model, &mut passes);
    Some(passes)
}

/// Adds to `passes` the cheapest way to a matrix that needs no temporaries.
pub(super) fn lower(matrix: &Stage, model: &Model, passes: &mut Vec<Stage>) {
    in_bands(matrix, &Breadth::of(matrix), model, passes);
}

/// As [`lower`], for a matrix that is no wider than a pass, and whose `breadth` is known.
fn lower_band(matrix: &Stage, breadth: &Breadth, model: &Model, passes: &mut Vec<Stage>) {
    if breadth.broad.is_empty() {
        return lower_apart(matrix, &breadth.narrow, model, passes);
    }
    let start = passes.len();
    let left = segments::rewrite(matrix, breadth, model, passes);
    lower_apart(matrix, &left, model, passes);
    if let Some(mut other) = convolution::rewrite(matrix, &breadth.broad, model) {
        lower_apart(matrix, &breadth.narrow, model, &mut other);
        // A convolution holds fewer rows than a plain pass, so it may read the sources more often.
        let judge = if other.len() > passes.len() - start {
            model.rereading()
        } else {
            *model
        };
        if judge.cost(&other) < judge.cost(&passes[start..]) && model.runs(&other) {
            passes.truncate(start);
            passes.append(&mut other);
        }
    }
}

/// Lowers some rows of a matrix, where each set of rows that shares no source with the others gets
/// passes of its own. So no pass multiplies by the zeros between them.
pub(super) fn lower_apart(matrix: &Stage, rows: &[usize], model: &Model, passes: &mut Vec<Stage>) {
    for component in components(matrix, rows) {
        if component.iter().all(|&row| matrix.row_is_sum(row)) {
            (component.iter()).for_each(|&row| lower_sum(matrix.select(&[row]), model, passes));
        } else {
            lower(&matrix.select(&component), model, passes);
        }
    }
}

/// Adds a plain sum to `passes`, in bands if it is too wide for one.
fn lower_sum(sum: Stage, model: &Model, passes: &mut Vec<Stage>) {
    if sum.sources.len() <= model.widths.whole {
        passes.push(sum);
    } else {
        lower(&sum, model, passes);
    }
}

/// Divides `rows` evenly among the fewest passes that hold them.
pub(super) fn shares(rows: &[usize], most: usize) -> impl ExactSizeIterator<Item = &[usize]> {
    let parts = rows.len().div_ceil(most);
    (0..parts).map(move |part| &rows[part * rows.len() / parts..(part + 1) * rows.len() / parts])
}
