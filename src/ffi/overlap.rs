//! A quick test that no output overlaps another buffer. It runs on every call, however short.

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
pub(super) fn meet(one: *const u8, other: *const u8, len: usize) -> bool {
    let shifted_gap = one.addr().wrapping_sub(other.addr()).wrapping_add(len - 1);
    shifted_gap < 2 * len - 1
}

/// Whether any of the last `outputs` of `buffers` overlaps a buffer before it.
#[inline(always)]
pub(super) fn by_pairs(buffers: &[*mut u8], outputs: usize, len: usize) -> bool {
    (buffers.len() - outputs..buffers.len()).any(|place| {
        let output = buffers[place];
        buffers[..place]
            .iter()
            .any(|&other| meet(other, output, len))
    })
}

/// Whether any of `outputs` overlaps another of them, or one of `others`. It sorts `outputs`.
pub(super) fn by_sorting(others: &[*mut u8], outputs: &mut [*mut u8], len: usize) -> bool {
    outputs.sort_unstable();
    let meets_an_output = |&other: &*mut u8| {
        let first_in_reach =
            outputs.partition_point(|at| at.addr().saturating_add(len) <= other.addr());
        (outputs.get(first_in_reach)).is_some_and(|&output| meet(other, output, len))
    };
    outputs.windows(2).any(|pair| meet(pair[0], pair[1], len)) || others.iter().any(meets_an_output)
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn both_ways_agree_with_the_distances() {
        let (rng, mut verdicts) = (&mut SmallRng::seed_from_u64(1), [0; 2]);
        for _ in 0..5000 {
            let len = rng.random_range(1..9);
            let inputs = rng.random_range(0..9);
            let outputs = rng.random_range(1..2 * FEW);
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
            let mut pointers: Vec<*mut u8> = starts
                .iter()
                .map(|&at| std::ptr::without_provenance_mut(at))
                .collect();
            assert_eq!(by_pairs(&pointers, outputs, len), expected, "{starts:?}");
            let (others, outputs) = pointers.split_at_mut(inputs);
            assert_eq!(by_sorting(others, outputs, len), expected, "{starts:?}");
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 1000));
    }
}
