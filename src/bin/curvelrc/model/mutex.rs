//! Locks between the threads of one run.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Takes a lock even after a panic, which is reported where its thread is joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
