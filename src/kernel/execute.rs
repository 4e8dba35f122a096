//! Runs a program over the caller's buffers, a tile at a time.

use std::ptr::copy_nonoverlapping;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::LINE;
use super::buffers::{Buffers, Workspace, with_buffers};
use super::cut::{ALIGNED_FROM, Cut};
use super::fuse::Pass;
use super::map::{ByteMap, Images, MAX_WORDS};
use super::pass::dot::{Dot, Loop, NONE, Span};
use super::planes::{Packer, check_granule};
use super::program::{Planes, Program, Step};
use super::strips::each_strip;
use super::watch::{Observer, Watch};
use crate::error::Result;

/// One run of a program that is cut into tiles.
///
/// Its methods rely on this: `buffers` has a pointer for each of the program's buffers, valid for
/// `len` bytes, where the outputs are writable and overlap no other. `scratch` is initialised,
/// with a stride for each scratch row and then a line for each buffer.
struct Run<'a, 'b> {
    program: &'b Program,
    buffers: &'b [*mut u8],
    len: usize,
    /// What the slots index: an entry for each buffer, then one for each scratch row.
    pointers: &'b mut [*mut u8],
    scratch: *mut u8,
    /// Tables in place of those of the program's one pass.
    tables: Option<&'b [u64]>,
    watch: Option<Watch<'a, 'b>>,
}

impl Program {
    #[inline]
    pub fn check_len(&self, len: usize) -> Result<()> {
        check_granule(self.bits, len)
    }

