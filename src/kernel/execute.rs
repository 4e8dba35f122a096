//! Runs a program over the caller's buffers.
//!
//! A run is cut twice. The loops take whole *units* of one or two lines, so a length has an *edge*
//! after its last whole unit, and may have one before the first, to align the rest. The *body* between
//! them is cut into tiles, so that what one pass leaves is still in cache for the next.
//!
//! ```text
//! |edge|     tile     |     tile     |  tile  |edge|
//! ```
//!
//! Where the program sets its outputs, an edge is done as a whole unit that overlaps its neighbour,
//! which writes some bytes twice with the same values. Where it adds to them, that would cancel, so
//! the edge is done on copies. Symbols that do not fill bytes have no edges: each tile is unpacked
//! into scratch rows, which are whole units.
//!
//! Most short runs are one tile and need no scratch row. They take the *short way*, which touches no
//! workspace.

use std::ops::Range;
use std::ptr::copy_nonoverlapping;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::map::{Images, MAX_WORDS};
use super::memory::{self, Residency};
use super::place::Step;
use super::planes::check_granule;
use super::program::Program;
use super::schedule::{Schedule, Work};
use super::vector::finish_bypass;
use super::workspace::Workspace;
use super::{Buffers, Hint, LINE};
use crate::error::Result;

impl Program {
    /// Runs over `buffers`. Nothing is written unless their length is a whole number of symbols.
    #[inline(always)]
    pub fn run(&self, buffers: Buffers<'_>, hint: Option<Hint>) -> Result<()> {
        let (buffers, len) = buffers.checked(self.inputs, self.outputs);
        check_granule(self.bits, len)?;
        // SAFETY: the type proves the buffers, and there is one for each input and output. A plain
        // length is whole units, and no more than `short_len`.
        unsafe {
            if self.is_plain(buffers, len) && hint != Some(Hint::Cold) {
                self.short_way(buffers, 0..len, Residency::Near);
            } else {
                let residency = Residency::of_plain(hint, buffers, len, self.near_len);
                self.execute(buffers, len, residency);
            }
        }
        Ok(())
    }

    /// Whether a run is short, has no edges, and is taken to be in cache whatever its addresses.
    #[inline(always)]
    pub(super) fn is_plain(&self, buffers: &[*mut u8], len: usize) -> bool {
        let addresses = buffers.first().map_or(0, |first| first.addr());
        len <= self.plain_len && (len | addresses) & (self.unit - 1) == 0
    }

    /// Runs a program of one multiplication, with `images` in place of its coefficient.
    pub fn run_scaled(&self, images: &Images, buffers: Buffers<'_>) -> Result<()> {
        let (layout, bytes) = (self.kernel.loops.layout, self.bits.div_ceil(8));
        let mut tables = [0; 4 * MAX_WORDS];
        let tables = &mut tables[..bytes * bytes * layout.words()];
        layout.write_all(images, self.bits, tables);
        let mut passes = self.schedules().flat_map(|schedule| &schedule.passes);
        assert!(passes.all(|pass| pass.tables.len() == tables.len()));
        let (buffers, len) = buffers.checked(self.inputs, self.outputs);
        check_granule(self.bits, len)?;
        let residency = Residency::of(None, buffers, len, self.near_len);
        // SAFETY: as in `run`, and the tables have the size of those that they replace.
        unsafe { self.in_tiles(buffers, len, residency, Some(tables)) };
        Ok(())
    }

    /// # Safety
    /// `buffers` has a pointer for each input and output, valid for `len` bytes, which are whole
    /// symbols. The outputs are writable, and overlap no other buffer.
    #[inline(never)]
    pub(super) unsafe fn execute(&self, buffers: &[*mut u8], len: usize, residency: Residency) {
        let body = self.body(buffers, len);
        let is_short = len <= self.short_len && !residency.takes_bands();
        // SAFETY: the caller's contract. Each span of the short way is whole units inside the buffers.
        unsafe {
            if !is_short || body.len() != len && !self.may_overlap(len) {
                return self.in_tiles(buffers, len, residency, None);
            }
            if body.start != 0 {
                self.short_way(buffers, 0..self.unit, residency);
            }
            self.short_way(buffers, body.clone(), residency);
            if body.end != len {
                self.short_way(buffers, len - self.unit..len, residency);
            }
        }
    }

