//! Scrubbing.

use super::arguments::{array_mut, fill, handle, place};
use super::code::clrc_code;
use super::list::List;
use super::status::{clrc_status, guard};
use crate::codec::check_count;
use crate::gather::Gather;
use crate::kernel::Buffers;

/// Sets `*sound` to whether the n `shards` are a sound stripe: whether the parity is that of the
/// data. An unsound stripe is an answer, and the status is `CLRC_OK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_verify(
    code: *const clrc_code,
    shards: *const *const u8,
    n_shards: usize,
    len: usize,
    sound: *mut bool,
) -> clrc_status {
    // SAFETY: the header's contract, and no buffer is written.
    guard(|| unsafe {
        let (code, sound) = (&handle("code", code)?.code, place("sound", sound)?);
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards, n_shards, len)?;
        for shard in 0..n_shards {
            shards.required(shard)?;
        }
        let pointers = std::slice::from_raw_parts(shards.pointers.as_ptr().cast(), n_shards);
        sound.write(code.verify_buffers(Buffers::new(pointers, 0, len))?);
        Ok(())
    })
}

/// As `clrc_verify`, for one group in itself. `shards` has n entries, and those outside the group
/// are not read and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_verify_group(
    code: *const clrc_code,
    group: u32,
    shards: *const *const u8,
    n_shards: usize,
    len: usize,
    sound: *mut bool,
) -> clrc_status {
    // SAFETY: the header's contract, and no buffer is written.
    guard(|| unsafe {
        let (code, sound) = (&handle("code", code)?.code, place("sound", sound)?);
        check_count("shards", n_shards, code.shards())?;
        let shards = List::new("shards", shards, n_shards, len)?;
        let given = |shard: usize| shards.given(shard).or((len == 0).then_some(&[]));
        sound.write(code.verify_members(group as usize, given)?);
        Ok(())
    })
}

/// Names the corrupt ones of the n `shards`, without checksums. `bad` has room for n entries and
/// receives them in ascending order. `*n_bad` is set to their count, which is 0 for a sound stripe.
/// A NULL shard counts as missing. Fails with `CLRC_ERR_CORRUPT` if the stripe is corrupt and they
/// cannot be named.
///
/// With d the code's distance less the count of missing shards, it names:
/// - up to d - 2 shards whose errors are linearly independent, as unrelated damage is;
/// - up to (d - 1) / 2 shards with errors of any kind, within 2^28 operations of search. For this
///   d is the lower bound that the construction proves.
///
/// A torn write leaves dependent errors, so it has only the second promise. Beyond both, a sound
/// shard can be blamed: d - 1 bad shards can look like one other, and d like none. Each missing
/// shard uses up a check. A shard that no check is left for is not examined, so with n - k missing
/// any stripe can pass as sound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_locate(
    code: *const clrc_code,
    shards: *const *const u8,
    n_shards: usize,
    len: usize,
    bad: *mut u32,
    n_bad: *mut usize,
) -> clrc_status {
    // SAFETY: the header's contract, and no buffer is written.
    guard(|| unsafe {
        let code = &handle("code", code)?.code;
        check_count("shards", n_shards, code.shards())?;
        let (bad, n_bad) = (array_mut("bad", bad, n_shards)?, place("n_bad", n_bad)?);
        let shards = List::new("shards", shards, n_shards, len)?;
        let given: Vec<_> = (0..n_shards).map(|shard| shards.given(shard)).gather();
        let found = code.locate(&given)?;
        fill("bad", bad, found.iter().map(|&shard| shard as u32))?;
        n_bad.write(found.len());
        Ok(())
    })
}

/// The CRC32C of `len` bytes, after bytes whose CRC was `crc`. As with zlib's `crc32`, start with 0,
/// and pass the result on to continue. NULL `bytes` count as none. Since 1.3.
///
/// It is the checksum that `clrc_run_options` gives: that of "123456789" is 0xE3069283. Ceph's
/// `ceph_crc32c` inverts neither its seed nor its result, so it gives `~clrc_crc32c(~seed, ...)`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_crc32c(crc: u32, bytes: *const u8, len: usize) -> u32 {
    if bytes.is_null() {
        return crc;
    }
    // SAFETY: the header's contract.
    crate::crc32c(crc, unsafe { std::slice::from_raw_parts(bytes, len) })
}
