//! Encoding, and repair through the cache of plans.

use super::arguments::{array, handle};
use super::call::{Call, lend_picked};
use super::code::clrc_code;
use super::list::List;
use super::run_options::{self, clrc_run_options};
use super::status::{clrc_status, guard};
use crate::codec::check_count;
use crate::{Result, RunOptions};

/// Computes the n - k `parity` shards from the k `data` shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_encode(
    code: *const clrc_code,
    data: *const *const u8,
    n_data: usize,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    unsafe {
        encode(code, (data, n_data), (parity, n_parity), len, |_| {
            Ok(RunOptions::new())
        })
    }
}

/// As `clrc_encode`, with CRCs or a hint. `options` may be NULL. Since 1.2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_encode_with(
    code: *const clrc_code,
    data: *const *const u8,
    n_data: usize,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
    options: *const clrc_run_options,
) -> clrc_status {
    // SAFETY: the header's contract.
    unsafe {
        let options = |lists: &[List<'_>]| run_options::read(options, lists, None);
        encode(code, (data, n_data), (parity, n_parity), len, options)
    }
}

/// The body of each call that encodes. `options` reads the call's own, given its buffers.
///
/// # Safety
/// The header's contract for `clrc_encode`.
#[inline(always)]
unsafe fn encode<'a>(
    code: *const clrc_code,
    (data, n_data): (*const *const u8, usize),
    (parity, n_parity): (*const *mut u8, usize),
    len: usize,
    options: impl FnOnce(&[List<'_>]) -> Result<RunOptions<'a>>,
) -> clrc_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        code.check_stripe(n_data, n_parity)?;
        let data = List::new("data", data, n_data, len)?;
        let parity = List::new("parity", parity.cast(), n_parity, len)?;
        let options = options(&[data, parity])?;
        code.encode_from(Call::new(&[data], parity), options)
    })
}

/// As `clrc_encode`, and sets each of the n `crcs` to the CRC32C of that shard. It is the simple case
/// of `clrc_encode_with`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_encode_crc32c(
    code: *const clrc_code,
    data: *const *const u8,
    n_data: usize,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
    crcs: *mut u32,
    n_crcs: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    unsafe {
        let options = |lists: &[List<'_>]| {
            check_count("crcs", n_crcs, n_data + n_parity)?;
            Ok(RunOptions {
                crcs: Some(run_options::crcs(crcs, n_crcs, lists, None)?),
                ..RunOptions::new()
            })
        };
        encode(code, (data, n_data), (parity, n_parity), len, options)
    }
}

/// Fills the `missing` ones of the n `shards` from the others. A NULL shard is neither read nor
/// filled, whether `missing` names it or not. The plan is kept for the next stripe, in a cache
/// that holds about 16 MiB for each code.
///
/// Fails with `CLRC_ERR_UNRECOVERABLE` if a shard that is to be filled cannot be recovered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_reconstruct(
    code: *const clrc_code,
    shards: *const *mut u8,
    n_shards: usize,
    missing: *const u32,
    n_missing: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards.cast(), n_shards, len)?;
        let missing = array("missing", missing, n_missing)?.iter();
        code.reconstruct_from(Call::new(&[], shards), missing.map(|&shard| shard as usize))
    })
}

/// As `clrc_reconstruct`, for shards that may only be read. `outputs[i]` receives the shard
/// `want[i]`. Both have `n_want` entries, and `want` must ascend. A shard that is NULL, or is wanted,
/// is not read. Since 1.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_reconstruct_into(
    code: *const clrc_code,
    shards: *const *const u8,
    n_shards: usize,
    want: *const u32,
    outputs: *const *mut u8,
    n_want: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards, n_shards, len)?;
        let want = array("want", want, n_want)?
            .iter()
            .map(|&shard| shard as usize);
        let outputs = List::new("outputs", outputs.cast(), n_want, len)?;
        code.with_rebuilder(
            |shard| shards.has(shard),
            want,
            |routine| {
                let (program, reads) = (routine.program()?, &routine.solution.reads);
                lend_picked((shards, reads), outputs, |buffers| {
                    program.run(buffers, None)
                })
            },
        )
    })
}
