//! Turns a circuit's stages into passes of the loop, each of which reads its sources once.
//!
//! A row that only adds needs no multiplication, and rides on the pass before it where that pass
//! already has its terms in registers. Slots here count byte planes: `slot * planes + plane`.

use super::isa::Kernel;
use super::map::{ByteMap, Images};
use super::pass::dot::{Dot, MAX_ROWS, NONE, Segment};
use crate::circuit::{Circuit, Slot, Stage};

/// One run of the loop, with its tables.
pub(super) struct Pass {
    pub sources: Vec<Slot>,
    pub tables: Vec<u64>,
    /// Empty when the pass takes no sums.
    pub segments: Vec<Segment>,
    pub rows: usize,
    pub initial: [Slot; MAX_ROWS],
    pub targets: [Slot; MAX_ROWS],
}

impl Pass {
    fn new(sources: Vec<Slot>, segments: Vec<Segment>) -> Self {
        Self {
            sources,
            tables: Vec::new(),
            segments,
            rows: 0,
            initial: [NONE; MAX_ROWS],
            targets: [NONE; MAX_ROWS],
        }
    }

    #[inline]
    pub fn dot(&self) -> Dot<'_> {
        Dot {
            sources: &self.sources,
            tables: &self.tables,
            segments: &self.segments,
            initial: &self.initial[..self.rows],
            targets: &self.targets[..self.rows],
        }
    }

    /// Visits each slot that the pass reads (`false`), then each that it writes (`true`).
    pub fn visit_slots(&mut self, mut visit: impl FnMut(&mut Slot, bool)) {
        let mut visit = |slot: &mut Slot, written: bool| {
            if *slot != NONE {
                visit(slot, written);
            }
        };
        let read = self.sources.iter_mut().chain(&mut self.initial);
        read.for_each(|slot| visit(slot, false));
        (self.segments.iter_mut()).for_each(|segment| visit(&mut segment.initial, false));
        self.targets.iter_mut().for_each(|slot| visit(slot, true));
        (self.segments.iter_mut()).for_each(|segment| visit(&mut segment.target, true));
    }
}

/// `target = initial + Σ terms`.
struct Sum {
    target: Slot,
    initial: Slot,
    terms: Vec<Slot>,
}

impl Sum {
    fn into_pass(self) -> Pass {
        let segment = Segment {
            sources: self.terms.len() as u32,
            rows: 0,
            initial: self.initial,
            target: self.target,
        };
        Pass::new(self.terms, vec![segment])
    }
}

/// As many rows of a stage as one pass holds, and the sums that follow them.
struct Products<'a> {
    stage: &'a Stage,
    rows: Vec<usize>,
    sums: Vec<Sum>,
}

pub(super) struct Fuser<'a> {
    pub kernel: Kernel,
    pub bits: usize,
    pub planes: usize,
    pub images: &'a dyn Fn(u16) -> Images,
}

