//! Encodes a curve's code fibre by fibre, and so decides which of its points hold data.
//!
//! A function is Σ g_i(φ1)·φ2^i, where g_i is fixed by its values on the first k_i fibres. So on
//! fibre j, each g_i with k_i ≤ j is already known, and each other one is free and earns the fibre
//! a data shard. The fibre's data then gives the free g_i and its parities, and each g_i is
//! extended by Lagrange interpolation to the fibres after its first k_i.

use super::Systematic;
use crate::circuit::{Circuit, Row, Slot};
use crate::curve::{Construction, Fibre};
use crate::field::{Element, Field};

/// The fibres that are extended together. More of them keep more values waiting in cache, and
/// fewer reload the sums more often.
const BATCH: usize = 32;

/// One g_i.
struct Level {
    power: usize,
    /// k_i.
    count: usize,
    /// Its values on the first `count` fibres, as far as they have come.
    slots: Vec<Slot>,
    /// Its values on the fibres after those.
    later: Vec<Slot>,
    /// The count of fibres whose values `later` has taken in.
    extended: usize,
    /// For each later fibre, the product of its differences from the first `count`.
    spans: Vec<Element>,
}

impl Level {
    /// Adds the share of the values that wait to those on the later fibres.
    fn extend(&mut self, circuit: &mut Circuit, field: &Field, betas: &[Element]) {
        let (nodes, targets) = betas.split_at(self.count);
        let span = |at: Element| field.differences(at, nodes);
        if self.extended == 0 {
            self.later = targets.iter().map(|_| circuit.temporary()).collect();
            self.spans = targets.iter().map(|&target| span(target)).collect();
        }
        let waiting = self.extended..self.slots.len();
        let nodes: Vec<_> = nodes[waiting.clone()]
            .iter()
            .map(|&node| (node, span(node)))
            .collect();
        let mut coefficients = Vec::with_capacity(targets.len() * nodes.len());
        for (&target, &whole) in targets.iter().zip(&self.spans) {
            let lagrange = |&(node, own): &(Element, Element)| {
                field.div(whole, field.mul(own, field.sub(target, node)))
            };
            coefficients.extend(nodes.iter().map(lagrange));
        }
        let row = if self.extended == 0 {
            Row::set
        } else {
            Row::add
        };
        let rows = self.later.iter().copied().map(row).collect();
        circuit.push(self.slots[waiting].to_vec(), rows, coefficients);
        self.extended = self.slots.len();
    }
}

/// The circuit from the data shards to the parity shards, and each point's shard number.
pub(super) fn encoder(curve: &Construction) -> (Circuit, Vec<usize>) {
    let level = |(power, count)| Level {
        power,
        count,
        slots: vec![],
        later: vec![],
        extended: 0,
        spans: vec![],
    };
    let mut levels: Vec<Level> = curve.levels().map(level).collect();
    let betas: Vec<Element> = curve.fibres.iter().map(|fibre| fibre.beta).collect();
    let k = levels.iter().map(|level| level.count).sum();
    let mut circuit = Circuit::new(k, curve.len() - k);
    let (mut data, mut parity) = (0..k as Slot, k as Slot..);
    let mut shards = Vec::new();
    for (index, fibre) in curve.fibres.iter().enumerate() {
        let (known, free): (Vec<&mut Level>, Vec<_>) =
            levels.iter_mut().partition(|level| level.count <= index);
        let mut powers: Vec<usize> = known.iter().map(|level| level.power).collect();
        let (mut onward, ending): (Vec<_>, Vec<_>) = free
            .into_iter()
            .partition(|level| level.count < betas.len());
        powers.extend(onward.iter().chain(&ending).map(|level| level.power));
        let relation = relation(&curve.field, fibre, &powers, known.len(), onward.len());

        let mut slots: Vec<Slot> = known
            .iter()
            .map(|level| level.later[index - level.count])
            .collect();
        let places = known.len()..known.len() + fibre.points.len();
        for place in places.clone() {
            let holds_data = relation.free.binary_search(&place).is_ok();
            slots.extend(if holds_data {
                data.next()
            } else {
                parity.next()
            });
        }
        shards.extend(slots[places.clone()].iter().map(|&slot| slot as usize));
        for level in &mut onward {
            slots.push(circuit.temporary());
            level.slots.extend(slots.last());
        }
        let is_sum = |&power: &usize| {
            let values = fibre
                .points
                .iter()
                .map(|p| curve.field.mul(p.scale, curve.field.pow(p.phi2, power)));
            curve.field.sum(values) == 0
        };
        let xor = curve.field.characteristic() == 2 && powers.iter().all(is_sum);
        push_fibre(&mut circuit, &relation, &slots, xor.then(|| &slots[places]));
        for level in onward {
            if level.slots.len() == level.count || level.slots.len() - level.extended == BATCH {
                level.extend(&mut circuit, &curve.field, &betas);
            }
        }
    }
    (circuit, shards)
}

/// The code whose places are the `known` first g_i, the fibre's points, and the `onward` next g_i.
/// Its free places are the known g_i and the points that hold data.
fn relation(
    field: &Field,
    fibre: &Fibre,
    powers: &[usize],
    known: usize,
    onward: usize,
) -> Systematic {
    let word = |(level, &power): (usize, &usize)| {
        let unit = |other: usize| Element::from(other == level);
        let values = fibre
            .points
            .iter()
            .map(|point| field.mul(point.scale, field.pow(point.phi2, power)));
        (0..known)
            .map(unit)
            .chain(values)
            .chain((known..known + onward).map(unit))
            .collect()
    };
    let places: Vec<usize> = (0..known + fibre.points.len() + onward).collect();
    Systematic::spanned_by(
        field,
        &places,
        powers.len(),
        powers.iter().enumerate().map(word),
    )
}

/// Computes the dependent places of `relation`. Of the shards `summed`, which add up to zero, the
/// last parity is the XOR of the others.
fn push_fibre(
    circuit: &mut Circuit,
    relation: &Systematic,
    slots: &[Slot],
    summed: Option<&[Slot]>,
) {
    let last = summed.and_then(|shards| shards.iter().copied().max());
    let mut sources: Vec<Slot> = relation.free.iter().map(|&place| slots[place]).collect();
    let rows = relation
        .dependent
        .iter()
        .map(|&place| slots[place])
        .zip(relation.rows.rows());
    let rows: Vec<(Slot, &[Element])> = rows.filter(|row| Some(row.0) != last).collect();
    // A first source that every row takes once, as g_0 often is, needs no multiplication.
    let initial =
        (sources.len() > 1 && rows.iter().all(|row| row.1[0] == 1)).then(|| sources.remove(0));
    let skip = usize::from(initial.is_some());
    let coefficients = rows
        .iter()
        .flat_map(|row| &row.1[skip..])
        .copied()
        .collect();
    circuit.push(
        sources,
        rows.iter()
            .map(|row| Row {
                target: row.0,
                initial,
            })
            .collect(),
        coefficients,
    );
    if let (Some(shards), Some(last)) = (summed, last) {
        circuit.push_sum(
            shards
                .iter()
                .copied()
                .filter(|&shard| shard != last)
                .collect(),
            last,
        );
    }
}