    /// Runs over the buffers that `bind` supplies. Nothing is written if `bind` fails, or unless
    /// they have one length that is a whole number of symbols.
    #[inline]
    pub fn run<'a>(&self, bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>) -> Result<()> {
        self.run_with(bind, None, None)
    }

    /// As [`Program::run`], and shows the inputs and the finished outputs to `observer`.
    pub fn run_observed<'a>(
        &self,
        bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>,
        observer: Observer<'_>,
    ) -> Result<()> {
        self.run_with(bind, None, Some(observer))
    }

    /// Runs a program of one multiplication, with `images` in place of its coefficient.
    pub fn run_scaled(&self, images: &Images, source: &[u8], target: &mut [u8]) -> Result<()> {
        let (layout, planes) = (self.kernel.routines.layout, self.bits.div_ceil(8));
        let mut tables = [0; 4 * MAX_WORDS];
        let tables = &mut tables[..planes * planes * layout.words()];
        for (index, table) in tables.chunks_exact_mut(layout.words()).enumerate() {
            let map = ByteMap::between(images, self.bits, index / planes, index % planes);
            layout.write(map, table);
        }
        self.run_with(
            |buffers| buffers.all([source], [target]),
            Some(tables),
            None,
        )
    }

    #[inline]
    fn run_with<'a>(
        &self,
        bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>,
        tables: Option<&[u64]>,
        observer: Option<Observer<'_>>,
    ) -> Result<()> {
        with_buffers(self.buffers(), self.inputs, bind, |buffers, len| {
            self.check_len(len)?;
            // SAFETY: each buffer is `len` bytes that are borrowed for `'a`, an output exclusively.
            // A program with scratch rows has no length in the range.
            unsafe {
                if (LINE..=self.cutter.whole).contains(&len) && observer.is_none() {
                    self.run_whole(buffers, len, tables);
                } else {
                    self.run_tiled(buffers, len, tables, observer);
                }
            }
            Ok(())
        })
    }

    /// The short way, for buffers that stay in cache.
    ///
    /// # Safety
    /// `buffers` and `len` are as in [`Run`], with `len` at least a line. The program has no
    /// scratch rows.
    #[inline]
    unsafe fn run_whole(&self, buffers: &[*mut u8], len: usize, tables: Option<&[u64]>) {
        let span = Span {
            pointers: buffers.as_ptr(),
            start: 0,
            head: self.head(buffers, len),
            end: len,
            ahead: 0,
        };
        for step in &self.steps {
            if let Step::Pass(pass) = step {
                let (run, work) = self.prepare(pass, tables);
                // SAFETY: `prepare` matched the loop to the work, whose slots are all buffers.
                unsafe { run(&work, &span) };
            }
        }
    }

    /// # Safety
    /// `buffers` and `len` are as in [`Run`].
    unsafe fn run_tiled(
        &self,
        buffers: &[*mut u8],
        len: usize,
        tables: Option<&[u64]>,
        observer: Option<Observer<'_>>,
    ) {
        // The room does not depend on the length, so that memory does not grow with it.
        let rows = self.scratch_rows * self.cutter.stride();
        let (slots, count) = (buffers.len() + self.scratch_rows, buffers.len());
        Workspace::with(
            slots,
            rows + count * (LINE + size_of::<usize>()),
            |pointers, scratch| {
                // SAFETY: these are the last, aligned bytes of the scratch, and nothing else uses them.
                let seen =
                    unsafe { from_raw_parts_mut(scratch.add(rows + count * LINE).cast(), count) };
                let watch =
                    observer.map(|observer| Watch::new(observer, buffers, self.inputs, seen));
                pointers[..count].copy_from_slice(buffers);
                let mut run = Run {
                    program: self,
                    buffers,
                    len,
                    pointers,
                    scratch,
                    tables,
                    watch,
                };
                // SAFETY: the caller's contract and the room above are what `Run` relies on.
                unsafe {
                    match self.packer {
                        _ if len == 0 => {}
                        Some(packer) => run.on_planes(packer),
                        None if len < LINE => run.on_copies(),
                        None => run.direct(len),
                    }
                }
            },
        );
    }

    /// The bytes to do apart so that the rest is aligned. Buffers from one allocator tend to be
    /// equally far from a line's start.
    #[inline]
    fn head(&self, buffers: &[*mut u8], len: usize) -> usize {
        let offset = |buffer: &*mut u8| buffer.addr().wrapping_neg() % LINE;
        match &buffers[..self.inputs] {
            [first, .., last] if len >= ALIGNED_FROM && offset(first) == offset(last) => {
                offset(first)
            }
            _ => 0,
        }
    }

    /// A pass of this program, with the loop that may run it: the kernel proves the CPU, the
    /// tables were laid out for it, and `Program::new` checked each pass's slots.
    #[inline]
    fn prepare<'a>(&self, pass: &'a Pass, tables: Option<&'a [u64]>) -> (Loop, Dot<'a>) {
        let work = Dot {
            tables: tables.unwrap_or(&pass.tables),
            ..pass.dot()
        };
        assert!(work.tables.len() == pass.tables.len());
        (
            self.kernel.routines.loops[pass.rows][usize::from(!pass.segments.is_empty())],
            work,
        )
    }
}

impl Run<'_, '_> {
    /// Works on the first `len` bytes of the buffers that `pointers` has.
    ///
    /// # Safety
    /// They are that long, and `len` is at least a line. The program has no packer.
    unsafe fn direct(&mut self, len: usize) {
        let program = self.program;
        let (cut, stride) = (
            program.cutter.cut(len, self.watch.is_some()),
            program.cutter.stride(),
        );
        let (mut start, mut head) = (0, program.head(self.pointers, len));
        while start < len {
            // The last tile takes in a remainder of less than a line.
            let end = if len - start < head + cut.tile + LINE {
                len
            } else {
                start + head + cut.tile
            };
            // Scratch rows are aligned where the buffers are.
            let first = self
                .scratch
                .wrapping_add((LINE - head) % LINE)
                .wrapping_sub(start);
            for (row, pointer) in self.pointers[self.buffers.len()..].iter_mut().enumerate() {
                *pointer = first.wrapping_add(row * stride);
            }
            let span = Span {
                pointers: self.pointers.as_ptr(),
                start,
                head,
                end,
                ahead: cut.ahead,
            };
            // SAFETY: the span is a line or more inside each buffer. No cut is longer than the
            // program's tile, so with its skew the span is less than a stride.
            unsafe {
                for step in &program.steps {
                    if let Step::Pass(pass) = step {
                        self.pass(pass, &span, cut);
                    }
                }
                self.show_all(end);
            }
            (start, head) = (end, 0);
        }
    }

