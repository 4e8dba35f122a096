//! Extends a polynomial from its values on the first fibres to those on the others.
//!
//! By Lagrange's formula that is a scaled Cauchy matrix on the fibres' values of φ1. So where those
//! fill enough of an additive subgroup, the FFT does it.

use crate::circuit::rewrite::Cauchy;
use crate::circuit::{Circuit, Model, Row, Slot};
use crate::field::{Element, Field};

/// The fibres that a plain matrix extends together. More of them keep more values waiting in
/// cache, and fewer reload the sums more often.
const BATCH: usize = 32;

/// Adds the stages from `known`, a polynomial's values at the first of `betas`, to its values at
/// the rest, and gives those. The FFT is used if there is a `model`, and it finds that cheaper.
pub(super) fn extend(
    circuit: &mut Circuit,
    field: &Field,
    betas: &[Element],
    known: &[Slot],
    model: Option<&Model>,
) -> Vec<Slot> {
    let (nodes, targets) = betas.split_at(known.len());
    let later: Vec<Slot> = targets.iter().map(|_| circuit.temporary()).collect();
    let span = |at: Element| field.differences(at, nodes);
    let source = |(&slot, &node): (&Slot, &Element)| (slot, node, field.inv(span(node)));
    let row = |(&slot, &target): (&Slot, &Element)| (Row::set(slot), target, span(target));
    let lagrange = Cauchy {
        sources: known.iter().zip(nodes).map(source).collect(),
        rows: later.iter().zip(targets).map(row).collect(),
    };
    if let Some(model) = model
        && let Some(levels) = Cauchy::best_levels(nodes, targets, field, model)
    {
        lagrange.push(circuit, levels, field, model.levels);
        return later;
    }
    for (index, batch) in lagrange.sources.chunks(BATCH).enumerate() {
        let mut coefficients = Vec::with_capacity(targets.len() * batch.len());
        for &(_, target, above) in &lagrange.rows {
            coefficients.extend(batch.iter().map(|&(_, node, below)| {
                field.div(field.mul(above, below), field.sub(target, node))
            }));
        }
        let row = if index == 0 { Row::set } else { Row::add };
        let sources = batch.iter().map(|source| source.0).collect();
        circuit.push(
            sources,
            later.iter().copied().map(row).collect(),
            coefficients,
        );
    }
    later
}
