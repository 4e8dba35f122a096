//! Where the caller's handles, arrays and strings are checked and become references.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::slice::{from_raw_parts, from_raw_parts_mut};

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
