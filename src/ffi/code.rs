//! Making and freeing a code, and what the library says of itself.

use std::ffi::{CString, c_char};
use std::ptr::{null, null_mut};

use super::arguments::{array, place, text};
use super::status::{clrc_status, guard};
use crate::error::{Result, ensure};
use crate::{Backend, Code};

/// The version of this header, as major * 10000 + minor * 100 + patch.
pub const CLRC_VERSION_NUMBER: u32 = 10000;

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
/// - `curve:q=64,A=y^3,B=x^8+x,m=50` is a code on the curve A(y) = B(x)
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
        let (out, spec, backend) = unsafe {
            (
                place("out", out)?.write(null_mut()),
                text("spec", spec)?,
                backend(options)?,
            )
        };
        let code = backend.map_or_else(
            || Code::new(&spec),
            |backend| Code::with_backend(&spec, backend),
        )?;
        let spec = CString::new(code.spec()).expect("a canonical spec holds no NUL");
        *out = Box::into_raw(Box::new(clrc_code { code, spec }));
        Ok(())
    })
}

/// # Safety
/// `options` is null, or has as many bytes as its first field says, and a valid `backend`.
unsafe fn backend(options: *const clrc_options) -> Result<Option<Backend>> {
    /// A larger size is taken for a struct that was never set.
    const MAX_SIZE: usize = 4096;
    const KNOWN: usize = size_of::<clrc_options>();
    if options.is_null() {
        return Ok(None);
    }
    // SAFETY: the size comes first, and nothing is read that it does not cover.
    unsafe {
        let size = options.cast::<usize>().read();
        ensure!(
            (KNOWN..=MAX_SIZE).contains(&size),
            Value,
            "options->size is {size}: set it to sizeof(clrc_options)"
        );
        let newer = array("options", options.cast::<u8>().add(KNOWN), size - KNOWN)?;
        ensure!(
            newer.iter().all(|&byte| byte == 0),
            Value,
            "the options of {size} bytes set a field that this version lacks"
        );
        let name = (*options).backend;
        (!name.is_null())
            .then(|| text("backend", name)?.parse())
            .transpose()
    }
}

/// Frees a code that no thread uses any more. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn clrc_code_free(code: *mut clrc_code) {
    if !code.is_null() {
        // SAFETY: by the header's contract it is a box from `clrc_code_new_with`, now unused.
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
