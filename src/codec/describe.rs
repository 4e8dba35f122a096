//! What a code is: the questions that need no buffers.

use super::{Code, check_index};
use crate::code::Tables;
use crate::error::{Result, error};
use crate::gather::Gather;
use crate::kernel::{Backend, LINE, granule};

/// How one shard follows from others of its group: it is the sum of each helper times its
/// coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RecoverySet<'a> {
    /// The shards to read, in ascending order.
    pub helpers: &'a [usize],
    /// An element of the code's field for each helper.
    pub coefficients: &'a [u16],
}

impl Code {
    /// The canonical spec, which is what a store keeps. It names the same parity bytes for ever.
    pub fn spec(&self) -> &str {
        &self.tables.spec
    }

    /// n, the shards of a stripe.
    pub fn shards(&self) -> usize {
        self.tables.n()
    }

    /// k, the shards that hold data.
    pub fn data_shards(&self) -> usize {
        self.tables.k()
    }

    /// n − k, the shards that hold parity.
    pub fn parity_shards(&self) -> usize {
        self.shards() - self.data_shards()
    }

    /// q, the size of the code's field.
    pub fn field_size(&self) -> u32 {
        self.tables.field.size() as u32
    }

    /// The count of bytes that a shard's length must be a multiple of. It is 1 over GF(256), and
    /// in odd characteristic, where no bytes are coded. It is 2 for `rs:` with k + m above 256.
    pub fn granule(&self) -> usize {
        self.tables.field.bits().map_or(1, granule)
    }

    /// The back end that this code runs on.
    pub fn backend(&self) -> Backend {
        self.compiler.kernel.backend()
    }

    /// The most shards that the repair of one shard reads, through its first
    /// [recovery set](Code::recovery_sets). That is k if a parity of all data is in no local group.
    pub fn locality(&self) -> usize {
        let helpers = |shard: usize| self.tables.partitions[0].helpers(shard);
        (0..self.shards()).filter_map(helpers).max().unwrap_or(0)
    }

    /// The shards of each group, in ascending order. Reed-Solomon has one group of all shards.
    ///
    /// With `matrix:` and `rs:…,groups=G`, the shards that are in no local group form one last
    /// group. It may have no check of its own, and is then always [sound](Code::verify_group).
    pub fn groups(&self) -> impl ExactSizeIterator<Item = &[usize]> + Clone {
        self.tables.groups().iter().map(|group| &group.members[..])
    }

    /// The place in [`Code::groups`] of the group that holds `shard`.
    pub fn group_of(&self, shard: usize) -> Result<usize> {
        check_index("shard", shard, self.shards())?;
        Ok(self.tables.partitions[0].group_of[shard])
    }

    /// The ways to repair `shard` alone: that of its group, and with `availability=2` a second
    /// one that shares no helper with it.
    ///
    /// A shard that its group cannot repair has the shortest parity row that it is in. A data
    /// shard that no parity depends on has no set.
    pub fn recovery_sets(
        &self,
        shard: usize,
    ) -> Result<impl ExactSizeIterator<Item = RecoverySet<'_>>> {
        check_index("shard", shard, self.shards())?;
        let Tables { field, whole, .. } = &self.tables;
        let partitions = self.tables.partitions.iter();
        let recoveries = partitions.filter_map(|sets| sets.kept_recovery(field, whole, shard));
        let sets = recoveries.map(|recovery| RecoverySet {
            helpers: &recovery.helpers,
            coefficients: &recovery.coefficients,
        });
        Ok(sets.gather().into_iter())
    }

    /// The systematic generator: k rows of n field elements, in shard order.
    pub fn generator(&self) -> impl ExactSizeIterator<Item = Vec<u16>> {
        let row = |data: usize| {
            (0..self.shards())
                .map(|shard| self.tables.whole.entry(data, shard))
                .gather()
        };
        (0..self.data_shards()).map(row)
    }

    /// The shard length for an object of `object_len` bytes: the least that holds it in k shards,
    /// rounded up to whole granules and whole 64-byte vectors. The caller pads the last shards.
    pub fn shard_len(&self, object_len: usize) -> Result<usize> {
        let unit = LINE * (self.granule() >> self.granule().trailing_zeros());
        let len = object_len
            .div_ceil(self.data_shards())
            .checked_next_multiple_of(unit);
        len.ok_or_else(|| error!(Length, "an object of {object_len} bytes is too long to pad"))
    }

    /// The shard length for [`Code::encode_object_into`] with this `cell`: the least that holds the
    /// object in whole cells and whole granules. With a `cell` of 0 it is [`Code::shard_len`].
    pub fn shard_len_with_cell(&self, object_len: usize, cell: usize) -> Result<usize> {
        if cell == 0 {
            return self.shard_len(object_len);
        }
        // A cell need not be whole granules, and then a shard ends only after every few cells.
        let granule = self.granule();
        let cells = (1..granule).find(|cells| (cell % granule * cells).is_multiple_of(granule));
        let least = object_len.div_ceil(self.data_shards()).div_ceil(cell);
        let len = least
            .checked_next_multiple_of(cells.unwrap_or(granule))
            .and_then(|cells| cells.checked_mul(cell));
        len.ok_or_else(|| {
            error!(
                Length,
                "an object of {object_len} bytes is too long to pad to cells of {cell}"
            )
        })
    }
}
