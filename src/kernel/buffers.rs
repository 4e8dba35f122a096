//! The caller's buffers as a table of pointers, and each thread's scratch space.

use std::cell::RefCell;
use std::marker::PhantomData;

use super::LINE;
use crate::error::{Result, ensure};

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
    static WORKSPACE: RefCell<Workspace> = const {
        RefCell::new(Workspace { pointers: Vec::new(), scratch: Vec::new() })
    };
}

impl Workspace {
    /// Lends this thread's workspace, or a new one while that is in use or already destroyed.
    #[inline]
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        let mut work = Some(work);
        let mut run = |workspace: &mut Self| work.take().map(|work| work(workspace));
        let own = WORKSPACE.try_with(|cell| run(&mut *cell.try_borrow_mut().ok()?));
        (own.ok().flatten().or_else(|| run(&mut Self::default()))).expect("the work ran once")
    }

    /// A table of `pointers` stale entries, and `bytes` of initialised scratch aligned to a line.
    #[inline]
    pub fn reserve(&mut self, pointers: usize, bytes: usize) -> (&mut [*mut u8], *mut u8) {
        if self.pointers.len() < pointers {
            self.pointers.resize(pointers, std::ptr::null_mut());
        }
        if self.scratch.len() * LINE < bytes {
            self.scratch = vec![Line([0; LINE]); bytes.div_ceil(LINE)];
        }
        (
            &mut self.pointers[..pointers],
            self.scratch.as_mut_ptr().cast(),
        )
    }
}

/// Collects the buffers of one run: the inputs in their order, and the outputs in theirs. It
/// holds their borrows for `'a`, so no output overlaps another buffer.
pub(crate) struct Buffers<'a, 'table> {
    inputs: std::slice::IterMut<'table, *mut u8>,
    outputs: std::slice::IterMut<'table, *mut u8>,
    shortest: usize,
    longest: usize,
    borrows: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl<'a, 'table> Buffers<'a, 'table> {
    /// Lets `bind` fill `table`, and returns the one length of the buffers. Panics unless `bind`
    /// fails or gives a buffer for every entry.
    #[inline]
    pub(super) fn collect(
        table: &'table mut [*mut u8],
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
        *self.inputs.next().expect("too many inputs") = buffer.as_ptr().cast_mut();
    }

    #[inline]
    pub fn output(&mut self, buffer: &'a mut [u8]) {
        self.unused(buffer);
        *self.outputs.next().expect("too many outputs") = buffer.as_mut_ptr();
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
