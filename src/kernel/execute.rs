//! Runs a program over the caller's buffers, a tile at a time.
//!
//! The loops take whole units of one or two lines. A length has an *edge* after its last whole
//! unit, and may have one before the first, to align the rest. Where the program sets its outputs,
//! an edge is done as a whole unit that overlaps its neighbour, which writes some bytes twice with
//! the same values. Where it adds to them, that would cancel, so the edge is done on copies.

use std::ops::Range;
use std::ptr::copy_nonoverlapping;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::LINE;
use super::buffers::{Buffers, Table, Workspace};
use super::cut::ALIGNED_FROM;
use super::map::{Images, MAX_WORDS};
use super::pass::Memory;
use super::place::Step;
use super::planes::{Packer, check_granule};
use super::program::{Pass, Program, Track};
use super::vector::finish_bypass;
use super::watch::{Observer, Watch};
use crate::error::Result;

/// One run of a program that is cut into tiles.
///
/// Its methods rely on this: `buffers` has a pointer for each of the program's buffers, valid for
/// `len` bytes, where the outputs are writable and overlap no other. `pointers` goes on with a
/// pointer to each scratch row of the track, and `copies` has a unit for each buffer. Both kinds of
/// scratch are initialised, and nothing else uses them.
struct Run<'a, 'b> {
    program: &'b Program,
    track: &'b Track,
    buffers: &'b [*mut u8],
    len: usize,
    /// What the slots index. Its first entries point to the tile in hand of each buffer.
    pointers: &'b mut [*mut u8],
    copies: *mut u8,
    /// Tables in place of those of the program's one pass.
    tables: Option<&'b [u64]>,
    /// Room for the tables of any one pass, if the track does not keep them.
    expanded: &'b mut [u64],
    watch: Option<Watch<'a, 'b>>,
}

impl Program {
    #[inline]
    fn check_len(&self, len: usize) -> Result<()> {
        check_granule(self.bits, len)
    }

