//! Threads, as many as the user allows and the system grants. All work can be done on one.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::thread;

use crate::model::failure::Result;

static LIMIT: OnceLock<usize> = OnceLock::new();

/// To be called once, before any work.
pub fn set_limit(threads: NonZeroUsize) {
    LIMIT.get_or_init(|| threads.get());
}

/// What `--threads` said, if it was given.
pub fn limit() -> Option<usize> {
    LIMIT.get().copied()
}

/// Calls `serve` on this thread and on up to `wanted - 1` others. Since those may not start, each
/// call must go on until no work is left.
pub fn share(wanted: usize, serve: impl Fn() -> Result + Sync) -> Result {
    let wanted = wanted.min(limit().unwrap_or(wanted));
    thread::scope(|scope| {
        let others: Vec<_> = (1..wanted)
            .map_while(|_| thread::Builder::new().spawn_scoped(scope, &serve).ok())
            .collect();
        let mut outcomes = vec![catch_unwind(AssertUnwindSafe(&serve))];
        outcomes.extend(others.into_iter().map(|thread| thread.join()));
        let outcomes: thread::Result<Vec<_>> = outcomes.into_iter().collect();
        outcomes
            .unwrap_or_else(|cause| resume_unwind(cause))
            .into_iter()
            .collect()
    })
}
