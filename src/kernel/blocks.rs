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
    /// Those of the last block that has tables. The blocks of a level often have the same.
    last_coefficients: (Vec<u16>, usize),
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
        let [sources, targets, initials] = operands(stage);
        assert!(sources.len() <= MOST_SOURCES);
        block.sources = sources.len() as u8;
        let or = |stand_in: Slot| move |slot: Option<Slot>| slot.unwrap_or(stand_in);
        (self.operands).extend(sources.into_iter().map(or(absent.zeros)));
        (self.operands).extend(targets.into_iter().map(or(absent.dropped)));
        if block.has_initials {
            (self.operands).extend(initials.into_iter().map(or(absent.zeros)));
        }
        block.tables = self.tables_of(stage, maker);
        self.blocks.push(block);
    }

    /// Where the tables of `stage` begin, once they are there.
    fn tables_of(&mut self, stage: &Stage, maker: Maker<'_>) -> u32 {
        let coefficients = super::tables::in_loop_order(stage);
        if !coefficients.is_empty() && coefficients != self.last_coefficients.0 {
            let start = self.tables.len();
            maker.append(&coefficients, &mut self.tables);
            self.last_coefficients = (coefficients, start);
        }
        u32::try_from(self.last_coefficients.1).expect("no transform has so many tables")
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

/// The sources, the targets and the initials that the loop of `stage` takes, where it has them.
fn operands(stage: &Stage) -> [Vec<Option<Slot>>; 3] {
    let spread = |slots: &mut dyn Iterator<Item = Option<Slot>>, are_rows: bool| {
        let Form::Butterflies(form) = stage.form else {
            return slots.gather();
        };
        let mask = if are_rows { form.kept } else { form.given };
        let own = |place: usize| (mask >> place & 1 == 1).then(|| slots.next().flatten());
        (0..form.size()).map(own).map(Option::flatten).gather()
    };
    [
        spread(&mut stage.sources.iter().copied().map(Some), false),
        spread(&mut stage.rows.iter().map(|row| Some(row.target)), true),
        spread(&mut stage.rows.iter().map(|row| row.initial), true),
    ]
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
    let mask = |slots: Vec<Option<Slot>>| {
        let flags = slots.iter().rev();
        let flags = flags.map(|slot| slot.is_none_or(|slot| is_parted[slot as usize]));
        flags.fold(0, |mask, flag| mask << 1 | Mask::from(flag))
    };
    let masks = |stage: &Stage| match is_block(stage) {
        true => operands(stage).map(mask),
        false => [0; 3],
    };
    passes.stages.iter().map(masks).gather()
}
