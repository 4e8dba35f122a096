//! The little that the loop needs from an instruction set.
//!
//! # Safety
//! Every method here needs a CPU that has the implementing type's instructions, and those that
//! take a pointer need it valid for the bytes that they move. None needs alignment.

use super::map::Layout;

/// A register of bytes.
pub(super) trait Vector: Copy {
    const BYTES: usize;
    unsafe fn zero() -> Self;
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn and(self, other: Self) -> Self;

    /// The same value, which the compiler must have computed before any later load. Left alone,
    /// it does the look-ups of all rows first, and runs out of registers.
    #[inline(always)]
    unsafe fn settled(self) -> Self {
        self
    }

    #[inline(always)]
    unsafe fn xor3(self, second: Self, third: Self) -> Self {
        // SAFETY: the caller vouches for the CPU.
        unsafe { self.xor(second).xor(third) }
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller gives `BYTES` readable bytes, and any bits are a valid vector.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller gives `BYTES` writable bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }
}

/// A way to apply a linear map to each byte of a vector.
pub(super) trait Multiplier {
    type Vector: Vector;
    /// A source, prepared once for all the maps that apply to it.
    type Operand: Copy;
    /// A map, in registers.
    type Table: Copy;
    const LAYOUT: Layout;
    /// Whether to take sources two at a time, which lets a three-way XOR add both products.
    const PAIRS: bool = false;

    unsafe fn operand(source: Self::Vector) -> Self::Operand;
    unsafe fn table(from: *const u64) -> Self::Table;
    unsafe fn product(operand: Self::Operand, table: Self::Table) -> Self::Vector;
}

/// A vector with a 16-entry byte look-up.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) trait Shuffle: Vector {
    /// Sixteen bytes, in each 128-bit lane.
    unsafe fn broadcast(from: *const u8) -> Self;
    /// The low and the high nibble of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
    unsafe fn look_up(self, indices: Self) -> Self;
}

/// Multiplies by two look-ups: a linear map is the XOR of its values on the two nibbles.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) struct Nibbles<V>(std::marker::PhantomData<V>);

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
impl<V: Shuffle> Multiplier for Nibbles<V> {
    type Vector = V;
    type Operand = [V; 2];
    type Table = [V; 2];
    const LAYOUT: Layout = Layout::Nibbles;

    #[inline(always)]
    unsafe fn operand(source: V) -> [V; 2] {
        // SAFETY: the caller vouches for the CPU.
        unsafe { source.nibbles() }
    }

    #[inline(always)]
    unsafe fn table(from: *const u64) -> [V; 2] {
        // SAFETY: a table of this layout has four words; the caller vouches for the CPU.
        unsafe { [V::broadcast(from.cast()), V::broadcast(from.add(2).cast())] }
    }

    #[inline(always)]
    unsafe fn product([low, high]: [V; 2], table: [V; 2]) -> V {
        // SAFETY: the caller vouches for the CPU.
        unsafe { table[0].look_up(low).xor(table[1].look_up(high)) }
    }
}

/// Defines trait methods that are each one expression of intrinsics.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! intrinsics {
    ($(fn $name:ident($($parameters:tt)*) -> $result:ty $body:block)+) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        unsafe fn $name($($parameters)*) -> $result {
            // SAFETY: this module's contract: the caller vouches for the CPU and the pointer.
            unsafe { $body }
        }
    )+};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use intrinsics;

/// Asks for a cache line. Any address will do: a prefetch never faults.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and the instruction does not access the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every AArch64 CPU has the instruction, and it does not access the address.
    unsafe {
        std::arch::asm!(
            "prfm pldl2keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags),
        );
    }
    let _ = address;
}
