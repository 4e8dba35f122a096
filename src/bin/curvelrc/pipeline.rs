//! Spreads a stream of batches over the cores, in bounded memory.
//!
//! Each thread owns one batch's buffers and takes them through three steps, so the bytes stay in
//! one core's cache and nothing queues up.

use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use crate::batch::Batch;
use crate::failure::{Failure, Result};
use crate::format::{MAX_STRIPE_LEN, SetInfo};

/// For the shards in all threads' batches. The other buffers come to about as much again.
const MEMORY: usize = 2 * MAX_STRIPE_LEN;
/// Hashing is in order, and keeps no more threads than this busy.
const MAX_THREADS: usize = 8;

fn threads(set: &SetInfo) -> usize {
    let cores = thread::available_parallelism().map_or(1, usize::from);
    cores
        .min(MAX_THREADS)
        .min(MEMORY / (Batch::capacity(set) * set.shards * set.block_len))
}

/// Whose turn it is to finish. `None` once any step has failed.
struct Turn {
    next: Mutex<Option<u64>>,
    changed: Condvar,
}

impl Turn {
    fn is_stopped(&self) -> bool {
        self.next.lock().is_ok_and(|next| next.is_none())
    }

    /// Whether the turn came.
    fn wait_for(&self, number: u64) -> bool {
        let next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        let next = self
            .changed
            .wait_while(next, |next| next.is_some_and(|next| next != number));
        next.is_ok_and(|next| next.is_some())
    }

    fn update(&self, change: impl FnOnce(u64) -> Option<u64>) {
        let mut next = self.next.lock().unwrap_or_else(PoisonError::into_inner);
        *next = next.and_then(change);
        self.changed.notify_all();
    }
}

/// Stops the other threads if this one leaves by an error or a panic.
struct StopOnDrop<'a>(&'a Turn);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.update(|_| None);
    }
}

/// `start` fills a batch, or says that no more are left. `work` runs on many at once. `finish` gets
/// them one at a time with what `work` returned, in the order of `start`.
pub fn run<T>(
    set: &SetInfo,
    start: impl FnMut(&mut Batch) -> Result<bool> + Send,
    work: impl Fn(&mut Batch) -> Result<T> + Sync,
    finish: impl FnMut(&Batch, T) -> Result + Send,
) -> Result {
    let (start, finish) = (Mutex::new((0.., start)), Mutex::new(finish));
    let turn = Turn {
        next: Mutex::new(Some(0)),
        changed: Condvar::new(),
    };
    let serve = || {
        let stop = StopOnDrop(&turn);
        let mut batch = Batch::new(set);
        loop {
            let number = {
                let Ok(mut guard) = start.lock() else { break };
                let (numbers, start) = &mut *guard;
                if turn.is_stopped() || !start(&mut batch)? {
                    break;
                }
                numbers.next().unwrap_or(u64::MAX)
            };
            let outcome = work(&mut batch)?;
            if !turn.wait_for(number) {
                break;
            }
            finish.lock().unwrap_or_else(PoisonError::into_inner)(&batch, outcome)?;
            turn.update(|next| Some(next + 1));
        }
        std::mem::forget(stop);
        Ok(())
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..threads(set)).map(|_| scope.spawn(serve)).collect();
        let outcomes: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
        outcomes.into_iter().try_for_each(|outcome| {
            outcome.unwrap_or_else(|_| Err(Failure::error("internal error")))
        })
    })
}
