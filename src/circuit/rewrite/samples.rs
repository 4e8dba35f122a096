//! Random circuits for tests: each kind has the structure that one rewrite looks for, or none.

use rand::prelude::*;

use super::{Breadth, Cauchy, convolution, shared, small_group, superset_sums};
use crate::circuit::{Circuit, Form, Model, Row, Slot, Stage};
use crate::field::Field;

/// A circuit of matrices, and the same with the FFT where that applies.
pub(crate) struct Sample {
    pub plain: Circuit,
    pub rewritten: Circuit,
}

pub(crate) fn any(field: &Field, model: &Model, rng: &mut impl Rng) -> Sample {
    let plain = match rng.random_range(0..8) {
        7 => return extension(field, model, rng),
        3 => small_groups(field, rng),
        0 => return cauchy(field, model, rng),
        1 => arbitrary(field, rng),
        2 => convolutions(field, rng),
        _ => {
            let inputs = [rng.random_range(1..20), rng.random_range(1..80)];
            let inputs = *inputs.choose(rng).unwrap();
            let (rows, groups) = (rng.random_range(0..12), rng.random_range(1..6));
            grouped(field, inputs, rows, groups, rng)
        }
    };
    let rewritten = plain.clone();
    Sample { plain, rewritten }
}

/// `plain` with its first matrix in the form that each rewrite gives it, where that applies and the
/// back end has the loops.
pub(crate) fn forced(plain: &Circuit, model: &Model) -> [Option<Circuit>; 4] {
    let (matrix, rest) = plain.stages.split_first().unwrap();
    let (mut slots, breadth) = (plain.emptied(), Breadth::of(matrix));
    let is_final = |slot| !super::adds_to(rest, slot);
    let dear = Model {
        product: 40,
        ..*model
    };
    let passes = [
        shared::rewrite(matrix, &dear, &mut slots).map(|(sums, rest)| [sums, vec![rest]].concat()),
        convolution::rewrite(matrix, &Vec::from_iter(0..matrix.rows.len()), model),
        small_group::rewrite(matrix, &breadth, model),
        superset_sums::rewrite(matrix, &breadth, &dear, &mut slots, is_final),
    ];
    // A plain matrix of any size is still to be cut into passes.
    let runs =
        |stage: &Stage| matches!(stage.form, Form::Matrix) || model.offers(stage.signature());
    passes.map(|passes| {
        let stages = [&passes.filter(|passes| passes.iter().all(runs))?[..], rest].concat();
        Some(Circuit { stages, ..slots })
    })
}

fn element(field: &Field, rng: &mut impl Rng) -> u16 {
    rng.random_range(0..field.size()) as u16
}

/// One matrix from all inputs to all outputs, of which some may start from the caller's bytes.
fn of_rows(rows: &[Vec<u16>], may_add: bool, rng: &mut impl Rng) -> Circuit {
    let mut circuit = Circuit::new(rows[0].len(), rows.len());
    let row = if may_add && rng.random_bool(0.2) {
        Row::add
    } else {
        Row::set
    };
    let targets = (0..rows.len()).map(|at| row(circuit.output(at))).collect();
    circuit.push(
        (0..circuit.inputs as Slot).collect(),
        targets,
        rows.concat(),
    );
    circuit
}

