//! The rule that no output overlaps another buffer of its call, even one that the call leaves alone.
//!
//! It is checked on every call, however short. So a quick test runs first, and only if that finds
//! something does [`refuse`] look closely. A quick test never misses an overlap. It may take a null
//! pointer for a buffer at the address 0, which [`refuse`] then clears up.

use std::mem::MaybeUninit;

use super::list::List;
use crate::error::{Error, Result};

/// The longest buffer. Twice this still fits in an address.
pub(super) const MAX_LEN: usize = if usize::BITS < 64 {
    isize::MAX as usize
} else {
    usize::MAX / 4
};

/// Up to this many outputs, comparing all pairs beats sorting.
pub(super) const FEW: usize = 16;

/// Whether two buffers of `len` bytes overlap, where `len` is from 1 to [`MAX_LEN`].
#[inline(always)]
fn meet(one: *const u8, other: *const u8, len: usize) -> bool {
    // A loop over `one` computes the first sum just once.
    let shifted_gap = other.addr().wrapping_add(len - 1).wrapping_sub(one.addr());
    shifted_gap < 2 * len - 1
}

/// The quick test of a call that uses all its `buffers`, of which the last are the `outputs`.
#[inline(always)]
pub(super) fn by_pairs(buffers: &[*mut u8], outputs: usize, len: usize) -> bool {
    let mut before = buffers;
    for _ in 0..outputs {
        let Some((&output, others)) = before.split_last() else {
            break;
        };
        if others.iter().any(|&other| meet(other, output, len)) {
            return true;
        }
        before = others;
    }
    false
}

/// Whether no buffer is null, and no output overlaps another buffer. It takes no branch on the way.
#[inline(always)]
pub(super) fn are_there_and_apart(inputs: &[*mut u8], outputs: &[*mut u8], len: usize) -> bool {
    let mut least_gap = usize::MAX;
    let mut lowest = inputs
        .iter()
        .fold(usize::MAX, |lowest, input| lowest.min(input.addr()));
    for (place, output) in outputs.iter().enumerate() {
        let end = output.addr().wrapping_add(len - 1);
        let gap = |least: usize, other: &*mut u8| least.min(end.wrapping_sub(other.addr()));
        least_gap = outputs[..place]
            .iter()
            .fold(inputs.iter().fold(least_gap, gap), gap);
        lowest = lowest.min(output.addr());
    }
    lowest != 0 && least_gap >= 2 * len - 1
}

/// The quick test of a call whose `outputs` are some of its `list`. Each must meet only itself.
#[inline(always)]
pub(super) fn by_counting(
    inputs: &[*mut u8],
    list: &[*const u8],
    outputs: &[*mut u8],
    len: usize,
) -> bool {
    // Counting takes no branch that depends on where the outputs are, which changes with each pattern.
    let mut meetings = 0;
    for &output in outputs {
        let all = inputs
            .iter()
            .map(|input| input.cast_const())
            .chain(list.iter().copied());
        meetings += all.filter(|&other| meet(other, output, len)).count();
    }
    meetings != outputs.len()
}

/// As [`by_counting`], for many outputs. `spare` has room for a copy of them.
pub(super) fn by_sorting(
    inputs: &[*mut u8],
    list: &[*const u8],
    outputs: &[*mut u8],
    spare: &mut [MaybeUninit<*mut u8>],
    len: usize,
) -> bool {
    // Shards that were cut from one buffer ascend, and then a look at each gap is enough.
    let ascends = |(ascends, end): (bool, usize), start: usize| {
        (ascends & (start >= end), start.saturating_add(len))
    };
    let so_far = inputs
        .iter()
        .map(|input| input.addr())
        .fold((true, 0), ascends);
    if list
        .iter()
        .map(|other| other.addr())
        .fold(so_far, ascends)
        .0
    {
        return false;
    }
    let spare = &mut spare[..outputs.len()];
    for (entry, &output) in spare.iter_mut().zip(outputs) {
        entry.write(output);
    }
    // SAFETY: each entry has just been written.
    let sorted: &mut [*mut u8] =
        unsafe { std::slice::from_raw_parts_mut(spare.as_mut_ptr().cast(), spare.len()) };
    sorted.sort_unstable();
    let sorted = &*sorted;
    // The first output that does not end before a buffer is often that of the buffer before it.
    let mut first = 0;
    let mut meets_an_output = |other: *const u8| {
        let ends_before = |at: &*mut u8| at.addr().saturating_add(len) <= other.addr();
        first += usize::from(sorted.get(first).is_some_and(ends_before));
        if !sorted[..first].last().is_none_or(ends_before)
            || sorted.get(first).is_some_and(ends_before)
        {
            first = sorted.partition_point(ends_before);
        }
        (sorted.get(first)).is_some_and(|&output| meet(other, output, len))
    };
    let is_all_written = list.len() == outputs.len();
    sorted.windows(2).any(|pair| meet(pair[0], pair[1], len))
        || inputs.iter().any(|&input| meets_an_output(input))
        || !is_all_written
            && list.iter().filter(|&&other| meets_an_output(other)).count() > outputs.len()
}

