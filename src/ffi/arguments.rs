//! The one place where the caller's pointers are checked and become references.

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::status::{Failure, Outcome};
use crate::error::{Result, ensure, error};

/// # Safety
/// `pointer` is null, or valid and not written to for `'a`.
#[inline]
pub(super) unsafe fn handle<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { pointer.as_ref() }.ok_or_else(|| error!(Absent, "`{name}` is NULL"))
}

/// A place for one result, which may hold anything so far.
///
/// # Safety
/// `pointer` is null, or writable and not used in another way for `'a`.
#[inline]
pub(super) unsafe fn place<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: the caller's promise.
    unsafe { pointer.cast::<MaybeUninit<T>>().as_mut() }
        .ok_or_else(|| error!(Absent, "`{name}` is NULL"))
}

#[inline]
fn start<T>(name: &str, pointer: *mut T, count: usize) -> Result<NonNull<T>> {
    ensure!(
        count <= isize::MAX as usize / size_of::<T>(),
        Count,
        "`{name}` cannot have {count} entries"
    );
    let start = if count == 0 {
        Some(NonNull::dangling())
    } else {
        NonNull::new(pointer)
    };
    start.ok_or_else(|| error!(Absent, "`{name}` is NULL, with a count of {count}"))
}

/// # Safety
/// `pointer` is null, or has `count` entries that are not written to for `'a`.
#[inline]
pub(super) unsafe fn array<'a, T>(name: &str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    // SAFETY: the caller's promise, and `start` is not null.
    Ok(unsafe { from_raw_parts(start(name, pointer.cast_mut(), count)?.as_ptr(), count) })
}

/// # Safety
/// `pointer` is null, or has `count` writable entries that are not used in another way for `'a`.
pub(super) unsafe fn array_mut<'a, T>(
    name: &str,
    pointer: *mut T,
    count: usize,
) -> Result<&'a mut [T]> {
    // SAFETY: the caller's promise, and `start` is not null.
    Ok(unsafe { from_raw_parts_mut(start(name, pointer, count)?.as_ptr(), count) })
}

/// Writes `values` to the front of `room`, or nothing if it is too short.
pub(super) fn fill<T>(
    name: &str,
    room: &mut [T],
    values: impl ExactSizeIterator<Item = T>,
) -> Result<()> {
    let (capacity, count) = (room.len(), values.len());
    ensure!(
        capacity >= count,
        Count,
        "`{name}` has room for {capacity} entries, and needs {count}"
    );
    room.iter_mut()
        .zip(values)
        .for_each(|(place, value)| *place = value);
    Ok(())
}

/// The shard numbers of an array, for a code of `shards`. An array that is longer than that has a
/// fault among its first `shards + 1` entries, so no more are read.
///
/// # Safety
/// As for [`array`].
pub(super) unsafe fn numbers(
    name: &str,
    pointer: *const u32,
    count: usize,
    shards: usize,
) -> Result<Vec<usize>> {
    // SAFETY: the caller's promise.
    let numbers = unsafe { array(name, pointer, count.min(shards + 1)) }?;
    Ok(numbers.iter().map(|&number| number as usize).collect())
}

/// # Safety
/// `pointer` is null, or a string that ends in a NUL and is not written to for `'a`.
pub(super) unsafe fn text<'a>(
    name: &str,
    pointer: *const c_char,
) -> Result<std::borrow::Cow<'a, str>> {
    ensure!(!pointer.is_null(), Absent, "`{name}` is NULL");
    // SAFETY: the caller's promise.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
}

/// An array of pointers to buffers of one length.
#[derive(Clone, Copy)]
pub(super) struct Buffers<'a> {
    name: &'static str,
    pointers: &'a [*const u8],
    len: usize,
}

impl<'a> Buffers<'a> {
    /// Any of the pointers may be null.
    ///
    /// # Safety
    /// As for [`array`]. Each entry is null or has `len` bytes, which no other thread writes to
    /// for `'a`.
    #[inline]
    pub unsafe fn optional(
        name: &'static str,
        pointers: *const *const u8,
        count: usize,
        len: usize,
    ) -> Result<Self> {
        ensure!(
            len <= isize::MAX as usize,
            Length,
            "no buffer can have a length of {len} bytes"
        );
        // SAFETY: the caller's promise.
        let pointers = unsafe { array(name, pointers, count) }?;
        Ok(Self {
            name,
            pointers,
            len,
        })
    }

    /// None of the pointers may be null, unless the buffers are empty.
    ///
    /// # Safety
    /// As for [`Buffers::optional`].
    #[inline]
    pub unsafe fn required(
        name: &'static str,
        pointers: *const *const u8,
        count: usize,
        len: usize,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        let buffers = unsafe { Self::optional(name, pointers, count, len) }?;
        match buffers.absent().next() {
            Some(index) if len != 0 => Err(error!(Absent, "`{}` is NULL", buffers.label(index))),
            _ => Ok(buffers),
        }
    }

    /// One buffer, as [`Buffers::required`].
    ///
    /// # Safety
    /// `pointer` is null or has `len` bytes, which no other thread writes to for `'a`.
    pub unsafe fn one(name: &'static str, pointer: &'a *const u8, len: usize) -> Result<Self> {
        // SAFETY: a reference is an array of one, and the caller promises the rest.
        unsafe { Self::required(name, pointer, 1, len) }
    }

