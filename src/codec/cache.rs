//! A bounded cache of routines, which threads can share without slowing each other.
//!
//! Each code has a table behind a lock, and each thread has a table of its own in front of that. A
//! call that finds its routine in the thread's table takes no lock and writes no shared memory, not
//! even a count of references. A table that is full is emptied, which needs no record of uses.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Routine;
use super::fork_lock::ForkLock;
use crate::error::Result;
use crate::kernel::per_thread::{PerThread, lend};

/// A code's table is emptied before it passes this size. A larger routine is kept alone.
const SHARED_BYTES: usize = 16 << 20;

/// The same for a thread's table, which holds about a thousand plans of a small code. Its routines
/// may outlive their code, so it takes no large one.
const OWN_BYTES: usize = 4 << 20;
const LARGEST_OWN: usize = 256 << 10;

/// What a routine is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Job {
    Reconstruct,
    Update { index: usize, inputs: usize },
    Check { group: Option<usize> },
}

/// What a routine is found by. The words are those of the sets of shards that the job depends on.
#[derive(Clone, Copy)]
struct Key<'a> {
    cache: u64,
    job: Job,
    words: &'a [u64],
}

impl Key<'_> {
    /// Two keys with one hash only push each other out, so it need not resist an adversary.
    #[inline]
    fn hash(self) -> u64 {
        let job = match self.job {
            Job::Reconstruct => 0,
            Job::Update { index, inputs } => index << 3 | inputs << 1,
            Job::Check { group } => group.map_or(0, |group| group + 1) << 1 | 1,
        };
        let mix = |hash: u64, word: u64| {
            let product = u128::from(hash ^ word) * 0x9E37_79B9_7F4A_7C15;
            product as u64 ^ (product >> 64) as u64
        };
        let start = mix(self.cache << 20, job as u64 + 1);
        self.words.iter().copied().fold(start, mix)
    }
}

struct Kept {
    cache: u64,
    job: Job,
    words: Box<[u64]>,
    bytes: usize,
    routine: Routine,
}

/// Takes a key's hash as it is.
#[derive(Default)]
struct Unhashed(u64);

impl Hasher for Unhashed {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are `u64`");
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

#[derive(Default)]
struct Routines {
    by_hash: HashMap<u64, Arc<Kept>, BuildHasherDefault<Unhashed>>,
    bytes: usize,
}

impl Routines {
    #[inline]
    fn find(&self, key: Key<'_>) -> Option<&Arc<Kept>> {
        let is_own = |kept: &&Arc<Kept>| {
            kept.cache == key.cache && kept.job == key.job && kept.words.iter().eq(key.words)
        };
        self.by_hash.get(&key.hash()).filter(is_own)
    }

    fn keep(&mut self, key: Key<'_>, kept: &Arc<Kept>, most_bytes: usize) {
        if self.bytes + kept.bytes > most_bytes {
            self.by_hash.clear();
            self.bytes = 0;
        }
        self.bytes += kept.bytes;
        self.by_hash.insert(key.hash(), kept.clone());
    }
}

thread_local! {
    static OWN: PerThread<Routines> = const { PerThread::new() };
}

pub(super) struct Cache {
    /// Never reused, as an address could be.
    id: u64,
    shared: ForkLock<Routines>,
}

impl Cache {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            shared: ForkLock::new(),
        }
    }

    /// Lends `work` the routine of `job` and `words`, which `make` builds if none is kept.
    #[inline(always)]
    pub fn with<R>(
        &self,
        job: Job,
        words: &[u64],
        make: &dyn Fn() -> Result<Routine>,
        work: impl FnOnce(&Routine) -> Result<R>,
    ) -> Result<R> {
        let (cache, mut own) = (self.id, lend(&OWN));
        let key = Key { cache, job, words };
        let fetched;
        let kept = match own.find(key) {
            Some(kept) => kept,
            None => {
                fetched = self.fetch(key, make, &mut own)?;
                &fetched
            }
        };
        work(&kept.routine)
    }

    #[cold]
    fn fetch(
        &self,
        key: Key<'_>,
        make: &dyn Fn() -> Result<Routine>,
        own: &mut Routines,
    ) -> Result<Arc<Kept>> {
        let known = self.shared.lock().find(key).cloned();
        let kept = match known {
            Some(kept) => kept,
            None => {
                let routine = make()?;
                let kept = Arc::new(Kept {
                    cache: key.cache,
                    job: key.job,
                    words: key.words.into(),
                    bytes: size_of::<Kept>() + size_of_val(key.words) + routine.heap_bytes(),
                    routine,
                });
                self.shared.lock().keep(key, &kept, SHARED_BYTES);
                kept
            }
        };
        if kept.bytes <= LARGEST_OWN {
            own.keep(key, &kept, OWN_BYTES);
        }
        Ok(kept)
    }
}

#[cfg(test)]
mod tests {
    use crate::Code;

    /// A call that missed the thread's table would put its routine in the shared one. So that is
    /// emptied, and must stay empty.
    #[test]
    fn a_thread_finds_hundreds_of_patterns_in_its_own_table() {
        let code = Code::new("rs:k=12,m=4").unwrap();
        let mut shards = vec![vec![0; 64]; 16];
        let mut run_all = || {
            for pattern in (0..1_u32 << 16).filter(|bits| bits.count_ones() == 3) {
                let missing: Vec<usize> = (0..16).filter(|s| pattern >> s & 1 == 1).collect();
                code.reconstruct(&mut shards, &missing).unwrap();
            }
        };
        run_all();
        assert_eq!(
            std::mem::take(&mut *code.cache.shared.lock()).by_hash.len(),
            560
        );
        run_all();
        assert_eq!(code.cache.shared.lock().by_hash.len(), 0);
    }
}
