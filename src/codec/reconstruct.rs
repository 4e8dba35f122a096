//! Repair in place, through the cache of plans.

use super::cache::Job;
use super::lender::{self, ByShard, Lender};
use super::{Code, check_count};
use crate::error::Result;
use crate::plan::{ShardSet, solve};

/// All the buffers of a repair are in its list of shards.
const NO_INPUTS: &[&[u8]] = &[];

impl Code {
    /// Fills the `missing` ones of the n `shards` from the others. Their plan is kept for the
    /// next stripe, in a cache of bounded size.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable) if any of them cannot be recovered.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], missing: &[usize]) -> Result<()> {
        self.reconstruct_lent(lender::all(NO_INPUTS, shards), missing.iter().copied())
    }

    /// As [`Code::reconstruct`], where a shard that is `None` is neither read nor filled.
    pub fn reconstruct_some(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        missing: &[usize],
    ) -> Result<()> {
        self.reconstruct_lent(lender::some(NO_INPUTS, shards), missing.iter().copied())
    }

    /// Fills the `missing` shards that `lender` has. It reads neither those nor the ones it lacks.
    #[inline]
    pub(crate) fn reconstruct_lent<L: Lender>(
        &self,
        lender: L,
        missing: impl Iterator<Item = usize>,
    ) -> std::result::Result<(), L::Error> {
        let shards = self.shards();
        check_count("shards", lender.count(), shards)?;
        let mut unreadable = ShardSet::new(shards);
        let mut unwanted = ShardSet::new(shards);
        unreadable.extend("missing", missing)?;
        for shard in (0..shards).filter(|&shard| !lender.has(shard)) {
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
        let sets = [unreadable.words(), unwanted.words()];
        self.cache.with(Job::Reconstruct, sets, make, |routine| {
            let choice = ByShard {
                read: &routine.solution.reads,
                written: &routine.solution.wanted,
                first: 0,
            };
            routine.run_lent(lender, choice)
        })
    }
}
