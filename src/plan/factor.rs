//! Turns a solution into a circuit that leaves to the groups whatever they can compute.

use super::{Solution, UNREADABLE, rebase};
use crate::circuit::{Circuit, Row, Slot};
use crate::code::{Group, Tables};
use crate::field::{Element, Field};

/// The slot of a shard that is neither read nor wanted.
const NOWHERE: Slot = Slot::MAX;

/// The solution's rows as they stand.
pub(crate) fn dense(solution: &Solution) -> Circuit {
    let mut circuit = Circuit::new(solution.reads.len(), solution.wanted.len());
    push_rows(&mut circuit, solution, |_| true);
    circuit
}

/// Computes the outputs that `chosen` names from the reads.
fn push_rows(circuit: &mut Circuit, solution: &Solution, chosen: impl Fn(Slot) -> bool) {
    let (mut rows, mut coefficients) = (
        Vec::new(),
        Vec::with_capacity(circuit.inputs * circuit.outputs),
    );
    for (index, row) in solution.rows.rows().enumerate() {
        if chosen(circuit.output(index)) {
            rows.push(Row::set(circuit.output(index)));
            coefficients.extend_from_slice(row);
        }
    }
    circuit.push((0..circuit.inputs as Slot).collect(), rows, coefficients);
}

/// The same values as [`dense`], with few multiplications. A wanted shard that follows from the
/// reads and the other wanted shards of its group is computed from those, if possible by XOR.
pub(crate) fn factor(tables: &Tables, solution: &Solution) -> Circuit {
    let mut circuit = Circuit::new(solution.reads.len(), solution.wanted.len());
    let mut slots = vec![NOWHERE; tables.n()];
    // A wanted shard that is read too keeps its place among the reads, and is copied.
    (solution.wanted.iter().enumerate())
        .for_each(|(index, &shard)| slots[shard] = circuit.output(index));
    (solution.reads.iter().enumerate()).for_each(|(index, &shard)| slots[shard] = index as Slot);

    // The sums of groups without other work come first, so that they share the dense rows' pass.
    let (mut sums, mut others) = (circuit.clone(), circuit.clone());
    let partition = &tables.partitions[0];
    let mut groups: Vec<usize> = solution
        .wanted
        .iter()
        .map(|&shard| partition.group_of[shard])
        .collect();
    groups.sort_unstable();
    groups.dedup();
    for group in groups.into_iter().map(|index| &partition.groups[index]) {
        let own = || group.members.iter().map(|&shard| slots[shard]);
        let last = own().max().filter(|&last| {
            group.sums_to_zero && last != NOWHERE && last as usize >= circuit.inputs
        });
        let has_more = last.is_none() || group.code.dependent.len() > 1;
        let multiplied = has_more
            && partition.groups.len() > 1
            && push_local(&mut others, &tables.field, group, &slots, last);
        if let Some(last) = last {
            let stages = if multiplied { &mut others } else { &mut sums };
            stages.push_sum(own().filter(|&slot| slot != last).collect(), last);
        }
    }
    sums.stages.append(&mut others.stages);
    let mut local = vec![false; circuit.slots];
    (sums.stages.iter().flat_map(|stage| &stage.rows))
        .for_each(|row| local[row.target as usize] = true);
    push_rows(&mut circuit, solution, |slot| !local[slot as usize]);
    circuit.stages.append(&mut sums.stages);
    circuit
}

/// Computes each output but `last` that the group's earlier slots determine. Tells whether any is.
fn push_local(
    circuit: &mut Circuit,
    field: &Field,
    group: &Group,
    slots: &[Slot],
    last: Option<Slot>,
) -> bool {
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
    let rows: Vec<(Slot, &[Element])> = rows.filter(|row| is_output(row.0)).collect();
    let used: Vec<usize> = (0..code.free.len())
        .filter(|&f| rows.iter().any(|row| row.1[f] != 0))
        .collect();
    circuit.push(
        used.iter().map(|&f| slots[code.free[f]]).collect(),
        rows.iter().map(|row| Row::set(row.0)).collect(),
        rows.iter()
            .flat_map(|row| used.iter().map(|&f| row.1[f]))
            .collect(),
    );
    !rows.is_empty()
}
