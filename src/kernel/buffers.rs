//! The caller's buffers, as a list of pointers that are known to be safe to use.

use std::fmt;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use super::per_thread::{PerThread, lend};
use crate::error::{Result, error};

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

/// The one length of those of `shards` that are there, which is 0 if none is.
pub(crate) fn same_length(shards: impl Iterator<Item = Option<usize>>) -> Result<usize> {
    let mut all = Lengths::default();
    for (shard, len) in shards.enumerate() {
        len.inspect(|&len| all.add(Name::at("shards", shard), len));
    }
    all.common()
}

/// What the caller calls a buffer: an argument, or an entry of one.
#[derive(Clone, Copy)]
pub(crate) struct Name(&'static str, Option<usize>);

impl Name {
    #[inline(always)]
    pub fn of(argument: &'static str) -> Self {
        Self(argument, None)
    }

    #[inline(always)]
    pub fn at(list: &'static str, place: usize) -> Self {
        Self(list, Some(place))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self(list, Some(place)) => write!(f, "`{list}[{place}]`"),
            Self(argument, None) => write!(f, "`{argument}`"),
        }
    }
}

/// The first of some buffers, and the first whose length differs from that one's.
#[derive(Default)]
struct Lengths {
    first: Option<(Name, usize)>,
    other: Option<(Name, usize)>,
}

impl Lengths {
    #[inline(always)]
    fn add(&mut self, name: Name, len: usize) {
        if self.first.get_or_insert((name, len)).1 != len {
            self.other.get_or_insert((name, len));
        }
    }

    #[inline]
    fn common(self) -> Result<usize> {
        match (self.first, self.other) {
            (Some((first, len)), Some((other, own))) => Err(error!(
                Length,
                "the buffers differ in length: {other} has {own} bytes, and {first} has {len}"
            )),
            _ => Ok(self.first.map_or(0, |first| first.1)),
        }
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
            lengths: Lengths::default(),
            borrows: PhantomData,
        };
        bind(&mut binder);
        let unset = binder.inputs.len() + binder.outputs.len();
        assert!(unset == 0, "too few buffers");
        binder.lengths.common()
    }

    #[inline]
    pub fn input(&mut self, name: Name, buffer: &'a [u8]) {
        self.unused(name, buffer);
        let entry = self.inputs.next().expect("too many inputs");
        entry.write(buffer.as_ptr().cast_mut());
    }

    #[inline]
    pub fn output(&mut self, name: Name, buffer: &'a mut [u8]) {
        self.unused(name, buffer);
        let entry = self.outputs.next().expect("too many outputs");
        entry.write(buffer.as_mut_ptr());
    }

    /// A buffer that the run leaves alone, but that must have the same length.
    #[inline]
    pub fn unused(&mut self, name: Name, buffer: &[u8]) {
        self.lengths.add(name, buffer.len());
    }

    /// Gives all the inputs, as `shards`, and all the `outputs`.
    #[inline]
    pub fn all(
        &mut self,
        inputs: impl IntoIterator<Item = &'a [u8]>,
        outputs: impl IntoIterator<Item = &'a mut [u8]>,
    ) {
        for (place, buffer) in inputs.into_iter().enumerate() {
            self.input(Name::at("shards", place), buffer);
        }
        for (place, buffer) in outputs.into_iter().enumerate() {
            self.output(Name::at("outputs", place), buffer);
        }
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
