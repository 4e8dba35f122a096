//! Turns a solution into circuits that leave to the groups whatever they can compute.

use super::shortcut::{Dense, is_large};
use super::{Solution, UNREADABLE, rebase};
use crate::circuit::rewrite::eagerly;
use crate::circuit::{Circuit, Model, Row, Slot, Stage};
use crate::code::{Group, Tables};
use crate::field::{Element, Field};
use crate::gather::Gather;
use crate::sort;

/// The slot of a shard that is neither read nor wanted.
const NOWHERE: Slot = Slot::MAX;

/// The rows of a larger group stay dense, where they may have a shortcut. Only the parities of a
/// wide Reed-Solomon code form such a group.
const LARGEST_GROUP: usize = 1024;

/// The solution's rows as they stand.
pub(crate) fn dense(solution: &Solution) -> Circuit {
    let mut circuit = Circuit::new(solution.reads.len(), solution.wanted.len());
    let all: Vec<usize> = (0..circuit.outputs).gather();
    push_layered(&mut circuit, matrix_of(solution, &all), &[]);
    circuit
}

/// The rows of `solution` at these places, from the inputs of its circuit to the outputs.
fn matrix_of(solution: &Solution, places: &[usize]) -> Stage {
    let reads = solution.reads.len();
    let coefficients = solution.rows.select(places, reads).into_entries();
    let rows = places
        .iter()
        .map(|&place| Row::set((reads + place) as Slot));
    Stage::matrix((0..reads as Slot).gather(), rows.gather(), coefficients)
}

/// One or more circuits with the same values as [`dense`] and fewer multiplications, of which the
/// last has the most structure. `encoder` is a fast circuit for the code's parities, if it has one.
///
/// A wanted shard that follows from the reads and the other wanted shards of its group is computed
/// from those, if possible by XOR. The other rows are dense, and may have a shortcut.
pub(crate) fn factor(
    tables: &Tables,
    solution: &Solution,
    model: &Model,
    encoder: Option<&Circuit>,
) -> Vec<Circuit> {
    let local = in_groups(tables, solution);
    let mut circuits = around(tables, solution, &local, model, encoder);
    // Where the one group is the whole code, its XOR saves one row, and may spoil a block of them.
    if tables.groups().len() == 1 && !local.stages.is_empty() && local.outputs > 1 {
        circuits.extend(around(tables, solution, &local.emptied(), model, encoder));
    }
    circuits
}

/// The circuits that take the rows of `local` from there, and the others from `solution`.
fn around(
    tables: &Tables,
    solution: &Solution,
    local: &Circuit,
    model: &Model,
    encoder: Option<&Circuit>,
) -> Vec<Circuit> {
    let mut is_local = vec![false; local.outputs];
    for row in local.stages.iter().flat_map(|stage| &stage.rows) {
        is_local[row.target as usize - local.inputs] = true;
    }
    let others: Vec<usize> = (0..local.outputs).filter(|&at| !is_local[at]).gather();

    let (mut sums, mut products) = (Vec::new(), Vec::new());
    if is_large(others.len(), local.inputs) {
        (sums, products) = others.iter().partition(|&&at| solution.rows.is_sum(at));
    }

    let mut circuits = Vec::new();
    let mut is_far_ahead = false;
    if is_large(products.len(), local.inputs) {
        let dense = Dense {
            tables,
            solution,
            places: &products,
        };
        let shortcut = dense.by_transform(model);
        if let Some(mut circuit) = shortcut.or_else(|| Some(dense.by_syndromes(encoder?))) {
            // The rewrites may halve the cost of a few plain rows, but take long to try on many.
            let margin = if products.len() < 16 { 8 } else { 5 };
            is_far_ahead = margin * model.estimate(&circuit.stages) < 4 * dense.plain_cost(model);
            eagerly(&mut circuit);
            if sums.is_empty() {
                // With no matrix on all the inputs, the groups have no pass whose reads to share.
                circuit.stages.extend_from_slice(&local.stages);
            } else {
                push_layered(&mut circuit, matrix_of(solution, &sums), &local.stages);
            }
            circuits.push(circuit);
        }
    }
    if !is_far_ahead {
        let mut circuit = local.emptied();
        push_layered(&mut circuit, matrix_of(solution, &others), &local.stages);
        circuits.insert(0, circuit);
    }
    circuits
}

