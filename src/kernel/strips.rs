//! Runs a pass a few sources at a time.
//!
//! The hardware prefetcher follows only so many streams, and shards that lie a multiple of 4 KiB
//! apart compete for the same few cache sets. A strip reads a few sources over a whole tile, and
//! leaves its totals in the targets for the next strip to go on from.

use super::pass::dot::{Dot, Segment};

/// The most segments in one strip.
const SEGMENTS: usize = 16;

/// Gives `run` the strips of `work`, which are of about equal size and at most `most` sources.
/// Each is as fit for the loop as `work` is: it names only the slots of `work`, its segments cover
/// its sources, and a target is read only as its own `initial`.
pub(super) fn each_strip(work: &Dot<'_>, most: usize, mut run: impl FnMut(&Dot<'_>)) {
    let count = work.sources.len();
    let size = count.div_ceil(count.div_ceil(most));
    let words = work.tables.len() / count;
    let mut waiting = work.segments.iter().copied();
    let mut next = waiting.next();
    let mut initial = work.initial;
    let mut start = 0;
    while start < count || next.is_some() {
        let mut end = count.min(start + size);
        let mut segments = [Segment::EMPTY; SEGMENTS];
        let mut taken = 0;
        if !work.segments.is_empty() {
            let mut room = (end - start) as u32;
            while let Some(segment) = next.as_mut().filter(|_| taken < SEGMENTS) {
                if segment.sources <= room {
                    segments[taken] = *segment;
                    next = waiting.next();
                } else if room != 0 {
                    segments[taken] = Segment {
                        sources: room,
                        rows: 0,
                        ..*segment
                    };
                    segment.sources -= room;
                    segment.initial = segment.target;
                } else {
                    break;
                }
                room -= segments[taken].sources;
                taken += 1;
            }
            end -= room as usize;
        }
        let strip = Dot {
            sources: &work.sources[start..end],
            tables: &work.tables[start * words..end * words],
            segments: &segments[..taken],
            initial,
            targets: work.targets,
        };
        run(&strip);
        (start, initial) = (end, work.targets);
    }
}
