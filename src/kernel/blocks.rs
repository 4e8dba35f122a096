//! Lays the small stages of a transform out in the flat arrays that `pass/block.rs` runs.

use std::ops::Range;

use super::pass::Slots;
use super::pass::block::{Block, BlockLoop, Mask, Prefetch, Tile};
use super::tables::Maker;
use crate::circuit::{Butterflies, Circuit, Direction, Form, Slot, Stage};
use crate::gather::Gather;

/// The most sources of a block.
pub(super) const MOST_SOURCES: usize = Mask::BITS as usize;

/// Consecutive blocks that one loop runs.
pub(super) struct Batch {
    pub body: &'static BlockLoop,
    pub blocks: Range<usize>,
}

/// The two scratch rows that stand in for operands that a block lacks.
#[derive(Clone, Copy)]
pub(super) struct StandIns {
    pub zeros: Slot,
    pub dropped: Slot,
}

/// All the blocks of a schedule.
#[derive(Default)]
pub(super) struct Blocks {
    blocks: Vec<Block>,
    operands: Vec<Slot>,
    tables: Vec<u64>,
    prefetches: Vec<Prefetch>,
    last_tables: LastTables,
}

/// What the latest tables were made from. The blocks of a level often share theirs.
#[derive(Default)]
struct LastTables {
    coefficients: Vec<u16>,
    /// As [`counts`] gives it. With the count of the coefficients, it tells the order of the tables.
    shape: (usize, usize),
    start: usize,
}

impl Blocks {
    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    pub fn heap_bytes(&self) -> usize {
        let lists = size_of_val(&self.operands[..]) + size_of_val(&self.prefetches[..]);
        size_of_val(&self.blocks[..]) + size_of_val(&self.tables[..]) + lists
    }

    /// Adds `stage`, which is butterflies or a matrix. `parted` is from [`parted_operands`].
    pub fn push(&mut self, stage: &Stage, parted: [Mask; 3], absent: StandIns, maker: Maker<'_>) {
        let mut block = Block {
            operands: self.operands.len() as u32,
            has_initials: stage.initials() != 0,
            parted,
            ..Block::default()
        };
        if let Form::Butterflies(form) = stage.form {
            let factors = usize::from(form.scaled) * form.size();
            assert!(stage.coefficients.len() == form.twiddles() + factors);
            (block.is_scaled, block.is_at_origin) = (form.scaled, is_at_origin(stage, form));
        } else {
            assert!(stage.coefficients.len() == stage.sources.len() * stage.rows.len());
        }
        let (sources, _) = counts(stage);
        assert!(sources <= MOST_SOURCES);
        block.sources = sources as u8;
        let stand_ins = [absent.zeros, absent.dropped, absent.zeros];
        each_operand(stage, |kind, _, slot| {
            self.operands.push(slot.unwrap_or(stand_ins[kind]))
        });
        block.tables = self.tables_of(stage, maker);
        self.blocks.push(block);
    }

    /// Where the tables of `stage` begin, once they are there.
    fn tables_of(&mut self, stage: &Stage, maker: Maker<'_>) -> u32 {
        let (coefficients, shape) = (&stage.coefficients, counts(stage));
        let last = &mut self.last_tables;
        if !stage.is_sum() && (last.shape != shape || last.coefficients != *coefficients) {
            (last.shape, last.start) = (shape, self.tables.len());
            last.coefficients.clone_from(coefficients);
            maker.append(stage, &mut self.tables);
        }
        u32::try_from(last.start).expect("no transform has so many tables")
    }

    /// Shares out the prefetching of the first `buffers` slots, which are the caller's.
    ///
    /// A transform reads its inputs in its first level and writes its outputs in its last, and the
    /// memory would be idle between the two. So the buffers are fetched in the order of their first
    /// use, at an even pace over the whole tile. That is brought forward just so far that each is
    /// `lead` operands early, and what then falls before the tile's start goes to the tile before.
    pub fn plan_prefetches(&mut self, buffers: usize, lead: usize) {
        let (mut is_seen, mut uses) = (vec![false; buffers], Vec::new());
        for (time, &slot) in self.operands.iter().enumerate() {
            if is_seen.get(slot as usize) == Some(&false) {
                is_seen[slot as usize] = true;
                uses.push((time, slot));
            }
        }
        let period = self.operands.len();
        let even = |rank: usize| (rank as u64 * period as u64 / uses.len() as u64) as usize;
        let lateness = |rank: usize| (even(rank) + lead).saturating_sub(uses[rank].0);
        let shift = (0..uses.len()).map(lateness).max().unwrap_or(0).min(period);
        let early = (0..uses.len())
            .take_while(|&rank| even(rank) < shift)
            .count();
        let mut ranks = (early..uses.len()).chain(0..early).peekable();
        let time = |rank: usize| (even(rank) + period - shift) % period;
        for index in 0..self.blocks.len() {
            let next = self.blocks.get(index + 1);
            let end = next.map_or(period, |next| next.operands as usize);
            let first = self.prefetches.len() as u32;
            while let Some(rank) = ranks.next_if(|&rank| time(rank) < end) {
                self.prefetches.push(Prefetch {
                    slot: uses[rank].1,
                    is_for_next_tile: rank < early,
                });
            }
            self.blocks[index].prefetches = first..self.prefetches.len() as u32;
        }
    }

