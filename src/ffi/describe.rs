//! What a code is: the questions that need no buffers.

use std::ffi::c_char;
use std::ptr::null;

use super::arguments::{array, array_mut, fill, handle, place};
use super::code::clrc_code;
use super::status::{clrc_status, guard};
use crate::analysis::distance;
use crate::codec::{check_count, check_index};
use crate::error::ensure;
use crate::gather::Gather;

/// The canonical spec, which is what a store keeps. The text lives as long as the code.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_spec(code: *const clrc_code) -> *const c_char {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(null(), |handle| handle.spec.as_ptr())
}

/// n, the shards of a stripe.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_shards(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.shards())
}

/// k, the shards that hold data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_data_shards(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.data_shards())
}

/// The count of bytes that a shard's length must be a multiple of. It is 1 over GF(256), and 2
/// for `rs:` with k + m above 256.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_granule(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.granule())
}

/// The name of the back end that the code runs on. The text is static.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_backend(code: *const clrc_code) -> *const c_char {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(null(), |handle| handle.code.backend().c_name().as_ptr())
}

/// q, the size of the code's field. An element is the integer whose base-p digits are its
/// coefficients. GF(256) has the modulus 0x11D, as in ISA-L.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_field_size(code: *const clrc_code) -> u32 {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.field_size())
}

/// The most shards that the repair of one shard reads, through its first recovery set. That is k
/// if a parity of all data is in no local group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_locality(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.locality())
}

/// The count of groups. Reed-Solomon has one group of all shards.
///
/// With `matrix:`, and `rs:` with `groups`, the shards that are in no local group form one last
/// group. It may have no check of its own, and then `clrc_verify_group` always finds it sound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_groups(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.groups().len())
}

/// The count of recovery sets that each shard has: 2 with `availability=2`, and otherwise 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_availability(code: *const clrc_code) -> usize {
    // SAFETY: the header's contract.
    unsafe { code.as_ref() }.map_or(0, |handle| handle.code.tables.partitions.len())
}

/// Sets `*group` to the number, from 0, of the group that holds `shard`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_group_of(
    code: *const clrc_code,
    shard: u32,
    group: *mut u32,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, group) = unsafe { (&handle("code", code)?.code, place("group", group)?) };
        group.write(code.group_of(shard as usize)? as u32);
        Ok(())
    })
}

/// Tells how to repair `shard` alone: it is the sum of each helper times its coefficient.
///
/// `set` is 0 for the shard's group, and may be 1 with `availability=2`. Both arrays have room for
/// `capacity` entries, and n is always enough. The helpers ascend, and `*count` is their count.
///
/// A shard that its group cannot repair has the shortest parity row that it is in. A data shard
/// that no parity depends on has no set, and gives `CLRC_ERR_UNRECOVERABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_recovery_set(
    code: *const clrc_code,
    shard: u32,
    set: u32,
    helpers: *mut u32,
    coefficients: *mut u16,
    capacity: usize,
    count: *mut usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, count) = unsafe { (&handle("code", code)?.code, place("count", count)?) };
        // SAFETY: the header's contract.
        let (helpers, coefficients) = unsafe {
            (
                array_mut("helpers", helpers, capacity)?,
                array_mut("coefficients", coefficients, capacity)?,
            )
        };
        let sets: Vec<_> = code.recovery_sets(shard as usize)?.gather();
        ensure!(
            !sets.is_empty(),
            Unrecoverable,
            "shard {shard} has no recovery set: no parity depends on it"
        );
        check_index("recovery set", set as usize, sets.len())?;
        let set = sets[set as usize];
        fill(
            "helpers",
            helpers,
            set.helpers.iter().map(|&helper| helper as u32),
        )?;
        fill(
            "coefficients",
            coefficients,
            set.coefficients.iter().copied(),
        )?;
        count.write(set.helpers.len());
        Ok(())
    })
}

/// Fills `entries` with the systematic generator: k rows of n field elements, in shard order.
/// `n_entries` is k * n.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_generator(
    code: *const clrc_code,
    entries: *mut u16,
    n_entries: usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let code = unsafe { &handle("code", code)?.code };
        check_count("entries", n_entries, code.data_shards() * code.shards())?;
        // SAFETY: the header's contract.
        let rows = unsafe { array_mut("entries", entries, n_entries) }?.chunks_mut(code.shards());
        rows.zip(code.generator())
            .try_for_each(|(room, row)| fill("entries", room, row.into_iter()))
    })
}

