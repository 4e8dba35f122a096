//! Runs a program over the caller's buffers, a tile at a time.

use std::ptr::copy_nonoverlapping;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::LINE;
use super::buffers::{Buffers, Workspace};
use super::dot::{Dot, NONE, Span};
use super::fuse::Pass;
use super::map::{ByteMap, Images, MAX_WORDS};
use super::planes::{Packer, check_granule};
use super::program::{Planes, Program, Step};
use super::strips::run_in_strips;
use crate::error::Result;

pub(super) fn knob(index: usize) -> usize {
    static K: std::sync::OnceLock<[usize; 10]> = std::sync::OnceLock::new();
    K.get_or_init(|| {
        let mut k = [
            256 << 10,
            32 << 10,
            512,
            768 << 10,
            8,
            4 << 20,
            512,
            2048,
            64,
            0,
        ];
        for (i, v) in k.iter_mut().enumerate() {
            if let Ok(s) = std::env::var(format!("K{i}")) {
                *v = s.parse().unwrap();
            }
        }
        k
    })[index]
}

/// Sees each stretch of each buffer, in ascending order and while it is in cache: the buffer's
/// place among the inputs and then the outputs, the stretch's offset, and its bytes.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(usize, usize, &[u8]);

/// How one run is cut up.
#[derive(Clone, Copy)]
struct Cut {
    /// The most sources to read side by side.
    strip: usize,
    ahead: usize,
}

/// What a run may be given beside its buffers.
#[derive(Default)]
struct Extras<'a> {
    /// Tables in place of those of the program's one pass.
    tables: Option<&'a [u64]>,
    observer: Option<Observer<'a>>,
}