    /// The whole units between the edges.
    #[inline(always)]
    pub(super) fn body(&self, buffers: &[*mut u8], len: usize) -> Range<usize> {
        // A unit has a line for each byte of a symbol. The head is rounded down to whole symbols.
        let start = memory::head(buffers, self.inputs, len) & !(self.unit / LINE - 1);
        start..len - ((len - start) & (self.unit - 1))
    }

    /// Whether an edge can be done as a whole unit.
    #[inline(always)]
    fn may_overlap(&self, len: usize) -> bool {
        !self.accumulates && len >= self.unit
    }

    /// # Safety
    /// `span` is whole units inside `buffers`, which are as for [`Program::execute`], and `residency` does
    /// not bypass. The span is no longer than `short_len`. That is 0 for a schedule that needs a workspace,
    /// so such a schedule runs nothing here.
    #[inline(always)]
    unsafe fn short_way(&self, buffers: &[*mut u8], span: Range<usize>, residency: Residency) {
        if !span.is_empty() {
            for pass in &self.near.passes {
                // SAFETY: the caller's contract, and `Schedule::new` checked the pass.
                unsafe { pass.run(pass.tables.as_ptr(), buffers, span.clone(), residency) };
            }
        }
    }

    /// # Safety
    /// As for [`Program::execute`], and any `tables` have the size of each pass's own.
    #[inline(never)]
    unsafe fn in_tiles(
        &self,
        buffers: &[*mut u8],
        len: usize,
        residency: Residency,
        tables: Option<&[u64]>,
    ) {
        let schedule = self
            .far
            .as_deref()
            .filter(|_| residency.takes_bands())
            .unwrap_or(&self.near);
        let mut workspace = Workspace::borrow(self.needs);
        let Workspace { slots, scratch, .. } = &mut *workspace;
        scratch.deal(
            &mut slots[buffers.len()..][..schedule.scratch_rows],
            schedule.tile,
        );
        if let Some(zeros) = schedule.zeros {
            let bytes = if self.packer.is_some() {
                schedule.tile
            } else {
                schedule.tile.min(len + self.unit)
            };
            // SAFETY: a scratch row has a tile's bytes.
            unsafe { slots[zeros as usize].write_bytes(0, bytes) };
        }
        let mut run = Run {
            program: self,
            schedule,
            buffers,
            len,
            workspace: &mut workspace,
            tables,
        };
        // SAFETY: with the caller's contract, that is what `Run` relies on.
        unsafe {
            match self.packer {
                Some(_) => run.on_planes(),
                None => run.direct(residency),
            }
        }
    }
}

/// One run that is cut into tiles.
///
/// # Safety
/// Each method relies on `buffers` and `len` being as for [`Program::execute`], and on a workspace
/// that meets the program's needs, whose slots have a tile for each scratch row of the schedule.
struct Run<'a> {
    program: &'a Program,
    schedule: &'a Schedule,
    buffers: &'a [*mut u8],
    len: usize,
    workspace: &'a mut Workspace,
    /// Tables in place of those of the program's one pass.
    tables: Option<&'a [u64]>,
}

