//! A bounded cache of routines, which threads can share without slowing each other.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Routine;
use super::fork_lock::ForkLock;
use crate::error::{Error, Result};
use crate::kernel::per_thread::{PerThread, lend};

/// A code's cache is emptied before it passes this size. A larger routine is kept alone.
const MAX_BYTES: usize = 16 << 20;

/// The routines that a thread keeps at hand, of any codes. These may outlive their code, so they
/// are few and small.
const RECENT_COUNT: usize = 8;
const RECENT_BYTES: usize = 256 << 10;

/// What a routine is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Job {
    Reconstruct,
    Update { index: usize, inputs: usize },
    Check { group: Option<usize> },
}

/// A job, and the words of up to two sets of shards that it depends on.
type Key = (Job, Vec<u64>);

struct Recent {
    cache: u64,
    key: Key,
    routine: Arc<Routine>,
}

thread_local! {
    static RECENT: PerThread<Vec<Recent>> = const { PerThread::new() };
}

#[derive(Default)]
struct Shared {
    /// The hasher has a fixed seed, since a random one comes from `getrandom`, which is a point of
    /// cancellation.
    routines: HashMap<Key, Arc<Routine>, BuildHasherDefault<DefaultHasher>>,
    bytes: usize,
}

pub(super) struct Cache {
    /// Never reused, as an address could be.
    id: u64,
    shared: ForkLock<Shared>,
}

impl Cache {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            shared: ForkLock::new(),
        }
    }

    /// Lends `work` the routine of `job` and `sets`, which `make` builds if none is kept.
    #[inline]
    pub fn with<R, E: From<Error>>(
        &self,
        job: Job,
        sets: [&[u64]; 2],
        make: impl FnOnce() -> Result<Routine>,
        work: impl FnOnce(&Routine) -> std::result::Result<R, E>,
    ) -> std::result::Result<R, E> {
        let words = || sets[0].iter().chain(sets[1]);
        let matches = |entry: &&Recent| {
            entry.cache == self.id && entry.key.0 == job && entry.key.1.iter().eq(words())
        };
        lend(&RECENT, |recent| match recent.iter().rev().find(matches) {
            Some(entry) => work(&entry.routine),
            None => self
                .fetch(job, sets, make, recent)
                .map_err(E::from)
                .and_then(|routine| work(&routine)),
        })
    }

    #[cold]
    fn fetch(
        &self,
        job: Job,
        sets: [&[u64]; 2],
        make: impl FnOnce() -> Result<Routine>,
        recent: &mut Vec<Recent>,
    ) -> Result<Arc<Routine>> {
        // The oldest entry lends its key, so that a routine from the shared map costs no allocation.
        let oldest = (recent.len() == RECENT_COUNT).then(|| recent.remove(0));
        let mut key: Key = (job, oldest.map(|entry| entry.key.1).unwrap_or_default());
        key.1.clear();
        key.1.extend(sets.into_iter().flatten());
        let known = self.shared.lock().routines.get(&key).cloned();
        let routine = match known {
            Some(routine) => routine,
            None => {
                let routine = Arc::new(make()?);
                let bytes = routine.bytes() + size_of_val(&key.1[..]);
                let mut shared = self.shared.lock();
                if shared.bytes + bytes > MAX_BYTES {
                    *shared = Shared::default();
                }
                shared.bytes += bytes;
                shared.routines.insert(key.clone(), routine.clone());
                routine
            }
        };
        if routine.bytes() <= RECENT_BYTES {
            recent.push(Recent {
                cache: self.id,
                key,
                routine: routine.clone(),
            });
        }
        Ok(routine)
    }
}