/// Adds `first`, a matrix on all the inputs, and then the matrices `later`. What those take from
/// the inputs is moved into `first`, so that the inputs can be read just once.
fn push_layered(circuit: &mut Circuit, mut first: Stage, later: &[Stage]) {
    let inputs = circuit.inputs;
    let mut rests = Vec::new();
    for stage in later {
        let (from_inputs, from_outputs): (Vec<usize>, Vec<usize>) =
            (0..stage.sources.len()).partition(|&at| (stage.sources[at] as usize) < inputs);
        if from_inputs.is_empty() {
            rests.push(stage.clone());
            continue;
        }
        for (place, &row) in stage.rows.iter().enumerate() {
            let start = first.coefficients.len();
            first.rows.push(row);
            first.coefficients.resize(start + inputs, 0);
            for &at in &from_inputs {
                first.coefficients[start + stage.sources[at] as usize] = stage.row(place)[at];
            }
        }
        if !from_outputs.is_empty() {
            let mut rest = stage.part(&Vec::from_iter(0..stage.rows.len()), &from_outputs);
            (rest.rows.iter_mut()).for_each(|row| *row = Row::add(row.target));
            rests.push(rest);
        }
    }
    if !first.rows.is_empty() {
        circuit.stages.push(first);
    }
    circuit.stages.append(&mut rests);
}

/// The stages for those wanted shards that their groups give, once the others are there.
fn in_groups(tables: &Tables, solution: &Solution) -> Circuit {
    let mut circuit = Circuit::new(solution.reads.len(), solution.wanted.len());
    let mut slots = vec![NOWHERE; tables.n()];
    // A wanted shard that is read too keeps its place among the reads, and is copied.
    (solution.wanted.iter().enumerate())
        .for_each(|(index, &shard)| slots[shard] = circuit.output(index));
    (solution.reads.iter().enumerate()).for_each(|(index, &shard)| slots[shard] = index as Slot);

    let partition = &tables.partitions[0];
    let groups = solution
        .wanted
        .iter()
        .map(|&shard| partition.group_of[shard]);
    let mut groups: Vec<usize> = groups.gather();
    sort::ascending(&mut groups);
    groups.dedup();
    for group in groups.into_iter().map(|index| &partition.groups[index]) {
        let own = || group.members.iter().map(|&shard| slots[shard]);
        let last = own().max().filter(|&last| {
            group.sums_to_zero && last != NOWHERE && last as usize >= circuit.inputs
        });
        let has_more = group.code.dependent.len() > usize::from(last.is_some());
        if has_more && partition.groups.len() > 1 && group.members.len() <= LARGEST_GROUP {
            push_local(&mut circuit, &tables.field, group, &slots, last);
        }
        if let Some(last) = last {
            circuit.push_sum(own().filter(|&slot| slot != last).gather(), last);
        }
    }
    circuit
}

/// Computes each output but `last` that the group's earlier slots determine.
fn push_local(
    circuit: &mut Circuit,
    field: &Field,
    group: &Group,
    slots: &[Slot],
    last: Option<Slot>,
) {
    let rank = |shard: usize| {
        if slots[shard] == NOWHERE {
            UNREADABLE
        } else {
            slots[shard] as usize
        }
    };
    let code = rebase(field, &group.code, rank, |_| false);
    let is_output = |slot: Slot| slot as usize >= circuit.inputs && Some(slot) != last;
    let rows = code
        .dependent
        .iter()
        .map(|&shard| slots[shard])
        .zip(code.rows.rows());
    let rows: Vec<(Slot, &[Element])> = rows.filter(|row| is_output(row.0)).gather();
    let used: Vec<usize> = (0..code.free.len())
        .filter(|&f| rows.iter().any(|row| row.1[f] != 0))
        .gather();
    circuit.push(
        used.iter().map(|&f| slots[code.free[f]]).gather(),
        rows.iter().map(|row| Row::set(row.0)).gather(),
        rows.iter()
            .flat_map(|row| used.iter().map(|&f| row.1[f]))
            .gather(),
    );
}