    /// Runs over the buffers that `bind` supplies. Nothing is written if `bind` fails, or unless
    /// they have one length that is a whole number of symbols.
    #[inline]
    pub fn run<'a>(&self, bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>) -> Result<()> {
        Table::bound(self.inputs, self.outputs, bind, |table| {
            self.run_table(table, None)
        })
    }

    /// Runs over a table that is ready, and shows the inputs and the finished outputs to any
    /// `observer`. Nothing is written unless its length is a whole number of symbols.
    #[inline(always)]
    pub fn run_table(&self, table: Table<'_>, observer: Option<Observer<'_>>) -> Result<()> {
        let (buffers, len) = table.checked(self.inputs, self.outputs);
        self.check_len(len)?;
        // SAFETY: a table's buffers are as `Run` needs them, and there is one for each slot.
        unsafe {
            if len >= self.unit && len <= self.whole && observer.is_none() {
                self.run_whole(buffers, len);
            } else {
                self.run_tiled(buffers, len, None, observer);
            }
        }
        Ok(())
    }

    /// Whether a run on these counts of buffers, of this length, is sure to take the short way.
    #[inline(always)]
    pub fn is_short(&self, inputs: usize, outputs: usize, len: usize) -> bool {
        let is_whole = len >= self.unit && len <= self.whole;
        inputs == self.inputs && outputs == self.outputs && is_whole && self.bits == 8
    }

    /// Runs a program of one multiplication, with `images` in place of its coefficient.
    pub fn run_scaled(&self, images: &Images, table: Table<'_>) -> Result<()> {
        let (layout, bytes) = (self.kernel.routines.layout, self.bits.div_ceil(8));
        let mut tables = [0; 4 * MAX_WORDS];
        let tables = &mut tables[..bytes * bytes * layout.words()];
        layout.write_all(images, self.bits, tables);
        let mut passes = self.tracks().flat_map(Track::passes);
        assert!(passes.all(|pass| pass.tables.len() == tables.len()));
        let (buffers, len) = table.checked(self.inputs, self.outputs);
        self.check_len(len)?;
        // SAFETY: as in `run_table`, and the tables have the size of those that they replace.
        unsafe { self.run_tiled(buffers, len, Some(tables), None) };
        Ok(())
    }

    /// The short way, for buffers that stay in cache.
    ///
    /// # Safety
    /// `buffers` and `len` are as in [`Run`], with `len` from `unit` to `whole`.
    #[inline(always)]
    unsafe fn run_whole(&self, buffers: &[*mut u8], len: usize) {
        // SAFETY: each span is whole units inside the buffers, and the program needs no scratch.
        unsafe {
            if (len | buffers.first().map_or(0, |first| first.addr())) & (self.unit - 1) == 0 {
                self.run_passes(buffers, 0..len);
            } else {
                self.run_whole_with_edges(buffers, len);
            }
        }
    }

    /// # Safety
    /// As for [`Program::run_whole`].
    #[inline(never)]
    unsafe fn run_whole_with_edges(&self, buffers: &[*mut u8], len: usize) {
        let body = self.body(buffers, len);
        // SAFETY: each span is whole units inside the buffers, and the program sets its outputs.
        unsafe {
            if body.start != 0 {
                self.run_passes(buffers, 0..self.unit);
            }
            self.run_passes(buffers, body.clone());
            if body.end != len {
                self.run_passes(buffers, len - self.unit..len);
            }
        }
    }

    /// # Safety
    /// `span` is whole units inside `buffers`, and the program's `whole` is not 0, so that it has no
    /// scratch rows and keeps its tables.
    #[inline(always)]
    unsafe fn run_passes(&self, buffers: &[*mut u8], span: Range<usize>) {
        for pass in self.cached.passes() {
            let (tables, pointers) = (pass.tables.as_ptr(), buffers.as_ptr());
            // SAFETY: the caller's contract, and `Program::new` checked the pass.
            unsafe {
                (pass.run)(
                    &pass.stage,
                    tables,
                    pointers,
                    span.start,
                    span.end,
                    Memory::CACHED,
                )
            };
        }
    }

    /// The whole units between the edges. They begin at a line's start if that suits the inputs:
    /// buffers from one allocator tend to be equally far from it.
    #[inline]
    fn body(&self, buffers: &[*mut u8], len: usize) -> Range<usize> {
        let to_line = |buffer: &*mut u8| buffer.addr().wrapping_neg() % LINE;
        let start = match &buffers[..self.inputs] {
            [first, .., last] if len >= ALIGNED_FROM && to_line(first) == to_line(last) => {
                // A symbol of two bytes is never cut.
                to_line(first) & !(self.unit / LINE - 1)
            }
            _ => 0,
        };
        start..len - ((len - start) & (self.unit - 1))
    }

    /// # Safety
    /// `buffers` and `len` are as in [`Run`], and any `tables` have the size of each pass's own.
    unsafe fn run_tiled(
        &self,
        buffers: &[*mut u8],
        len: usize,
        tables: Option<&[u64]>,
        observer: Option<Observer<'_>>,
    ) {
        let track = match &self.streamed {
            Some(streamed) if len > self.cached.cut.cached => streamed,
            _ => &self.cached,
        };
        // The room is that of either track at any length, so that memory does not grow later.
        let most = |size: fn(&Track) -> usize| self.tracks().map(size).max().unwrap_or(0);
        let rows = most(|track| track.scratch_rows * track.cut.stride());
        let (count, backend) = (buffers.len(), self.kernel.backend());
        let slots = count + most(|track| track.scratch_rows);
        let words = most(|track| track.halves.as_ref().map_or(0, |halves| halves.most_words));
        let bytes = rows + count * (self.unit + size_of::<usize>()) + words * size_of::<u64>();
        Workspace::with(slots, bytes, |pointers, scratch| {
            // SAFETY: the scratch has the rows, the copies, the room for tables, and a word for each
            // buffer, each aligned. With the caller's contract, that is what `Run` relies on.
            unsafe {
                for row in 0..track.scratch_rows {
                    pointers[count + row] = scratch.add(row * track.cut.stride());
                }
                let copies = scratch.add(rows);
                let expanded = copies.add(count * self.unit).cast::<u64>();
                let seen = from_raw_parts_mut(expanded.add(words).cast(), count);
                let mut run = Run {
                    program: self,
                    track,
                    buffers,
                    len,
                    pointers,
                    copies,
                    tables,
                    expanded: from_raw_parts_mut(expanded, words),
                    watch: observer.map(|to| Watch::new(to, buffers, self.inputs, seen, backend)),
                };
                match self.packer {
                    Some(packer) => run.on_planes(packer),
                    None => run.direct(),
                }
            }
        });
    }
}

impl Run<'_, '_> {
    /// The tables for the loop of `pass`. They last until the next call.
    #[inline]
    fn tables_of(&mut self, pass: &Pass) -> *const u64 {
        match &self.track.halves {
            None => self.tables.unwrap_or(&pass.tables).as_ptr(),
            Some(halves) => {
                halves.expand(&pass.stage, self.expanded);
                self.expanded.as_ptr()
            }
        }
    }

    /// Works on the caller's buffers themselves.
    ///
    /// # Safety
    /// The program has no packer.
    unsafe fn direct(&mut self) {
        let (len, unit) = (self.len, self.program.unit);
        let (tile, mut memory) = self.track.cut.for_run(len, self.watch.is_some());
        let body = self.program.body(self.buffers, len);
        let mut outputs = self.buffers[self.program.inputs..].iter();
        memory.bypass &= outputs.all(|output| (output.addr() + body.start).is_multiple_of(LINE));
        let may_overlap = !self.program.accumulates && len >= unit;
        // SAFETY: each span is whole units inside the buffers, and is no longer than a tile. Each
        // edge is shorter than a unit. A bypass has aligned outputs and no observer.
        unsafe {
            match body.start {
                0 => {}
                _ if may_overlap => self.tile(0..unit, Memory::CACHED),
                end => self.on_copies(0..end),
            }
            for start in body.clone().step_by(tile) {
                let end = body.end.min(start + tile);
                self.tile(start..end, memory);
                self.show_all(end);
            }
            if memory.bypass {
                finish_bypass();
            }
            match body.end {
                start if start == len => {}
                _ if may_overlap => self.tile(len - unit..len, Memory::CACHED),
                start => self.on_copies(start..len),
            }
            self.show_all(len);
        }
    }