/// Refuses the first of the `outputs` of `list` that overlaps another buffer, if there is one.
#[cold]
pub(super) fn refuse(
    inputs: [Option<List<'_>>; 2],
    list: List<'_>,
    outputs: &mut dyn Iterator<Item = usize>,
) -> Result<()> {
    for output in outputs {
        let region = Region::new("", list.pointers[output], list.len);
        let others = inputs.into_iter().flatten().map(|inputs| (inputs, None));
        for (other, own) in others.chain([(list, Some(output))]) {
            if let Some(place) = region.met_in(other).find(|&place| Some(place) != own) {
                let (output, other, len) = (list.label(output), other.label(place), list.len);
                return Err(Error::overlap(format_args!(
                    "the output `{output}` overlaps `{other}`, at {len} bytes each"
                )));
            }
        }
    }
    Ok(())
}

/// Memory of a call that has a length of its own: its CRCs, or its object.
#[derive(Clone, Copy)]
pub(super) struct Region {
    name: &'static str,
    start: usize,
    end: usize,
}

impl Region {
    pub fn new<T>(name: &'static str, start: *const T, count: usize) -> Self {
        let start = start.addr();
        let end = start.saturating_add(count.saturating_mul(size_of::<T>()));
        Self { name, start, end }
    }

    fn meets(self, other: Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }

    /// The places of the buffers of `list` that overlap this.
    fn met_in(self, list: List<'_>) -> impl Iterator<Item = usize> {
        let meets = move |place: &usize| self.meets(Self::new("", list.pointers[*place], list.len));
        (0..list.pointers.len())
            .filter(meets)
            .filter(move |&place| list.has(place))
    }

    /// Refuses this region if it overlaps a buffer of `list`.
    pub fn keep_from_list(self, list: List<'_>) -> Result<()> {
        let place = self.met_in(list).next();
        place.map_or(Ok(()), |place| Err(self.refusal(&list.label(place))))
    }

    pub fn keep_from(self, other: Self) -> Result<()> {
        if self.meets(other) {
            Err(self.refusal(other.name))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn refusal(self, other: &str) -> Error {
        let (name, bytes) = (self.name, self.end - self.start);
        Error::overlap(format_args!(
            "`{name}` overlaps `{other}`, at its {bytes} bytes"
        ))
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn each_quick_test_agrees_with_the_distances() {
        let (rng, mut verdicts) = (&mut SmallRng::seed_from_u64(1), [0; 2]);
        for _ in 0..5000 {
            let len = rng.random_range(1..9);
            let others = rng.random_range(0..9);
            let outputs = rng.random_range(1..2 * FEW);
            // The buffers touch, in order or not, until one of them moves.
            let mut starts: Vec<usize> = (1..=others + outputs)
                .map(|place| 100 + place * len)
                .collect();
            if rng.random() {
                starts.shuffle(rng);
            }
            let shift = rng.random_range(0..2) * rng.random_range(0..2 * len);
            *starts.choose_mut(rng).unwrap() += shift;
            let clashes =
                |one: usize| (0..one).any(|other| starts[one].abs_diff(starts[other]) < len);
            let expected = (others..starts.len()).any(clashes);
            let pointers: Vec<*mut u8> = starts
                .iter()
                .map(|&at| std::ptr::without_provenance_mut(at))
                .collect();
            assert_eq!(by_pairs(&pointers, outputs, len), expected, "{starts:?}");

            let (inputs, written) = pointers.split_at(others);
            assert_eq!(
                are_there_and_apart(inputs, written, len),
                !expected,
                "{starts:?}"
            );

            // Some of the others are inputs, and the rest share the list with the outputs.
            let (inputs, list) = pointers.split_at(rng.random_range(0..=others));
            let list: Vec<*const u8> = list.iter().map(|pointer| pointer.cast_const()).collect();
            let (outputs, spare) = (&pointers[others..], &mut [MaybeUninit::uninit(); 2 * FEW]);
            assert_eq!(
                by_counting(inputs, &list, outputs, len),
                expected,
                "{starts:?}"
            );
            assert_eq!(
                by_sorting(inputs, &list, outputs, spare, len),
                expected,
                "{starts:?}"
            );
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 1000));
    }
}