impl Program {
    /// Runs over the buffers that `bind` supplies. Nothing is written if `bind` fails, or unless
    /// they have one length that is a whole number of symbols.
    #[inline]
    pub fn run<'a>(&self, bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>) -> Result<()> {
        self.run_with(bind, Extras::default())
    }

    /// As [`Program::run`], and shows the finished bytes to `observer`.
    pub fn run_observed<'a>(
        &self,
        bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>,
        observer: Observer<'_>,
    ) -> Result<()> {
        let observer: Option<Observer<'_>> = Some(observer);
        self.run_with(
            bind,
            Extras {
                tables: None,
                observer,
            },
        )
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
        let extras = Extras {
            tables: Some(tables),
            observer: None,
        };
        self.run_with(|buffers| buffers.all([source], [target]), extras)
    }

    #[inline]
    fn run_with<'a>(
        &self,
        bind: impl FnOnce(&mut Buffers<'a, '_>) -> Result<()>,
        extras: Extras<'_>,
    ) -> Result<()> {
        Workspace::with(|workspace| {
            let buffers = self.buffers();
            // The room does not depend on the length, so that any run warms a thread for all.
            let scratch = self.scratch_rows * self.stride() + buffers * LINE;
            let (pointers, scratch) = workspace.reserve(2 * buffers + self.scratch_rows, scratch);
            let len = Buffers::collect(&mut pointers[..buffers], self.inputs, bind)?;
            check_granule(self.bits, len)?;
            // SAFETY: `collect` gave each buffer a pointer to `len` bytes that are borrowed for
            // `'a`, the outputs exclusively, and the scratch has the size that `execute` asks.
            unsafe { self.execute(pointers, scratch, len, extras) };
            Ok(())
        })
    }

    /// The symbols (on planes) or bytes of a tile: what lets a tile's values stay in cache from
    /// one pass to the next.
    fn tile(&self) -> usize {
        let live = match self.packer {
            Some(_) => self.scratch_rows,
            None => self.scratch_rows + self.widest,
        };
        (knob(0) >> live.next_power_of_two().trailing_zeros()).clamp(knob(2), knob(1))
    }

    /// The distance between scratch rows: a tile with its head and tail, in an odd number of
    /// lines, so that the rows spread over the cache's sets.
    fn stride(&self) -> usize {
        self.tile() + 3 * LINE
    }

    fn cut(&self, len: usize) -> Cut {
        let footprint = len.saturating_mul(self.buffers());
        Cut {
            strip: if footprint > knob(3) && self.packer.is_none() {
                knob(4)
            } else {
                knob(8)
            },
            ahead: if footprint > knob(5) && self.packer.is_none() {
                knob(6)
            } else {
                0
            },
        }
    }

    /// # Safety
    /// `pointers` has two entries for each buffer and one for each scratch row. It begins with
    /// the buffers, each valid for `len` bytes, the outputs writable and overlapping no other.
    /// `scratch` is initialised, with a stride for each scratch row and a line for each buffer.
    unsafe fn execute(
        &self,
        pointers: &mut [*mut u8],
        scratch: *mut u8,
        len: usize,
        mut extras: Extras<'_>,
    ) {
        if len == 0 {
            return;
        }
        // SAFETY: the caller's contract is that of each of these.
        unsafe {
            match self.packer {
                Some(packer) => self.execute_planes(packer, pointers, scratch, len, &mut extras),
                None if len < LINE => self.execute_short(pointers, scratch, len, &mut extras),
                None => self.execute_direct(pointers, scratch, len, &mut extras),
            }
        }
    }

    /// Works in the caller's buffers.
    ///
    /// # Safety
    /// As for [`Program::execute`], with `len` at least a line.
    unsafe fn execute_direct(
        &self,
        pointers: &mut [*mut u8],
        scratch: *mut u8,
        len: usize,
        extras: &mut Extras<'_>,
    ) {
        let (buffers, cut) = (self.buffers(), self.cut(len));
        let single = self.steps.len() == 1 && self.scratch_rows == 0 && extras.observer.is_none();
        let tile = match single {
            true if self.widest <= cut.strip => len,
            true => knob(1),
            false => self.tile(),
        };
        // Buffers from one allocator tend to be equally far from a line's start.
        let offset = |slot: usize| pointers[slot].addr().wrapping_neg() % LINE;
        let alike = len >= knob(7) && self.inputs != 0 && offset(0) == offset(self.inputs - 1);
        let mut head = if alike { offset(0) } else { 0 };
        let mut start = 0;
        while start < len {
            // The last tile takes in a remainder of less than a line.
            let end = if len - start < head + tile + LINE {
                len
            } else {
                start + head + tile
            };
            for row in 0..self.scratch_rows {
                // Rows are aligned where the buffers are.
                let skew = (LINE - head) % LINE;
                let row_start = scratch.wrapping_add(row * self.stride() + skew);
                pointers[buffers + row] = row_start.wrapping_sub(start);
            }
            let (table, ahead) = (pointers.as_ptr(), cut.ahead);
            let span = Span {
                pointers: table,
                start,
                head,
                end,
                ahead,
            };
            for step in &self.steps {
                if let Step::Pass(pass) = step {
                    // SAFETY: the span is a line or more inside each buffer, and with its skew
                    // less than a stride inside each scratch row.
                    unsafe { self.pass(pass, &span, cut.strip, extras.tables) };
                }
            }
            // SAFETY: the same stretch of the buffers.
            unsafe { observe(extras, &pointers[..buffers], start, end) };
            (start, head) = (end, 0);
        }
    }

    /// Works on copies a line long, as the loop needs.
    ///
    /// # Safety
    /// As for [`Program::execute`], with `len` below a line.
    #[cold]
    unsafe fn execute_short(
        &self,
        pointers: &mut [*mut u8],
        scratch: *mut u8,
        len: usize,
        extras: &mut Extras<'_>,
    ) {
        let (originals, copies) = pointers.split_at_mut(self.buffers());
        let mut unobserved = Extras {
            tables: extras.tables,
            observer: None,
        };
        // SAFETY: the copies are the lines of scratch after the rows, one for each buffer, and
        // only outputs are copied back.
        unsafe {
            let lines = scratch.add(self.scratch_rows * self.stride());
            for (slot, &original) in originals.iter().enumerate() {
                copies[slot] = lines.add(slot * LINE);
                copy_nonoverlapping(original, copies[slot], len);
            }
            self.execute_direct(copies, scratch, LINE, &mut unobserved);
            for (slot, &original) in originals.iter().enumerate().skip(self.inputs) {
                copy_nonoverlapping(copies[slot], original, len);
            }
            observe(extras, originals, 0, len);
        }
    }

    /// Unpacks each tile into scratch rows, works there, and packs the outputs.
    ///
    /// # Safety
    /// As for [`Program::execute`], with the program's own packer.
    unsafe fn execute_planes(
        &self,
        packer: Packer,
        pointers: &mut [*mut u8],
        scratch: *mut u8,
        len: usize,
        extras: &mut Extras<'_>,
    ) {
        let (buffers, cut) = (self.buffers(), self.cut(len));
        for row in 0..self.scratch_rows {
            pointers[buffers + row] = scratch.wrapping_add(row * self.stride());
        }
        let tile = self.tile() / 8 * self.bits;
        for start in (0..len).step_by(tile) {
            let bytes = tile.min(len - start);
            let end = bytes.div_ceil(8 * self.bits) * LINE;
            let span = Span {
                pointers: pointers.as_ptr(),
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
                    slot => from_raw_parts_mut(pointers[slot as usize], end),
                };
                for step in &self.steps {
                    match *step {
                        Step::Pass(ref pass) => self.pass(pass, &span, cut.strip, extras.tables),
                        Step::Unpack(Planes { buffer, low, high }) => {
                            let packed =
                                from_raw_parts(pointers[buffer as usize].add(start), bytes);
                            (packer.unpack)(packed, plane(low), plane(high));
                        }
                        Step::Pack(Planes { buffer, low, high }) => {
                            let packed = pointers[buffer as usize].add(start);
                            (packer.pack)(
                                plane(low),
                                plane(high),
                                from_raw_parts_mut(packed, bytes),
                            );
                        }
                    }
                }
                observe(extras, &pointers[..buffers], start, start + bytes);
            }
        }
    }

    /// # Safety
    /// `pass` is one of this program's, and each slot that it names is valid over `span`.
    #[inline]
    unsafe fn pass(&self, pass: &Pass, span: &Span, strip: usize, tables: Option<&[u64]>) {
        let run = self.kernel.routines.loops[pass.rows][usize::from(!pass.segments.is_empty())];
        let work = Dot {
            tables: tables.unwrap_or(&pass.tables),
            ..pass.dot()
        };
        assert!(work.tables.len() == pass.tables.len());
        // SAFETY: the kernel proves the CPU, the loop is that of the pass's rows, the tables were
        // laid out for it, and `Program::new` checked that targets overlap nothing else.
        unsafe {
            if pass.sources.len() > strip {
                run_in_strips(run, &work, span, strip);
            } else {
                run(&work, span);
            }
        }
    }
}

/// # Safety
/// Each buffer is readable over `start..end`, and nothing writes there meanwhile.
#[inline]
unsafe fn observe(extras: &mut Extras<'_>, buffers: &[*mut u8], start: usize, end: usize) {
    if let Some(observer) = &mut extras.observer {
        for (index, buffer) in buffers.iter().enumerate() {
            // SAFETY: the caller's contract.
            observer(index, start, unsafe {
                from_raw_parts(buffer.add(start), end - start)
            });
        }
    }
}