/// Sets `*lower` and `*upper` to proven bounds on the distance d: any d - 1 losses are
/// recoverable, and some d are not. They are equal for up to 24 shards, by a search that can take
/// a second. A longer foreign matrix is searched as far as a fixed amount of work allows. Do not
/// assume that d is n - k + 1: `matrix=power` can have less. A later release may narrow the bounds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_distance(
    code: *const clrc_code,
    lower: *mut usize,
    upper: *mut usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, lower, upper) = unsafe {
            (
                &handle("code", code)?.code,
                place("lower", lower)?,
                place("upper", upper)?,
            )
        };
        let bounds = distance(code);
        lower.write(bounds.lower);
        upper.write(bounds.upper);
        Ok(())
    })
}

/// Sets each of the n entries of `domain_of` to a failure domain for that shard, such as a host or
/// a rack: a number below `domains`. With local groups it matters which shards fail together, so
/// do not just fill the domains in order.
///
/// The domains get equally many shards, give or take one. The first aim is to survive the most
/// domains, and the second that repairs read from the fewest others. It can take a second, and gives
/// the same on every machine. A later release may find a better answer, so store it. Since 1.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_place(
    code: *const clrc_code,
    domains: usize,
    domain_of: *mut u32,
    n_shards: usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let code = unsafe { &handle("code", code)?.code };
        check_count("domain_of", n_shards, code.shards())?;
        // SAFETY: the header's contract.
        let room = unsafe { array_mut("domain_of", domain_of, n_shards) }?;
        fill(
            "domain_of",
            room,
            code.place(domains)?.into_iter().map(|domain| domain as u32),
        )
    })
}

/// Judges a placement, which gives each of the n shards any number as its domain. Any `*lower`
/// domains may fail together, and some `*upper + 1` may not. The two are equal wherever a search is
/// quick. It can take a second, and gives the same on every machine. Since 1.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_tolerance(
    code: *const clrc_code,
    domain_of: *const u32,
    n_shards: usize,
    lower: *mut usize,
    upper: *mut usize,
) -> clrc_status {
    // SAFETY: the header's contract.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("domain_of", n_shards, code.shards())?;
        let domain_of = array("domain_of", domain_of, n_shards)?
            .iter()
            .map(|&domain| domain as usize)
            .gather();
        let (lower, upper) = (place("lower", lower)?, place("upper", upper)?);
        let bounds = code.tolerance(&domain_of)?;
        lower.write(bounds.lower);
        upper.write(bounds.upper);
        Ok(())
    })
}

/// Sets `*shard_len` to the shard length for an object of `object_len` bytes: the least that holds
/// it in k shards, rounded up to whole granules and whole 64-byte vectors. You pad the last shards.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_shard_len(
    code: *const clrc_code,
    object_len: usize,
    shard_len: *mut usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, shard_len) =
            unsafe { (&handle("code", code)?.code, place("shard_len", shard_len)?) };
        shard_len.write(code.shard_len(object_len)?);
        Ok(())
    })
}

/// As `clrc_code_shard_len`, for `clrc_encode_object` with this `cell`: the least length that holds
/// the object in whole cells and whole granules. With a `cell` of 0 the two agree. Since 1.3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_shard_len_with_cell(
    code: *const clrc_code,
    object_len: usize,
    cell: usize,
    shard_len: *mut usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, shard_len) =
            unsafe { (&handle("code", code)?.code, place("shard_len", shard_len)?) };
        shard_len.write(code.shard_len_with_cell(object_len, cell)?);
        Ok(())
    })
}

/// Lists the parity shards that a change to the data shard `index` changes, in ascending order,
/// and sets `*count`. These are shard numbers: shard s is `parity[s - k]`. `shards` has room for
/// `capacity` entries, and n - k is always enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_dependents(
    code: *const clrc_code,
    index: u32,
    shards: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let (code, shards, count) = unsafe {
            (
                &handle("code", code)?.code,
                array_mut("shards", shards, capacity)?,
                place("count", count)?,
            )
        };
        let dependents: Vec<usize> = code.dependents(index as usize)?.gather();
        fill(
            "shards",
            shards,
            dependents.iter().map(|&shard| shard as u32),
        )?;
        count.write(dependents.len());
        Ok(())
    })
}
