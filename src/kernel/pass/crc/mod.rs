//! The pass that takes the CRC32C of a chunk of one buffer, block by block.
//!
//! A CRC's *state* is the remainder of the message so far, and the CRC is its complement. A block
//! starts from the state of all ones. The state is linear in the message and in the state before,
//! and every fast method rests on that. There are three, each behind [`Method`]:
//!
//! | Method | For | Idea |
//! |---|---|---|
//! | [`Tables`] | Any CPU | Eight look-ups for eight bytes |
//! | [`lanes`] | A CRC instruction, and carry-less multiplication beside it | Several parts side by side |
//! | `residue` | AVX-512 | A short message with the same CRC, in four vectors |

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(in crate::kernel) mod lanes;
pub(in crate::kernel) mod polynomial;
#[cfg(target_arch = "x86_64")]
pub(in crate::kernel) mod residue;

use std::ptr::NonNull;

use super::copier::{Copier, CopyJob};
use crate::kernel::vector::Vector;

/// How a chunk lies in the blocks of its buffer.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Blocks {
    /// The bytes of a block. It is not 0.
    pub size: usize,
    /// The bytes of the first block that came before the chunk. They are fewer than `size`.
    pub done: usize,
}

/// A [`Method`], built for one set of instructions.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct CrcLoop {
    #[cfg(test)]
    pub name: &'static str,
    /// Whether this CPU has the instructions.
    pub runs: fn() -> bool,
    /// [`sweep`].
    pub run: unsafe fn(*const u8, usize, Option<NonNull<u32>>, &Blocks, &CopyJob),
}

/// The [`CrcLoop`] of a method, for CPUs that have all the features.
macro_rules! crc_loop {
    ($method:ty $(, $feature:tt)*) => {{
        use $crate::kernel::pass::copier::CopyJob;
        use $crate::kernel::pass::crc::{self, Blocks, CrcLoop};

        $(#[target_feature(enable = $feature)])*
        unsafe fn run(from: *const u8, len: usize, crcs: Option<std::ptr::NonNull<u32>>, blocks: &Blocks, job: &CopyJob) {
            // SAFETY: the two functions have one contract.
            unsafe { crc::sweep::<$method>(from, len, crcs, *blocks, *job) }
        }

        CrcLoop {
            #[cfg(test)]
            name: stringify!($method),
            runs: || true $(&& $crate::kernel::isa::has_feature!($feature))*,
            run,
        }
    }};
}
pub(in crate::kernel) use crc_loop;

/// A way to compute CRC32C. It takes a step of `copier` for each [`Copier::STEP`] bytes, or fewer.
///
/// # Safety
/// Each function needs a CPU that has the method's instructions, and the bytes that it is told of.
pub(in crate::kernel) trait Method {
    /// The widest vector that those instructions include.
    type Vector: Vector;

    /// The state after `len` more bytes.
    unsafe fn extend(state: u32, from: *const u8, len: usize, copier: &mut Copier) -> u32;

    /// Writes the CRCs of the first few blocks of `size` among `len` bytes, if the method is faster
    /// on several at once, and gives their count.
    #[inline(always)]
    unsafe fn several(
        _from: *const u8,
        _len: usize,
        _size: usize,
        _crcs: *mut u32,
        _copier: &mut Copier,
    ) -> usize {
        0
    }
}

/// Runs `job` on `len` bytes. Given `crcs`, it also writes there the CRC of each block
/// that they touch, as far as the block has come.
///
/// # Safety
/// The CPU has the method's instructions, and the job is as [`Copier::new`] needs. Any `crcs` has
/// an entry for each of those blocks, and if the first has begun its entry holds its CRC so far.
#[inline(always)]
pub(in crate::kernel) unsafe fn sweep<M: Method>(
    from: *const u8,
    len: usize,
    crcs: Option<NonNull<u32>>,
    Blocks { size, mut done }: Blocks,
    job: CopyJob,
) {
    debug_assert!(done < size);
    // SAFETY: the caller's contract. Each round takes only bytes before `len`.
    unsafe {
        let mut copier = Copier::new(from, len, job);
        let mut at = if crcs.is_some() { 0 } else { len };
        let mut crcs = crcs.unwrap_or(NonNull::dangling()).as_ptr();
        while at < len {
            if done == 0 {
                let count = M::several(from.add(at), len - at, size, crcs, &mut copier);
                if count != 0 {
                    (at, crcs) = (at + count * size, crcs.add(count));
                    continue;
                }
            }
            let so_far = if done == 0 { 0 } else { crcs.read() };
            let bytes = (size - done).min(len - at);
            crcs.write(!M::extend(!so_far, from.add(at), bytes, &mut copier));
            (at, crcs, done) = (at + bytes, crcs.add(1), 0);
        }
        copier.finish::<M::Vector>();
    }
}

/// The method for any CPU. Table `i` has the state that a byte leaves when `i` zeros follow it.
pub(in crate::kernel) struct Tables;

static TABLES: [[u32; 256]; 8] = {
    let (mut tables, mut at) = ([[0; 256]; 8], 0);
    while at < 8 * 256 {
        let (zeros, byte) = (at / 256, at % 256);
        let before = if zeros == 0 {
            byte as u32
        } else {
            tables[zeros - 1][byte]
        };
        tables[zeros][byte] = polynomial::shifted(before, 8);
        at += 1;
    }
    tables
};

impl Method for Tables {
    type Vector = u64;

    #[inline(always)]
    unsafe fn extend(mut state: u32, from: *const u8, len: usize, _: &mut Copier) -> u32 {
        // SAFETY: the caller's contract.
        let (words, rest) = unsafe { std::slice::from_raw_parts(from, len) }.as_chunks();
        for &word in words {
            let bytes = (u64::from_le_bytes(word) ^ u64::from(state)).to_le_bytes();
            state = (0..8).fold(0, |sum, at| sum ^ TABLES[7 - at][usize::from(bytes[at])]);
        }
        let add_byte =
            |state: u32, &byte: &u8| state >> 8 ^ TABLES[0][usize::from(state as u8 ^ byte)];
        rest.iter().fold(state, add_byte)
    }
}
