//! How shards are shared among groups.

use std::ops::Range;

/// Cuts `0..total` into `count` runs whose sizes differ by at most one. The larger ones come last.
pub(super) fn even_runs(
    total: usize,
    count: usize,
) -> impl DoubleEndedIterator<Item = Range<usize>> + Clone {
    let (size, small) = (total / count, count - total % count);
    let start = move |run: usize| run * size + run.saturating_sub(small);
    (0..count).map(move |run| start(run)..start(run + 1))
}
