//! A circuit made ready for one back end: its passes, each with a loop, tables and scratch rows.

use super::LINE;
use super::cut::{Cut, Shape};
use super::isa::{Kernel, caches};
use super::map::Images;
use super::pass::Loop;
use super::place::{Step, place};
use super::planes::{Packer, fills_bytes};
use super::tables::{self, Halves, Maker};
use crate::circuit::rewrite::{Traffic, needs_strips, schedule};
use crate::circuit::{Circuit, Operations, Row, Stage};

/// A stage with what it takes to run it. `run` is fit for the stage and its tables.
pub(super) struct Pass {
    pub run: Loop,
    pub stage: Stage,
    /// Empty in a track that has `halves`.
    pub tables: Vec<u64>,
    /// Whether it writes only outputs, which no pass reads or writes but this once.
    pub may_bypass: bool,
}

/// One way to run a program.
pub(super) struct Track {
    pub steps: Vec<Step<Pass>>,
    pub scratch_rows: usize,
    pub cut: Cut,
    /// What the tables are made from as the track runs, if they are too large to keep.
    pub halves: Option<Box<Halves>>,
}

/// What the executor runs. Its soundness rests on what [`Program::new`] checks: each pass has a
/// loop that fits it, every slot of a pass is in range, and no input is written.
pub(crate) struct Program {
    /// From `unit` up to this length, each pass of `cached` runs once over the whole buffers. It is
    /// 0 for a program that needs scratch space.
    pub(super) whole: usize,
    /// The loops take whole multiples of this: one line, or two for symbols of two bytes.
    pub(super) unit: usize,
    pub(super) bits: usize,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    /// For buffers in cache, and for those in memory unless they have a track of their own.
    pub(super) cached: Track,
    pub(super) streamed: Option<Box<Track>>,
    /// Whether an output starts from the caller's bytes. No byte may then be done twice.
    pub(super) accumulates: bool,
    /// Present when the passes work on planes in place of the caller's buffers.
    pub(super) packer: Option<Packer>,
    pub(super) kernel: Kernel,
}

/// What the tracks of a program have in common.
#[derive(Clone, Copy)]
struct Common<'a> {
    kernel: Kernel,
    /// The bytes that the loops take for one symbol.
    bytes: usize,
    on_planes: bool,
    /// Whether every pass must be a sum, as `bytes` and `on_planes` then count on.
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
        let scheduled = |circuit| (circuit, schedule(circuit, &model, Traffic::Cached));
        let (circuit, passes) = match circuits {
            [only] => scheduled(only),
            _ => (circuits.iter().map(scheduled))
                .min_by_key(|(_, passes)| model.cost(&passes.stages))
                .expect("there is a circuit"),
        };
        // An XOR is the same whatever the symbols are.
        let only_adds = passes.stages.iter().all(Stage::is_sum);
        let accumulates = circuit.check();
        let common = Common {
            only_adds,
            accumulates,
            kernel,
            bytes: if only_adds { 1 } else { bits.div_ceil(8) },
            on_planes: !only_adds && !fills_bytes(bits),
            maker: Maker {
                layout: kernel.routines.layout,
                bits,
                images,
            },
        };
        let has_strips = !common.on_planes && needs_strips(&passes);
        let cached = Track::new(passes, common);
        let streamed = (has_strips && cached.halves.is_none()).then(|| {
            let passes = schedule(circuit, &model, Traffic::Streamed);
            Box::new(Track::new(passes, common))
        });
        Self {
            whole: if accumulates || cached.halves.is_some() {
                0
            } else {
                cached.cut.whole
            },
            unit: common.bytes * LINE,
            bits,
            inputs: circuit.inputs,
            outputs: circuit.outputs,
            cached,
            streamed,
            accumulates,
            packer: common.on_planes.then(|| (kernel.routines.packer)(bits)),
            kernel,
        }
    }

    pub(super) fn tracks(&self) -> impl Iterator<Item = &Track> {
        std::iter::once(&self.cached).chain(self.streamed.as_deref())
    }

    /// The work of each pass, for buffers in cache.
    pub fn operations(&self) -> impl Iterator<Item = Operations> {
        self.cached.passes().map(|pass| Operations::of(&pass.stage))
    }

    /// About how much heap the program holds.
    pub fn heap_bytes(&self) -> usize {
        let of_pass = |Pass { stage, tables, .. }: &Pass| {
            let slots = size_of_val(&stage.sources[..]) + size_of_val(&stage.rows[..]);
            slots + size_of_val(&stage.coefficients[..]) + size_of_val(&tables[..])
        };
        let of_track = |track: &Track| {
            size_of_val(&track.steps[..]) + track.passes().map(of_pass).sum::<usize>()
        };
        self.tracks().map(of_track).sum()
    }
}

