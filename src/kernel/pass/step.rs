//! What the bodies share: the addresses of slots, the place of a step, and dot products.

use super::{Body, repeat_unrolled};
use crate::circuit::{Row, Slot, Stage};
use crate::kernel::LINE;
use crate::kernel::memory::{Access, Stores, prefetches_closely};
use crate::kernel::vector::{Multiplier, Vector, prefetch, prefetch_far, unrolled};

/// The address of each source of a stage, in order.
pub(in crate::kernel) type Sources = *const *mut u8;

/// The address of each slot.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Slots(*const *mut u8);

impl Slots {
    #[inline(always)]
    pub fn new(addresses: &[*mut u8]) -> Self {
        Self(addresses.as_ptr())
    }

    /// # Safety
    /// `slot` has an entry.
    #[inline(always)]
    pub(super) unsafe fn of(self, slot: Slot) -> *mut u8 {
        // SAFETY: the caller's contract.
        unsafe { *self.0.add(slot as usize) }
    }

    /// # Safety
    /// `stage` has `COUNT` sources, each with an entry.
    #[inline(always)]
    pub(super) unsafe fn of_sources<const COUNT: usize>(self, stage: &Stage) -> [*mut u8; COUNT] {
        let mut sources = [std::ptr::null_mut(); COUNT];
        for place in 0..COUNT {
            // SAFETY: the caller's contract.
            sources[place] = unsafe { self.of(*stage.sources.as_ptr().add(place)) };
        }
        sources
    }
}

/// Where a step is.
///
/// # Safety
/// Each method needs a CPU that has `V`, and an address that is valid for a `V` at this offset.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Cursor {
    offset: usize,
    /// How far on to prefetch, or 0.
    ahead: usize,
    stores: Stores,
    /// Whether the loop is built to compare, which is known when compiling.
    can_compare: bool,
    /// The loop's own flag, which is set when a comparison fails.
    differs: *mut bool,
}

impl Cursor {
    #[inline(always)]
    pub(super) fn new<B: Body>(offset: usize, access: Access, differs: *mut bool) -> Self {
        Self {
            offset,
            ahead: access.ahead.into(),
            stores: access.stores,
            can_compare: B::CAN_COMPARE,
            differs,
        }
    }

    #[inline(always)]
    fn prefetch<V: Vector>(self, address: *const u8) {
        if self.ahead != 0 {
            for line in 0..V::BYTES.div_ceil(LINE) {
                let address = address.wrapping_add(self.offset + self.ahead + line * LINE);
                if const { prefetches_closely(V::REGISTER_BYTES) } {
                    prefetch(address);
                } else {
                    prefetch_far(address);
                }
            }
        }
    }

    #[inline(always)]
    pub(super) unsafe fn load<V: Vector>(self, address: *const u8) -> V {
        self.prefetch::<V>(address);
        // SAFETY: the caller's contract.
        unsafe { V::load(address.add(self.offset)) }
    }

    #[inline(always)]
    pub(super) unsafe fn store<V: Vector>(self, address: *mut u8, vector: V) {
        // SAFETY: the caller's contract.
        unsafe { self.store_all([address], [vector]) }
    }

    /// Stores each of `vectors` at its address, or compares it with what is there. A plain store has
    /// to fetch its line as a load does, so it may prefetch too.
    #[inline(always)]
    unsafe fn store_all<V: Vector, const COUNT: usize>(
        self,
        addresses: [*mut u8; COUNT],
        vectors: [V; COUNT],
    ) {
        // SAFETY: the caller's contract, and that of the pass for a bypass. The flag outlives the
        // loop. A volatile write keeps it out of the loop's registers.
        unsafe {
            if self.stores == Stores::Plain || !V::CAN_BYPASS && self.stores == Stores::Bypass {
                if const { prefetches_closely(V::REGISTER_BYTES) } {
                    unrolled!(at in COUNT, 10 => self.prefetch::<V>(addresses[at]));
                }
                unrolled!(at in COUNT, 10 => vectors[at].store(addresses[at].add(self.offset)));
            } else if self.can_compare && self.stores == Stores::Compare {
                let mut difference = V::zero();
                unrolled!(at in COUNT, 10 => {
                    difference = difference.or(vectors[at].xor(self.load(addresses[at])));
                });
                if !difference.is_zero() {
                    self.differs.write_volatile(true);
                }
            } else if const { V::CAN_BYPASS } {
                unrolled!(at in COUNT, 10 => vectors[at].store_bypassing(addresses[at].add(self.offset)));
            }
        }
    }