impl Fuser<'_> {
    pub fn passes(&self, circuit: &Circuit) -> Vec<Pass> {
        let mut passes = Vec::new();
        let mut open: Option<Products<'_>> = None;
        // For each slot, its place among the sources of the pass in hand.
        let mut places = vec![NONE; circuit.slots * self.planes];
        for stage in &circuit.stages {
            let rows = 0..stage.rows.len();
            let products: Vec<usize> = rows.clone().filter(|&row| !stage.is_sum(row)).collect();
            let parts = products
                .len()
                .div_ceil(self.kernel.max_rows() / self.planes);
            for part in 0..parts {
                let share = part * products.len() / parts..(part + 1) * products.len() / parts;
                let (rows, sums) = (products[share].to_vec(), Vec::new());
                if let Some(done) = open.replace(Products { stage, rows, sums }) {
                    self.emit(done, &mut places, &mut passes);
                }
            }
            for row in rows.filter(|&row| stage.is_sum(row)) {
                for plane in 0..self.planes {
                    let sum = self.sum(stage, row, plane);
                    match &mut open {
                        Some(products) => products.sums.push(sum),
                        None => passes.push(sum.into_pass()),
                    }
                }
            }
        }
        if let Some(done) = open {
            self.emit(done, &mut places, &mut passes);
        }
        passes
    }

    fn plane(&self, slot: Slot, plane: usize) -> Slot {
        slot * self.planes as Slot + plane as Slot
    }

    fn initial(&self, stage: &Stage, row: usize, plane: usize) -> Slot {
        (stage.rows[row].initial).map_or(NONE, |slot| self.plane(slot, plane))
    }

    fn sum(&self, stage: &Stage, row: usize, plane: usize) -> Sum {
        let mut terms = Vec::with_capacity(stage.sources.len());
        let used = stage.sources.iter().zip(stage.coefficients(row));
        terms.extend(
            used.filter(|term| *term.1 == 1)
                .map(|term| self.plane(*term.0, plane)),
        );
        Sum {
            target: self.plane(stage.rows[row].target, plane),
            initial: self.initial(stage, row, plane),
            terms,
        }
    }

    /// Emits the pass of `products`, and after it what it could not take of the sums.
    fn emit(&self, products: Products<'_>, places: &mut [Slot], passes: &mut Vec<Pass>) {
        let Products { stage, rows, sums } = products;
        let mut pass = Pass::new(Vec::new(), Vec::new());
        for &row in &rows {
            for plane in 0..self.planes {
                pass.initial[pass.rows] = self.initial(stage, row, plane);
                pass.targets[pass.rows] = self.plane(stage.rows[row].target, plane);
                pass.rows += 1;
            }
        }
        let mut free = Vec::with_capacity(stage.sources.len() * self.planes);
        for (column, &slot) in stage.sources.iter().enumerate() {
            if rows.iter().any(|&row| stage.coefficients(row)[column] != 0) {
                for plane in 0..self.planes {
                    places[self.plane(slot, plane) as usize] = column as Slot;
                    free.push(self.plane(slot, plane));
                }
            }
        }
        let leftovers = attach(&mut pass, free, sums, places);

        let layout = self.kernel.routines.layout;
        pass.tables = vec![0; pass.sources.len() * pass.rows * layout.words()];
        let mut tables = pass.tables.chunks_exact_mut(layout.words());
        for &source in &pass.sources {
            let column = std::mem::replace(&mut places[source as usize], NONE) & !CLAIMED;
            for &row in &rows {
                let images = (self.images)(stage.coefficients(row)[column as usize]);
                for (to, table) in (0..self.planes).zip(&mut tables) {
                    let from = source as usize & (self.planes - 1);
                    layout.write(ByteMap::between(&images, self.bits, from, to), table);
                }
            }
        }
        passes.push(pass);
        passes.extend(leftovers.into_iter().map(Sum::into_pass));
    }
}

/// Marks the place of a source that a sum has taken. [`NONE`] has the bit too.
const CLAIMED: Slot = 1 << 31;

/// Orders `sources` into the segments of `pass`, and returns the sums, or the parts of them,
/// that must follow it.
fn attach(
    pass: &mut Pass,
    mut sources: Vec<Slot>,
    sums: Vec<Sum>,
    places: &mut [Slot],
) -> Vec<Sum> {
    let mut targets = pass.targets;
    let mut riders: Vec<(Segment, Vec<Slot>)> = Vec::new();
    let mut leftovers = Vec::new();
    for sum in sums {
        // Once a sum adds to a row's target, the registers no longer hold that slot's value.
        (targets.iter_mut().filter(|target| **target == sum.target))
            .for_each(|target| *target = NONE);
        let row_of = |slot: Slot| targets.iter().position(|&target| target == slot);
        let own = (sum.terms.iter()).filter(|&&term| places[term as usize] & CLAIMED == 0);
        let own = own.count();
        // The rows are final only after the last source, so that of the sums with sources of
        // their own, only one can take rows too.
        let closed = riders
            .iter()
            .any(|(rider, _)| rider.sources != 0 && rider.rows != 0);
        let row_of = |slot: Slot| row_of(slot).filter(|_| own == 0 || !closed);
        let taken = own + sum.terms.iter().filter_map(|&term| row_of(term)).count();
        if sum.initial != NONE || 2 * taken <= sum.terms.len() {
            leftovers.push(sum);
            continue;
        }
        let (mut terms, mut rest, mut rows) = (sum.terms, Vec::new(), 0);
        terms.retain(|&term| {
            let place = &mut places[term as usize];
            let own = *place & CLAIMED == 0;
            match row_of(term) {
                _ if own => *place |= CLAIMED,
                Some(row) => rows ^= 1 << row,
                None => rest.push(term),
            }
            own
        });
        let (target, initial) = (sum.target, NONE);
        let sources = terms.len() as u32;
        riders.push((
            Segment {
                sources,
                rows,
                initial,
                target,
            },
            terms,
        ));
        if !rest.is_empty() {
            let (initial, terms) = (target, rest);
            leftovers.push(Sum {
                target,
                initial,
                terms,
            });
        }
    }
    if !riders.is_empty() {
        sources.retain(|&source| places[source as usize] & CLAIMED == 0);
        if !sources.is_empty() {
            pass.segments.push(Segment {
                sources: sources.len() as u32,
                rows: 0,
                initial: NONE,
                target: NONE,
            });
        }
        riders.sort_by_key(|(rider, _)| (rider.sources == 0, rider.rows != 0));
        for (segment, terms) in riders {
            pass.segments.push(segment);
            sources.extend(terms);
        }
    }
    pass.sources = sources;
    leftovers
}
