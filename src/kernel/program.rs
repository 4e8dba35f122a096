//! A circuit lowered for one back end: passes, and the scratch rows that they share.

use super::cut::Cutter;
use super::fuse::{Fuser, Pass};
use super::isa::Kernel;
use super::map::Images;
use super::pass::dot::NONE;
use super::planes::{Packer, fills_bytes};
use crate::circuit::{Circuit, Slot};

/// One thing to do to a tile. Its slots index the executor's pointers: first the caller's
/// inputs, then the outputs, then the scratch rows.
pub(super) enum Step {
    Pass(Pass),
    Unpack(Planes),
    Pack(Planes),
}

/// A caller's buffer and the scratch rows of its planes. `high` is [`NONE`] for narrow symbols.
#[derive(Clone, Copy)]
pub(super) struct Planes {
    pub buffer: Slot,
    pub low: Slot,
    pub high: Slot,
}

/// What the executor runs. Its soundness rests on what [`Program::new`] checks: every slot is in
/// range, no input is written, and no pass writes what it reads elsewhere.
pub(crate) struct Program {
    pub(super) kernel: Kernel,
    pub(super) bits: usize,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) steps: Vec<Step>,
    pub(super) scratch_rows: usize,
    /// Present when the passes work on byte planes in place of the caller's buffers.
    pub(super) packer: Option<Packer>,
    pub(super) cutter: Cutter,
}

impl Program {
    /// `images` gives the map of a coefficient on `bits`-bit symbols. The coefficients 0 and 1
    /// must be the zero map and the identity.
    pub fn new(
        circuit: &Circuit,
        kernel: Kernel,
        bits: usize,
        images: &dyn Fn(u16) -> Images,
    ) -> Self {
        check(circuit);
        let mut stages = circuit.stages.iter();
        let only_sums = stages.all(|stage| (0..stage.rows.len()).all(|row| stage.is_sum(row)));
        let direct = fills_bytes(bits) || only_sums;
        let planes = if direct { 1 } else { bits.div_ceil(8) };
        let fuser = Fuser {
            kernel,
            bits,
            planes,
            images,
        };
        let passes = fuser.passes(circuit);
        let width = |pass: &Pass| pass.sources.len() + pass.rows + pass.segments.len();
        let mut program = Self {
            kernel,
            bits,
            inputs: circuit.inputs,
            outputs: circuit.outputs,
            steps: Vec::with_capacity(passes.len()),
            scratch_rows: 0,
            packer: (!direct).then(|| (kernel.routines.packer)(bits)),
            cutter: Cutter::default(),
        };
        let touched = passes.iter().map(width).max().unwrap_or(0);
        let widest = passes
            .iter()
            .map(|pass| pass.sources.len())
            .max()
            .unwrap_or(0);
        if direct && circuit.slots == program.buffers() {
            program.steps.extend(passes.into_iter().map(Step::Pass));
        } else {
            program.place(passes, circuit.slots, planes);
        }
        program.cutter = Cutter::new(&program, widest, touched);
        program.check_passes();
        program
    }

    /// Panics unless each pass is fit for the loop, whatever fusing and placing have done: it reads
    /// slots that exist, and writes none that is an input or that it names in another role.
    fn check_passes(&self) {
        assert!(self.scratch_rows == 0 || self.cutter.whole == 0);
        let first = if self.packer.is_some() {
            self.buffers()
        } else {
            0
        };
        // For each slot, the last step that named it.
        let mut named = vec![usize::MAX; self.buffers() + self.scratch_rows];
        for (index, step) in self.steps.iter().enumerate() {
            let Step::Pass(pass) = step else { continue };
            let sums = pass
                .segments
                .iter()
                .map(|segment| (segment.initial, segment.target));
            let totals = pass
                .initial
                .into_iter()
                .zip(pass.targets)
                .take(pass.rows)
                .chain(sums);
            let others = totals
                .clone()
                .filter(|&(initial, target)| initial != NONE && initial != target);
            for slot in pass
                .sources
                .iter()
                .copied()
                .chain(others.map(|total| total.0))
            {
                assert!(slot as usize >= first);
                named[slot as usize] = index;
            }
            for target in totals.map(|total| total.1).filter(|&target| target != NONE) {
                let last = std::mem::replace(&mut named[target as usize], index);
                assert!(last != index && target as usize >= first.max(self.inputs));
            }
        }
    }