    /// Prefetches all of `sources`, and gives the same place with no more prefetching. So a body with
    /// little arithmetic tests the distance once in a step, and not for each source.
    #[inline(always)]
    pub(super) fn prefetch_all<V: Vector, const COUNT: usize>(
        self,
        sources: &[*mut u8; COUNT],
    ) -> Self {
        if self.ahead != 0 {
            unrolled!(place in COUNT, 10 => self.prefetch::<V>(sources[place]));
        }
        self.without_prefetch()
    }

    /// The same for `count` sources, which must be there.
    #[inline(always)]
    pub(super) unsafe fn prefetch_each<V: Vector>(self, sources: Sources, count: usize) -> Self {
        if self.ahead != 0 {
            for place in 0..count {
                // SAFETY: the caller's contract.
                self.prefetch::<V>(unsafe { *sources.add(place) });
            }
        }
        self.without_prefetch()
    }

    /// The same place, for slots that are in cache already.
    #[inline(always)]
    pub(super) fn without_prefetch(self) -> Self {
        Self { ahead: 0, ..self }
    }

    /// The value that the total of `row` starts from.
    #[inline(always)]
    pub(super) unsafe fn initial<V: Vector>(self, slots: Slots, row: Row) -> V {
        // SAFETY: the caller's contract.
        unsafe {
            match row.initial {
                Some(slot) => self.without_prefetch().load(slots.of(slot)),
                None => V::zero(),
            }
        }
    }
}

/// The first `ROWS` rows of a stage, for a body that keeps their totals in registers.
#[derive(Clone, Copy)]
pub(super) struct Targets<const ROWS: usize> {
    pub slots: Slots,
    pub rows: *const Row,
    /// Whether every row starts from zero.
    pub is_fresh: bool,
    pub targets: [*mut u8; ROWS],
}

impl<const ROWS: usize> Targets<ROWS> {
    /// # Safety
    /// The stage has `ROWS` rows or more, whose targets have entries in `slots`.
    #[inline(always)]
    pub unsafe fn new(stage: &Stage, slots: Slots) -> Self {
        let mut ends = Self {
            slots,
            rows: stage.rows.as_ptr(),
            is_fresh: true,
            targets: [std::ptr::null_mut(); ROWS],
        };
        unrolled!(place in ROWS, 10 => {
            // SAFETY: the caller's contract.
            unsafe {
                let row = *ends.rows.add(place);
                ends.is_fresh &= row.initial.is_none();
                ends.targets[place] = slots.of(row.target);
            }
        });
        ends
    }

    /// # Safety
    /// As for `Body::step`.
    #[inline(always)]
    pub unsafe fn initials<V: Vector>(&self, at: Cursor) -> [V; ROWS] {
        // SAFETY: the caller's contract, and `new` found the rows.
        unsafe {
            let mut totals = [V::zero(); ROWS];
            if !self.is_fresh {
                unrolled!(place in ROWS, 10 => {
                    totals[place] = at.initial(self.slots, *self.rows.add(place));
                });
            }
            totals
        }
    }

    /// # Safety
    /// As for `Body::step`.
    #[inline(always)]
    pub unsafe fn store<V: Vector>(&self, at: Cursor, totals: [V; ROWS]) {
        // SAFETY: the caller's contract.
        unsafe { at.store_all(self.targets, totals) };
    }
}

/// What a body keeps at hand if it takes any count of sources into `ROWS` rows.
#[derive(Clone, Copy)]
pub(super) struct Wiring<const ROWS: usize> {
    pub ends: Targets<ROWS>,
    pub sources: Sources,
    pub count: usize,
}

