//! The sizes of this CPU's caches.

use std::sync::atomic::{AtomicU64, Ordering};

/// The bytes of one core's data caches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::kernel) struct Caches {
    pub first: usize,
    pub second: usize,
}

/// For a CPU that does not tell. AArch64 keeps the sizes from programs, and these are those of its
/// server cores.
const USUAL: Caches = Caches {
    first: if cfg!(target_arch = "aarch64") {
        64
    } else {
        32
    } << 10,
    second: 1 << 20,
};

pub(in crate::kernel) fn caches() -> Caches {
    // Asking is slow in a virtual machine. Threads that race here find the same answer.
    static KNOWN: AtomicU64 = AtomicU64::new(0);
    let mut known = KNOWN.load(Ordering::Relaxed);
    if known == 0 {
        // A hypervisor may say anything, so only sizes that some CPU has are believed.
        let first = data_cache(1).filter(|size| (16 << 10..=256 << 10).contains(size));
        let second = data_cache(2).filter(|size| (128 << 10..=16 << 20).contains(size));
        known = (first.unwrap_or(USUAL.first) as u64) << 32 | second.unwrap_or(USUAL.second) as u64;
        KNOWN.store(known, Ordering::Relaxed);
    }
    Caches {
        first: (known >> 32) as usize,
        second: known as u32 as usize,
    }
}

/// Intel lists its caches under the CPUID leaf 4, and AMD in the same form under 0x8000001D.
#[cfg(target_arch = "x86_64")]
fn data_cache(level: u32) -> Option<usize> {
    const INSTRUCTIONS: u32 = 2;
    #[allow(unused_unsafe)]
    // SAFETY: every x86-64 CPU has the instruction, and it takes any leaf.
    let ask = |leaf: u32, index: u32| unsafe { std::arch::x86_64::__cpuid_count(leaf, index) };
    let exists = |&leaf: &u32| leaf <= ask(leaf & 1 << 31, 0).eax;
    let listed = |leaf: u32| {
        let answers = (0..8).map(move |index| ask(leaf, index));
        answers.take_while(|cache| cache.eax & 31 != 0)
    };
    let mut all = [4, 0x8000_001D].into_iter().filter(exists).flat_map(listed);
    let cache = all.find(|cache| cache.eax >> 5 & 7 == level && cache.eax & 31 != INSTRUCTIONS)?;
    // The ways, the partitions, the bytes of a line and the sets, each less one.
    let counts = [
        cache.ebx >> 22,
        cache.ebx >> 12 & 1023,
        cache.ebx & 4095,
        cache.ecx,
    ];
    (counts.into_iter()).try_fold(1, |size: usize, count| size.checked_mul(count as usize + 1))
}

#[cfg(not(target_arch = "x86_64"))]
fn data_cache(_: u32) -> Option<usize> {
    None
}