impl Run<'_> {
    /// Works on the caller's buffers themselves. The program has no packer.
    unsafe fn direct(&mut self, residency: Residency) {
        let body = self.program.body(self.buffers, self.len);
        let residency = residency.with_outputs(&self.buffers[self.program.inputs..], body.start);
        // SAFETY: each tile is whole units inside the buffers, and each edge is shorter than a unit.
        // A bypass has aligned outputs, and is finished before an edge may write its bytes again.
        unsafe {
            self.edge(0..body.start);
            for start in body.clone().step_by(self.schedule.tile) {
                self.tile(start..body.end.min(start + self.schedule.tile), residency);
            }
            if residency == Residency::Bypass {
                finish_bypass();
            }
            self.edge(body.end..self.len);
        }
    }

    /// `span` is whole units inside the buffers, and at most a tile.
    #[inline]
    unsafe fn tile(&mut self, span: Range<usize>, residency: Residency) {
        for (slot, buffer) in self.workspace.slots.iter_mut().zip(self.buffers) {
            *slot = buffer.wrapping_add(span.start);
        }
        // SAFETY: the caller's contract.
        unsafe { self.steps(span.len(), span, residency) };
    }

    /// `edge` lies at one end of the buffers, and is shorter than a unit.
    unsafe fn edge(&mut self, edge: Range<usize>) {
        let (program, unit) = (self.program, self.program.unit);
        if edge.is_empty() {
            return;
        }
        // SAFETY: the caller's contract. Each buffer has a unit of copies, and only outputs are
        // copied back. An output is read only if the program adds to it.
        unsafe {
            if program.may_overlap(self.len) {
                let start = edge.start.min(self.len - unit);
                return self.tile(start..start + unit, Residency::Near);
            }
            let Workspace { slots, copies, .. } = self.workspace;
            copies.deal(&mut slots[..self.buffers.len()], unit);
            let read = if program.accumulates {
                self.buffers.len()
            } else {
                program.inputs
            };
            for (original, &copy) in self.buffers[..read].iter().zip(&*slots) {
                copy_nonoverlapping(original.add(edge.start), copy, edge.len());
            }
            self.steps(unit, edge.clone(), Residency::Near);
            let pairs = self.buffers.iter().zip(&self.workspace.slots);
            for (original, &copy) in pairs.skip(program.inputs) {
                copy_nonoverlapping(copy, original.add(edge.start), edge.len());
            }
        }
    }

    /// Unpacks each tile into scratch rows, works there, and packs the outputs.
    unsafe fn on_planes(&mut self) {
        // A unit of a plane holds 64 symbols.
        let (unit, packed_unit) = (self.program.unit, 8 * self.program.bits);
        let tile = self.schedule.tile / unit * packed_unit;
        for start in (0..self.len).step_by(tile) {
            let span = start..self.len.min(start + tile);
            // SAFETY: these whole units are at most a tile, and the passes name only scratch rows.
            unsafe {
                self.steps(
                    span.len().div_ceil(packed_unit) * unit,
                    span,
                    Residency::Near,
                )
            };
        }
    }

    /// Takes every step of the schedule, on the first `bytes` of each slot. They are whole units, and
    /// stand for `span` of the caller's buffers.
    #[inline]
    unsafe fn steps(&mut self, bytes: usize, span: Range<usize>, residency: Residency) {
        debug_assert!(bytes <= self.schedule.tile && span.end <= self.len);
        let Workspace {
            slots,
            tables: made,
            ..
        } = self.workspace;
        let packer = || self.program.packer.expect("only such a program packs");
        // A conversion is faster if it may run on into the next tile. Packing must not if that holds
        // bytes to add to.
        let rest = self.len - span.start;
        let room = if self.program.accumulates {
            span.len()
        } else {
            rest
        };
        let schedule = self.schedule;
        let lens = (schedule.tile, self.len, self.program.near_len);
        let prefetch_bytes = match residency.prefetches_blocks(lens) {
            true => [bytes, bytes.min(self.len - span.end)],
            false => [0; 2],
        };
        let tile = schedule.blocks.tile(slots, bytes, prefetch_bytes);
        // SAFETY: the caller's contract, and `Schedule::new` checked each step. The packer came from
        // this program's kernel. Only outputs are packed, and those may hold anything.
        unsafe {
            for step in &schedule.steps {
                match *step {
                    Step::Compute(Work::Batch(ref batch)) => schedule.blocks.run(batch, &tile),
                    Step::Compute(Work::Pass(number)) => {
                        let pass = &schedule.passes[number];
                        let tables = match &schedule.byte_tables {
                            Some(own) => own.expand(&pass.stage, made),
                            None => self.tables.unwrap_or(&pass.tables),
                        };
                        pass.run(tables.as_ptr(), slots, 0..bytes, residency);
                    }
                    Step::Unpack { buffer, row } => {
                        let packed = self.buffers[buffer as usize].add(span.start);
                        let plane = from_raw_parts_mut(slots[row as usize], bytes);
                        (packer().unpack)(from_raw_parts(packed, rest), plane);
                    }
                    Step::Pack { buffer, row } => {
                        let packed = self.buffers[buffer as usize].add(span.start);
                        let plane = from_raw_parts(slots[row as usize], bytes);
                        (packer().pack)(plane, from_raw_parts_mut(packed.cast(), room));
                    }
                }
            }
        }
    }
}
