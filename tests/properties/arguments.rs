//! The arguments of one C call, of which one may be broken in a way that the library must refuse.
//! Each pointer stays null or valid for the count that goes with it.

use std::ffi::CStr;
use std::ptr::null_mut;

use super::c::*;
use crate::reference::random::Random;

pub struct Arguments<'a, 'b> {
    pub random: &'a mut Random<'b>,
    /// The status that the broken argument calls for.
    fault: Option<i32>,
}

/// An array, and the pointer to pass for it.
pub struct Array<T> {
    pub entries: Vec<T>,
    pub start: *mut T,
    pub count: usize,
}

impl<'a, 'b> Arguments<'a, 'b> {
    pub fn new(random: &'a mut Random<'b>) -> Self {
        let fault = None;
        Self { random, fault }
    }

    /// Whether to break the next argument, which would earn `status`.
    pub fn breaks(&mut self, status: i32) -> bool {
        let chosen = self.fault.is_none() && self.random.one_in(24);
        self.fault = self.fault.or(chosen.then_some(status));
        chosen
    }

    pub fn pointer<T>(&mut self, pointer: *mut T) -> *mut T {
        match self.breaks(ERR_NULL) {
            true => null_mut(),
            false => pointer,
        }
    }

    pub fn length(&mut self, len: usize, granule: usize) -> usize {
        match self.breaks(ERR_LENGTH) {
            true if granule > 1 => len - 1,
            true => usize::MAX,
            false => len,
        }
    }

    pub fn index(&mut self, index: usize, count: usize) -> u32 {
        match self.breaks(ERR_INDEX) {
            true => self.random.pick(&[count as u32, 1 << 16, u32::MAX]),
            false => index as u32,
        }
    }

    /// An array of any count.
    pub fn array<T>(&mut self, mut entries: Vec<T>) -> Array<T> {
        let (start, count) = match entries.len() {
            0 => (null_mut(), 0),
            count => (self.pointer(entries.as_mut_ptr()), count),
        };
        Array {
            entries,
            start,
            count,
        }
    }

    /// An array that must have exactly this count.
    pub fn exact<T: Clone>(&mut self, mut entries: Vec<T>) -> Array<T> {
        if entries.len() > 1 && self.breaks(ERR_COUNT) {
            match self.random.one_in(2) {
                true => entries.push(entries[0].clone()),
                false => entries.truncate(entries.len() - 1),
            }
        }
        self.array(entries)
    }

    /// Shard numbers of a code of `n`.
    pub fn numbers(&mut self, shards: &[usize], n: usize) -> Array<u32> {
        let mut numbers: Vec<u32> = shards.iter().map(|&shard| shard as u32).collect();
        if let Some(last) = numbers.last_mut() {
            *last = self.index(*last as usize, n);
            if self.breaks(ERR_DUPLICATE) {
                numbers.push(self.random.pick(&numbers));
            }
        }
        self.array(numbers)
    }

    /// Buffers of which none may be null.
    pub fn inputs(&mut self, mut buffers: Vec<*mut u8>) -> Array<*mut u8> {
        if !buffers.is_empty() {
            let place = self.random.below(buffers.len());
            buffers[place] = self.pointer(buffers[place]);
        }
        self.exact(buffers)
    }

    /// Buffers of which none may be null, or be another of them or of `inputs`.
    pub fn outputs(&mut self, mut buffers: Vec<*mut u8>, inputs: &[*mut u8]) -> Array<*mut u8> {
        if let [others @ .., last] = &mut buffers[..] {
            let others = [others, inputs].concat();
            if !others.is_empty() && self.breaks(ERR_OVERLAP) {
                *last = self.random.pick(&others);
            }
        }
        self.inputs(buffers)
    }

    /// Checks the call's `status`, which is `expected` unless an argument was broken. Returns
    /// whether the call succeeded.
    #[track_caller]
    pub fn judge(&self, status: i32, expected: i32) -> bool {
        // SAFETY: the text is never null, and lasts until this thread's next failure.
        let message = unsafe { CStr::from_ptr(clrc_last_error()) };
        let fits = status == self.fault.unwrap_or(expected) || status == expected && status != OK;
        let fault = self.fault;
        assert!(fits, "{status} for {expected} with {fault:?}: {message:?}");
        assert!(status == OK || !message.is_empty());
        status == OK
    }
}
