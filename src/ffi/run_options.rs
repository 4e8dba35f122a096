//! The options of one run.

use super::arguments::{array_mut, sized};
use super::list::List;
use super::overlap::Region;
use crate::error::{Result, ensure};
use crate::kernel::Output;
use crate::{Hint, RunOptions};

/// The buffers are not in cache, and the outputs are not read soon. They may bypass the cache.
/// Since 1.2.
pub const CLRC_RUN_COLD: u64 = 1;
/// The buffers are in cache, or the outputs are read next: never bypass it. Since 1.2.
pub const CLRC_RUN_HOT: u64 = 2;
/// Take the CRCs of the outputs alone. Since 1.2.
pub const CLRC_RUN_CRC_OUTPUTS: u64 = 4;

/// Options for one call. Zero the whole struct, then set `size` and what you need. Wherever a call
/// takes these, NULL stands for all zeros. No option changes a shard's bytes. Since 1.2.
#[repr(C)]
pub struct clrc_run_options {
    /// `sizeof(clrc_run_options)`. It lets a later release add fields.
    pub size: usize,
    /// NULL, or where to put the CRC32C of each input and then of each output, and for each of those
    /// its blocks in order. It is the usual CRC: that of "123456789" is 0xE3069283. Where an output is
    /// the XOR of other shards of the call, its CRCs are derived from theirs.
    pub crcs: *mut u32,
    /// Exactly the count of those CRCs: for each shard, `len` / `crc_block` rounded up, or 1 if
    /// `crc_block` is 0.
    pub n_crcs: usize,
    /// The bytes that one CRC covers, of any size, or 0 for a whole shard. The last may be short.
    pub crc_block: usize,
    /// `CLRC_RUN_` flags. Without a hint, only a stripe too large for a core's caches may bypass
    /// them. An unknown bit is refused with `CLRC_ERR_VALUE`, and so is COLD together with HOT.
    pub flags: u64,
}

/// Reads the options of a call, and refuses CRCs that overlap its `lists` or its `object`.
///
/// # Safety
/// `given` is null or is as [`sized`] needs. Its `crcs` are null, or are writable and not used in
/// another way for `'a`, unless that is by an overlap that is refused here.
pub(super) unsafe fn read<'a>(
    given: *const clrc_run_options,
    lists: &[List<'_>],
    object: Option<Region>,
) -> Result<RunOptions<'a>> {
    // SAFETY: the caller's contract, and zeros are valid in every field.
    let given = unsafe { sized(given, "clrc_run_options", size_of::<clrc_run_options>()) }?;
    let flags = given.flags;
    let unknown = flags & !(CLRC_RUN_COLD | CLRC_RUN_HOT | CLRC_RUN_CRC_OUTPUTS);
    ensure!(
        unknown == 0,
        Value,
        "options->flags is {flags:#x}, of which {unknown:#x} is unknown"
    );
    let (is_cold, is_hot) = (flags & CLRC_RUN_COLD != 0, flags & CLRC_RUN_HOT != 0);
    ensure!(
        !(is_cold && is_hot),
        Value,
        "options->flags is {flags:#x}, which has both CLRC_RUN_COLD and CLRC_RUN_HOT"
    );
    let wants_crcs = !given.crcs.is_null() || given.n_crcs != 0;
    // SAFETY: the caller's contract.
    let room = || unsafe { crcs(given.crcs, given.n_crcs, lists, object) };
    Ok(RunOptions {
        crcs: wants_crcs.then(room).transpose()?,
        crc_block: given.crc_block,
        crc_outputs_only: flags & CLRC_RUN_CRC_OUTPUTS != 0,
        hint: is_cold
            .then_some(Hint::Cold)
            .or(is_hot.then_some(Hint::Hot)),
    })
}

/// The room for a call's CRCs, unless it overlaps the call's `lists` or its `object`.
///
/// # Safety
/// As for the `crcs` of [`read`].
pub(super) unsafe fn crcs<'a>(
    start: *mut u32,
    count: usize,
    lists: &[List<'_>],
    object: Option<Region>,
) -> Result<Output<'a, u32>> {
    if !start.is_null() {
        let region = Region::new("crcs", start, count);
        lists
            .iter()
            .try_for_each(|&list| region.keep_from_list(list))?;
        object.map_or(Ok(()), |object| region.keep_from(object))?;
    }
    // SAFETY: the caller's contract.
    unsafe { array_mut("crcs", start, count) }.map(Output::uninit)
}