/// Like a locally recoverable code: `broad` rows over all inputs, and for each group a sum and
/// perhaps more rows. The entries are random, or polynomials in the bits of a source's place.
pub(crate) fn grouped(
    field: &Field,
    inputs: usize,
    broad: usize,
    groups: usize,
    rng: &mut impl Rng,
) -> Circuit {
    let group_of = |input: usize| input * groups / inputs;
    let place = |input: usize| {
        (0..input)
            .filter(|&i| group_of(i) == group_of(input))
            .count()
    };
    let degree = *[1, 2, 8].choose(rng).unwrap();
    let locals = rng.random_range(0..3);
    let mut row = |only: Option<usize>| -> Vec<u16> {
        let terms: Vec<u16> = (0..256).map(|_| element(field, rng)).collect();
        let entry = |input: usize| {
            let is_term =
                |&mask: &usize| mask & place(input) == mask && mask.count_ones() <= degree;
            let masks = (0..=place(input)).filter(is_term);
            // The terms of the highest degree are the same in every group.
            let own = |mask: usize| usize::from(mask.count_ones() < degree) * 37 * group_of(input);
            masks.fold(0, |sum, mask| sum ^ terms[(mask + own(mask)) % 256])
        };
        let is_in = |input| only.is_none_or(|group| group_of(input) == group);
        (0..inputs)
            .map(|at| entry(at) * u16::from(is_in(at)))
            .collect()
    };
    let mut rows: Vec<Vec<u16>> = (0..broad).map(|_| row(None)).collect();
    for group in 0..groups {
        rows.extend((0..locals).map(|_| row(Some(group))));
        rows.push(
            (0..inputs)
                .map(|at| (group_of(at) == group).into())
                .collect(),
        );
    }
    let mut circuit = of_rows(&rows, true, rng);
    for group in 0..groups {
        let sum = broad + group * (locals + 1) + locals;
        let chance = *[0.0, 0.0, 0.7].choose(rng).unwrap();
        let is_term = |&at: &usize| rng.random_bool(if at < broad { chance } else { 0.7 });
        let terms = (0..broad).chain(sum - locals..sum).filter(is_term);
        let terms = terms.map(|at| circuit.output(at)).collect();
        let row = Row::add(circuit.output(sum));
        circuit.stages.push(Stage::sum(terms, row));
    }
    circuit
}

/// Two rows that are linear in the places of small groups, and the XOR of each group.
fn small_groups(field: &Field, rng: &mut impl Rng) -> Circuit {
    let sizes: Vec<usize> = (0..rng.random_range(1..4))
        .map(|_| rng.random_range(2..=8))
        .collect();
    let mut rows = vec![Vec::new(); 2 + sizes.len()];
    for (group, &size) in sizes.iter().enumerate() {
        let zero_at = rng.random_range(0..size.next_power_of_two());
        let most = [field.size(), 2][usize::from(rng.random_bool(0.2))];
        for row in &mut rows[..2] {
            let slopes = [most, field.size(), field.size()].map(|m| rng.random_range(0..m) as u16);
            // A small group may also have a constant term, which its XOR is then multiplied by.
            let constant = element(field, rng) * u16::from(size <= 4 && rng.random());
            let entry = |place: usize| {
                let levels = (0..3).filter(|level| (place ^ zero_at) >> level & 1 == 1);
                levels.fold(constant, |sum, level| sum ^ slopes[level])
            };
            row.extend((0..size).map(entry));
        }
        for (other, row) in rows[2..].iter_mut().enumerate() {
            row.extend(vec![u16::from(other == group); size]);
        }
    }
    let mut circuit = of_rows(&rows, true, rng);
    let globals = (0..rng.random_range(1..=2))
        .map(|at| circuit.output(at))
        .collect();
    let local = circuit.output(rng.random_range(2..rows.len()));
    circuit.stages.push(Stage::sum(globals, Row::add(local)));
    circuit
}

/// Rows in blocks whose entries depend on `row XOR column`, in any order and with some missing.
fn convolutions(field: &Field, rng: &mut impl Rng) -> Circuit {
    let (inputs, block) = (rng.random_range(2..30), *[2, 4].choose(rng).unwrap());
    let mut rows = Vec::new();
    for _ in 0..rng.random_range(1..4) {
        let first: Vec<u16> = (0..32).map(|_| element(field, rng)).collect();
        for shift in 0..block {
            rows.push((0..inputs).map(|at: usize| first[at ^ shift]).collect());
        }
    }
    rows.shuffle(rng);
    rows.truncate(rng.random_range(2..=rows.len()));
    of_rows(&rows, true, rng)
}

