//! Making and freeing a code, and what the library says of itself.

use std::ffi::{CString, c_char};
use std::mem::offset_of;
use std::ptr::{null, null_mut};

use super::arguments::{array, place, sized, text};
use super::status::{clrc_status, guard};
use crate::code::check_matrix_size;
use crate::error::Result;
use crate::{Backend, Code, Options};

/// The version of this header, as major * 10000 + minor * 100 + patch.
pub const CLRC_VERSION_NUMBER: u32 = 10300;

/// An erasure code. Make it once, and share it.
pub struct clrc_code {
    pub(super) code: Code,
    pub(super) spec: CString,
}

/// Options for `clrc_code_new_with`. Zero the whole struct, then set `size` and what you need.
#[repr(C)]
pub struct clrc_options {
    /// `sizeof(clrc_options)`. It lets a later release add fields.
    pub size: usize,
    /// The name of the back end to run on, or NULL for the choice of `clrc_code_new`.
    pub backend: *const c_char,
    /// A spec of more shards is refused with `CLRC_ERR_SPEC`, before its tables are built. 0 sets
    /// no limit. Set it if your users choose the specs: thousands of shards can take seconds.
    /// Since 1.1.
    pub max_shards: usize,
}

/// The version of the library that is running, such as "1.0.0". The text is static.
#[unsafe(no_mangle)]
pub extern "C" fn clrc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The `CLRC_VERSION_NUMBER` of the library that is running.
#[unsafe(no_mangle)]
pub extern "C" fn clrc_version_number() -> u32 {
    CLRC_VERSION_NUMBER
}

/// The name of a back end that this CPU runs, the best at index 0, or NULL past the last. The
/// names are portable, ssse3, avx2, avx2-gfni, avx512, avx512-gfni and neon, and more may come. The
/// text is static.
#[unsafe(no_mangle)]
pub extern "C" fn clrc_backend_name(index: usize) -> *const c_char {
    Backend::supported()
        .nth(index)
        .map_or(null(), |backend| backend.c_name().as_ptr())
}

/// Makes the code that `spec` names. Free it with `clrc_code_free`. On failure `*out` is NULL.
///
/// - `lrc:k=12,groups=2,global=2` is the one to use for storage
/// - `rs:k=12,m=4` is Reed-Solomon, with the parity of ISA-L's Cauchy matrix
/// - `rs:k=10,m=4,matrix=backblaze` has another library's parity, and `groups=2` adds local repair
/// - `matrix:k=2,rows=0101/0102` has any parity rows, in hex
/// - `curve:q=64,A=y^3,B=x^8+x,m=50` is a code on the curve A(y) = B(x)
///
/// `12+2+2` and `12+4` are short for the first two.
///
/// A spec names the same parity bytes on every CPU and in every release. The code runs on the
/// best back end, or on the one that the environment variable CURVELRC_BACKEND names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_new(
    spec: *const c_char,
    out: *mut *mut clrc_code,
) -> clrc_status {
    // SAFETY: the header's contract, and the options may be null.
    unsafe { clrc_code_new_with(spec, null(), out) }
}

/// As `clrc_code_new`, with `options`, which may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_new_with(
    spec: *const c_char,
    options: *const clrc_options,
    out: *mut *mut clrc_code,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let out = unsafe { place("out", out) }?.write(null_mut());
        // SAFETY: the header's contract.
        let (spec, options) = unsafe { (text("spec", spec)?, read_options(options)?) };
        *out = into_handle(Code::with_options(&spec, &options)?);
        Ok(())
    })
}

/// Makes the `matrix:` code of your own m parity rows over GF(256), with the modulus 0x11D.
///
/// `rows` holds them one after another, k bytes each, without the k rows of the identity: for an
/// ISA-L matrix `a`, pass `a + k * k`. They are copied. k + m is at most 256, and the local groups
/// are read off the zeros. `options` may be NULL. On failure `*out` is NULL. Since 1.1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_from_matrix(
    rows: *const u8,
    k: usize,
    m: usize,
    options: *const clrc_options,
    out: *mut *mut clrc_code,
) -> clrc_status {
    guard(|| {
        // SAFETY: the header's contract.
        let out = unsafe { place("out", out) }?.write(null_mut());
        check_matrix_size(k, m)?;
        // SAFETY: the header's contract.
        let (rows, options) = unsafe { (array("rows", rows, k * m)?, read_options(options)?) };
        *out = into_handle(Code::from_matrix(k, rows, &options)?);
        Ok(())
    })
}

fn into_handle(code: Code) -> *mut clrc_code {
    let spec = CString::new(code.spec()).expect("a canonical spec holds no NUL");
    Box::into_raw(Box::new(clrc_code { code, spec }))
}

/// # Safety
/// `given` is as [`sized`] needs, and has a valid `backend`.
unsafe fn read_options(given: *const clrc_options) -> Result<Options> {
    const FIRST_RELEASE: usize = offset_of!(clrc_options, max_shards);
    // SAFETY: the caller's contract, and zeros are valid in every field.
    let given = unsafe { sized(given, "clrc_options", FIRST_RELEASE) }?;
    let mut options = Options::new();
    if !given.backend.is_null() {
        // SAFETY: the caller's contract.
        options = options.backend(unsafe { text("backend", given.backend) }?.parse()?);
    }
    if given.max_shards != 0 {
        options = options.max_shards(given.max_shards);
    }
    Ok(options)
}

/// Frees a code that no thread uses any more. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_free(code: *mut clrc_code) {
    if !code.is_null() {
        // SAFETY: by the header's contract it is a box from `into_handle`, now unused.
        drop(unsafe { Box::from_raw(code) });
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_number_is_the_crates() {
        let parts = env!("CARGO_PKG_VERSION")
            .split('.')
            .map(|part| part.parse::<u32>().unwrap());
        assert_eq!(
            parts.fold(0, |number, part| 100 * number + part),
            super::CLRC_VERSION_NUMBER
        );
    }
}