    /// Works on copies a line long, as the loop needs.
    ///
    /// # Safety
    /// `len` is below a line, and the program has no packer.
    #[cold]
    unsafe fn on_copies(&mut self) {
        let (program, watch) = (self.program, self.watch.take());
        // SAFETY: the copies are the lines of scratch after the rows, one for each buffer, and
        // only outputs are copied back.
        unsafe {
            let lines = self
                .scratch
                .add(program.scratch_rows * program.cutter.stride());
            for (slot, &original) in self.buffers.iter().enumerate() {
                self.pointers[slot] = lines.add(slot * LINE);
                copy_nonoverlapping(original, self.pointers[slot], self.len);
            }
            self.direct(LINE);
            for (slot, &original) in self.buffers.iter().enumerate().skip(program.inputs) {
                copy_nonoverlapping(self.pointers[slot], original, self.len);
            }
            self.watch = watch;
            self.show_all(self.len);
        }
    }

    /// Unpacks each tile into scratch rows, works there, and packs the outputs.
    ///
    /// # Safety
    /// `packer` is the program's own.
    unsafe fn on_planes(&mut self, packer: Packer) {
        let (program, buffers) = (self.program, self.buffers);
        let (cut, stride) = (
            program.cutter.cut(self.len, self.watch.is_some()),
            program.cutter.stride(),
        );
        for (row, pointer) in self.pointers[buffers.len()..].iter_mut().enumerate() {
            *pointer = self.scratch.wrapping_add(row * stride);
        }
        let (pointers, tile) = (self.pointers.as_ptr(), cut.tile / 8 * program.bits);
        for start in (0..self.len).step_by(tile) {
            let bytes = tile.min(self.len - start);
            let end = bytes.div_ceil(8 * program.bits) * LINE;
            let span = Span {
                pointers,
                start: 0,
                head: 0,
                end,
                ahead: 0,
            };
            // SAFETY: `end` is whole lines and at most a tile, so it lies in each scratch row. The
            // planes of a buffer are distinct rows, passes name only rows, and only outputs are
            // packed. The packer came from this program's kernel.
            unsafe {
                let plane = |slot| match slot {
                    NONE => &mut [][..],
                    slot => from_raw_parts_mut(*pointers.add(slot as usize), end),
                };
                for step in &program.steps {
                    match *step {
                        Step::Pass(ref pass) => self.pass(pass, &span, cut),
                        Step::Unpack(Planes { buffer, low, high }) => {
                            let packed = from_raw_parts(buffers[buffer as usize].add(start), bytes);
                            (packer.unpack)(packed, plane(low), plane(high));
                        }
                        Step::Pack(Planes { buffer, low, high }) => {
                            let packed =
                                from_raw_parts_mut(buffers[buffer as usize].add(start), bytes);
                            (packer.pack)(plane(low), plane(high), packed);
                        }
                    }
                }
                self.show_all(start + bytes);
            }
        }
    }

    /// # Safety
    /// `pass` is one of the program's, and each slot that it names is valid over `span`.
    #[inline]
    unsafe fn pass(&mut self, pass: &Pass, span: &Span, cut: Cut) {
        let strip = cut.strip(pass.rows);
        let (run, work) = self.program.prepare(pass, self.tables);
        // SAFETY: `prepare` matched the loop to the work, and so to its strips. The caller vouches
        // for the slots, of which any input is valid up to the span's end.
        let mut run = |work: &Dot<'_>| unsafe {
            if let Some(watch) = &mut self.watch {
                watch.show_inputs(work.sources, span.end);
            }
            run(work, span);
        };
        if work.sources.len() > strip {
            each_strip(&work, strip, run)
        } else {
            run(&work)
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