/// A Cauchy matrix, scaled or not, whose points lie in runs or at random in a subgroup's coset.
pub(crate) fn cauchy(field: &Field, model: &Model, rng: &mut impl Rng) -> Sample {
    let size = (1 << rng.random_range(2..=7)).min(field.size());
    let (stretch, shift) = (element(field, rng).max(1), element(field, rng));
    let mut points: Vec<u16> = (0..size as u16).collect();
    // From one half of the coset to the other, with no factors.
    let is_round_trip = size >= 4 && rng.random_bool(0.3);
    let (mut inputs, mut most) = (size / 2, 2);
    if !is_round_trip {
        if rng.random() {
            (points.iter_mut()).for_each(|point| *point = field.mul(*point, stretch) ^ shift);
        }
        if rng.random() {
            points.shuffle(rng);
        }
        inputs = [rng.random_range(1..size), size / 2, size / 4][rng.random_range(0..3)];
        points.truncate([rng.random_range(inputs + 1..=size), size][rng.random_range(0..2)]);
        most = if rng.random() { field.size() } else { 2 };
    }
    let factor = |_| rng.random_range(1..most) as u16;
    let factors: Vec<u16> = points.iter().map(factor).collect();
    let entry = |i: usize, j| field.div(field.mul(factors[i], factors[j]), points[i] ^ points[j]);
    let row = |i: usize| (0..inputs).map(|j| entry(i, j)).collect();
    let rows: Vec<Vec<u16>> = (inputs..points.len()).map(row).collect();
    let plain = of_rows(&rows, false, rng);

    let source = |at: usize| (at as Slot, points[at], factors[at]);
    let row = |at: usize| (Row::set(at as Slot), points[at], factors[at]);
    let cauchy = Cauchy {
        sources: (0..inputs).map(source).collect(),
        rows: (inputs..points.len()).map(row).collect(),
    };
    let dimension = super::Transform::spanning(field, &points, 1).dimension();
    let mut rewritten = plain.emptied();
    let levels = if is_round_trip {
        dimension - 1
    } else {
        rng.random_range(1..=dimension)
    };
    cauchy.push(&mut rewritten, levels, field, model.levels);
    Sample { plain, rewritten }
}

/// Lagrange's matrix from the first points of a subgroup's coset to some of the others.
pub(crate) fn extension(field: &Field, model: &Model, rng: &mut impl Rng) -> Sample {
    let size = (1 << rng.random_range(1..=6)).min(field.size());
    let (stretch, shift) = (element(field, rng).max(1), element(field, rng));
    let point = |place: usize| field.mul(place as u16, stretch) ^ shift;
    let mut points: Vec<u16> = (0..size).map(point).collect();
    points.sort_unstable();
    let (known, density) = (rng.random_range(1..size), *[0.2, 1.0].choose(rng).unwrap());
    let is_kept = |place: &usize| *place <= known || rng.random_bool(density);
    let points: Vec<u16> = (0..size).filter(is_kept).map(|at| points[at]).collect();
    let (nodes, targets) = points.split_at(known);
    let entry = |target: u16, node: u16| {
        let below = field.mul(field.differences(node, nodes), target ^ node);
        field.div(field.differences(target, nodes), below)
    };
    let row = |&target: &u16| nodes.iter().map(|&node| entry(target, node)).collect();
    let plain = of_rows(&Vec::from_iter(targets.iter().map(row)), false, rng);
    let rewritten = super::truncated(field, &points, known, model.levels).unwrap();
    Sample { plain, rewritten }
}

/// Any circuit that keeps the rules: temporaries, accumulation, zeros and ones.
pub(crate) fn arbitrary(field: &Field, rng: &mut impl Rng) -> Circuit {
    let mut circuit = Circuit::new(rng.random_range(1..14), rng.random_range(1..14));
    let mut ready: Vec<Slot> = (0..circuit.inputs as Slot).collect();
    let mut targets: Vec<Slot> = (0..circuit.outputs).map(|i| circuit.output(i)).collect();
    targets.extend((0..rng.random_range(0..6)).map(|_| circuit.temporary()));
    targets.shuffle(rng);
    while !targets.is_empty() {
        let batch = targets.split_off(rng.random_range(0..targets.len()));
        for round in 0..rng.random_range(1..3) {
            let mut sources = ready.clone();
            sources.retain(|_| rng.random_bool(0.7));
            let rows = batch.iter().map(|&target| match round {
                0 => Row {
                    target,
                    initial: ready.choose(rng).copied().filter(|_| rng.random_bool(0.3)),
                },
                _ => Row::add(target),
            });
            let rows = rows.collect();
            let most = field.size().min(*[2, 3, 1 << 16].choose(rng).unwrap());
            let entry = |_| rng.random_range(0..most) as u16;
            let coefficients = (0..sources.len() * batch.len()).map(entry).collect();
            circuit.push(sources, rows, coefficients);
        }
        ready.extend(batch);
    }
    circuit
}
