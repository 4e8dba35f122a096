//! What to compute: stages of linear combinations, independent of any CPU and of any curve.
//!
//! A code or a plan states its work as a [`Circuit`] of plain matrices. The rewrites in
//! [`rewrite`] look for structure in the coefficients, and give circuits with the same values and
//! less arithmetic, whose stages are small enough for one loop of the kernel each. A [`Model`] of
//! the back end says which of them is the cheapest.

mod cost;
#[cfg(any(test, fuzzing))]
pub(crate) mod evaluate;
pub(crate) mod form;
pub(crate) mod rewrite;
mod stage;

pub(crate) use cost::{Model, Operations, Prices, Widths};
pub(crate) use form::{Butterflies, Direction, Form, Signature};
pub(crate) use stage::{Row, Slot, Stage};

/// The arithmetic of the coefficients, in a field of characteristic 2. A sum is an XOR.
pub(crate) trait Arithmetic {
    fn mul(&self, a: u16, b: u16) -> u16;
    /// `b` is not zero.
    fn div(&self, a: u16, b: u16) -> u16;
}

/// Stages, in the order that they run. A slot is set once, and may then be added to until it is
/// first read. An output that is added to without being set starts from the caller's bytes.
#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub inputs: usize,
    pub outputs: usize,
    pub slots: usize,
    pub stages: Vec<Stage>,
}

impl Circuit {
    pub fn new(inputs: usize, outputs: usize) -> Self {
        Self {
            inputs,
            outputs,
            slots: inputs + outputs,
            stages: Vec::new(),
        }
    }

    /// The same slots, and no stage.
    pub fn emptied(&self) -> Self {
        Self {
            stages: Vec::new(),
            ..*self
        }
    }

    /// The count of the caller's buffers: the inputs and the outputs.
    pub fn buffers(&self) -> usize {
        self.inputs + self.outputs
    }

    pub fn has_butterflies(&self) -> bool {
        (self.stages.iter()).any(|stage| matches!(stage.form, Form::Butterflies(_)))
    }

    pub fn output(&self, index: usize) -> Slot {
        (self.inputs + index) as Slot
    }

    pub fn temporary(&mut self) -> Slot {
        self.slots += 1;
        (self.slots - 1) as Slot
    }

    /// Adds a matrix, which has one coefficient for each source, row after row.
    pub fn push(&mut self, sources: Vec<Slot>, rows: Vec<Row>, coefficients: Vec<u16>) {
        if !rows.is_empty() {
            self.stages.push(Stage::matrix(sources, rows, coefficients));
        }
    }

    /// Sets `target` to the XOR of `sources`.
    pub fn push_sum(&mut self, sources: Vec<Slot>, target: Slot) {
        self.stages.push(Stage::sum(sources, Row::set(target)));
    }

    /// Each output that is set to the plain XOR of some of the caller's buffers, with those buffers.
    /// An output comes after the outputs among its terms.
    pub fn plain_sums(&self) -> Vec<(Slot, Vec<Slot>)> {
        let is_buffer = |slot: &Slot| (*slot as usize) < self.buffers();
        let mut sums: Vec<(Slot, Vec<Slot>)> = Vec::new();
        for stage in &self.stages {
            for (place, row) in stage
                .rows
                .iter()
                .enumerate()
                .filter(|(_, row)| is_buffer(&row.target))
            {
                let so_far = match row.adds() {
                    true => (sums.iter().rposition(|sum| sum.0 == row.target))
                        .map(|at| sums.remove(at).1),
                    false => Some(Vec::from_iter(row.initial)),
                };
                let is_sum = matches!(stage.form, Form::Matrix) && stage.row_is_sum(place);
                if let Some(mut terms) = so_far.filter(|_| is_sum) {
                    terms.reserve(stage.sources.len());
                    terms.extend(stage.support(place).map(|at| stage.sources[at]));
                    if terms.iter().all(is_buffer) {
                        sums.push((row.target, terms));
                    }
                }
            }
        }
        sums
    }

    /// Panics on a circuit that breaks the rules above, before it can give a wrong byte. Tells
    /// whether any output starts from the caller's bytes.
    pub fn check(&self) -> bool {
        #[derive(Clone, Copy, PartialEq)]
        enum State {
            Unset,
            Set,
            Read,
        }
        let mut states = vec![State::Unset; self.slots];
        states[..self.inputs].fill(State::Read);
        let mut accumulates = false;
        let mut writers = vec![usize::MAX; self.slots];
        for (index, stage) in self.stages.iter().enumerate() {
            for slot in stage.reads() {
                let state = std::mem::replace(&mut states[slot as usize], State::Read);
                assert!(
                    state != State::Unset,
                    "slot {slot} is read before it is set"
                );
            }
            for row in &stage.rows {
                let slot = row.target as usize;
                let state = std::mem::replace(&mut states[slot], State::Set);
                let allowed = match state {
                    State::Unset => !row.adds() || slot < self.buffers(),
                    State::Set => row.adds(),
                    State::Read => false,
                };
                let is_again = std::mem::replace(&mut writers[slot], index) == index;
                assert!(allowed && !is_again, "slot {slot} is written out of turn");
                accumulates |= state == State::Unset && row.adds();
            }
        }
        let all_written = !states[..self.buffers()].contains(&State::Unset);
        assert!(all_written, "an output is never written");
        accumulates
    }
}