    fn label(self, index: usize) -> String {
        if self.pointers.len() == 1 {
            self.name.to_owned()
        } else {
            format!("{}[{index}]", self.name)
        }
    }

    /// The places of the null pointers.
    #[inline]
    pub fn absent(self) -> impl Iterator<Item = usize> {
        (0..self.pointers.len()).filter(move |&index| !self.has(index))
    }

    #[inline]
    pub fn has(self, index: usize) -> bool {
        !self.pointers[index].is_null()
    }

    /// The buffer at `index`, which is empty if its pointer is null.
    #[inline]
    fn raw(self, index: usize) -> *mut [u8] {
        match NonNull::new(self.pointers[index].cast_mut()) {
            Some(start) => NonNull::slice_from_raw_parts(start, self.len),
            None => NonNull::slice_from_raw_parts(NonNull::dangling(), 0),
        }
        .as_ptr()
    }

    /// # Safety
    /// No output that is in use for `'a` overlaps this buffer.
    #[inline]
    pub unsafe fn input(self, index: usize) -> &'a [u8] {
        // SAFETY: the promises of the caller and of whoever made `self`.
        unsafe { &*self.raw(index) }
    }

    /// # Safety
    /// As for [`Buffers::input`], for each of them.
    #[inline]
    pub unsafe fn inputs(self) -> impl Iterator<Item = &'a [u8]> {
        // SAFETY: the caller's promise.
        (0..self.pointers.len()).map(move |index| unsafe { self.input(index) })
    }

    /// The buffers at the places `written`, once none of them is found to overlap another buffer
    /// of `self`, or one of `others`.
    ///
    /// # Safety
    /// Those buffers are writable, and no other thread reads them for `'a`. `written` ascends
    /// strictly, and this is the only such call for `'a`.
    #[inline]
    pub unsafe fn outputs<W: ExactSizeIterator<Item = usize> + Clone>(
        self,
        written: W,
        others: &[Self],
    ) -> Outcome<impl Iterator<Item = &'a mut [u8]> + use<'a, W>> {
        if self.len != 0 && self.overlaps(written.clone(), others) {
            return Err(self.describe_overlap(written, others));
        }
        // SAFETY: the caller's promise, and no other buffer of the call overlaps these.
        Ok(written.map(move |index| unsafe { &mut *self.raw(index) }))
    }

    /// Each output overlaps itself, so any further overlap is one too many.
    #[inline]
    fn overlaps(self, written: impl ExactSizeIterator<Item = usize>, others: &[Self]) -> bool {
        const FEW: usize = 8;
        thread_local! {
            static MANY: Cell<Vec<usize>> = const { Cell::new(Vec::new()) };
        }
        let (count, reach) = (written.len(), self.len - 1);
        let starts = written.map(|index| self.pointers[index].addr());
        let tally = |hits: &dyn Fn(&[*const u8]) -> usize| {
            hits(self.pointers)
                + others
                    .iter()
                    .map(|other| hits(other.pointers))
                    .sum::<usize>()
        };
        if count <= FEW {
            let near = |start: usize| {
                tally(&|all| {
                    all.iter()
                        .filter(|at| meets(at.addr(), start, reach))
                        .count()
                })
            };
            return starts.map(near).sum::<usize>() > count;
        }
        let mut sorted = MANY.try_with(Cell::take).unwrap_or_default();
        sorted.clear();
        sorted.extend(starts);
        sorted.sort_unstable();
        let near = |at: &*const u8| {
            let first = sorted.partition_point(|&start| start < at.addr().saturating_sub(reach));
            sorted[first..]
                .iter()
                .take(2)
                .filter(|&&start| meets(at.addr(), start, reach))
                .count()
        };
        let found = tally(&|all| all.iter().map(near).sum()) > count;
        let _ = MANY.try_with(|many| many.set(sorted));
        found
    }

    #[cold]
    fn describe_overlap(
        self,
        mut written: impl Iterator<Item = usize>,
        others: &[Self],
    ) -> Failure {
        let clash = |output: usize| {
            let start = self.pointers[output].addr();
            let lists = others
                .iter()
                .map(|&other| (other, None))
                .chain([(self, Some(output))]);
            let mut all = lists.flat_map(|(list, own)| {
                (0..list.pointers.len())
                    .filter(move |&i| Some(i) != own)
                    .map(move |i| (list, i))
            });
            let (list, index) =
                all.find(|(list, index)| meets(list.pointers[*index].addr(), start, self.len - 1))?;
            Some(format!(
                "the output `{}` overlaps `{}`, at {} bytes each",
                self.label(output),
                list.label(index),
                self.len
            ))
        };
        Failure::Overlap(written.find_map(clash).expect("an overlap was found"))
    }
}

/// Whether the buffer at `at`, if there is one, starts within `reach` of `start`.
#[inline]
fn meets(at: usize, start: usize, reach: usize) -> bool {
    (at != 0) & (at.wrapping_sub(start).wrapping_add(reach) <= 2 * reach)
}
