//! The buffers of one call from C, checked and lent to the code that Rust's callers use too.

use std::mem::MaybeUninit;

use super::buffers::Buffers;
use super::overlap;
use super::status::{Failure, Outcome};
use crate::codec::{Choice, Lender};
use crate::error::Result;
use crate::kernel::{Program, Table};

/// Some arrays of inputs, and one list of which a call may read some buffers and write others.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    inputs: &'a [Buffers<'a>],
    list: Buffers<'a>,
}

impl<'a> Call<'a> {
    /// # Safety
    /// All the buffers have one length. Those of `list` that the call is to write are writable,
    /// and no other thread reads or writes them for `'a`.
    #[inline(always)]
    pub unsafe fn new(inputs: &'a [Buffers<'a>], list: Buffers<'a>) -> Self {
        Self { inputs, list }
    }

    /// Names the first output that overlaps another buffer, and that buffer.
    #[cold]
    fn refuse_overlap(self, choice: impl Choice) -> Failure {
        let len = self.list.len;
        for output in choice.written() {
            let inputs = self.inputs.iter().map(|&inputs| (inputs, None));
            for (list, own) in inputs.chain([(self.list, Some(output))]) {
                let clashes = |&place: &usize| {
                    let meets =
                        overlap::meet(list.pointers[place], self.list.pointers[output], len);
                    meets && list.has(place) && Some(place) != own
                };
                if let Some(place) = (0..list.pointers.len()).find(clashes) {
                    let (output, other) = (self.list.label(output), list.label(place));
                    return Failure::Overlap(format!(
                        "the output `{output}` overlaps `{other}`, at {len} bytes each"
                    ));
                }
            }
        }
        unreachable!("the quick test found an overlap");
    }
}

/// Runs `program` from `inputs` to `outputs` if the call is a short one with nothing to refuse, and
/// tells whether it did.
///
/// On a few KiB, getting ready to name a fault would cost as much as the coding. So this makes the
/// same checks as a [`Call`], but only to learn that all pass. If one does not, nothing has been
/// written, and the caller goes the careful way. The short way only runs loops, and cannot panic.
///
/// # Safety
/// Each array is null or has its count of entries. Each entry is null or has `len` bytes, which
/// for an output are writable, and no other thread gets in the way.
#[inline(always)]
pub(super) unsafe fn run_if_plain(
    program: Option<&Program>,
    (inputs, n_inputs): (*const *const u8, usize),
    (outputs, n_outputs): (*const *mut u8, usize),
    len: usize,
) -> bool {
    const MOST: usize = 128;
    let Some(program) = program.filter(|program| program.is_short(n_inputs, n_outputs, len)) else {
        return false;
    };
    let count = n_inputs + n_outputs;
    if inputs.is_null() || outputs.is_null() || count > MOST || n_outputs > overlap::FEW {
        return false;
    }
    let mut room = [MaybeUninit::<*mut u8>::uninit(); MOST];
    // SAFETY: the arrays have their counts of entries, and `room` gets them all before it is read.
    // Then no buffer is null, and no output overlaps another buffer.
    unsafe {
        let arrays = [
            (inputs.cast::<*mut u8>(), 0..n_inputs),
            (outputs.wrapping_sub(n_inputs), n_inputs..count),
        ];
        for (array, places) in arrays {
            for place in places {
                let pointer = *array.wrapping_add(place);
                if pointer.is_null() {
                    return false;
                }
                room.get_unchecked_mut(place).write(pointer);
            }
        }
        let all = std::slice::from_raw_parts(room.as_ptr().cast(), count);
        !overlap::by_pairs(all, n_outputs, len)
            && (program.run_table(Table::new(all, n_outputs, len), None)).is_ok()
    }
}

/// Fills a table of pointers from its start.
struct Filling<'a> {
    room: &'a mut [MaybeUninit<*mut u8>],
    count: usize,
}

impl<'a> Filling<'a> {
    /// Takes the buffers of `list` at `places`, which must be there unless they are empty.
    #[inline(always)]
    fn take(&mut self, list: Buffers<'_>, places: impl Iterator<Item = usize>) -> Result<()> {
        for place in places {
            if !list.has(place) && list.len != 0 {
                return Err(list.refuse_null(place));
            }
            self.room[self.count].write(list.pointers[place].cast_mut());
            self.count += 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn filled(self) -> &'a mut [*mut u8] {
        // SAFETY: `take` has written that many entries.
        unsafe { std::slice::from_raw_parts_mut(self.room.as_mut_ptr().cast(), self.count) }
    }
}

impl Lender for Call<'_> {
    type Error = Failure;

    #[inline(always)]
    fn count(&self) -> usize {
        self.list.pointers.len()
    }

    #[inline(always)]
    fn has(&self, place: usize) -> bool {
        self.list.has(place)
    }

    /// The table begins with the buffers that the run leaves alone, since no output may overlap
    /// those either. The inputs and the outputs follow, and for many outputs a copy to sort.
    #[inline(always)]
    fn lend(self, choice: impl Choice, work: impl FnOnce(Table<'_>) -> Result<()>) -> Outcome {
        let (list, len) = (self.list, self.list.len);
        let outputs = choice.written().len();
        let sorts = outputs > overlap::FEW;
        let given: usize = self.inputs.iter().map(|inputs| inputs.pointers.len()).sum();
        let room = given + self.count() + if sorts { outputs } else { 0 };
        Table::with_room(room, |room| {
            let mut filling = Filling { room, count: 0 };
            let unused = choice.unused(self.count());
            filling.take(list, unused.filter(|&place| list.has(place)))?;
            let first = filling.count;
            for &inputs in self.inputs {
                filling.take(inputs, 0..inputs.pointers.len())?;
            }
            filling.take(list, choice.read())?;
            filling.take(list, choice.written())?;
            let end = filling.count;
            if sorts {
                filling.take(list, choice.written())?;
            }
            let (all, copies) = filling.filled().split_at_mut(end);
            let overlaps = match len {
                0 => false,
                _ if sorts => overlap::by_sorting(&all[..end - outputs], copies, len),
                _ => overlap::by_pairs(all, outputs, len),
            };
            if overlaps {
                return Err(self.refuse_overlap(choice));
            }
            // SAFETY: each buffer has `len` bytes, since none is null unless that is 0. The outputs
            // are writable by the contract of `new`, and overlap no other buffer.
            Ok(work(unsafe { Table::new(&all[first..], outputs, len) })?)
        })
    }
}
