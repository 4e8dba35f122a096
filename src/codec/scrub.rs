//! Scrubbing: recomputes the redundant shards of a stripe, and compares them with those stored.

use std::ops::ControlFlow;

use super::cache::Job;
use super::{Code, Routine, check_count, check_index};
use crate::code::Systematic;
use crate::error::{Result, error};
use crate::gather::Gather;
use crate::kernel::{Binder, Buffers, LINE, Name, check_granule, same_length};
use crate::plan::{ShardSet, Solution, UNREADABLE, rebase};
use crate::sort;

/// About the room for the recomputed bytes, so that they stay in cache.
const SCRATCH_BYTES: usize = 128 << 10;

/// The fewest lines of symbols to take at a time.
const MIN_LINES: usize = 16;

/// A stripe under test: a buffer for each shard that can be read, all of one length.
pub(super) struct Stripe<'a> {
    shards: Vec<Option<&'a [u8]>>,
    len: usize,
    bits: usize,
}

impl Code {
    /// Whether the n `shards` are a sound stripe: whether the parity is that of the data.
    pub fn verify(&self, shards: &[impl AsRef<[u8]>]) -> Result<bool> {
        check_count("shards", shards.len(), self.shards())?;
        let all = shards.iter().map(AsRef::as_ref);
        let verify = |buffers: Buffers<'_>| self.verify_buffers(buffers);
        Buffers::bound(shards.len(), 0, |binder| binder.all(all, []), verify)
    }

    /// [`Code::verify`], where the n shards are the inputs of `buffers`.
    #[inline(always)]
    pub(crate) fn verify_buffers(&self, buffers: Buffers<'_>) -> Result<bool> {
        self.encoder.program()?.matches(buffers)
    }

    /// Whether one group is sound in itself. Of the n `shards`, those outside the group are not
    /// read and may be `None`.
    pub fn verify_group(&self, group: usize, shards: &[Option<impl AsRef<[u8]>>]) -> Result<bool> {
        check_count("shards", shards.len(), self.shards())?;
        self.verify_members(group, |shard| shards[shard].as_ref().map(AsRef::as_ref))
    }

    /// Asks `given` for the members of `group`, and for no other shard.
    pub(crate) fn verify_members<'a>(
        &self,
        group: usize,
        given: impl Fn(usize) -> Option<&'a [u8]>,
    ) -> Result<bool> {
        check_index("group", group, self.tables.groups().len())?;
        let (bits, own) = (self.compiler.bits()?, &self.tables.groups()[group]);
        let mut first = None;
        for &member in &own.members {
            let Some(bytes) = given(member) else {
                return Err(error!(
                    Absent,
                    "shard {member} is left out, but is in group {group}"
                ));
            };
            if *first.get_or_insert(bytes.len()) != bytes.len() {
                let len = |shard| {
                    given(shard)
                        .filter(|_| own.members.contains(&shard))
                        .map(<[u8]>::len)
                };
                same_length((0..self.shards()).map(len))?;
            }
        }
        check_granule(bits, first.unwrap_or(0))?;
        let make = || Ok(self.checker(&own.code, &|_| false));
        let job = Job::Check { group: Some(group) };
        self.cache
            .with(job, &[], &make, |checker| is_sound(checker, &given))
    }

    pub(super) fn stripe<'a>(&self, shards: Vec<Option<&'a [u8]>>) -> Result<Stripe<'a>> {
        let bits = self.compiler.bits()?;
        let len = same_length(shards.iter().map(|shard| shard.map(<[u8]>::len)))?;
        check_granule(bits, len)?;
        Ok(Stripe { shards, len, bits })
    }

    /// Lends `work` the routine that checks the shards that `stripe` has.
    pub(super) fn with_checker<R>(
        &self,
        stripe: &Stripe<'_>,
        work: impl FnOnce(&Routine) -> Result<R>,
    ) -> Result<R> {
        if stripe.shards.iter().all(Option::is_some) {
            return work(&self.encoder);
        }
        let mut absent = ShardSet::new(self.shards());
        (0..self.shards())
            .filter(|&shard| stripe.shards[shard].is_none())
            .for_each(|shard| absent.insert(shard));
        let make = || Ok(self.checker(&self.tables.whole, &|shard| absent.contains(shard)));
        (self.cache).with(Job::Check { group: None }, absent.words(), &make, work)
    }

    /// The routine that computes, from the first shards of `code` that are there and independent, all
    /// its others that are there.
    fn checker(&self, code: &Systematic, is_absent: &dyn Fn(usize) -> bool) -> Routine {
        let rank = |shard: usize| if is_absent(shard) { UNREADABLE } else { shard };
        let Systematic {
            free,
            dependent,
            rows,
        } = rebase(&self.tables.field, code, rank, |_| false);
        let mut used: Vec<usize> = (0..free.len())
            .filter(|&f| rows.rows().any(|row| row[f] != 0))
            .gather();
        sort::by_key(&mut used, &|&f| free[f] as u64);
        self.compile(Solution {
            reads: used.iter().map(|&f| free[f]).gather(),
            wanted: dependent,
            rows: rows.columns(&used).into(),
        })
    }
}

/// Whether the shards that `checker` computes are those that are `given`.
fn is_sound<'a>(checker: &Routine, given: impl Fn(usize) -> Option<&'a [u8]>) -> Result<bool> {
    let (program, Solution { reads, wanted, .. }) = (checker.program()?, &checker.solution);
    let bind = |binder: &mut Binder<'a, '_>| {
        for &shard in reads.iter().chain(wanted) {
            binder.input(
                Name::at("shards", shard),
                given(shard).expect("a checker uses given shards"),
            );
        }
    };
    Buffers::bound(reads.len() + wanted.len(), 0, bind, |buffers| {
        program.matches(buffers)
    })
}

impl Stripe<'_> {
    pub(super) fn is_sound(&self, checker: &Routine) -> Result<bool> {
        is_sound(checker, |shard| self.shards[shard])
    }

    /// Shows `visit` the syndromes of each chunk of the stripe that fails a check: for each
    /// shard that `checker` computes, the XOR of that and the stored one.
    pub(super) fn each_fault(
        &self,
        checker: &Routine,
        mut visit: impl FnMut(&mut [&mut [u8]]) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let Solution { reads, wanted, .. } = &checker.solution;
        let line = LINE / 8 * self.bits;
        let step = (SCRATCH_BYTES / wanted.len().max(1) / line).max(MIN_LINES) * line;
        let mut scratch = vec![0; step.min(self.len) * wanted.len()];
        for start in (0..self.len).step_by(step) {
            let len = step.min(self.len - start);
            let stored = |&shard: &usize| {
                &self.shards[shard].expect("a checker uses given shards")[start..][..len]
            };
            let mut rows: Vec<&mut [u8]> =
                scratch.chunks_exact_mut(len).take(wanted.len()).gather();
            checker.run(
                reads.iter().map(|shard| -> &[u8] { stored(shard) }),
                rows.iter_mut().map(|row| &mut **row),
            )?;
            if rows
                .iter()
                .zip(wanted)
                .all(|(row, shard)| **row == *stored(shard))
            {
                continue;
            }
            for (row, shard) in rows.iter_mut().zip(wanted) {
                row.iter_mut()
                    .zip(stored(shard))
                    .for_each(|(byte, stored)| *byte ^= stored);
            }
            if visit(&mut rows)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