    /// # Safety
    /// `span` is whole units inside the buffers, and at most a tile. The program has no packer.
    /// A bypass needs outputs that are aligned to lines over `span`, and `finish_bypass` after it.
    #[inline]
    unsafe fn tile(&mut self, span: Range<usize>, memory: Memory) {
        for (pointer, buffer) in self.pointers.iter_mut().zip(self.buffers) {
            *pointer = buffer.wrapping_add(span.start);
        }
        for pass in self.track.passes() {
            let tables = self.tables_of(pass);
            let bypass = memory.bypass && pass.may_bypass;
            let memory = Memory { bypass, ..memory };
            // SAFETY: the caller's contract, and `Program::new` checked the pass.
            unsafe {
                if let Some(watch) = &mut self.watch {
                    watch.show_inputs(&pass.stage.sources, span.end);
                }
                (pass.run)(
                    &pass.stage,
                    tables,
                    self.pointers.as_ptr(),
                    0,
                    span.len(),
                    memory,
                );
            }
        }
    }

    /// Does an edge on copies that are a unit long, as the loops need.
    ///
    /// # Safety
    /// `edge` lies inside the buffers and is shorter than a unit. The program has no packer.
    #[cold]
    unsafe fn on_copies(&mut self, edge: Range<usize>) {
        let (program, unit) = (self.program, self.program.unit);
        // SAFETY: each buffer has a unit of copies, and only outputs are copied back.
        unsafe {
            for (slot, original) in self.buffers.iter().enumerate() {
                self.pointers[slot] = self.copies.add(slot * unit);
                if slot < program.inputs || program.accumulates {
                    copy_nonoverlapping(original.add(edge.start), self.pointers[slot], edge.len());
                }
            }
            for pass in self.track.passes() {
                let tables = self.tables_of(pass);
                (pass.run)(
                    &pass.stage,
                    tables,
                    self.pointers.as_ptr(),
                    0,
                    unit,
                    Memory::CACHED,
                );
            }
            for (slot, original) in self.buffers.iter().enumerate().skip(program.inputs) {
                copy_nonoverlapping(self.pointers[slot], original.add(edge.start), edge.len());
            }
        }
    }

    /// Unpacks each tile into scratch rows, works there, and packs the outputs.
    ///
    /// # Safety
    /// `packer` is the program's own.
    unsafe fn on_planes(&mut self, packer: Packer) {
        let (program, buffers, pointers) = (self.program, self.buffers, self.pointers.as_ptr());
        // A unit of a plane holds 64 symbols.
        let packed_unit = 8 * program.bits;
        let tile = self.track.cut.tile / program.unit * packed_unit;
        for start in (0..self.len).step_by(tile) {
            let bytes = tile.min(self.len - start);
            let end = bytes.div_ceil(packed_unit) * program.unit;
            // Packing may run on into the next tile, unless that holds bytes to add to.
            let rest = self.len - start;
            let room = if program.accumulates { bytes } else { rest };
            // SAFETY: `end` is whole units and at most a tile, so it lies in each scratch row.
            // Passes name only rows, and only outputs are packed. The packer came from this
            // program's kernel, and only writes what it packs into, so that may hold anything.
            unsafe {
                let plane = |row| from_raw_parts_mut(*pointers.add(row as usize), end);
                for step in &self.track.steps {
                    match *step {
                        Step::Pass(ref pass) => {
                            let tables = self.tables_of(pass);
                            (pass.run)(&pass.stage, tables, pointers, 0, end, Memory::CACHED);
                        }
                        Step::Unpack { buffer, row } => {
                            let packed = from_raw_parts(buffers[buffer as usize].add(start), rest);
                            (packer.unpack)(packed, plane(row));
                        }
                        Step::Pack { buffer, row } => {
                            let packed = buffers[buffer as usize].add(start);
                            (packer.pack)(plane(row), from_raw_parts_mut(packed, room));
                        }
                    }
                }
                self.show_all(start + bytes);
            }
        }
    }

    /// # Safety
    /// `end` is at most `len`.
    unsafe fn show_all(&mut self, end: usize) {
        if let Some(watch) = &mut self.watch {
            // SAFETY: the buffers are that long, and no pass is running.
            unsafe { watch.show_all(end) };
        }
    }
}
