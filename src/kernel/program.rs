//! A circuit made ready for one back end: a schedule for buffers in cache, and one for the others.

use super::LINE;
use super::isa::{Cpu, Kernel};
use super::map::Images;
use super::memory::{self, Residency};
use super::planes::{Packer, fills_bytes};
use super::schedule::{Common, Schedule};
use super::tables::Maker;
use super::workspace::{Needs, Rows};
use crate::circuit::{Circuit, Form, Model, Operations, Slot, Stage, Widths, rewrite};

/// The outputs that are the plain XOR of other buffers.
pub(super) struct PlainSums {
    /// As [`Circuit::plain_sums`] gives them.
    pub in_order: Vec<(Slot, Vec<Slot>)>,
    /// For each output, whether it is among those.
    pub is_sum: Vec<bool>,
}

/// What the executor runs. Its soundness rests on what [`Schedule::new`] checks.
pub(crate) struct Program {
    /// Up to this length, each pass of `near` may run once over the whole buffers. It is 0 for a
    /// program that needs a workspace.
    pub(super) short_len: usize,
    /// Up to this length, the short way needs no look at the buffers' residency.
    pub(super) plain_len: usize,
    /// Up to this length the buffers are taken to be in cache.
    pub(super) near_len: usize,
    /// The loops take whole multiples of this: one line, or two for symbols of two bytes.
    pub(super) unit: usize,
    pub(super) bits: usize,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    /// For buffers in cache, and for all others unless those have a schedule of their own.
    pub(super) near: Schedule,
    pub(super) far: Option<Box<Schedule>>,
    /// The room for either schedule at any length, so that a thread's memory does not grow later.
    pub(super) needs: Needs,
    /// Whether an output starts from the caller's bytes. No byte may then be done twice.
    pub(super) accumulates: bool,
    /// Present when the passes work on planes in place of the caller's buffers.
    pub(super) packer: Option<Packer>,
    pub(super) sums: PlainSums,
    pub(super) kernel: Kernel,
}

impl Program {
    /// The program of whichever of `circuits` is the cheapest. They all compute the same, and there
    /// is at least one. `images` gives the map of a coefficient on `bits`-bit symbols.
    pub fn new(
        circuits: &[Circuit],
        kernel: Kernel,
        bits: usize,
        images: &dyn Fn(u16) -> Images,
    ) -> Self {
        let model = kernel.model(bits);
        let scheduled = |circuit| (circuit, rewrite::schedule(circuit, &model));
        let (circuit, passes) = match circuits {
            [only] => scheduled(only),
            _ => (circuits.iter().map(scheduled))
                .min_by_key(|(_, passes)| model.cost(&passes.stages))
                .expect("there is a circuit"),
        };
        // An XOR is the same whatever the symbols are.
        let only_adds = passes.stages.iter().all(Stage::is_sum);
        let common = Common {
            loops: kernel.loops,
            unit: LINE * if only_adds { 1 } else { bits.div_ceil(8) },
            on_planes: !only_adds && !fills_bytes(bits),
            only_adds,
            accumulates: circuit.check(),
            maker: Maker {
                layout: kernel.loops.layout,
                bits,
                images,
            },
        };
        let widths = memory::FAR_WIDTHS;
        let is_wide = !common.on_planes && exceeds(&passes, widths);
        let near = Schedule::new(passes, common);
        let far = (is_wide && near.byte_tables.is_none()).then(|| {
            let passes = rewrite::schedule(circuit, &Model { widths, ..model });
            Box::new(Schedule::new(passes, common))
        });
        let buffers = circuit.buffers();
        let near_len = memory::near_len(Cpu::this(), buffers);
        let schedules = || std::iter::once(&near).chain(far.as_deref());
        let most = |size: fn(&Schedule) -> usize| schedules().map(size).max().unwrap_or(0);
        let short_len = match near.passes.len() {
            _ if near.scratch_rows != 0 || near.byte_tables.is_some() => 0,
            ..=1 => usize::MAX,
            _ => near.tile,
        };
        Self {
            short_len,
            plain_len: short_len.min(Residency::always_near(near_len)),
            near_len,
            unit: common.unit,
            bits,
            inputs: circuit.inputs,
            outputs: circuit.outputs,
            needs: Needs {
                slots: buffers + most(|schedule| schedule.scratch_rows),
                scratch: most(|schedule| Rows::size(schedule.scratch_rows, schedule.tile)),
                copies: Rows::size(buffers, common.unit),
                tables: most(|schedule| {
                    schedule
                        .byte_tables
                        .as_ref()
                        .map_or(0, |own| own.most_words)
                }),
            },
            near,
            far,
            accumulates: common.accumulates,
            packer: common.on_planes.then(|| (kernel.loops.packer)(bits)),
            sums: PlainSums::of(circuit),
            kernel,
        }
    }

    pub(super) fn schedules(&self) -> impl Iterator<Item = &Schedule> {
        std::iter::once(&self.near).chain(self.far.as_deref())
    }

    /// The work on buffers in cache.
    pub fn operations(&self) -> Operations {
        self.near.operations
    }

    /// About how much heap the program holds.
    pub fn heap_bytes(&self) -> usize {
        let of_sum = |sum: &(Slot, Vec<Slot>)| size_of_val(sum) + size_of_val(&sum.1[..]);
        let sums = self.sums.in_order.iter().map(of_sum);
        self.schedules().map(Schedule::heap_bytes).chain(sums).sum()
    }
}

/// Whether a schedule within `widths` would not have made these passes.
fn exceeds(passes: &Circuit, widths: Widths) -> bool {
    let is_wide = |stage: &Stage| match stage.form {
        Form::SupersetSums(_) => passes.inputs > widths.summed,
        _ => streams(stage, passes.inputs) > widths.whole,
    };
    passes.stages.iter().any(is_wide)
}

/// The count of the sources of `stage` that are the caller's inputs.
fn streams(stage: &Stage, inputs: usize) -> usize {
    let is_input = |slot: &&Slot| (**slot as usize) < inputs;
    stage.sources.iter().filter(is_input).count()
}

impl PlainSums {
    fn of(circuit: &Circuit) -> Self {
        let in_order = circuit.plain_sums();
        let mut is_sum = vec![false; circuit.outputs];
        for (output, _) in &in_order {
            is_sum[*output as usize - circuit.inputs] = true;
        }
        Self { in_order, is_sum }
    }
}
