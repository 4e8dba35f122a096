//! How a caller's buffers residency a program.
//!
//! Rust's callers give slices, which the compiler has proven to be apart. C's give pointers, which
//! have to be checked. Each operation is written once, for any [`BufferSource`] of buffers, and only says
//! which of them it reads and writes.

use crate::error::Result;
use crate::kernel::{Binder, Buffers, Name, RowSet};

/// For a call that has all its buffers in its list.
pub(super) const NO_INPUTS: &[&[u8]] = &[];

/// The buffers of one call: some inputs, which are all read, and then a list to choose from.
pub(crate) trait BufferSource {
    /// The length of the list.
    fn count(&self) -> usize;

    /// Whether the list has a buffer at `place`.
    fn has(&self, place: usize) -> bool;

    /// Lends `work` the inputs, the buffers that are read, and those that are written. Each place
    /// of `choice` must be in the list.
    fn lend<C: Choice>(self, choice: C, work: impl FnOnce(Buffers<'_>) -> Result<()>)
    -> Result<()>;
}

/// The places of a list that a run reads and writes. Both ascend, and none is of both kinds.
pub(crate) trait Choice: Copy {
    /// Whether every place is written, whatever the list.
    const WRITES_ALL: bool = false;

    fn read(self) -> impl ExactSizeIterator<Item = usize>;
    fn written(self) -> impl ExactSizeIterator<Item = usize>;
}

/// All of a list of this length is written.
#[derive(Clone, Copy)]
pub(crate) struct AllWritten(pub usize);

impl Choice for AllWritten {
    const WRITES_ALL: bool = true;

    #[inline(always)]
    fn read(self) -> impl ExactSizeIterator<Item = usize> {
        std::iter::empty()
    }

    #[inline(always)]
    fn written(self) -> impl ExactSizeIterator<Item = usize> {
        0..self.0
    }
}

/// Some of the first places of a list are written.
#[derive(Clone, Copy)]
pub(super) struct WrittenSet {
    pub places: RowSet,
    count: usize,
}

impl WrittenSet {
    /// Those of `places` at which `source` has a buffer.
    #[inline(always)]
    pub fn among(mut places: RowSet, source: &impl BufferSource) -> Self {
        let mut own = Self { places, count: 0 };
        while places != 0 {
            let place = places.trailing_zeros();
            if source.has(place as usize) {
                own.count += 1;
            } else {
                own.places ^= 1 << place;
            }
            places &= places - 1;
        }
        own
    }
}

impl Choice for WrittenSet {
    #[inline(always)]
    fn read(self) -> impl ExactSizeIterator<Item = usize> {
        std::iter::empty()
    }

    #[inline(always)]
    fn written(mut self) -> impl ExactSizeIterator<Item = usize> {
        (0..self.count).map(move |_| {
            let place = self.places.trailing_zeros();
            self.places &= self.places.wrapping_sub(1);
            place as usize
        })
    }
}

/// Some shards are read and some written, of a list that begins with the shard `first`.
#[derive(Clone, Copy)]
pub(super) struct ByShard<'a> {
    pub read: &'a [usize],
    pub written: &'a [usize],
    pub first: usize,
}

impl Choice for ByShard<'_> {
    #[inline]
    fn read(self) -> impl ExactSizeIterator<Item = usize> {
        self.read.iter().map(move |shard| shard - self.first)
    }

    #[inline]
    fn written(self) -> impl ExactSizeIterator<Item = usize> {
        self.written.iter().map(move |shard| shard - self.first)
    }
}

/// The name of each input by its place, and that of the list.
pub(super) type Names = (fn(usize) -> Name, &'static str);

/// For a call that has only its `shards`.
pub(super) const SHARDS: Names = (|_| Name::of(""), "shards");

/// The buffers of a call from Rust. `bytes` gives the buffer of an entry of `list`, if `is_given`.
pub(super) struct Slices<'a, I, T, G, B> {
    names: Names,
    inputs: &'a [I],
    list: &'a mut [T],
    is_given: G,
    bytes: B,
}

/// For a list that has all its buffers.
#[inline]
pub(super) fn all<'a>(
    names: Names,
    inputs: &'a [impl AsRef<[u8]>],
    list: &'a mut [impl AsMut<[u8]>],
) -> impl BufferSource {
    Slices {
        names,
        inputs,
        list,
        is_given: |_: &_| true,
        bytes: |entry: &'a mut _| Some(AsMut::as_mut(entry)),
    }
}

/// For a list in which some buffers may be left out.
#[inline]
pub(super) fn some<'a, T: AsMut<[u8]>>(
    names: Names,
    inputs: &'a [impl AsRef<[u8]>],
    list: &'a mut [Option<T>],
) -> impl BufferSource {
    Slices {
        names,
        inputs,
        list,
        is_given: Option::is_some,
        bytes: |entry: &'a mut Option<T>| entry.as_mut().map(AsMut::as_mut),
    }
}

impl<'a, I, T, G, B> BufferSource for Slices<'a, I, T, G, B>
where
    I: AsRef<[u8]>,
    G: Fn(&T) -> bool,
    B: Fn(&'a mut T) -> Option<&'a mut [u8]>,
{
    #[inline]
    fn count(&self) -> usize {
        self.list.len()
    }

    #[inline]
    fn has(&self, place: usize) -> bool {
        (self.is_given)(&self.list[place])
    }

    #[inline]
    fn lend<C: Choice>(
        self,
        choice: C,
        work: impl FnOnce(Buffers<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self {
            names,
            inputs,
            list,
            bytes,
            ..
        } = self;
        let list = list.iter_mut();
        let (mut read, mut written) = (choice.read().peekable(), choice.written().peekable());
        let bind = |buffers: &mut Binder<'a, '_>| {
            for (place, input) in inputs.iter().enumerate() {
                buffers.input(names.0(place), input.as_ref());
            }
            for (place, entry) in list.enumerate() {
                let name = Name::at(names.1, place);
                match bytes(entry) {
                    Some(bytes) if read.next_if_eq(&place).is_some() => buffers.input(name, bytes),
                    Some(bytes) if written.next_if_eq(&place).is_some() => {
                        buffers.output(name, bytes)
                    }
                    // An update takes no notice of the parities that it leaves alone.
                    Some(bytes) if inputs.is_empty() => buffers.unused(name, bytes),
                    _ => {}
                }
            }
        };
        Buffers::bound(
            inputs.len() + choice.read().len(),
            choice.written().len(),
            bind,
            work,
        )
    }
}
