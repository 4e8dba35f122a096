//! The caller's buffers, as a list of pointers that are known to be safe to use.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::per_thread::{PerThread, lend};
use crate::error::{Result, ensure};

/// The most buffers whose list is kept on the stack.
pub(super) const FEW: usize = 256;

type Entry = MaybeUninit<*mut u8>;

thread_local! {
    static LONG_LIST: PerThread<Vec<Entry>> = const { PerThread::new() };
}

/// The buffers of one run: the inputs, and then the outputs. Holding one is the proof that each has
/// `len` bytes, and that the outputs are writable and overlap no other buffer.
#[derive(Clone, Copy)]
pub(crate) struct Buffers<'a> {
    pointers: &'a [*mut u8],
    outputs: usize,
    len: usize,
}

impl<'a> Buffers<'a> {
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

    #[inline(always)]
    pub(super) fn outputs(&self) -> usize {
        self.outputs
    }

    /// The pointers and the length. Panics unless there are just these counts of buffers.
    #[inline(always)]
    pub(super) fn checked(self, inputs: usize, outputs: usize) -> (&'a [*mut u8], usize) {
        assert!(self.outputs == outputs && self.pointers.len() == inputs + outputs);
        (self.pointers, self.len)
    }
}

impl Buffers<'_> {
    /// Lends `work` room for `count` pointers, or more.
    #[inline(always)]
    pub fn with_room<R>(count: usize, work: impl FnOnce(&mut [Entry]) -> R) -> R {
        let (mut short, mut long);
        let room: &mut [Entry] = if count <= FEW {
            short = [Entry::uninit(); FEW];
            &mut short
        } else {
            long = lend(&LONG_LIST);
            grow(&mut long, count)
        };
        work(room)
    }

    /// Lends `work` the slices that `bind` supplies, if they have one length. Panics unless `bind`
    /// gives exactly these counts.
    #[inline]
    pub fn bound<'b, R>(
        inputs: usize,
        outputs: usize,
        bind: impl FnOnce(&mut Binder<'b, '_>),
        work: impl FnOnce(Buffers<'_>) -> Result<R>,
    ) -> Result<R> {
        let count = inputs + outputs;
        Self::with_room(count, |room| {
            let len = Binder::collect(&mut room[..count], inputs, bind)?;
            // SAFETY: `collect` has set each entry to a buffer of `len` bytes that is borrowed for
            // `'b`, and an output exclusively.
            work(unsafe {
                let pointers = std::slice::from_raw_parts(room.as_ptr().cast(), count);
                Buffers::new(pointers, outputs, len)
            })
        })
    }
}

#[cold]
fn grow(list: &mut Vec<Entry>, count: usize) -> &mut [Entry] {
    list.resize(count.max(list.len()), Entry::uninit());
    list
}

/// The one length of some slices, which is 0 if there are none.
pub(crate) fn same_length(lengths: impl Iterator<Item = usize>) -> Result<usize> {
    let mut all = Lengths::NONE;
    lengths.for_each(|len| all.add(len));
    all.common()
}

/// The shortest and the longest of some slices.
struct Lengths(usize, usize);

impl Lengths {
    const NONE: Self = Self(usize::MAX, 0);

    #[inline]
    fn add(&mut self, len: usize) {
        *self = Self(self.0.min(len), self.1.max(len));
    }

    #[inline]
    fn common(self) -> Result<usize> {
        let Self(shortest, longest) = self;
        ensure!(
            shortest >= longest,
            Length,
            "the buffers differ in length: {shortest} and {longest} bytes"
        );
        Ok(longest)
    }
}

/// Collects the slices of one run: the inputs in their order, and the outputs in theirs. It holds
/// their borrows for `'a`, so no output overlaps another buffer.
pub(crate) struct Binder<'a, 'room> {
    inputs: std::slice::IterMut<'room, Entry>,
    outputs: std::slice::IterMut<'room, Entry>,
    lengths: Lengths,
    borrows: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl<'a, 'room> Binder<'a, 'room> {
    /// Lets `bind` fill all of `room`, and returns the one length of the buffers.
    #[inline]
    fn collect(
        room: &'room mut [Entry],
        inputs: usize,
        bind: impl FnOnce(&mut Self),
    ) -> Result<usize> {
        let (inputs, outputs) = room.split_at_mut(inputs);
        let mut binder = Self {
            inputs: inputs.iter_mut(),
            outputs: outputs.iter_mut(),
            lengths: Lengths::NONE,
            borrows: PhantomData,
        };
        bind(&mut binder);
        let unset = binder.inputs.len() + binder.outputs.len();
        assert!(unset == 0, "too few buffers");
        binder.lengths.common()
    }

    #[inline]
    pub fn input(&mut self, buffer: &'a [u8]) {
        self.unused(buffer);
        let entry = self.inputs.next().expect("too many inputs");
        entry.write(buffer.as_ptr().cast_mut());
    }

    #[inline]
    pub fn output(&mut self, buffer: &'a mut [u8]) {
        self.unused(buffer);
        let entry = self.outputs.next().expect("too many outputs");
        entry.write(buffer.as_mut_ptr());
    }

    /// A buffer that the run leaves alone, but that must have the same length.
    #[inline]
    pub fn unused(&mut self, buffer: &[u8]) {
        self.lengths.add(buffer.len());
    }

    /// Gives all the inputs and all the outputs.
    #[inline]
    pub fn all(
        &mut self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) {
        inputs.into_iter().for_each(|buffer| self.input(buffer));
        outputs.into_iter().for_each(|buffer| self.output(buffer));
    }
}

/// Room for results that the kernel writes before it reads them. From C it may be uninitialised.
pub(crate) struct Output<'a, T>(&'a mut [MaybeUninit<T>]);

impl<'a, T> Output<'a, T> {
    pub fn new(room: &'a mut [T]) -> Self {
        // SAFETY: the two types have one layout, and the kernel writes only initialised values.
        Self(unsafe { &mut *(std::ptr::from_mut(room) as *mut [MaybeUninit<T>]) })
    }

    pub fn uninit(room: &'a mut [MaybeUninit<T>]) -> Self {
        Self(room)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn start(&mut self) -> *mut T {
        self.0.as_mut_ptr().cast()
    }
}
