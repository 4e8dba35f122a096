//! The calls that write shards through a code.

use super::arguments::{array, array_mut, handle};
use super::buffers::Buffers;
use super::code::clrc_code;
use super::status::{Outcome, clrc_status, guard};
use crate::Code;
use crate::codec::check_count;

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
    // SAFETY: the header's contract, and `outputs` checks that the inputs are apart from them.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        code.check_stripe(n_data, n_parity)?;
        let data = Buffers::required("data", data, n_data, len)?;
        let parity = Buffers::required("parity", parity.cast(), n_parity, len)?
            .outputs(0..n_parity, &[data])?;
        Ok(code.encoder().run(data.inputs(), parity)?)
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
    // SAFETY: the header's contract, and `outputs` checks that the inputs are apart from them.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        code.check_stripe(n_data, n_parity)?;
        check_count("crcs", n_crcs, code.shards())?;
        let data = Buffers::required("data", data, n_data, len)?;
        let parity = Buffers::required("parity", parity.cast(), n_parity, len)?;
        data.refuse_inside("crcs", crcs, n_crcs)?;
        parity.refuse_inside("crcs", crcs, n_crcs)?;
        let (crcs, parity) = (
            array_mut("crcs", crcs, n_crcs)?,
            parity.outputs(0..n_parity, &[data])?,
        );
        Ok(code.run_encoder_crc32c(data.inputs(), parity, crcs)?)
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
    // SAFETY: the header's contract. The routine's wanted shards ascend and are not among its
    // reads, and `outputs` checks that they overlap no other shard.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let shards = Buffers::optional("shards", shards.cast(), n_shards, len)?;
        let missing = array("missing", missing, n_missing)?
            .iter()
            .map(|&shard| shard as usize);
        code.with_repair(n_shards, missing, shards.absent(), |routine| {
            routine.check_len(len)?;
            let wanted = shards.outputs(routine.solution.wanted.iter().copied(), &[])?;
            Ok(routine.run(
                routine
                    .solution
                    .reads
                    .iter()
                    .map(|&shard| shards.input(shard)),
                wanted,
            )?)
        })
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
        update(code, index, inputs, (parity, n_parity), len, len != 0)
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
        update(code, index, &[delta], (parity, n_parity), len, false)
    })
}

/// # Safety
/// The header's contract for `parity` and its count.
unsafe fn update(
    code: &Code,
    index: u32,
    inputs: &[Buffers<'_>],
    (parity, count): (*const *mut u8, usize),
    len: usize,
    needs_all: bool,
) -> Outcome {
    check_count("parity", count, code.parity_shards())?;
    // SAFETY: the caller's promise. The routine's wanted shards ascend, and `outputs` checks that
    // the inputs are apart from them.
    unsafe {
        let parity = Buffers::optional("parity", parity.cast(), count, len)?;
        let touched = code.touched(index as usize, count, |place| parity.has(place), needs_all)?;
        code.with_update(index as usize, inputs.len(), &touched, |routine| {
            let places = routine
                .solution
                .wanted
                .iter()
                .map(|shard| shard - code.data_shards());
            let outputs = parity.outputs(places, inputs)?;
            Ok(routine.run(inputs.iter().map(|input| input.input(0)), outputs)?)
        })
    }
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
    // SAFETY: the header's contract, and `outputs` checks that the source is apart from the target.
    guard(|| unsafe {
        let (code, target) = (&handle("code", code)?.code, target.cast_const());
        let source = Buffers::one("source", &source, len)?;
        let mut targets = Buffers::one("target", &target, len)?.outputs(0..1, &[source])?;
        Ok(targets.try_for_each(|target| code.mul_add(factor, source.input(0), target))?)
    })
}
