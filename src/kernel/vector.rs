//! The little that the loops need from an instruction set.
//!
//! A loop is written for one [`Multiplier`] and its [`Vector`]. Two wrappers make new ones out of
//! an instruction set's own, so that the same loop serves every width and every symbol: [`Many`]
//! takes several vectors at a time, and [`Words`] multiplies symbols of two bytes.
//!
//! # Safety
//! Every method here needs a CPU that has the implementing type's instructions, and those that
//! take a pointer need it valid for the bytes that they move. None needs alignment unless it says so.

use std::marker::PhantomData;

use super::map::Layout;

/// A register of bytes.
pub(super) trait Vector: Copy {
    /// The bytes that [`Vector::load`] and [`Vector::store`] move.
    const BYTES: usize;

    /// The bytes of each register in this.
    const REGISTER_BYTES: usize = Self::BYTES;

    /// How many of these the CPU's registers hold.
    const REGISTERS: usize = 16;

    /// Whether [`Vector::store_bypassing`] differs from a plain store.
    const CAN_BYPASS: bool = false;

    /// Whether this holds two-byte symbols as planes, so that [`Vector::load_parted`] differs from a
    /// plain load.
    const HAS_PLANES: bool = false;

    /// What a total starts from.
    unsafe fn zero() -> Self;

    /// The sum of each pair of symbols, in any field of characteristic 2.
    unsafe fn xor(self, other: Self) -> Self;

    /// The bits that either has.
    unsafe fn or(self, other: Self) -> Self;

    unsafe fn is_zero(self) -> bool;

    /// The same value, which the compiler must have computed before any later load. Left alone,
    /// it does the look-ups of all rows first, and runs out of registers.
    #[inline(always)]
    unsafe fn settled(self) -> Self {
        self
    }

    /// Adds two terms to a total, which some instruction sets do at the price of one.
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

