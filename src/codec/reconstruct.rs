//! Repair in place, through the cache of plans.

use super::cache::Job;
use super::{Code, Routine, check_count};
use crate::error::{Error, Result};
use crate::plan::{ShardSet, solve};

impl Code {
    /// Fills the `missing` ones of the n `shards` from the others. Their plan is kept for the
    /// next stripe, in a cache of bounded size.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable) if any of them cannot be recovered.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], missing: &[usize]) -> Result<()> {
        self.with_repair(shards.len(), missing.iter().copied(), [], |routine| {
            fill(routine, shards.iter_mut().map(|shard| Some(shard.as_mut())))
        })
    }

    /// As [`Code::reconstruct`], where a shard that is `None` is neither read nor filled.
    pub fn reconstruct_some(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        missing: &[usize],
    ) -> Result<()> {
        check_count("shards", shards.len(), self.shards())?;
        let mut absent = ShardSet::new(self.shards());
        (0..shards.len())
            .filter(|&shard| shards[shard].is_none())
            .for_each(|shard| absent.insert(shard));
        self.with_repair(
            shards.len(),
            missing.iter().copied(),
            absent.iter(),
            |routine| {
                fill(
                    routine,
                    shards
                        .iter_mut()
                        .map(|shard| shard.as_mut().map(AsMut::as_mut)),
                )
            },
        )
    }

    /// Lends `work` the routine for the `missing` shards that are not `absent`, in ascending
    /// order. It reads neither kind.
    #[inline]
    pub(crate) fn with_repair<E: From<Error>>(
        &self,
        shards: usize,
        missing: impl Iterator<Item = usize>,
        absent: impl IntoIterator<Item = usize>,
        work: impl FnOnce(&Routine) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        check_count("shards", shards, self.shards())?;
        let (mut unreadable, mut unwanted) = (ShardSet::new(shards), ShardSet::new(shards));
        unreadable.extend("missing", missing)?;
        for shard in absent {
            unreadable.insert(shard);
            unwanted.insert(shard);
        }
        let make = || {
            let want: Vec<usize> = unreadable
                .iter()
                .filter(|&shard| !unwanted.contains(shard))
                .collect();
            Ok(self.compile(solve(&self.tables, &want, &unreadable, &[])?))
        };
        self.cache.with(
            Job::Reconstruct,
            [unreadable.words(), unwanted.words()],
            make,
            work,
        )
    }
}

fn fill<'a>(routine: &Routine, shards: impl Iterator<Item = Option<&'a mut [u8]>>) -> Result<()> {
    let mut reads = routine.solution.reads.iter().peekable();
    let mut wanted = routine.solution.wanted.iter().peekable();
    routine.program()?.run(|buffers| {
        for (index, shard) in shards.enumerate() {
            match shard {
                Some(shard) if reads.next_if_eq(&&index).is_some() => buffers.input(shard),
                Some(shard) if wanted.next_if_eq(&&index).is_some() => buffers.output(shard),
                Some(shard) => buffers.unused(shard),
                None => {}
            }
        }
        Ok(())
    })
}
