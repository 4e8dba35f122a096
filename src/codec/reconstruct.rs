//! Repair through the cache of plans.

use super::buffer_source::{self, BufferSource, ByShard, NO_INPUTS, SHARDS};
use super::cache::Job;
use super::{Code, Routine, check_count};
use crate::error::{Result, ensure};
use crate::gather::Gather;
use crate::kernel::{Binder, Buffers, Name, same_length};
use crate::plan::{ShardSet, solve};
use crate::spec::MAX_SHARDS;

impl Code {
    /// Fills the `missing` ones of the n `shards` from the others. Their plan is kept for the
    /// next stripe, in a cache of bounded size.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable) if any of them cannot be recovered.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], missing: &[usize]) -> Result<()> {
        self.reconstruct_from(
            buffer_source::all(SHARDS, NO_INPUTS, shards),
            missing.iter().copied(),
        )
    }

    /// As [`Code::reconstruct`], where a shard that is `None` is neither read nor filled.
    ///
    /// **This never fills a `None`**, even if `missing` names it, and returns `Ok` all the same. If
    /// you mark lost shards with `None`, as other crates do, call [`Code::reconstruct_missing`].
    pub fn reconstruct_some(
        &self,
        shards: &mut [Option<impl AsMut<[u8]>>],
        missing: &[usize],
    ) -> Result<()> {
        self.reconstruct_from(
            buffer_source::some(SHARDS, NO_INPUTS, shards),
            missing.iter().copied(),
        )
    }

    /// Replaces each `None` among the n `shards` by the shard that it stands for. After an error they
    /// are all still `None`.
    ///
    /// ```
    /// let code = curvelrc::Code::new("rs:k=2,m=1,matrix=power")?;
    /// let mut shards = [Some(vec![1, 2]), None, Some(vec![5, 7])];
    /// code.reconstruct_missing(&mut shards)?;
    /// assert_eq!(shards[1], Some(vec![4, 5]));
    /// # Ok::<(), curvelrc::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Code::reconstruct`].
    pub fn reconstruct_missing(&self, shards: &mut [Option<Vec<u8>>]) -> Result<()> {
        check_count("shards", shards.len(), self.shards())?;
        let len = same_length(shards.iter().map(|shard| shard.as_ref().map(Vec::len)))?;
        let missing: Vec<usize> = (0..shards.len())
            .filter(|&at| shards[at].is_none())
            .gather();
        missing
            .iter()
            .for_each(|&at| shards[at] = Some(vec![0; len]));
        let outcome = self.reconstruct_some(shards, &missing);
        outcome.inspect_err(|_| missing.iter().for_each(|&at| shards[at] = None))
    }

    /// As [`Code::reconstruct`], for shards that may only be read. `outputs[i]` receives the shard
    /// `want[i]`, and `want` must ascend. A shard that is `None`, or is wanted, is not read.
    ///
    /// ```
    /// let code = curvelrc::Code::new("rs:k=2,m=1,matrix=power")?;
    /// let mut rebuilt = [[0; 2]];
    /// code.reconstruct_into(&[Some([1, 2]), None, Some([5, 7])], &[1], &mut rebuilt)?;
    /// assert_eq!(rebuilt, [[4, 5]]);
    /// # Ok::<(), curvelrc::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Code::reconstruct`].
    pub fn reconstruct_into<'a>(
        &self,
        shards: &'a [Option<impl AsRef<[u8]>>],
        want: &[usize],
        outputs: &'a mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        check_count("shards", shards.len(), self.shards())?;
        check_count("outputs", outputs.len(), want.len())?;
        let has = |shard: usize| shards[shard].is_some();
        self.with_rebuilder(has, want.iter().copied(), |routine| {
            let (program, reads) = (routine.program()?, &routine.solution.reads);
            let outputs = outputs.iter_mut().map(AsMut::as_mut);
            let bind = |binder: &mut Binder<'a, '_>| {
                let mut reads = reads.iter().peekable();
                for (shard, bytes) in shards.iter().enumerate() {
                    let name = Name::at("shards", shard);
                    match bytes.as_ref().map(AsRef::as_ref) {
                        Some(bytes) if reads.next_if_eq(&&shard).is_some() => {
                            binder.input(name, bytes)
                        }
                        Some(bytes) => binder.unused(name, bytes),
                        None => {}
                    }
                }
                binder.all([], outputs);
            };
            Buffers::bound(reads.len(), want.len(), bind, |buffers| {
                program.run(buffers, None)
            })
        })
    }

    /// Lends `work` the routine that gives `want` from the other shards that the caller `has`.
    #[inline(always)]
    pub(crate) fn with_rebuilder(
        &self,
        has: impl Fn(usize) -> bool,
        want: impl Iterator<Item = usize> + Clone,
        work: impl FnOnce(&Routine) -> Result<()>,
    ) -> Result<()> {
        let shards = self.shards();
        with_losses(
            shards,
            #[inline(always)]
            |mut losses| {
                ShardSet::within(shards, &mut *losses.0).extend("want", want.clone())?;
                ensure!(want.is_sorted(), Value, "`want` must be in ascending order");
                for shard in (0..shards).filter(|&shard| !has(shard)) {
                    let is_wanted = ShardSet::within(shards, &*losses.0).contains(shard);
                    losses.add(shard, is_wanted);
                }
                self.with_repair(losses, work)
            },
        )
    }

    /// Fills the `missing` shards that `source` has. It reads neither those nor the ones it lacks.
    #[inline(always)]
    pub(crate) fn reconstruct_from(
        &self,
        source: impl BufferSource,
        missing: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let shards = self.shards();
        check_count("shards", source.count(), shards)?;
        with_losses(
            shards,
            #[inline(always)]
            |mut losses| {
                ShardSet::within(shards, &mut *losses.0).extend("missing", missing)?;
                for shard in (0..shards).filter(|&shard| !source.has(shard)) {
                    losses.add(shard, false);
                }
                self.with_repair(
                    losses,
                    #[inline(always)]
                    |routine| {
                        let choice = ByShard {
                            read: &routine.solution.reads,
                            written: &routine.solution.wanted,
                            first: 0,
                        };
                        routine.run_from(source, choice)
                    },
                )
            },
        )
    }

    /// Lends `work` the routine that gives the wanted ones of `losses`, in ascending order.
    #[inline(always)]
    pub(super) fn with_repair<R>(
        &self,
        losses: Losses<'_>,
        work: impl FnOnce(&Routine) -> Result<R>,
    ) -> Result<R> {
        let make = || {
            let (unreadable, unwanted) = losses.0.split_at(losses.0.len() / 2);
            let unwanted = ShardSet::within(self.shards(), unwanted);
            let unreadable = Vec::from_iter(ShardSet::within(self.shards(), unreadable).iter());
            let want = unreadable
                .iter()
                .copied()
                .filter(|&shard| !unwanted.contains(shard));
            let missing = ShardSet::of(self.shards(), "missing", &unreadable)?;
            Ok(self.compile(solve(&self.tables, &Vec::from_iter(want), &missing, &[])?))
        };
        self.cache.with(Job::Reconstruct, losses.0, &make, work)
    }
}

