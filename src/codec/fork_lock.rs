//! A lock that a forked child never waits for in vain.
//!
//! A child has only the thread that forked. If another thread held a mutex at that moment, it stays
//! locked for ever, around a value that may be half changed. So each mutex here knows the process
//! that made it. A thread that finds it locked waits only in that process. In any other, it puts a
//! new mutex with a new value behind the old one, and all threads use that from then on.
//!
//! This needs no `pthread_atfork` handlers, whose order among the host's own would matter.

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use once_cell::race::OnceBox;

/// A mutex for a value that may go back to its default at any time, as a cache may.
pub(super) struct ForkLock<T: Default> {
    process: u32,
    mutex: Mutex<T>,
    successor: OnceBox<Self>,
}

impl<T: Default> ForkLock<T> {
    pub fn new() -> Self {
        Self {
            process: std::process::id(),
            mutex: Mutex::default(),
            successor: OnceBox::new(),
        }
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        if let Some(successor) = self.successor.get() {
            return successor.lock();
        }
        match self.mutex.try_lock() {
            Ok(guard) => guard,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) if self.process == std::process::id() => {
                self.mutex.lock().unwrap_or_else(PoisonError::into_inner)
            }
            Err(TryLockError::WouldBlock) => {
                self.successor.get_or_init(|| Box::new(Self::new())).lock()
            }
        }
    }
}

impl<T: Default> Drop for ForkLock<T> {
    fn drop(&mut self) {
        // Only a thread that a fork left behind can still hold it, and its value is unsafe to free.
        if matches!(self.mutex.try_lock(), Err(TryLockError::WouldBlock)) {
            std::mem::forget(std::mem::take(&mut self.mutex));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_value_that_was_locked_in_another_process_is_neither_used_nor_freed() {
        let witness = Arc::new(());
        let mut lock = ForkLock::<Option<Arc<()>>>::new();
        let mut held = lock.lock();
        *held = Some(witness.clone());
        std::mem::forget(held);
        lock.process += 1;

        assert!(lock.lock().replace(witness.clone()).is_none());
        assert!(lock.lock().is_some());
        drop(lock);
        assert_eq!(Arc::strong_count(&witness), 2);
    }
}
