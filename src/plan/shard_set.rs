//! A set of shard numbers that needs no heap.

use crate::error::{Result, ensure};
use crate::spec::MAX_SHARDS;

pub(crate) struct ShardSet {
    shards: usize,
    words: [u64; MAX_SHARDS / 64],
}

impl ShardSet {
    /// The empty set, for a code of this many shards.
    #[inline]
    pub fn new(shards: usize) -> Self {
        Self {
            shards,
            words: [0; MAX_SHARDS / 64],
        }
    }

    /// Adds a caller's list, which a refusal calls `name`.
    #[inline]
    pub fn extend(&mut self, name: &str, list: impl IntoIterator<Item = usize>) -> Result<()> {
        for shard in list {
            let shards = self.shards;
            ensure!(
                shard < shards,
                Index,
                "shard {shard} in `{name}` is out of range: this code has {shards}"
            );
            ensure!(
                !self.contains(shard),
                Duplicate,
                "shard {shard} is in `{name}` twice"
            );
            self.insert(shard);
        }
        Ok(())
    }

    /// The set of a caller's list, which a refusal calls `name`.
    pub fn of(shards: usize, name: &str, list: &[usize]) -> Result<Self> {
        let mut set = Self::new(shards);
        set.extend(name, list.iter().copied())?;
        Ok(set)
    }

    #[inline]
    pub fn insert(&mut self, shard: usize) {
        self.words[shard / 64] |= 1 << (shard % 64);
    }

    #[inline]
    pub fn contains(&self, shard: usize) -> bool {
        self.words[shard / 64] >> (shard % 64) & 1 == 1
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.shards).filter(|&shard| self.contains(shard))
    }

    /// A bit for each shard.
    #[inline]
    pub fn words(&self) -> &[u64] {
        &self.words[..self.shards.div_ceil(64)]
    }
}