/// The words of the set of shards that cannot be read, and then of those among them that are not
/// wanted either. Together they are the key of the plan.
pub(super) struct Losses<'a>(&'a mut [u64]);

impl Losses<'_> {
    #[inline]
    pub fn add(&mut self, shard: usize, is_wanted: bool) {
        let (word, bit) = (shard / 64, 1 << (shard % 64));
        self.0[word] |= bit;
        self.0[self.0.len() / 2 + word] |= if is_wanted { 0 } else { bit };
    }
}

/// Lends `work` no losses yet, of this many shards.
#[inline(always)]
pub(super) fn with_losses<R>(shards: usize, work: impl FnOnce(Losses<'_>) -> R) -> R {
    with_words(
        2 * shards.div_ceil(64),
        #[inline(always)]
        |words| work(Losses(words)),
    )
}

/// Lends `work` this many zeros, for up to two sets of shards. Clearing the room for the largest
/// code would take as long as the rest of a short call.
#[inline(always)]
pub(super) fn with_words<R>(count: usize, work: impl FnOnce(&mut [u64]) -> R) -> R {
    let (mut few, mut all);
    work(if count <= 8 {
        few = [0; 8];
        &mut few[..count]
    } else {
        all = [0; 2 * MAX_SHARDS / 64];
        &mut all[..count]
    })
}
