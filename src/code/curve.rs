//! `curve:`, from the construction to its shards, generator and groups.

use std::collections::BTreeMap;

use super::{Distance, Partition, Systematic, Tables, staged};
use crate::circuit::Circuit;
use crate::curve::{Construction, Point};
use crate::error::{Result, ensure};
use crate::field::{Element, Field, Matrix};

pub(super) fn build(curve: Construction) -> Result<(Tables, Circuit)> {
    let field = curve.field.clone();
    let (encoder, shards) = staged::encoder(&curve, None);
    // For each shard, its point and the value of φ1 there.
    let placed = curve
        .fibres
        .iter()
        .flat_map(|f| f.points.iter().map(|&point| (point, f.beta)));
    let mut placed: Vec<(usize, (Point, Element))> = shards.into_iter().zip(placed).collect();
    placed.sort_unstable_by_key(|place| place.0);
    let (points, betas): (Vec<Point>, Vec<Element>) =
        placed.into_iter().map(|place| place.1).unzip();
    let alphas: Vec<Element> = points.iter().map(|point| point.phi2).collect();

    // Where one function is constant, the words are spanned by powers of the other.
    let powers =
        |members: &[usize], other: &[Element], exponents: &mut dyn Iterator<Item = usize>| {
            let value =
                |shard: usize, e: usize| field.mul(points[shard].scale, field.pow(other[shard], e));
            let words = exponents.map(|e| members.iter().map(|&shard| value(shard, e)).collect());
            Systematic::spanned_by(&field, members, members.len(), words)
        };
    let fibre =
        |members: Vec<usize>| powers(&members, &alphas, &mut curve.levels().map(|level| level.0));
    let mut partitions = vec![Partition::new(
        &field,
        points.len(),
        by_value(&betas).into_values().map(fibre),
    )];
    if curve.available {
        let mut codes = Vec::new();
        for (alpha, members) in by_value(&alphas) {
            let alive = curve.levels().filter(|&(i, _)| field.pow(alpha, i) != 0);
            let (count, size) = (alive.map(|level| level.1).max().unwrap_or(0), members.len());
            ensure!(
                count < size,
                Spec,
                "availability=2 needs more than {count} points with phi2={alpha}, and the chosen fibres have {size}"
            );
            codes.push(powers(&members, &betas, &mut (0..count)));
        }
        partitions.push(Partition::new(&field, points.len(), codes));
    }
    let tables = Tables {
        spec: curve.spec.clone(),
        whole: Systematic::with_data_first(flatten(&field, &encoder)),
        field,
        partitions,
        distance: Distance::designed(curve.designed_distance()),
        curve: Some((curve, points)),
    };
    Ok((tables, encoder))
}

/// The shards that have each value.
fn by_value(values: &[Element]) -> BTreeMap<Element, Vec<usize>> {
    let mut classes = BTreeMap::<Element, Vec<usize>>::new();
    values
        .iter()
        .enumerate()
        .for_each(|(shard, &value)| classes.entry(value).or_default().push(shard));
    classes
}

/// A combination of a circuit's inputs. Most touch one fibre only, so only a window is kept.
#[derive(Clone, Default)]
struct Window {
    start: usize,
    entries: Vec<Element>,
}

impl Window {
    fn end(&self) -> usize {
        self.start + self.entries.len()
    }

    fn add_to(&self, field: &Field, factor: Element, start: usize, row: &mut [Element]) {
        if !self.entries.is_empty() {
            field.add_scaled(
                &mut row[self.start - start..self.end() - start],
                factor,
                &self.entries,
            );
        }
    }
}

/// Each output of `circuit` as a combination of its inputs.
fn flatten(field: &Field, circuit: &Circuit) -> Matrix {
    let mut values: Vec<Window> = (0..circuit.inputs)
        .map(|start| Window {
            start,
            entries: vec![1],
        })
        .collect();
    values.resize(circuit.slots, Window::default());
    for stage in &circuit.stages {
        for (index, row) in stage.rows.iter().enumerate() {
            let products = stage
                .sources
                .iter()
                .copied()
                .zip(stage.row(index).iter().copied());
            let terms = (products.chain(row.initial.map(|slot| (slot, 1))))
                .map(|(slot, factor)| (&values[slot as usize], factor))
                .filter(|(value, factor)| *factor != 0 && !value.entries.is_empty());
            let start = terms.clone().map(|term| term.0.start).min().unwrap_or(0);
            let mut entries =
                vec![0; terms.clone().map(|term| term.0.end()).max().unwrap_or(0) - start];
            terms.for_each(|(value, factor)| value.add_to(field, factor, start, &mut entries));
            values[row.target as usize] = Window { start, entries };
        }
    }
    let mut rows = Matrix::zeros(circuit.outputs, circuit.inputs);
    for output in 0..circuit.outputs {
        values[circuit.inputs + output].add_to(field, 1, 0, &mut rows[output]);
    }
    rows
}
