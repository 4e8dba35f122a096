//! Gives each value that is not in a caller's buffer a scratch row, from its first use to its last,
//! so that few rows are live and they stay in cache.

use crate::circuit::{Circuit, Form, Slot, Stage};
use crate::gather::Gather;

/// One thing to do to a tile. Its slots index the executor's pointers: first the caller's inputs,
/// then the outputs, then the scratch rows.
pub(super) enum Step<P> {
    Compute(P),
    /// From a caller's buffer to the scratch row of its plane.
    Unpack {
        buffer: Slot,
        row: Slot,
    },
    /// From the scratch row of an output's plane to the caller's buffer.
    Pack {
        buffer: Slot,
        row: Slot,
    },
}

/// The scratch rows so far.
struct Rows {
    first: Slot,
    count: usize,
    /// The most recently freed, and so the likeliest to be in cache, is the last.
    free: Vec<Slot>,
}

impl Rows {
    fn take(&mut self) -> Slot {
        self.free.pop().unwrap_or_else(|| {
            self.count += 1;
            self.first + self.count as Slot - 1
        })
    }
}

/// The steps of `passes`, and the count of scratch rows that they name. `on_planes` gives the
/// caller's buffers rows too.
pub(super) fn place(passes: Circuit, on_planes: bool) -> (Vec<Step<Stage>>, usize) {
    let (inputs, buffers) = (passes.inputs as Slot, passes.buffers() as Slot);
    if !on_planes && passes.slots == passes.buffers() {
        return (passes.stages.into_iter().map(Step::Compute).gather(), 0);
    }
    let mut last_uses = vec![0; passes.slots];
    for (index, pass) in passes.stages.iter().enumerate() {
        let targets = pass.rows.iter().map(|row| row.target);
        (pass.reads().chain(targets)).for_each(|slot| last_uses[slot as usize] = index);
    }
    let first_placed = if on_planes { 0 } else { buffers };
    let mut assigned: Vec<Option<Slot>> = vec![None; passes.slots];
    let mut rows = Rows {
        first: buffers,
        count: 0,
        free: Vec::new(),
    };
    let mut steps = Vec::with_capacity(passes.stages.len());
    for (index, mut pass) in passes.stages.into_iter().enumerate() {
        // The values that end with this pass, each with its row.
        let mut ending: Vec<(Slot, Slot)> = Vec::new();
        let mut settle = |slot: &mut Slot, is_read: bool, rows: &mut Rows, ending: &mut Vec<_>| {
            let value = *slot;
            if value < first_placed {
                return;
            }
            *slot = *assigned[value as usize].get_or_insert_with(|| {
                let row = rows.take();
                if is_read {
                    steps.push(Step::Unpack { buffer: value, row });
                }
                row
            });
            if last_uses[value as usize] == index {
                last_uses[value as usize] = usize::MAX;
                ending.push((value, *slot));
            }
        };
        let is_output = |value: Slot| (inputs..buffers).contains(&value);
        for source in &mut pass.sources {
            settle(source, true, &mut rows, &mut ending);
        }
        let ending_sources = ending.len();
        for initial in pass.rows.iter_mut().filter_map(|row| row.initial.as_mut()) {
            settle(initial, true, &mut rows, &mut ending);
        }
        // Butterflies work in place. An output keeps its row, from which it is still to be packed.
        if matches!(pass.form, Form::Butterflies(_)) {
            let spent = ending.extract_if(..ending_sources, |(value, _)| !is_output(*value));
            let first = rows.free.len();
            rows.free.extend(spent.map(|(_, row)| row));
            rows.free[first..].reverse();
        }
        for row in &mut pass.rows {
            settle(&mut row.target, false, &mut rows, &mut ending);
        }
        steps.push(Step::Compute(pass));
        for (buffer, row) in ending {
            if is_output(buffer) {
                steps.push(Step::Pack { buffer, row });
            }
            rows.free.push(row);
        }
    }
    (steps, rows.count)
}
