//! The calls that write shards through a code.

use super::arguments::{array, array_mut, handle};
use super::buffers::Buffers;
use super::call::{Call, run_if_plain};
use super::code::clrc_code;
use super::status::{CLRC_OK, clrc_status, guard};
use crate::codec::{AllWritten, Lender, check_count};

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
        let program = code.as_ref().and_then(|code| code.code.encoder_program());
        if run_if_plain(program, (data, n_data), (parity, n_parity), len) {
            return CLRC_OK;
        }
        encode_carefully(code, data, n_data, parity, n_parity, len)
    }
}

/// # Safety
/// The header's contract for `clrc_encode`.
#[inline(never)]
unsafe fn encode_carefully(
    code: *const clrc_code,
    data: *const *const u8,
    n_data: usize,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        code.check_stripe(n_data, n_parity)?;
        let data = [Buffers::optional("data", data, n_data, len)?];
        let parity = Buffers::optional("parity", parity.cast(), n_parity, len)?;
        code.encode_lent(Call::new(&data, parity))
    })
}

/// As `clrc_encode`, and sets each of the n `crcs` to the CRC32C of that shard, which is taken
/// while its bytes are in cache. It is the usual one: that of "123456789" is 0xE3069283.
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
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        code.check_stripe(n_data, n_parity)?;
        check_count("crcs", n_crcs, code.shards())?;
        let data = Buffers::required("data", data, n_data, len)?;
        let parity = Buffers::required("parity", parity.cast(), n_parity, len)?;
        data.refuse_inside("crcs", crcs, n_crcs)?;
        parity.refuse_inside("crcs", crcs, n_crcs)?;
        let crcs = array_mut("crcs", crcs, n_crcs)?;
        code.encode_lent_crc32c(Call::new(&[data], parity), crcs)
    })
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
        let shards = Buffers::optional("shards", shards.cast(), n_shards, len)?;
        let missing = array("missing", missing, n_missing)?.iter();
        code.reconstruct_lent(Call::new(&[], shards), missing.map(|&shard| shard as usize))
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
            Buffers::one("new_data", &new_data, len)?,
        );
        let inputs = if old_data.is_null() {
            &[new][..]
        } else {
            &[Buffers::one("old_data", &old_data, len)?, new]
        };
        check_count("parity", n_parity, code.parity_shards())?;
        let parity = Buffers::optional("parity", parity.cast(), n_parity, len)?;
        code.update_lent(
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
            Buffers::one("delta", &delta, len)?,
        );
        check_count("parity", n_parity, code.parity_shards())?;
        let parity = Buffers::optional("parity", parity.cast(), n_parity, len)?;
        code.update_lent(index as usize, 1, Call::new(&[delta], parity), false)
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
        let source = Buffers::one("source", &source, len)?;
        let target = Buffers::one("target", &target, len)?;
        Call::new(&[source], target).lend(AllWritten(1), |table| code.scale_into(factor, table))
    })
}
