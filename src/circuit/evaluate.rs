//! What each form of a stage means, a symbol at a time and with no regard for speed. The tests
//! hold the rewrites and the kernel's loops to this.

use super::{Arithmetic, Block, Butterflies, Circuit, Column, Form, Segment, Stage};
use super::{block_sum_is_stored, convolution_has_product};

/// Runs `circuit` on one symbol for each input and each output, and gives the outputs.
pub(crate) fn evaluate(circuit: &Circuit, field: &impl Arithmetic, buffers: &[u16]) -> Vec<u16> {
    let mut slots = buffers.to_vec();
    slots.resize(circuit.slots, 0);
    for stage in &circuit.stages {
        let sources: Vec<u16> = stage.sources.iter().map(|&s| slots[s as usize]).collect();
        let initials = stage.rows.iter().map(|row| row.initial);
        let mut rows: Vec<u16> = initials
            .map(|initial| initial.map_or(0, |slot| slots[slot as usize]))
            .collect();
        let step = Step {
            stage,
            field,
            sources: &sources,
        };
        match &stage.form {
            Form::Matrix => step.matrix(&mut rows),
            Form::Segments { shared, segments } => step.segments(*shared, segments, &mut rows),
            Form::Sparse(columns) => step.sparse(columns, &mut rows),
            Form::Convolution { block } => step.convolution(*block, &mut rows),
            Form::Block(block) => step.block(*block, &mut rows),
            Form::BlockSums { degree } => step.block_sums(*degree, &mut rows),
            Form::Butterflies(butterflies) => step.butterflies(*butterflies, &mut rows),
        }
        for (row, value) in stage.rows.iter().zip(rows) {
            slots[row.target as usize] = value;
        }
    }
    slots[circuit.inputs..circuit.buffers()].to_vec()
}

/// A stage and the values of its sources. Each method adds the stage's results to `rows`.
struct Step<'a, F> {
    stage: &'a Stage,
    field: &'a F,
    sources: &'a [u16],
}

fn xor(values: impl Iterator<Item = u16>) -> u16 {
    values.fold(0, |sum, value| sum ^ value)
}

/// The XOR of the values whose place has all the bits of `mask`.
fn superset_sum(values: &[u16], mask: usize) -> u16 {
    let places = (0..values.len()).filter(|place| place & mask == mask);
    xor(places.map(|place| values[place]))
}

impl<F: Arithmetic> Step<'_, F> {
    fn dot(&self, row: usize, columns: std::ops::Range<usize>) -> u16 {
        let product = |at: usize| self.field.mul(self.stage.row(row)[at], self.sources[at]);
        xor(columns.map(product))
    }

    fn matrix(&self, rows: &mut [u16]) {
        for (row, total) in rows.iter_mut().enumerate() {
            *total ^= self.dot(row, 0..self.sources.len());
        }
    }

    fn segments(&self, shared: usize, segments: &[Segment], rows: &mut [u16]) {
        let mut start = 0;
        for segment in segments {
            let columns = start..start + segment.sources as usize;
            start = columns.end;
            let local = segment.local.map(|row| row as usize);
            let mut sum = xor(self.sources[columns.clone()].iter().copied());
            for (lane, row) in (0..shared).chain(local).enumerate() {
                rows[row] ^= self.dot(lane, columns.clone());
                if segment.totals >> lane & 1 == 1 {
                    sum ^= rows[row];
                }
            }
            if let Some(row) = segment.sum {
                rows[row as usize] ^= sum;
            }
        }
    }

    fn sparse(&self, columns: &[Column], rows: &mut [u16]) {
        let mut coefficients = self.stage.coefficients.iter().copied();
        for (column, &value) in columns.iter().zip(self.sources) {
            for (row, total) in rows.iter_mut().enumerate() {
                if column.products >> row & 1 == 1 {
                    *total ^= self.field.mul(coefficients.next().unwrap(), value);
                } else if column.ones >> row & 1 == 1 {
                    *total ^= value;
                }
            }
        }
    }

    fn convolution(&self, block: usize, rows: &mut [u16]) {
        let blocks = self.sources.chunks_exact(block);
        let single = blocks.remainder().iter().map(|&value| (0, value));
        let sums = blocks.flat_map(|all| (0..block).map(|mask| (mask, superset_sum(all, mask))));
        let mut coefficients = self.stage.coefficients.iter().copied();
        let mut totals = vec![0; rows.len()];
        for (mask, value) in sums.chain(single) {
            for (row, total) in totals.iter_mut().enumerate() {
                if convolution_has_product(row, mask, block) {
                    *total ^= self.field.mul(coefficients.next().unwrap(), value);
                }
            }
        }
        for (row, total) in rows.iter_mut().enumerate() {
            let subsets = (row - row % block..=row).filter(|other| other & row == *other);
            *total ^= xor(subsets.map(|other| totals[other]));
        }
    }

    fn block_sums(&self, degree: u32, rows: &mut [u16]) {
        let count = self.sources.len();
        let masks = (0..count).filter(|&mask| block_sum_is_stored(mask, count, degree));
        for (total, mask) in rows.iter_mut().zip(masks) {
            *total ^= superset_sum(self.sources, mask);
        }
    }

    fn block(&self, form: Block, rows: &mut [u16]) {
        let (sum, totals) = rows.split_last_mut().unwrap();
        let mut coefficients = self.stage.coefficients.iter().copied();
        for (level, column) in form.columns.iter().enumerate() {
            let wanted = usize::from(!form.flipped) >> level & 1;
            let places = (0..self.sources.len()).filter(|place| place >> level & 1 == wanted);
            let value = xor(places.map(|place| self.sources[place]));
            for (row, total) in totals.iter_mut().enumerate() {
                if column.products != 0 {
                    *total ^= self.field.mul(coefficients.next().unwrap(), value);
                } else if column.ones >> row & 1 == 1 {
                    *total ^= value;
                }
            }
        }
        *sum = superset_sum(self.sources, 0);
        if form.takes_totals {
            *sum ^= xor(totals.iter().copied());
        }
    }

    fn butterflies(&self, form: Butterflies, rows: &mut [u16]) {
        let size = 1 << form.levels;
        let (twiddles, factors) = self.stage.coefficients.split_at(size - 1);
        let scale = |values: &mut [u16]| {
            for (value, &factor) in values.iter_mut().zip(factors) {
                *value = self.field.mul(*value, factor);
            }
        };
        let places = |mask: u16| (0..size).filter(move |place| mask >> place & 1 == 1);
        let mut values = vec![0; size];
        for (place, &source) in places(form.given).zip(self.sources) {
            values[place] = source;
        }
        // Each butterfly, in the order of the forward transform.
        let mut pairs = Vec::new();
        for (index, &twiddle) in twiddles.iter().enumerate() {
            let level = (index + 1).ilog2();
            let half = (size / 2) >> level;
            let first = (index + 1 - (1 << level)) * 2 * half;
            pairs.extend((first..first + half).map(|a| (a, a + half, twiddle)));
        }
        if form.inverse {
            scale(&mut values);
            for &(a, b, twiddle) in pairs.iter().rev() {
                values[b] ^= values[a];
                values[a] ^= self.field.mul(twiddle, values[b]);
            }
        } else {
            for &(a, b, twiddle) in &pairs {
                values[a] ^= self.field.mul(twiddle, values[b]);
                values[b] ^= values[a];
            }
            scale(&mut values);
        }
        for (total, place) in rows.iter_mut().zip(places(form.kept)) {
            *total ^= values[place];
        }
    }
}