    /// What a batch needs to run on the first `bytes` of each of `slots`.
    pub fn tile(&self, slots: &[*mut u8], bytes: usize, prefetch_bytes: [usize; 2]) -> Tile {
        debug_assert!((self.operands.iter()).all(|&slot| (slot as usize) < slots.len()));
        Tile {
            operands: self.operands.as_ptr(),
            tables: self.tables.as_ptr(),
            prefetches: self.prefetches.as_ptr(),
            slots: Slots::new(slots),
            bytes,
            prefetch_bytes,
        }
    }

    /// # Safety
    /// `batch` is of these blocks, and `tile` is from [`Blocks::tile`]. The CPU and the slots are as
    /// `pass::block::sweep` needs.
    #[inline]
    pub unsafe fn run(&self, batch: &Batch, tile: &Tile) {
        // SAFETY: the caller's contract.
        unsafe { (batch.body.run)(&self.blocks[batch.blocks.clone()], tile) }
    }
}

fn is_at_origin(stage: &Stage, form: Butterflies) -> bool {
    let mut levels = u32::from(form.direction == Direction::RoundTrip)..form.levels;
    levels.all(|level| stage.coefficients[(1 << level) - 1] == 0)
}

/// The counts of the sources and of the targets that the loop of `stage` takes.
fn counts(stage: &Stage) -> (usize, usize) {
    match stage.form {
        Form::Butterflies(form) => (form.size(), form.size()),
        _ => (stage.sources.len(), stage.rows.len()),
    }
}

/// Shows `visit` each operand that the loop of `stage` takes: its kind, its place among those of its
/// kind, and its slot if it has one. The kinds are sources, targets, and any initials, in that order.
fn each_operand(stage: &Stage, mut visit: impl FnMut(usize, usize, Option<Slot>)) {
    let (given, kept) = match stage.form {
        Form::Butterflies(form) => (form.given.into(), form.kept.into()),
        _ => (Mask::MAX, Mask::MAX),
    };
    let ((sources, targets), mut slots) = (counts(stage), stage.sources.iter());
    for place in 0..sources {
        visit(
            0,
            place,
            (given >> place & 1 == 1)
                .then(|| slots.next())
                .flatten()
                .copied(),
        );
    }
    for kind in 1..if stage.initials() == 0 { 2 } else { 3 } {
        let mut rows = stage.rows.iter();
        for place in 0..targets {
            let row = (kept >> place & 1 == 1).then(|| rows.next()).flatten();
            visit(
                kind,
                place,
                row.and_then(|row| [Some(row.target), row.initial][kind - 1]),
            );
        }
    }
}

/// For each stage of `passes`, its operands that hold two-byte symbols as planes of low and high
/// bytes. Those are the temporaries that only blocks touch, which so skip parting and joining them.
pub(super) fn parted_operands(
    passes: &Circuit,
    is_block: &dyn Fn(&Stage) -> bool,
) -> Vec<[Mask; 3]> {
    let mut is_parted = vec![true; passes.slots];
    is_parted[..passes.buffers()].fill(false);
    for stage in passes.stages.iter().filter(|stage| !is_block(stage)) {
        let slots = stage.reads().chain(stage.rows.iter().map(|row| row.target));
        slots.for_each(|slot| is_parted[slot as usize] = false);
    }
    let masks = |stage: &Stage| {
        let mut masks = [0; 3];
        if is_block(stage) {
            each_operand(stage, |kind, place, slot| {
                masks[kind] |=
                    Mask::from(slot.is_none_or(|slot| is_parted[slot as usize])) << place;
            });
        }
        masks
    };
    passes.stages.iter().map(masks).gather()
}
