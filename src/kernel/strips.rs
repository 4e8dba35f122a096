//! Runs a pass a few sources at a time.
//!
//! The hardware prefetcher follows only so many streams, and shards that lie a multiple of 4 KiB
//! apart compete for the same few cache sets. A strip reads a few sources over a whole tile, and
//! leaves its totals in the targets for the next strip to go on from.

use super::dot::{Dot, Loop, NONE, Segment, Span};

/// The most segments in one strip.
const SEGMENTS: usize = 16;

/// Runs `work` in strips of about equal size, of at most `most` sources.
///
/// # Safety
/// That of `run(work, span)`.
pub(super) unsafe fn run_in_strips(run: Loop, work: &Dot<'_>, span: &Span, most: usize) {
    let count = work.sources.len();
    let size = count.div_ceil(count.div_ceil(most));
    let words = work.tables.len() / count;
    let mut waiting = work.segments.iter().copied();
    let mut next = waiting.next();
    let mut initial = work.initial;
    let mut start = 0;
    while start < count || next.is_some() {
        let mut end = count.min(start + size);
        let mut segments = [Segment {
            sources: 0,
            rows: 0,
            initial: NONE,
            target: NONE,
        }; SEGMENTS];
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
        // SAFETY: a strip names only slots of `work`, its segments cover its sources, and a
        // target is read only as its own `initial`.
        unsafe { run(&strip, span) };
        (start, initial) = (end, work.targets);
    }
}