impl Track {
    fn new(passes: Circuit, common: Common<'_>) -> Self {
        assert!(passes.check() == common.accumulates);
        assert!(!common.only_adds || passes.stages.iter().all(Stage::is_sum));
        let (inputs, buffers) = (passes.inputs, passes.buffers());
        let count = passes.stages.len();
        let width = |pass: &Stage| pass.sources.len() + pass.rows.len();
        let widest = passes.stages.iter().map(width).max().unwrap_or(0);
        let all = passes.stages.iter().map(Operations::of);
        let (products, loads) = all.fold((0, 0), |(p, l), of| (p + of.products, l + of.loads));
        let is_light = 4 * products < loads;
        let words = passes.stages.iter().map(|pass| common.maker.words_of(pass));
        let keeps_tables = words.clone().sum::<usize>() * size_of::<u64>() <= tables::MOST_BYTES;
        let halves = || Box::new(Halves::new(common.maker, words.max().unwrap_or(0)));
        let halves = (!keeps_tables).then(halves);
        let (steps, scratch_rows) = place(passes, common.on_planes);

        // On planes the caller's buffers are of another length, so no pass may name them.
        let first = if common.on_planes { buffers } else { 0 };
        let readable = first..buffers + scratch_rows;
        let writable = first.max(inputs)..readable.end;
        let mut uses = vec![0_u8; readable.end];
        for step in &steps {
            let Step::Pass(stage) = step else { continue };
            let targets = stage.rows.iter().map(|row| row.target);
            let initials = stage.rows.iter().filter_map(|row| row.initial);
            for slot in stage.sources.iter().copied().chain(targets).chain(initials) {
                uses[slot as usize] = uses[slot as usize].saturating_add(1);
            }
        }
        let is_final =
            |row: &Row| (row.target as usize) < buffers && uses[row.target as usize] == 1;
        let ready = |step: Step<Stage>| match step {
            Step::Pass(stage) => {
                assert!(
                    stage
                        .reads()
                        .all(|slot| readable.contains(&(slot as usize)))
                );
                let mut targets = stage.rows.iter().map(|row| row.target as usize);
                assert!(targets.all(|slot| writable.contains(&slot)));
                Step::Pass(Pass {
                    run: common.kernel.routines.loop_for(&stage, common.bytes),
                    tables: if keeps_tables {
                        common.maker.of(&stage)
                    } else {
                        Vec::new()
                    },
                    may_bypass: stage.rows.iter().all(is_final),
                    stage,
                })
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
        let cut = Cut::new(
            caches(),
            Shape {
                buffers,
                scratch_rows,
                passes: count,
                widest,
                is_light,
            },
        );
        assert!(scratch_rows == 0 || cut.whole == 0);
        assert!(cut.tile != 0 && cut.tile.is_multiple_of(common.bytes * LINE));
        Self {
            steps: steps.into_iter().map(ready).collect(),
            scratch_rows,
            halves,
            cut,
        }
    }

    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.steps.iter().filter_map(|step| match step {
            Step::Pass(pass) => Some(pass),
            _ => None,
        })
    }
}
