//! Small writes.
//!
//! On a sector, the usual checks of the arguments would take longer than the work. So each call first
//! tries [`quickly`], which refuses nothing: whatever it has doubts about goes the usual way.

use once_cell::race::OnceBox;

use super::arguments::handle;
use super::call::Call;
use super::code::clrc_code;
use super::list::List;
use super::overlap;
use super::status::{CLRC_OK, clrc_status, guard};
use crate::Code;
use crate::codec::{AllWritten, BufferSource, check_count};
use crate::kernel::Columns;

/// Adds a column of the matrix that `columns` picks, if there are a few `targets`, all of them are
/// there, and no two buffers overlap. It returns false if it has done nothing.
///
/// # Safety
/// The header's contract, where `targets` has `count` entries.
#[inline(always)]
unsafe fn quickly<const SOURCES: usize>(
    code: *const clrc_code,
    columns: impl FnOnce(&Code) -> &OnceBox<Option<Columns>>,
    column: usize,
    sources: [*const u8; SOURCES],
    (targets, count): (*const *mut u8, usize),
    len: usize,
) -> bool {
    let sources = sources.map(<*const u8>::cast_mut);
    // SAFETY: the caller's contract. The buffers are there and apart, and have `len` bytes.
    unsafe {
        let Some(Some(columns)) = code.as_ref().and_then(|own| columns(&own.code).get()) else {
            return false;
        };
        if targets.is_null() || count != columns.height() || !(1..=overlap::MAX_LEN).contains(&len)
        {
            return false;
        }
        let targets = std::slice::from_raw_parts(targets, count);
        // A count that is known when compiling unrolls the comparisons.
        let are_apart = match count {
            1 => overlap::are_there_and_apart(&sources, &targets[..1], len),
            2 => overlap::are_there_and_apart(&sources, &targets[..2], len),
            3 => overlap::are_there_and_apart(&sources, &targets[..3], len),
            4 => overlap::are_there_and_apart(&sources, &targets[..4], len),
            _ => count <= overlap::FEW && overlap::are_there_and_apart(&sources, targets, len),
        };
        are_apart && columns.add_quickly(column, &sources, targets, len)
    }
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
    let (column, targets) = (index as usize, (parity, n_parity));
    // SAFETY: the header's contract.
    unsafe {
        let is_done = match old_data.is_null() {
            true => quickly(code, |code| &code.columns, column, [new_data], targets, len),
            false => quickly(
                code,
                |code| &code.columns,
                column,
                [old_data, new_data],
                targets,
                len,
            ),
        };
        if is_done {
            CLRC_OK
        } else {
            update(code, index, (old_data, new_data), targets, len)
        }
    }
}

/// # Safety
/// The header's contract for `clrc_update`.
#[inline(never)]
unsafe fn update(
    code: *const clrc_code,
    index: u32,
    (old_data, new_data): (*const u8, *const u8),
    (parity, n_parity): (*const *mut u8, usize),
    len: usize,
) -> clrc_status {
    // SAFETY: the caller's contract.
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
    unsafe {
        match quickly(
            code,
            |code| &code.columns,
            index as usize,
            [delta],
            (parity, n_parity),
            len,
        ) {
            true => CLRC_OK,
            false => update_delta(code, index, delta, parity, n_parity, len),
        }
    }
}

/// # Safety
/// The header's contract for `clrc_update_delta`.
#[inline(never)]
unsafe fn update_delta(
    code: *const clrc_code,
    index: u32,
    delta: *const u8,
    parity: *const *mut u8,
    n_parity: usize,
    len: usize,
) -> clrc_status {
    // SAFETY: the caller's contract.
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
    unsafe {
        match quickly(
            code,
            |code| &code.multiples,
            factor.into(),
            [source],
            (&target, 1),
            len,
        ) {
            true => CLRC_OK,
            false => mul_add(code, factor, source, target, len),
        }
    }
}

/// # Safety
/// The header's contract for `clrc_mul_add`.
#[inline(never)]
unsafe fn mul_add(
    code: *const clrc_code,
    factor: u16,
    source: *const u8,
    target: *mut u8,
    len: usize,
) -> clrc_status {
    // SAFETY: the caller's contract.
    guard(|| unsafe {
        let (code, target) = (&handle("code", code)?.code, target.cast_const());
        let source = List::one("source", &source, len)?;
        let target = List::one("target", &target, len)?;
        Call::new(&[source], target).lend(AllWritten(1), |buffers| code.scale_into(factor, buffers))
    })
}