    /// Loads what [`Vector::store_parted`] stored.
    #[inline(always)]
    unsafe fn load_parted(from: *const u8) -> Self {
        // SAFETY: the caller gives `BYTES` readable bytes, and any bits are a valid vector.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    /// Stores the registers as they are, which for planes is not the caller's order of bytes.
    #[inline(always)]
    unsafe fn store_parted(self, to: *mut u8) {
        // SAFETY: the caller gives `BYTES` writable bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    /// Stores straight to memory where the CPU can, which saves fetching the line first. `to` is
    /// aligned to the vector, and the thread calls [`finish_bypass`] before it touches those bytes
    /// again or lets another do so.
    #[inline(always)]
    unsafe fn store_bypassing(self, to: *mut u8) {
        // SAFETY: the caller's contract.
        unsafe { self.store(to) }
    }
}

/// A way to apply a linear map to each symbol of a vector.
pub(super) trait Multiplier {
    type Vector: Vector;
    /// A source, prepared once for all the maps that apply to it.
    type Operand: Copy;
    /// A map, in registers.
    type Table: Copy;
    /// How the map of each byte is laid out in memory.
    const LAYOUT: Layout;
    /// The size in memory of one coefficient's table.
    const WORDS: usize = Self::LAYOUT.words();
    /// The sources to take at a time: 1, or 2 where a three-way XOR adds both products.
    const SOURCES: usize = 1;

    /// Does the part of a product that does not depend on the coefficient.
    unsafe fn operand(source: Self::Vector) -> Self::Operand;

    /// Loads the [`Multiplier::WORDS`] of a coefficient.
    unsafe fn table(from: *const u64) -> Self::Table;

    /// Each symbol times the coefficient.
    unsafe fn product(operand: Self::Operand, table: Self::Table) -> Self::Vector;

    /// `total` plus a product. The wrappers do this a register at a time, so that no product waits.
    #[inline(always)]
    unsafe fn add_product(
        total: Self::Vector,
        operand: Self::Operand,
        table: Self::Table,
    ) -> Self::Vector {
        // SAFETY: the caller vouches for the CPU.
        unsafe { total.xor(Self::product(operand, table)).settled() }
    }

    /// `total` plus two products.
    #[inline(always)]
    unsafe fn add_products(
        total: Self::Vector,
        operands: [Self::Operand; 2],
        tables: [Self::Table; 2],
    ) -> Self::Vector {
        // SAFETY: the caller vouches for the CPU.
        unsafe {
            if const { Self::SOURCES == 2 } {
                let first = Self::product(operands[0], tables[0]);
                total.xor3(first, Self::product(operands[1], tables[1]))
            } else {
                let total = Self::add_product(total, operands[0], tables[0]);
                Self::add_product(total, operands[1], tables[1])
            }
        }
    }
}

/// Compares two constants. The compiler evaluates this once for each pair, where it would evaluate an
/// inline `const` anew in every loop that is built.
pub(super) struct Compared<const FIRST: usize, const SECOND: usize>;

impl<const FIRST: usize, const SECOND: usize> Compared<FIRST, SECOND> {
    pub const IS_LESS: bool = FIRST < SECOND;
    pub const MUST_FIT: () = assert!(FIRST <= SECOND);
}

/// Repeats `$body` for each `$index` below the constant `$count`, which is at most the number that
/// follows it. The compiler does not always unroll a nested loop, and the vectors then go to memory.
macro_rules! unrolled {
    ($index:ident in $count:ident, 4 => $body:expr) => { unrolled!($index, $count, 4, $body; 0 1 2 3) };
    ($index:ident in $count:ident, 8 => $body:expr) => { unrolled!($index, $count, 8, $body; 0 1 2 3 4 5 6 7) };
    ($index:ident in $count:ident, 10 => $body:expr) => { unrolled!($index, $count, 10, $body; 0 1 2 3 4 5 6 7 8 9) };
    ($index:ident in $count:ident, 16 => $body:expr) => {
        unrolled!($index, $count, 16, $body; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($index:ident, $count:ident, $most:literal, $body:expr; $($value:literal)+) => {{
        let () = $crate::kernel::vector::Compared::<$count, $most>::MUST_FIT;
        $(if $crate::kernel::vector::Compared::<$value, $count>::IS_LESS {
            let $index: usize = $value;
            $body;
        })+
    }};
}
pub(super) use unrolled;

/// An array of `$count` entries, up to 8, each the given expression of its index.
macro_rules! each {
    ($index:ident in $count:ident => $value:expr) => {{
        let $index = 0;
        let mut all = [$value; $count];
        unrolled!($index, $count, 8, all[$index] = $value; 1 2 3 4 5 6 7);
        all
    }};
}

/// Consecutive vectors, taken as one. They share the loop's own work and each table that it loads.
impl<V: Vector, const N: usize> Vector for [V; N] {
    const BYTES: usize = N * V::BYTES;
    const REGISTER_BYTES: usize = V::REGISTER_BYTES;
    const REGISTERS: usize = V::REGISTERS / N;
    const CAN_BYPASS: bool = V::CAN_BYPASS;
    const HAS_PLANES: bool = V::HAS_PLANES;
    intrinsics! {
        fn or(self, other: Self) -> Self { each!(i in N => self[i].or(other[i])) }
        fn is_zero(self) -> bool {
            let mut all = self[0];
            unrolled!(i, N, 8, all = all.or(self[i]); 1 2 3 4 5 6 7);
            all.is_zero()
        }
        fn load_parted(from: *const u8) -> Self { each!(i in N => V::load_parted(from.add(i * V::BYTES))) }
        fn store_parted(self, to: *mut u8) -> () {
            unrolled!(i in N, 8 => self[i].store_parted(to.add(i * V::BYTES)))
        }
        fn zero() -> Self { [V::zero(); N] }
        fn xor(self, other: Self) -> Self { each!(i in N => self[i].xor(other[i])) }
        fn settled(self) -> Self { each!(i in N => self[i].settled()) }
        fn xor3(self, second: Self, third: Self) -> Self {
            each!(i in N => self[i].xor3(second[i], third[i]))
        }
        fn load(from: *const u8) -> Self { each!(i in N => V::load(from.add(i * V::BYTES))) }
        fn store(self, to: *mut u8) -> () {
            unrolled!(i in N, 8 => self[i].store(to.add(i * V::BYTES)))
        }
        fn store_bypassing(self, to: *mut u8) -> () {
            unrolled!(i in N, 8 => self[i].store_bypassing(to.add(i * V::BYTES)))
        }
    }
}

/// `M` on `N` vectors at a time.
pub(super) struct Many<M, const N: usize>(PhantomData<M>);

impl<M: Multiplier, const N: usize> Multiplier for Many<M, N> {
    type Vector = [M::Vector; N];
    type Operand = [M::Operand; N];
    type Table = M::Table;
    const LAYOUT: Layout = M::LAYOUT;
    const WORDS: usize = M::WORDS;
    const SOURCES: usize = M::SOURCES;
    intrinsics! {
        fn operand(source: Self::Vector) -> Self::Operand { each!(i in N => M::operand(source[i])) }
        fn table(from: *const u64) -> M::Table { M::table(from) }
        fn product(operand: Self::Operand, table: M::Table) -> Self::Vector {
            each!(i in N => M::product(operand[i], table))
        }
        fn add_product(total: Self::Vector, operand: Self::Operand, table: M::Table) -> Self::Vector {
            each!(i in N => M::add_product(total[i], operand[i], table))
        }
        fn add_products(
            total: Self::Vector,
            operands: [Self::Operand; 2],
            tables: [M::Table; 2]
        ) -> Self::Vector {
            each!(i in N => M::add_products(total[i], [operands[0][i], operands[1][i]], tables))
        }
    }
}

/// A vector whose pairs can be parted into the low and the high bytes of their 16-bit symbols.
/// The symbols may change their order on the way, as long as `zip` undoes that.
pub(super) trait Zip: Vector {
    unsafe fn unzip(pair: [Self; 2]) -> [Self; 2];
    unsafe fn zip(planes: [Self; 2]) -> [Self; 2];
}

/// Symbols of two bytes, as a plane of the low bytes and one of the high bytes. They are parted as
/// they are loaded and joined as they are stored, so that memory holds them as the caller does.
/// Only between the blocks of a transform do they stay parted.
#[derive(Clone, Copy)]
pub(super) struct Planes<V>([V; 2]);

impl<V: Zip> Vector for Planes<V> {
    const BYTES: usize = 2 * V::BYTES;
    const REGISTER_BYTES: usize = V::BYTES;
    const HAS_PLANES: bool = true;
    intrinsics! {
        fn zero() -> Self { Self(Vector::zero()) }
        fn or(self, other: Self) -> Self { Self(self.0.or(other.0)) }
        fn is_zero(self) -> bool { self.0.is_zero() }
        fn load_parted(from: *const u8) -> Self { Self(Vector::load(from)) }
        fn store_parted(self, to: *mut u8) -> () { self.0.store(to) }
        fn xor(self, other: Self) -> Self { Self(self.0.xor(other.0)) }
        fn load(from: *const u8) -> Self { Self(V::unzip(Vector::load(from))) }
        fn store(self, to: *mut u8) -> () { V::zip(self.0).store(to) }
    }
}

/// Multiplies symbols of two bytes by four maps on bytes: from each plane to each plane.
pub(super) struct Words<M>(PhantomData<M>);

impl<M: Multiplier<Vector: Zip>> Multiplier for Words<M> {
    type Vector = Planes<M::Vector>;
    type Operand = [M::Operand; 2];
    /// The four maps would fill the registers, so each is loaded as it is needed.
    type Table = *const u64;
    const LAYOUT: Layout = M::LAYOUT;
    const WORDS: usize = 4 * M::WORDS;
    intrinsics! {
        fn operand(source: Self::Vector) -> Self::Operand { [M::operand(source.0[0]), M::operand(source.0[1])] }
        fn table(from: *const u64) -> *const u64 { from }
        fn product(operand: Self::Operand, table: *const u64) -> Self::Vector {
            Self::add_product(Planes::zero(), operand, table)
        }
        fn add_product(total: Self::Vector, operand: Self::Operand, table: *const u64) -> Self::Vector {
            let into_low = [M::table(table), M::table(table.add(M::WORDS))];
            let low = M::add_products(total.0[0], operand, into_low);
            let into_high = [M::table(table.add(2 * M::WORDS)), M::table(table.add(3 * M::WORDS))];
            Planes([low, M::add_products(total.0[1], operand, into_high)])
        }
    }
}

/// A vector with a 16-entry byte look-up.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) trait Shuffle: Vector {
    /// Sixteen bytes, in each 128-bit lane, since a look-up stays inside its lane.
    unsafe fn broadcast(from: *const u8) -> Self;
    /// The low and the high nibble of each byte, which are the indices of a product.
    unsafe fn nibbles(self) -> [Self; 2];
    /// For each index, that byte of the same lane. An index of 128 gives zero.
    unsafe fn look_up(self, indices: Self) -> Self;
}

/// Multiplies by two look-ups: a linear map is the XOR of its values on the two nibbles.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) struct Nibbles<V>(PhantomData<V>);

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
impl<V: Shuffle> Multiplier for Nibbles<V> {
    type Vector = V;
    type Operand = [V; 2];
    type Table = [V; 2];
    const LAYOUT: Layout = Layout::Nibbles;
    intrinsics! {
        fn operand(source: V) -> [V; 2] { source.nibbles() }
        fn table(from: *const u64) -> [V; 2] {
            [V::broadcast(from.cast()), V::broadcast(from.add(2).cast())]
        }
        fn product(nibbles: [V; 2], table: [V; 2]) -> V {
            table[0].look_up(nibbles[0]).xor(table[1].look_up(nibbles[1]))
        }
    }
}

/// Defines trait methods that are each one expression of intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident($($parameters:tt)*) -> $result:ty $body:block)+) => {$(
        #[inline(always)]
        #[allow(unused_unsafe, clippy::unused_unit)]
        unsafe fn $name($($parameters)*) -> $result {
            // SAFETY: this module's contract: the caller vouches for the CPU and the pointer.
            unsafe { $body }
        }
    )+};
}
pub(super) use intrinsics;

/// Puts the stores that bypassed the cache in order with all later ones.
#[inline]
pub(super) fn finish_bypass() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

/// Defines a function that asks for a cache line. Any address will do: a prefetch never faults.
macro_rules! prefetcher {
    ($(#[$doc:meta])* $name:ident, $x86:ident, $arm:literal) => {
        $(#[$doc])*
        #[inline(always)]
        pub(super) fn $name(address: *const u8) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: every x86-64 CPU has SSE, and the instruction does not access the address.
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::$x86 }>(address.cast());
            }
            #[cfg(target_arch = "aarch64")]
            // SAFETY: every AArch64 CPU has the instruction, and it does not access the address.
            unsafe {
                std::arch::asm!($arm, in(reg) address, options(nostack, readonly, preserves_flags));
            }
            let _ = address;
        }
    };
}

prefetcher! {
    /// Fetches a line into the first-level cache.
    prefetch, _MM_HINT_T0, "prfm pldl1keep, [{}]"
}

prefetcher! {
    /// Fetches a line into the second-level cache, where it pushes out nothing that is in use.
    prefetch_far, _MM_HINT_T1, "prfm pldl2keep, [{}]"
}
