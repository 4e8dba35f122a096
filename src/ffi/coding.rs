//! The calls that write shards through a code.

use super::arguments::{array, handle};
use super::call::Call;
use super::code::clrc_code;
use super::list::List;
use super::run_options::{self, clrc_run_options};
use super::status::{clrc_status, guard};
use crate::codec::{AllWritten, BufferSource, check_count};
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

/// As `clrc_encode`, with CRCs or a hint. `options` may be NULL.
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

/// Brings the n - k `parity` shards up to date after the data shard `index` changed from
/// `old_data` to `new_data`. Only those that `clrc_code_dependents` lists are touched, and the
/// others may be NULL.
///
/// A NULL `old_data` stands for zeros. So, from zeroed parity, a call for each data shard in any
/// order encodes a stripe as its shards arrive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_update(
    code: *const clrc_code,
    index: u32,
    old_data: *const u8,
    new_data: *const u8,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, new) = (
            &handle("code", code)?.code,
            List::one("new_data", &new_data, len)?,
        );
        let inputs = if old_data.is_null() {
            &[new][..]
        } else {
            &[List::one("old_data", &old_data, len)?, new]
        };
        check_count("parity", n_parity, code.parity_shards())?;
        let parity = List::new("parity", parity.cast(), n_parity, len)?;
        code.update_from(
            index as usize,
            inputs.len(),
            Call::new(inputs, parity),
            len != 0,
        )
    })
}

/// Applies `delta`, the XOR of the old and the new bytes of the data shard `index`, to those of
/// the n - k `parity` shards that are not NULL. So each parity's node can apply it alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_update_delta(
    code: *const clrc_code,
    index: u32,
    delta: *const u8,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, delta) = (
            &handle("code", code)?.code,
            List::one("delta", &delta, len)?,
        );
        check_count("parity", n_parity, code.parity_shards())?;
        let parity = List::new("parity", parity.cast(), n_parity, len)?;
        code.update_from(index as usize, 1, Call::new(&[delta], parity), false)
    })
}

/// Adds `factor` times each symbol of `source` to that of `target`, in the code's field.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_mul_add(
    code: *const clrc_code,
    factor: u16,
    source: *const u8,
    target: *mut u8,
    len: usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let (code, target) = (&handle("code", code)?.code, target.cast_const());
        let source = List::one("source", &source, len)?;
        let target = List::one("target", &target, len)?;
        Call::new(&[source], target).lend(AllWritten(1), |buffers| code.scale_into(factor, buffers))
    })
}
