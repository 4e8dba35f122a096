//! Whole objects.

use super::arguments::{array, array_mut, handle};
use super::call::Call;
use super::code::clrc_code;
use super::list::List;
use super::overlap::Region;
use super::run_options::{self, clrc_run_options};
use super::status::{clrc_status, guard};
use crate::codec::check_count;
use crate::error::{Result, ensure};
use crate::kernel::{Cells, Output};

/// Fills all n `shards` from `object`: it splits, encodes and takes any CRCs in one walk through
/// memory. For the CRCs, the data shards count as inputs. `options` may be NULL.
///
/// The object is padded with zeros to k * `len` bytes, and `clrc_code_shard_len_with_cell` gives `len`.
/// With a `cell` of 0, shard i holds the bytes from i * `len` on, as in MinIO. Otherwise cells of that
/// many bytes are dealt to the data shards in turn, as in Ceph and HDFS. Keep `object_len` and `cell`
/// for decoding. The object must not overlap a shard.
///
/// Fails with `CLRC_ERR_LENGTH` if the object is too long, or `len` is no multiple of `cell`.
/// Since 1.2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_encode_object(
    code: *const clrc_code,
    object: *const u8,
    object_len: usize,
    cell: usize,
    shards: *const *mut u8,
    n_shards: usize,
    len: usize,
    options: *const clrc_run_options,
) -> clrc_status {
    // SAFETY: the header's contract. The object overlaps nothing that is written.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards.cast(), n_shards, len)?;
        Cells::new(object_len, cell, code.data_shards(), len)?;
        let region = apart(object, object_len, shards)?;
        let options = run_options::read(options, &[shards], Some(region))?;
        let object = array("object", object, object_len)?;
        code.encode_object_from(object, cell, Call::new(&[], shards), options)
    })
}

/// Fills `object` from the n `shards` that `clrc_encode_object` made with this `cell`. A NULL shard
/// is missing, and no shard is written. Only the missing data is computed, and its plan is kept as in
/// `clrc_reconstruct`. A smaller `object_len` gives the start of the object.
///
/// Fails with `CLRC_ERR_UNRECOVERABLE` if too many shards are missing, and writes nothing then.
/// Since 1.2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_decode_object(
    code: *const clrc_code,
    shards: *const *const u8,
    n_shards: usize,
    len: usize,
    cell: usize,
    object: *mut u8,
    object_len: usize,
) -> clrc_status {
    // SAFETY: the header's contract. The object overlaps no shard.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards, n_shards, len)?;
        let cells = Cells::new(object_len, cell, code.data_shards(), len)?;
        apart(object, object_len, shards)?;
        let object = Output::uninit(array_mut("object", object, object_len)?);
        code.decode_cells(&|shard| shards.given(shard), cells, object)
    })
}

/// The memory of an object, unless it is not there or overlaps one of `shards`.
fn apart(object: *const u8, len: usize, shards: List<'_>) -> Result<Region> {
    ensure!(
        !object.is_null() || len == 0,
        Absent,
        "`object` is NULL, with a length of {len}"
    );
    let region = Region::new("object", object, len);
    // Decoding reads the array again after it has begun to write.
    region.keep_from(Region::new(
        "shards",
        shards.pointers.as_ptr(),
        shards.pointers.len(),
    ))?;
    region.keep_from_list(shards).map(|()| region)
}
