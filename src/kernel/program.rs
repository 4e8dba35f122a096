//! A circuit made ready for one back end: its passes, each with a loop, tables and scratch rows.

use super::LINE;
use super::isa::{Cpu, Kernel};
use super::loops::Loops;
use super::map::Images;
use super::memory::{self, PassShape, Residency, ScheduleShape};
use super::pass::Pass;
use super::place::{Step, place};
use super::planes::{Packer, fills_bytes};
use super::tables::{self, ByteTables, Maker};
use super::workspace::{Needs, Rows};
use crate::circuit::rewrite;
use crate::circuit::{Circuit, Form, Model, Operations, Row, Slot, Stage, Widths};
use crate::gather::Gather;

/// One way to run a program.
pub(super) struct Schedule {
    pub steps: Vec<Step<Pass>>,
    pub scratch_rows: usize,
    /// The bytes of a tile, and of a scratch row. It is a multiple of every unit.
    pub tile: usize,
    /// What the tables are made from as the schedule runs, if they are too large to keep.
    pub halves: Option<Box<ByteTables>>,
}

/// The outputs that are the plain XOR of other buffers.
pub(super) struct PlainSums {
    /// As [`Circuit::plain_sums`] gives them.
    pub in_order: Vec<(Slot, Vec<Slot>)>,
    /// For each output, whether it is among those.
    pub is_sum: Vec<bool>,
}

/// What the executor runs. Its soundness rests on what [`Program::new`] checks: each pass has a
/// loop that fits it, every slot of a pass is in range, and no input is written.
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

/// What the schedules of a program have in common.
#[derive(Clone, Copy)]
struct Common<'a> {
    loops: &'static Loops,
    unit: usize,
    on_planes: bool,
    /// Whether every pass must be a sum, as `unit` and `on_planes` then count on.
    only_adds: bool,
    accumulates: bool,
    maker: Maker<'a>,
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
        let far = (is_wide && near.halves.is_none()).then(|| {
            let passes = rewrite::schedule(circuit, &Model { widths, ..model });
            Box::new(Schedule::new(passes, common))
        });
        let buffers = circuit.buffers();
        let near_len = memory::near_len(Cpu::this(), buffers);
        let schedules = || std::iter::once(&near).chain(far.as_deref());
        let most = |size: fn(&Schedule) -> usize| schedules().map(size).max().unwrap_or(0);
        let short_len = match near.steps.len() {
            _ if near.scratch_rows != 0 || near.halves.is_some() => 0,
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
                        .halves
                        .as_ref()
                        .map_or(0, |halves| halves.most_words)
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

    /// The passes for buffers in cache.
    pub fn passes(&self) -> impl Iterator<Item = &Stage> {
        self.near.passes().map(|pass| &pass.stage)
    }

    /// About how much heap the program holds.
    pub fn heap_bytes(&self) -> usize {
        let of_pass = |Pass { stage, tables, .. }: &Pass| {
            let slots = size_of_val(&stage.sources[..]) + size_of_val(&stage.rows[..]);
            slots + size_of_val(&stage.coefficients[..]) + size_of_val(&tables[..])
        };
        let of_schedule = |schedule: &Schedule| {
            size_of_val(&schedule.steps[..]) + schedule.passes().map(of_pass).sum::<usize>()
        };
        let of_sum = |sum: &(Slot, Vec<Slot>)| size_of_val(sum) + size_of_val(&sum.1[..]);
        let sums = self.sums.in_order.iter().map(of_sum);
        self.schedules().map(of_schedule).chain(sums).sum()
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

impl Schedule {
    fn new(passes: Circuit, common: Common<'_>) -> Self {
        assert!(passes.check() == common.accumulates);
        assert!(!common.only_adds || passes.stages.iter().all(Stage::is_sum));
        let (inputs, buffers) = (passes.inputs, passes.buffers());
        let words = passes.stages.iter().map(|pass| common.maker.words_of(pass));
        let keeps_tables = words.clone().sum::<usize>() * size_of::<u64>() <= tables::MOST_BYTES;
        let halves = || Box::new(ByteTables::new(common.maker, words.max().unwrap_or(0)));
        let halves = (!keeps_tables).then(halves);
        let (steps, scratch_rows) = place(passes, common.on_planes);

        // On planes the caller's buffers are of another length, so no pass may name them.
        let first = if common.on_planes { buffers } else { 0 };
        let readable = first..buffers + scratch_rows;
        let writable = first.max(inputs)..readable.end;
        let uses = uses(&steps, readable.end);
        let is_final =
            |row: &Row| (row.target as usize) < buffers && uses[row.target as usize] == 1;
        let mut shape = ScheduleShape {
            scratch_rows,
            ..ScheduleShape::default()
        };
        let ready = |step: Step<Stage>| match step {
            Step::Pass(stage) => {
                assert!((stage.reads()).all(|slot| readable.contains(&(slot as usize))));
                assert!((stage.rows.iter()).all(|row| writable.contains(&(row.target as usize))));
                let loops = common.loops.loops_for(&stage, common.maker.bits);
                let work = Operations::of(&stage);
                shape.widest = shape.widest.max(stage.sources.len() + stage.rows.len());
                shape.products += work.products;
                shape.loads += work.loads;
                let own = PassShape {
                    buffers: stage.sources.len() + stage.rows.len(),
                    multiplies: work.products != 0,
                    vector_bytes: common.loops.vector_bytes,
                    is_final: stage.rows.iter().all(is_final),
                };
                let tables = keeps_tables.then(|| common.maker.of(&stage));
                let way = |residency| {
                    let chosen = own
                        .builds(residency)
                        .into_iter()
                        .find_map(|build| loops[build as usize]);
                    let chosen = chosen.expect("the rewrites give only passes that fit a loop");
                    (chosen, own.access(chosen.build, residency))
                };
                Step::Pass(Pass::new(
                    stage,
                    tables.unwrap_or_default(),
                    Residency::ALL.map(way),
                ))
            }
            Step::Unpack { buffer, row } => {
                assert!(common.on_planes && readable.contains(&(row as usize)));
                Step::Unpack { buffer, row }
            }
            Step::Pack { buffer, row } => {
                assert!(common.on_planes && readable.contains(&(row as usize)));
                assert!(buffer as usize >= inputs);
                Step::Pack { buffer, row }
            }
        };
        let steps = steps.into_iter().map(ready).gather();
        let tile = memory::tile(Cpu::this(), shape);
        assert!(tile != 0 && tile.is_multiple_of(common.unit));
        Self {
            steps,
            scratch_rows,
            tile,
            halves,
        }
    }

    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.steps.iter().filter_map(|step| match step {
            Step::Pass(pass) => Some(pass),
            _ => None,
        })
    }
}

/// For each of `slots`, how often the passes name it, up to 255.
fn uses(steps: &[Step<Stage>], slots: usize) -> Vec<u8> {
    let mut uses = vec![0_u8; slots];
    for step in steps {
        let Step::Pass(stage) = step else { continue };
        let targets = stage.rows.iter().map(|row| row.target);
        let initials = stage.rows.iter().filter_map(|row| row.initial);
        for slot in stage.sources.iter().copied().chain(targets).chain(initials) {
            uses[slot as usize] = uses[slot as usize].saturating_add(1);
        }
    }
    uses
}