impl<const ROWS: usize> Wiring<ROWS> {
    /// # Safety
    /// As for [`Targets::new`].
    #[inline(always)]
    pub unsafe fn new(stage: &Stage, slots: Slots, sources: Sources) -> Self {
        Self {
            // SAFETY: the caller's contract.
            ends: unsafe { Targets::new(stage, slots) },
            sources,
            count: stage.sources.len(),
        }
    }
}

/// Several dot products over the same sources, in the middle of a step. The totals stay in
/// registers, and each source is read once. With `SUMS` the sources are also added up as they are.
///
/// The tables are in the order of their use: one for each of `ROWS`, source after source.
///
/// # Safety
/// Each method needs what `Body::step` does, and as many sources still to come as it takes.
pub(super) struct Dots<M: Multiplier, const ROWS: usize, const SUMS: bool> {
    pub totals: [M::Vector; ROWS],
    pub sum: M::Vector,
    sources: Sources,
    tables: *const u64,
    at: Cursor,
}

impl<M: Multiplier, const ROWS: usize, const SUMS: bool> Dots<M, ROWS, SUMS> {
    #[inline(always)]
    pub unsafe fn new(
        ends: &Targets<ROWS>,
        sources: Sources,
        tables: *const u64,
        at: Cursor,
    ) -> Self {
        // SAFETY: the caller's contract.
        unsafe {
            Self {
                totals: ends.initials(at),
                ..Self::from_zero(sources, tables, at)
            }
        }
    }

    #[inline(always)]
    pub unsafe fn from_zero(sources: Sources, tables: *const u64, at: Cursor) -> Self {
        // SAFETY: the caller's contract.
        let sum = unsafe { M::Vector::zero() };
        Self {
            totals: [sum; ROWS],
            sum,
            sources,
            tables,
            at,
        }
    }

    /// Takes the next `count` sources.
    #[inline(always)]
    pub unsafe fn add_many<const UNROLLED: bool>(&mut self, count: usize) {
        // SAFETY: the caller's contract.
        unsafe {
            let mut left = count / M::SOURCES;
            repeat_unrolled!(UNROLLED, M::SOURCES => {
                if left == 0 {
                    break;
                }
                self.add_next();
                left -= 1;
            });
            if const { M::SOURCES == 2 } && count % 2 == 1 {
                self.add_one();
            }
        }
    }

    /// Takes the next `M::SOURCES` sources.
    #[inline(always)]
    pub unsafe fn add_next(&mut self) {
        // SAFETY: the caller's contract.
        unsafe {
            if const { M::SOURCES == 1 } {
                self.add_one()
            } else {
                self.add_two()
            }
        }
    }

    #[inline(always)]
    pub unsafe fn add_two(&mut self) {
        // SAFETY: the caller's contract.
        unsafe {
            let (first, second) = (self.source(0), self.source(1));
            if const { SUMS } {
                self.sum = self.sum.xor3(first, second);
            }
            let operands = [M::operand(first), M::operand(second)];
            unrolled!(row in ROWS, 10 => {
                let tables = [self.table(0, row), self.table(1, row)];
                self.totals[row] = M::add_products(self.totals[row], operands, tables);
            });
            self.advance(2);
        }
    }

    #[inline(always)]
    pub unsafe fn add_one(&mut self) {
        // SAFETY: the caller's contract.
        unsafe {
            let source = self.source(0);
            if const { SUMS } {
                self.sum = self.sum.xor(source).settled();
            }
            let operand = M::operand(source);
            unrolled!(row in ROWS, 10 => {
                self.totals[row] = M::add_product(self.totals[row], operand, self.table(0, row));
            });
            self.advance(1);
        }
    }

    #[inline(always)]
    unsafe fn source(&self, next: usize) -> M::Vector {
        // SAFETY: the caller's contract.
        unsafe { self.at.load(*self.sources.add(next)) }
    }

    #[inline(always)]
    unsafe fn table(&self, next: usize, row: usize) -> M::Table {
        // SAFETY: the caller's contract.
        unsafe { M::table(self.tables.add((next * ROWS + row) * M::WORDS)) }
    }

    #[inline(always)]
    unsafe fn advance(&mut self, count: usize) {
        // SAFETY: the caller's contract.
        unsafe {
            self.sources = self.sources.add(count);
            self.tables = self.tables.add(count * ROWS * M::WORDS);
        }
    }
}
