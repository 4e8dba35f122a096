//! Spreads a stream of batches over the cores, in bounded memory.
//!
//! A thread takes a batch through three steps, so its bytes stay in one core's cache. A batch that
//! is ready too early is left for the thread that finishes the one before it, so no core waits.

use std::collections::BTreeMap;
use std::sync::{Condvar, LazyLock, Mutex};
use std::thread;

use super::threads;
use crate::model::batch::Supply;
use crate::model::failure::Result;
use crate::model::format::MAX_STRIPE_LEN;
use crate::model::mutex::lock;
use crate::sys::signals;

/// For the shards in all batches. Their content comes to about as much again.
const MEMORY: usize = 2 * MAX_STRIPE_LEN;
/// Hashing is in order, and keeps no more threads than this busy.
const MAX_THREADS: usize = 8;
/// How far the others can get ahead of a thread that is held up.
const BATCHES_FOR_A_THREAD: usize = 4;

static CORES: LazyLock<usize> =
    LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));

/// The batches that no thread holds.
struct Pool<B, T> {
    state: Mutex<State<B, T>>,
    changed: Condvar,
}

struct State<B, T> {
    /// The last is the warmest. `None` is a batch that nobody has needed yet.
    free: Vec<Option<B>>,
    /// Those that wait to be finished, by number.
    ready: BTreeMap<u64, (B, T)>,
    /// The first that is not finished.
    next: u64,
    has_failed: bool,
}

impl<B, T> Pool<B, T> {
    fn new(batches: usize) -> Self {
        let state = State {
            free: (0..batches).map(|_| None).collect(),
            ready: BTreeMap::new(),
            next: 0,
            has_failed: false,
        };
        Self {
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// Waits for a free batch. Gives none once any step has failed.
    fn take(&self, make: impl Fn() -> B) -> Option<B> {
        let must_wait = |state: &mut State<B, T>| state.free.is_empty() && !state.has_failed;
        let mut state = self.changed.wait_while(lock(&self.state), must_wait).ok()?;
        let batch = state.free.pop().filter(|_| !state.has_failed)?;
        drop(state);
        Some(batch.unwrap_or_else(make))
    }

    /// Hands in a batch, and finishes all that are next in order.
    fn hand_in(&self, number: u64, ready: (B, T), finish: impl Fn(&B, T) -> Result) -> Result {
        let mut state = lock(&self.state);
        state.ready.insert(number, ready);
        loop {
            // While one thread finishes the next batch, the others find none.
            let next = state.next;
            let Some((batch, outcome)) = state.ready.remove(&next) else {
                return Ok(());
            };
            drop(state);
            finish(&batch, outcome)?;
            state = lock(&self.state);
            state.next += 1;
            state.free.push(Some(batch));
            self.changed.notify_all();
        }
    }
}

/// Stops the other threads if this one leaves by an error or a panic.
struct FailOnDrop<'a, B, T>(&'a Pool<B, T>);

impl<B, T> Drop for FailOnDrop<'_, B, T> {
    fn drop(&mut self) {
        lock(&self.0.state).has_failed = true;
        self.0.changed.notify_all();
    }
}

/// `start` fills a batch, or says that no more are left. `work` runs on many at once. `finish` gets
/// them one at a time with what `work` returned, in the order of `start`.
pub fn run<B: Send, T: Send>(
    supply: Supply<impl Fn() -> B + Sync>,
    start: impl FnMut(&mut B) -> Result<bool> + Send,
    work: impl Fn(&mut B) -> Result<T> + Sync,
    finish: impl FnMut(&B, T) -> Result + Send,
) -> Result {
    let room = MEMORY / supply.len;
    let allowed = threads::limit().unwrap_or_else(|| MAX_THREADS.min(*CORES));
    // Each thread ends with a batch in hand, so there must be one for each.
    let threads = supply
        .count
        .unwrap_or(u64::MAX)
        .clamp(1, allowed.min(room) as u64) as usize;
    let pool = Pool::new(room.min(BATCHES_FOR_A_THREAD * threads));

    let (start, finish) = (Mutex::new((0, start)), Mutex::new(finish));
    threads::share(threads, || {
        let guard = FailOnDrop(&pool);
        while let Some(mut batch) = pool.take(&supply.make) {
            signals::heed();
            let number = {
                let (started, start) = &mut *lock(&start);
                if !start(&mut batch)? {
                    break;
                }
                *started += 1;
                *started - 1
            };
            let outcome = work(&mut batch)?;
            pool.hand_in(number, (batch, outcome), |batch, outcome| {
                lock(&finish)(batch, outcome)
            })?;
        }
        std::mem::forget(guard);
        Ok(())
    })
}
