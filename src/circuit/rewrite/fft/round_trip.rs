//! Joins the last stage of an inverse transform with the first of the forward one that follows it.
//!
//! The coefficients between the two then stay in registers. The two outermost butterflies are
//! `b += a; a += s·b` and `a += t·b; b += a`, so they also share one product, by s + t.

use crate::circuit::{Butterflies, Circuit, Direction, Form, Stage};

/// Makes one stage of each such pair whose values nothing else uses.
pub(in crate::circuit) fn join_round_trips(circuit: &mut Circuit) {
    if !circuit.has_butterflies() {
        return;
    }
    // For each slot, how often it is read or written, and the last stage that wrote it.
    let mut uses = vec![(0_u32, 0); circuit.slots];
    for (index, stage) in circuit.stages.iter().enumerate() {
        stage.reads().for_each(|slot| uses[slot as usize].0 += 1);
        for row in &stage.rows {
            let (count, writer) = &mut uses[row.target as usize];
            (*count, *writer) = (*count + 1, index);
        }
    }
    let buffers = circuit.buffers();
    for index in 0..circuit.stages.len() {
        let (earlier, [forward, ..]) = circuit.stages.split_at_mut(index) else {
            continue;
        };
        let is_private = |&slot: &u32| slot as usize >= buffers && uses[slot as usize].0 == 2;
        if let Some(&first) = forward.sources.first()
            && forward.sources.iter().all(is_private)
            && let Some(inverse) = earlier.get_mut(uses[first as usize].1)
            && let Some(both) = joined(inverse, forward)
        {
            *forward = both;
            inverse.rows.clear();
        }
    }
    circuit.stages.retain(|stage| !stage.rows.is_empty());
}

fn joined(inverse: &Stage, forward: &Stage) -> Option<Stage> {
    let (Form::Butterflies(first), Form::Butterflies(second)) = (&inverse.form, &forward.form)
    else {
        return None;
    };
    let between = inverse.rows.iter().map(|row| row.target);
    let fits = (first.direction, second.direction) == (Direction::Inverse, Direction::Forward)
        && (first.levels, first.size()) == (second.levels, forward.sources.len())
        && between.eq(forward.sources.iter().copied())
        && inverse.initials() == 0
        && !second.scaled;
    fits.then(|| {
        let (twiddles, factors) = inverse.coefficients.split_at(first.twiddles());
        let mut coefficients = [twiddles, &forward.coefficients, factors].concat();
        coefficients[0] ^= std::mem::take(&mut coefficients[twiddles.len()]);
        Stage {
            form: Form::Butterflies(Butterflies {
                direction: Direction::RoundTrip,
                kept: second.kept,
                ..*first
            }),
            sources: inverse.sources.clone(),
            rows: forward.rows.clone(),
            coefficients,
        }
    })
}
