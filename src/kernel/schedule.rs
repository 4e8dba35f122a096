//! One way to run a circuit: its passes and blocks in order, with their loops, tables and rows.
//!
//! The loops check nothing as they run. So [`Schedule::new`] checks that each stage has a loop
//! that fits it, that each of its slots is in range, and that it writes no input.

use std::ops::Range;

use super::blocks::{self, Batch, Blocks, StandIns};
use super::isa::Cpu;
use super::loops::Loops;
use super::memory::{self, PassShape, Residency, ScheduleShape};
use super::pass::Pass;
use super::pass::block::{BlockLoop, Mask};
use super::place::{Step, place};
use super::tables::{self, ByteTables, Maker};
use crate::circuit::{Circuit, Form, Operations, Row, Slot, Stage};

/// What a step computes.
pub(super) enum Work {
    /// The pass of this number.
    Pass(usize),
    Batch(Batch),
}

pub(super) struct Schedule {
    pub steps: Vec<Step<Work>>,
    pub passes: Vec<Pass>,
    pub blocks: Blocks,
    /// The scratch row that a run must fill with zeros for the blocks, if there are any.
    pub zeros: Option<Slot>,
    pub scratch_rows: usize,
    /// The bytes of a tile, and of a scratch row. It is a multiple of every unit.
    pub tile: usize,
    /// What the passes' tables are made from as they run, if they are too large to keep.
    pub byte_tables: Option<Box<ByteTables>>,
    /// Whether the passes can compare the outputs with their results, in place of writing them.
    pub can_compare: bool,
    /// The work of all steps together.
    pub operations: Operations,
}

/// What the schedules of a program have in common.
#[derive(Clone, Copy)]
pub(super) struct Common<'a> {
    pub loops: &'static Loops,
    pub unit: usize,
    pub on_planes: bool,
    /// Whether every pass must be a sum, as `unit` and `on_planes` then count on.
    pub only_adds: bool,
    pub accumulates: bool,
    pub maker: Maker<'a>,
}

impl Schedule {
    pub fn new(passes: Circuit, common: Common<'_>) -> Self {
        assert!(passes.check() == common.accumulates);
        assert!(!common.only_adds || passes.stages.iter().all(Stage::is_sum));
        let (inputs, buffers, maker) = (passes.inputs, passes.buffers(), common.maker);
        let words = passes.stages.iter().map(|pass| maker.words_of(pass));
        let keeps_tables = words.clone().sum::<usize>() * size_of::<u64>() <= tables::MOST_BYTES;
        let byte_tables = || Box::new(ByteTables::new(maker, words.max().unwrap_or(0)));
        let byte_tables = (!keeps_tables).then(byte_tables);

        // The small stages of a transform are blocks. Blocks always keep their tables.
        let has_blocks = passes.has_butterflies();
        let block_loop = |stage: &Stage| {
            let is_small = keeps_tables && stage.sources.len() <= blocks::MOST_SOURCES;
            let may_be = has_blocks && (is_small || matches!(stage.form, Form::Butterflies(_)));
            may_be.then(|| common.loops.block_loop(stage, maker.bits))?
        };
        let mut parted = match has_blocks && maker.bits > 8 {
            true => blocks::parted_operands(&passes, &|stage| block_loop(stage).is_some()),
            false => Vec::new(),
        }
        .into_iter();

        let (steps, rows) = place(passes, common.on_planes);
        // On planes the caller's buffers are of another length, so no stage may name them.
        let readable = if common.on_planes { buffers } else { 0 }..buffers + rows;
        let mut builder = Builder {
            common,
            buffers,
            writable: readable.start.max(inputs)..readable.end,
            uses: uses(&steps, readable.end),
            readable,
            shape: ScheduleShape::default(),
            schedule: Self {
                steps: Vec::with_capacity(if has_blocks { 0 } else { steps.len() }),
                passes: Vec::with_capacity(if has_blocks { 0 } else { steps.len() }),
                blocks: Blocks::default(),
                zeros: None,
                scratch_rows: rows + 2 * usize::from(has_blocks),
                tile: 0,
                can_compare: rows == 0 && keeps_tables && !has_blocks && !common.accumulates,
                byte_tables,
                operations: Operations::default(),
            },
        };
        for step in steps {
            match step {
                Step::Compute(stage) => {
                    let parted = parted.next().unwrap_or_default();
                    match block_loop(&stage) {
                        Some(body) => builder.add_block(&stage, body, parted),
                        None => builder.add_pass(stage),
                    }
                }
                Step::Unpack { buffer, row } => {
                    builder.add_packing(Step::Unpack { buffer, row }, row)
                }
                Step::Pack { buffer, row } => {
                    assert!(buffer as usize >= inputs);
                    builder.add_packing(Step::Pack { buffer, row }, row);
                }
            }
        }
        builder.finish()
    }