    pub(super) fn buffers(&self) -> usize {
        self.inputs + self.outputs
    }

    /// About how much heap the program holds.
    pub fn heap_bytes(&self) -> usize {
        let tables = |step: &Step| match step {
            Step::Pass(pass) => size_of_val(&pass.tables[..]) + size_of_val(&pass.sources[..]),
            _ => 0,
        };
        size_of_val(&self.steps[..]) + self.steps.iter().map(tables).sum::<usize>()
    }

    /// Gives each value that is not in a caller's buffer scratch rows, from its first use to its
    /// last, so that few rows are live and they stay in cache.
    fn place(&mut self, mut passes: Vec<Pass>, slots: usize, planes: usize) {
        let buffers = self.buffers();
        let first_placed = if self.packer.is_some() { 0 } else { buffers };
        let mut last_use = vec![0; slots];
        for (index, pass) in passes.iter_mut().enumerate() {
            pass.visit_slots(|slot, _| last_use[*slot as usize / planes] = index);
        }
        let mut homes: Vec<Option<Planes>> = vec![None; slots];
        let (mut free, mut ending) = (Vec::new(), Vec::new());
        for (index, mut pass) in passes.into_iter().enumerate() {
            pass.visit_slots(|slot, written| {
                let value = *slot as usize / planes;
                if value < first_placed {
                    return;
                }
                let home = *homes[value].get_or_insert_with(|| {
                    let mut row = || {
                        free.pop().unwrap_or_else(|| {
                            self.scratch_rows += 1;
                            (buffers + self.scratch_rows - 1) as Slot
                        })
                    };
                    let (buffer, low) = (value as Slot, row());
                    let high = if planes == 2 { row() } else { NONE };
                    let home = Planes { buffer, low, high };
                    if !written && value < buffers {
                        self.steps.push(Step::Unpack(home));
                    }
                    home
                });
                if last_use[value] == index {
                    last_use[value] = usize::MAX;
                    ending.push(home);
                }
                *slot = [home.low, home.high][*slot as usize % planes];
            });
            self.steps.push(Step::Pass(pass));
            for home in ending.drain(..) {
                if (self.inputs..buffers).contains(&(home.buffer as usize)) {
                    self.steps.push(Step::Pack(home));
                }
                free.extend([home.low, home.high].into_iter().take(planes));
            }
        }
    }
}

/// Panics on a circuit that breaks the rules of [`Circuit`], before it can do harm.
fn check(circuit: &Circuit) {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        Unset,
        Set,
        Read,
    }
    let buffers = circuit.inputs + circuit.outputs;
    let mut states = vec![State::Unset; circuit.slots];
    states[..circuit.inputs].fill(State::Read);
    for stage in &circuit.stages {
        let others = (stage.rows.iter()).filter_map(|row| row.initial.filter(|&i| i != row.target));
        for slot in stage.sources.iter().copied().chain(others) {
            let state = std::mem::replace(&mut states[slot as usize], State::Read);
            assert!(
                state != State::Unset,
                "slot {slot} is read before it is set"
            );
        }
        for row in &stage.rows {
            let (slot, adds) = (row.target as usize, row.initial == Some(row.target));
            let allowed = match std::mem::replace(&mut states[slot], State::Set) {
                State::Unset => !adds || slot < buffers,
                State::Set => adds,
                State::Read => false,
            };
            assert!(allowed, "slot {slot} is written out of turn");
        }
    }
    assert!(
        !states[..buffers].contains(&State::Unset),
        "an output is never written"
    );
}
