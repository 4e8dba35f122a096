//! A quick test that no output overlaps another buffer. It runs on every call, however short.

use std::cell::Cell;

/// The longest buffer. Twice this still fits a signed difference of addresses.
pub(super) const MAX_LEN: usize = if usize::BITS < 64 {
    isize::MAX as usize
} else {
    usize::MAX / 4
};

/// Up to this many outputs, comparing all pairs beats sorting.
const FEW: usize = 16;

/// False only if no output overlaps another buffer. `lists` hold all the buffers, of `len` bytes
/// each, and `outputs` are the addresses of some of them. A null pointer may raise a false alarm.
#[inline]
pub(super) fn is_possible<'a>(
    lists: impl Iterator<Item = &'a [*const u8]> + Clone,
    outputs: impl ExactSizeIterator<Item = usize>,
    len: usize,
) -> bool {
    // Most often the buffers lie one after another.
    let mut free = 0;
    let mut follows =
        |at: &*const u8| std::mem::replace(&mut free, at.addr().saturating_add(len)) <= at.addr();
    !lists.clone().all(|list| list.iter().all(&mut follows)) && any_meet(lists, outputs, len - 1)
}

/// Each output meets itself, so any further meeting is one too many.
fn any_meet<'a>(
    lists: impl Iterator<Item = &'a [*const u8]> + Clone,
    outputs: impl ExactSizeIterator<Item = usize>,
    reach: usize,
) -> bool {
    thread_local! {
        static SORTED: Cell<Vec<usize>> = const { Cell::new(Vec::new()) };
    }
    let count = outputs.len() as u64;
    if outputs.len() <= FEW {
        let in_list = |list: &[*const u8], start: usize| {
            list.iter()
                .map(|at| meets(at.addr(), start, reach))
                .sum::<u64>()
        };
        let meetings = |start: usize| lists.clone().map(|list| in_list(list, start)).sum::<u64>();
        return outputs.map(meetings).sum::<u64>() > count;
    }
    let mut sorted = SORTED.try_with(Cell::take).unwrap_or_default();
    sorted.clear();
    sorted.extend(outputs);
    sorted.sort_unstable();
    let meetings = |at: &*const u8| {
        let first = sorted.partition_point(|&start| start < at.addr().saturating_sub(reach));
        sorted[first..]
            .iter()
            .take(2)
            .map(|&start| meets(at.addr(), start, reach))
            .sum::<u64>()
    };
    let found = lists.flatten().map(meetings).sum::<u64>() > count;
    let _ = SORTED.try_with(|kept| kept.set(sorted));
    found
}

/// 1 if the two addresses are at most `reach` apart, and otherwise 0. It uses sign bits in place
/// of comparisons, so that the oldest vector instructions can run it.
#[inline]
fn meets(one: usize, other: usize, reach: usize) -> u64 {
    let (gap, reach) = ((one as u64).wrapping_sub(other as u64), reach as u64);
    !(reach.wrapping_add(gap) | reach.wrapping_sub(gap)) >> 63
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn it_agrees_with_comparing_every_pair() {
        let (rng, mut verdicts) = (&mut SmallRng::seed_from_u64(1), [0; 2]);
        for _ in 0..5000 {
            let (len, inputs, outputs) = (
                rng.random_range(1..9),
                rng.random_range(0..9),
                rng.random_range(1..2 * FEW),
            );
            // The buffers touch, in order or not, until one of them moves.
            let mut starts: Vec<usize> = (1..=inputs + outputs)
                .map(|place| 100 + place * len)
                .collect();
            if rng.random() {
                starts.shuffle(rng);
            }
            let shift = rng.random_range(0..2) * rng.random_range(0..2 * len);
            *starts.choose_mut(rng).unwrap() += shift;
            let clashes =
                |one: usize| (0..one).any(|other| starts[one].abs_diff(starts[other]) < len);
            let expected = (inputs..starts.len()).any(clashes);
            let pointers: Vec<*const u8> = starts
                .iter()
                .map(|&at| std::ptr::without_provenance(at))
                .collect();
            let lists = <[_; 2]>::from(pointers.split_at(inputs)).into_iter();
            assert_eq!(
                is_possible(lists, starts[inputs..].iter().copied(), len),
                expected,
                "{starts:?}"
            );
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 1000));
    }
}