    /// About how much heap the schedule holds.
    pub fn heap_bytes(&self) -> usize {
        let of_pass = |Pass { stage, tables, .. }: &Pass| {
            let slots = size_of_val(&stage.sources[..]) + size_of_val(&stage.rows[..]);
            slots + size_of_val(&stage.coefficients[..]) + size_of_val(&tables[..])
        };
        let lists = size_of_val(&self.steps[..]) + size_of_val(&self.passes[..]);
        lists + self.passes.iter().map(of_pass).sum::<usize>() + self.blocks.heap_bytes()
    }
}

/// A schedule, as far as it has come.
struct Builder<'a> {
    common: Common<'a>,
    buffers: usize,
    readable: Range<usize>,
    writable: Range<usize>,
    uses: Vec<u8>,
    shape: ScheduleShape,
    schedule: Schedule,
}

impl Builder<'_> {
    /// Checks the slots of `stage`, and counts its work.
    fn admit(&mut self, stage: &Stage) {
        assert!((stage.reads()).all(|slot| self.readable.contains(&(slot as usize))));
        assert!((stage.rows.iter()).all(|row| self.writable.contains(&(row.target as usize))));
        self.schedule.operations += Operations::of(stage);
    }

    fn add_pass(&mut self, stage: Stage) {
        let Common { loops, maker, .. } = self.common;
        let is_final =
            |row: &Row| (row.target as usize) < self.buffers && self.uses[row.target as usize] == 1;
        let is_final = stage.rows.iter().all(is_final);
        self.admit(&stage);
        let built = loops.loops_for(&stage, maker.bits);
        let shape = PassShape {
            is_final,
            buffers: stage.sources.len() + stage.rows.len(),
            totals: built.iter().flatten().next().map_or(0, |own| own.totals),
            has_cheap_products: loops.layout.is_one_instruction(),
            vector_bytes: loops.vector_bytes,
        };
        self.shape.widest = self.shape.widest.max(shape.buffers);
        let ways = Residency::ALL.map(|residency| {
            let mut styles = shape.styles(residency).into_iter();
            let chosen = styles.find_map(|style| built[style as usize]);
            let chosen = chosen.expect("the rewrites give only passes that fit a loop");
            (chosen, shape.access(chosen.style, residency))
        });

        let schedule = &mut self.schedule;
        // An output that is added to holds a partial sum for a time, which compares with nothing.
        schedule.can_compare &= !stage.rows.iter().any(|row| row.adds());
        schedule.can_compare &= ways.iter().all(|(chosen, _)| chosen.can_compare);
        let tables = schedule.byte_tables.is_none().then(|| maker.of(&stage));
        let number = schedule.passes.len();
        schedule.steps.push(Step::Compute(Work::Pass(number)));
        (schedule.passes).push(Pass::new(stage, tables.unwrap_or_default(), ways));
    }

    fn add_block(&mut self, stage: &Stage, body: &'static BlockLoop, parted: [Mask; 3]) {
        self.admit(stage);
        let stand_ins = StandIns {
            zeros: self.readable.end as Slot,
            dropped: self.readable.end as Slot + 1,
        };
        let Schedule { steps, blocks, .. } = &mut self.schedule;
        blocks.push(stage, parted, stand_ins, self.common.maker);
        match steps.last_mut() {
            Some(Step::Compute(Work::Batch(batch))) if std::ptr::eq(batch.body, body) => {
                batch.blocks.end = blocks.len();
            }
            _ => {
                let blocks = blocks.len() - 1..blocks.len();
                steps.push(Step::Compute(Work::Batch(Batch { body, blocks })));
            }
        }
        self.schedule.zeros = Some(stand_ins.zeros);
    }

    fn add_packing(&mut self, step: Step<Work>, row: Slot) {
        assert!(self.common.on_planes && self.readable.contains(&(row as usize)));
        self.schedule.steps.push(step);
    }

    fn finish(self) -> Schedule {
        let mut schedule = self.schedule;
        let shape = ScheduleShape {
            scratch_rows: schedule.scratch_rows,
            products: schedule.operations.products,
            loads: schedule.operations.loads,
            has_blocks: schedule.zeros.is_some(),
            ..self.shape
        };
        schedule.tile = memory::tile(Cpu::this(), shape);
        assert!(schedule.tile != 0 && schedule.tile.is_multiple_of(self.common.unit));
        if shape.has_blocks {
            (schedule.blocks).plan_prefetches(self.buffers, memory::BLOCK_LEAD);
        }
        schedule
    }
}

/// For each of `slots`, how often the stages name it, up to 255.
fn uses(steps: &[Step<Stage>], slots: usize) -> Vec<u8> {
    let mut uses = vec![0_u8; slots];
    for step in steps {
        let Step::Compute(stage) = step else { continue };
        let targets = stage.rows.iter().map(|row| row.target);
        let initials = stage.rows.iter().filter_map(|row| row.initial);
        for slot in stage.sources.iter().copied().chain(targets).chain(initials) {
            uses[slot as usize] = uses[slot as usize].saturating_add(1);
        }
    }
    uses
}
