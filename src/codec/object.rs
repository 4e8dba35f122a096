//! Whole objects: into shards, and back from whichever shards are left.

use super::buffer_source::{self, AllWritten, BufferSource, NO_INPUTS, SHARDS};
use super::reconstruct::with_losses;
use super::{Code, Routine, RunOptions, Shards, check_count};
use crate::error::Result;
use crate::gather::Gather;
use crate::kernel::{Cells, Output, same_length};

impl Code {
    /// Splits `object` into the k data shards, pads it with zeros, and computes the parity. Each shard
    /// has [`Code::shard_len`] bytes. Keep the object's length, which [`Code::decode_object`] needs.
    ///
    /// ```
    /// let code = curvelrc::Code::new("rs:k=4,m=2")?;
    /// let shards = code.encode_object(b"my only copy")?;
    /// let mut left: Vec<Option<&[u8]>> = shards.iter().map(Some).collect();
    /// (left[0], left[4]) = (None, None);
    /// assert_eq!(code.decode_object(&left, 12)?, b"my only copy");
    /// # Ok::<(), curvelrc::Error>(())
    /// ```
    pub fn encode_object(&self, object: &[u8]) -> Result<Shards> {
        let mut shards = Shards::zeroed(self.shards(), self.shard_len(object.len())?)?;
        let mut list: Vec<&mut [u8]> = shards.iter_mut().gather();
        self.encode_object_into(object, 0, &mut list, RunOptions::new())?;
        Ok(shards)
    }

    /// Fills all n `shards` from `object`, and takes any checksums, in one walk through memory.
    ///
    /// The object is padded with zeros to the size of the k data shards. With a `cell` of 0, shard i
    /// holds its i-th part, as in MinIO. Otherwise cells of that many bytes are dealt to the data
    /// shards in turn, as in Ceph and HDFS.
    ///
    /// # Errors
    /// [`Length`](crate::ErrorKind::Length) if the object is too long for the shards, or their length
    /// is no multiple of `cell`.
    pub fn encode_object_into(
        &self,
        object: &[u8],
        cell: usize,
        shards: &mut [impl AsMut<[u8]>],
        options: RunOptions<'_>,
    ) -> Result<()> {
        check_count("shards", shards.len(), self.shards())?;
        self.encode_object_from(
            object,
            cell,
            buffer_source::all(SHARDS, NO_INPUTS, shards),
            options,
        )
    }

    pub(crate) fn encode_object_from(
        &self,
        object: &[u8],
        cell: usize,
        source: impl BufferSource,
        options: RunOptions<'_>,
    ) -> Result<()> {
        let (program, (checksums, hint)) = (self.encoder.program()?, options.parted());
        source.lend(AllWritten(self.shards()), |shards| {
            program.split((object, cell), shards, checksums, hint)
        })
    }

    /// The object of `object_len` bytes that [`Code::encode_object`] made these n `shards` of. A shard
    /// that is `None` is missing.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable) if too many are missing.
    pub fn decode_object(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        object_len: usize,
    ) -> Result<Vec<u8>> {
        // A wrong length is refused before it is allocated.
        let cells = self.cells(shards, 0, object_len)?;
        let shard = |number: usize| shards[number].as_ref().map(AsRef::as_ref);
        self.with_joiner(&shard, cells, |routine| {
            let mut object = vec![0; object_len];
            routine.join(&shard, cells, Output::new(&mut object))?;
            Ok(object)
        })
    }

    /// Fills `object` from the n `shards` that [`Code::encode_object_into`] made with this `cell`. A
    /// shard that is `None` is missing. Only the missing data is computed, and its plan is kept as in
    /// [`Code::reconstruct`]. A shorter `object` gets the start of the one that was encoded.
    ///
    /// # Errors
    /// [`Unrecoverable`](crate::ErrorKind::Unrecoverable) if too many are missing, and the errors of
    /// [`Code::encode_object_into`].
    pub fn decode_object_into(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        cell: usize,
        object: &mut [u8],
    ) -> Result<()> {
        let cells = self.cells(shards, cell, object.len())?;
        let shard = |number: usize| shards[number].as_ref().map(AsRef::as_ref);
        self.decode_cells(&shard, cells, Output::new(object))
    }

    fn cells(
        &self,
        shards: &[Option<impl AsRef<[u8]>>],
        cell: usize,
        object_len: usize,
    ) -> Result<Cells> {
        check_count("shards", shards.len(), self.shards())?;
        let lengths = shards
            .iter()
            .map(|shard| shard.as_ref().map(|shard| shard.as_ref().len()));
        let len = match shards.iter().flatten().next() {
            Some(_) => same_length(lengths)?,
            // With no shard left, the fault is the losses, and not that the object does not fit.
            None => object_len
                .div_ceil(self.data_shards())
                .checked_next_multiple_of(cell.max(1))
                .unwrap_or(0),
        };
        Cells::new(object_len, cell, self.data_shards(), len)
    }

    /// `shard` gives each of the n shards that is there, with the length that `cells` has for them.
    pub(crate) fn decode_cells<'a>(
        &self,
        shard: &dyn Fn(usize) -> Option<&'a [u8]>,
        cells: Cells,
        object: Output<'_, u8>,
    ) -> Result<()> {
        self.with_joiner(shard, cells, |routine| routine.join(shard, cells, object))
    }

    /// Lends `work` the routine for the missing shards that hold bytes of the object.
    fn with_joiner<'a, R>(
        &self,
        shard: &dyn Fn(usize) -> Option<&'a [u8]>,
        cells: Cells,
        work: impl FnOnce(&Routine) -> Result<R>,
    ) -> Result<R> {
        let (shards, in_use) = (self.shards(), cells.shards_in_use());
        with_losses(shards, |mut losses| {
            for number in (0..shards).filter(|&number| shard(number).is_none()) {
                losses.add(number, number < in_use);
            }
            self.with_repair(losses, work)
        })
    }
}
