//! The buffers of one call from C, checked and lent to the code that Rust's callers use too.

use std::mem::MaybeUninit;

use super::list::List;
use super::overlap;
use crate::codec::{BufferSource, Choice};
use crate::error::Result;
use crate::kernel::Buffers;

/// Up to two lists of inputs, and one list of which a call may read some buffers and write others.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    inputs: &'a [List<'a>],
    list: List<'a>,
}

impl<'a> Call<'a> {
    /// # Safety
    /// All the buffers have one length. Those of `list` that the call is to write are writable,
    /// and no other thread reads or writes them for `'a`.
    #[inline(always)]
    pub unsafe fn new(inputs: &'a [List<'a>], list: List<'a>) -> Self {
        assert!(inputs.len() <= 2);
        Self { inputs, list }
    }
}

/// Fills a list of pointers from its start.
struct Filling<'a> {
    room: &'a mut [MaybeUninit<*mut u8>],
    count: usize,
}

impl<'a> Filling<'a> {
    /// Takes the buffers of `list` at `places`, which must be there unless they are empty.
    #[inline(always)]
    fn take(&mut self, list: List<'_>, places: impl ExactSizeIterator<Item = usize>) -> Result<()> {
        for (entry, place) in self.room[self.count..][..places.len()]
            .iter_mut()
            .zip(places)
        {
            entry.write(list.required(place)?.cast_mut());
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

impl BufferSource for Call<'_> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.list.pointers.len()
    }

    #[inline(always)]
    fn has(&self, place: usize) -> bool {
        self.list.has(place)
    }

    #[inline(always)]
    fn lend<C: Choice>(
        self,
        choice: C,
        work: impl FnOnce(Buffers<'_>) -> Result<()>,
    ) -> Result<()> {
        let Self { inputs, list } = self;
        let outputs = choice.written().len();
        let given: usize = inputs.iter().map(|inputs| inputs.pointers.len()).sum();
        let count = given + choice.read().len() + outputs;
        // The room has a second entry for each output, in case they are so many that they are sorted.
        Buffers::with_room(
            count + outputs,
            #[inline(always)]
            |room| {
                let (room, spare) = room.split_at_mut(count);
                let mut filling = Filling { room, count: 0 };
                for &inputs in inputs {
                    filling.take(inputs, 0..inputs.pointers.len())?;
                }
                filling.take(list, choice.read())?;
                filling.take(list, choice.written())?;
                let all = &*filling.filled();
                let (read, written) = all.split_at(count - outputs);
                let may_overlap = match list.len {
                    0 => false,
                    len if outputs > overlap::FEW => {
                        overlap::by_sorting(&read[..given], list.pointers, written, spare, len)
                    }
                    len if C::WRITES_ALL => overlap::by_pairs(all, outputs, len),
                    len => overlap::by_counting(&read[..given], list.pointers, written, len),
                };
                if may_overlap {
                    // Copies, so that only this rare path needs the lists in memory.
                    let inputs = [inputs.first().copied(), inputs.get(1).copied()];
                    overlap::refuse(inputs, list, &mut choice.written())?;
                }
                // SAFETY: each buffer has `len` bytes, since none is null unless that is 0. The outputs
                // are writable by the contract of `new`, and overlap no other buffer.
                work(unsafe { Buffers::new(all, outputs, list.len) })
            },
        )
    }
}
