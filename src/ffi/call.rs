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

/// Lends `work` the `shards` at the places `reads`, and then all the `outputs`.
///
/// # Safety
/// As for [`Call::new`], with `outputs` as its list.
#[inline(always)]
pub(super) unsafe fn lend_picked(
    (shards, reads): (List<'_>, &[usize]),
    outputs: List<'_>,
    work: impl FnOnce(Buffers<'_>) -> Result<()>,
) -> Result<()> {
    let (count, len) = (outputs.pointers.len(), outputs.len);
    Buffers::with_room(
        reads.len() + 2 * count,
        #[inline(always)]
        |room| {
            let (room, spare) = room.split_at_mut(reads.len() + count);
            let mut filling = Filling { room, count: 0 };
            filling.take(shards, reads.iter().copied())?;
            filling.take(outputs, 0..count)?;
            let all = &*filling.filled();
            // SAFETY: the two kinds of pointer have one layout, and none is written through.
            let given = unsafe {
                std::slice::from_raw_parts(shards.pointers.as_ptr().cast(), shards.pointers.len())
            };
            let may_overlap = match &all[reads.len()..] {
                _ if len == 0 => false,
                written if count > overlap::FEW => {
                    overlap::by_sorting(given, outputs.pointers, written, spare, len)
                }
                written => overlap::by_counting(given, outputs.pointers, written, len),
            };
            if may_overlap {
                overlap::refuse([Some(shards), None], outputs, &mut (0..count))?;
            }
            // SAFETY: as in `Call::lend`.
            work(unsafe { Buffers::new(all, count, len) })
        },
    )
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
