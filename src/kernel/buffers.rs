//! The caller's buffers as a table of pointers, and each thread's scratch space.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::LINE;
use super::per_thread::{PerThread, lend};
use crate::error::{Result, ensure};

/// The most buffers whose table is kept on the stack.
const FEW: usize = 256;

type Entry = MaybeUninit<*mut u8>;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Line([u8; LINE]);

/// Memory that a thread keeps between runs, so that a warm run allocates nothing.
#[derive(Default)]
pub(super) struct Workspace {
    pointers: Vec<*mut u8>,
    scratch: Vec<Line>,
}

thread_local! {
    static WORKSPACE: PerThread<Workspace> = const { PerThread::new() };
    static LONG_TABLE: PerThread<Vec<Entry>> = const { PerThread::new() };
}

impl Workspace {
    /// Lends `work` a table of `pointers` stale entries, and `bytes` of initialised scratch that
    /// is aligned to a line.
    pub fn with(pointers: usize, bytes: usize, work: impl FnOnce(&mut [*mut u8], *mut u8)) {
        lend(&WORKSPACE, |own| {
            if own.pointers.len() < pointers {
                own.pointers.resize(pointers, std::ptr::null_mut());
            }
            if own.scratch.len() * LINE < bytes {
                own.scratch = vec![Line([0; LINE]); bytes.div_ceil(LINE)];
            }
            work(
                &mut own.pointers[..pointers],
                own.scratch.as_mut_ptr().cast(),
            );
        });
    }
}

/// The buffers of one run: the inputs, and then the outputs. Holding one is the proof that each has
/// `len` bytes, and that the outputs are writable and overlap no other buffer.
pub(crate) struct Table<'a> {
    pointers: &'a [*mut u8],
    outputs: usize,
    len: usize,
}

impl<'a> Table<'a> {
    /// # Safety
    /// What the type proves holds for `'a`, where the last `outputs` of `pointers` are the outputs.
    /// No other thread writes an input or touches an output meanwhile. Empty buffers may be null.
    #[inline(always)]
    pub unsafe fn new(pointers: &'a [*mut u8], outputs: usize, len: usize) -> Self {
        Self {
            pointers,
            outputs,
            len,
        }
    }

    /// The pointers and the length. Panics unless there are just these counts of buffers.
    #[inline(always)]
    pub(super) fn checked(self, inputs: usize, outputs: usize) -> (&'a [*mut u8], usize) {
        assert!(self.outputs == outputs && self.pointers.len() == inputs + outputs);
        (self.pointers, self.len)
    }
}

impl Table<'_> {
    /// Lends `work` room for `count` pointers, or more.
    #[inline(always)]
    pub fn with_room<R>(count: usize, work: impl FnOnce(&mut [Entry]) -> R) -> R {
        if count > FEW {
            return with_long_table(count, work);
        }
        work(&mut [Entry::uninit(); FEW])
    }

    /// Lends `work` the buffers that `bind` supplies, if they have one length. Panics unless `bind`
    /// fails or gives exactly these counts.
    #[inline]
    pub fn bound<'b>(
        inputs: usize,
        outputs: usize,
        bind: impl FnOnce(&mut Buffers<'b, '_>) -> Result<()>,
        work: impl FnOnce(Table<'_>) -> Result<()>,
    ) -> Result<()> {
        let count = inputs + outputs;
        Self::with_room(count, |room| {
            let len = Buffers::collect(&mut room[..count], inputs, bind)?;
            // SAFETY: `collect` has set each entry to a buffer of `len` bytes that is borrowed for
            // `'b`, and an output exclusively.
            work(unsafe {
                let pointers = std::slice::from_raw_parts(room.as_ptr().cast(), count);
                Table::new(pointers, outputs, len)
            })
        })
    }
}

#[cold]
#[inline(never)]
fn with_long_table<R>(count: usize, work: impl FnOnce(&mut [Entry]) -> R) -> R {
    lend(&LONG_TABLE, |table| {
        table.resize(count.max(table.len()), Entry::uninit());
        work(table)
    })
}

/// Collects the buffers of one run: the inputs in their order, and the outputs in theirs. It
/// holds their borrows for `'a`, so no output overlaps another buffer.
pub(crate) struct Buffers<'a, 'table> {
    inputs: std::slice::IterMut<'table, Entry>,
    outputs: std::slice::IterMut<'table, Entry>,
    shortest: usize,
    longest: usize,
    borrows: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl<'a, 'table> Buffers<'a, 'table> {
    /// Lets `bind` fill all of `table`, and returns the one length of the buffers.
    #[inline]
    fn collect(
        table: &'table mut [Entry],
        inputs: usize,
        bind: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<usize> {
        let (inputs, outputs) = table.split_at_mut(inputs);
        let mut buffers = Self {
            inputs: inputs.iter_mut(),
            outputs: outputs.iter_mut(),
            shortest: usize::MAX,
            longest: 0,
            borrows: PhantomData,
        };
        bind(&mut buffers)?;
        assert!(
            buffers.inputs.len() + buffers.outputs.len() == 0,
            "too few buffers"
        );
        let Self {
            shortest, longest, ..
        } = buffers;
        ensure!(
            shortest >= longest,
            Length,
            "the buffers differ in length: {shortest} and {longest} bytes"
        );
        Ok(longest)
    }

    #[inline]
    pub fn input(&mut self, buffer: &'a [u8]) {
        self.unused(buffer);
        self.inputs
            .next()
            .expect("too many inputs")
            .write(buffer.as_ptr().cast_mut());
    }

    #[inline]
    pub fn output(&mut self, buffer: &'a mut [u8]) {
        self.unused(buffer);
        self.outputs
            .next()
            .expect("too many outputs")
            .write(buffer.as_mut_ptr());
    }

    /// A buffer that the run leaves alone, but that must have the same length.
    #[inline]
    pub fn unused(&mut self, buffer: &[u8]) {
        self.shortest = self.shortest.min(buffer.len());
        self.longest = self.longest.max(buffer.len());
    }

    /// Gives all the inputs and all the outputs.
    #[inline]
    pub fn all(
        &mut self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) -> Result<()> {
        inputs.into_iter().for_each(|buffer| self.input(buffer));
        outputs.into_iter().for_each(|buffer| self.output(buffer));
        Ok(())
    }
}
