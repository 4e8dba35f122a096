//! What the kernel asks about this CPU: its features, its caches and its maker.

use once_cell::race::OnceBox;

/// Whether the CPU and its operating system have a target feature. The answer is kept in an atomic,
/// so no lock is taken that a fork could leave held.
#[cfg(target_arch = "x86_64")]
macro_rules! has_feature {
    ($feature:tt) => {{
        cpufeatures::new!(detected, $feature);
        detected::get()
    }};
}
#[cfg(target_arch = "x86_64")]
pub(in crate::kernel) use has_feature;
#[cfg(target_arch = "aarch64")]
pub(in crate::kernel) use std::arch::is_aarch64_feature_detected as has_feature;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::kernel) struct Cpu {
    /// The bytes of one core's first-level data cache.
    pub first_cache: usize,
    pub second_cache: usize,
    /// The family of a CPU of AMD's design: 0x19 is Zen 3 and Zen 4, and 0x1A is Zen 5.
    pub amd_family: Option<u32>,
}

impl Cpu {
    pub fn this() -> Self {
        // Asking is slow in a virtual machine.
        static KNOWN: OnceBox<Cpu> = OnceBox::new();
        *KNOWN.get_or_init(|| Box::new(Self::ask()))
    }

    /// A hypervisor may invent the sizes, so they are held to the range of the CPUs that stores run
    /// on. A wrong size then moves a tile by a small factor at most. The last cache is not asked
    /// for at all: a virtual machine cannot know its share of that.
    fn believing(first: Option<usize>, second: Option<usize>, amd_family: Option<u32>) -> Self {
        let usual_first = if cfg!(target_arch = "aarch64") {
            64 << 10
        } else {
            32 << 10
        };
        let told = |size: Option<usize>| size.filter(|&size| size != 0);
        Self {
            first_cache: told(first).unwrap_or(usual_first).clamp(32 << 10, 64 << 10),
            second_cache: told(second).unwrap_or(1 << 20).clamp(256 << 10, 2 << 20),
            amd_family,
        }
    }

    /// AArch64 keeps the sizes from programs, so it gets those of its server cores.
    #[cfg(not(target_arch = "x86_64"))]
    fn ask() -> Self {
        Self::believing(None, None, None)
    }

    #[cfg(target_arch = "x86_64")]
    fn ask() -> Self {
        Self::from_cpuid(&|leaf, index| {
            #[allow(unused_unsafe)]
            // SAFETY: every x86-64 CPU has the instruction, and it takes any leaf.
            let answer = unsafe { std::arch::x86_64::__cpuid_count(leaf, index) };
            [answer.eax, answer.ebx, answer.ecx, answer.edx]
        })
    }

    /// Each vendor is asked by its own rules. Intel lists its caches under the leaf 4. AMD reserves
    /// that leaf, and gives the two sizes in KiB under 0x80000005 and 0x80000006.
    #[cfg(target_arch = "x86_64")]
    fn from_cpuid(cpuid: &dyn Fn(u32, u32) -> [u32; 4]) -> Self {
        // A leaf past the last may repeat another leaf's answer, so it is not asked.
        let ask = |leaf: u32, index: u32| {
            (leaf <= cpuid(leaf & 1 << 31, 0)[0]).then(|| cpuid(leaf, index))
        };
        let [_, start, end, middle] = cpuid(0, 0).map(u32::to_le_bytes);
        if let b"AuthenticAMD" | b"HygonGenuine" = [start, middle, end].as_flattened() {
            let kibibytes =
                |leaf: u32, shift: u32| Some((ask(leaf, 0)?[2] as usize >> shift) << 10);
            let family = ask(1, 0).map(|[eax, ..]| (eax >> 8 & 15) + (eax >> 20 & 255));
            return Self::believing(
                kibibytes(0x8000_0005, 24),
                kibibytes(0x8000_0006, 16),
                family,
            );
        }
        let data_cache = |level: u32| {
            const INSTRUCTIONS: u32 = 2;
            let mut listed =
                (0..8).map_while(|index| ask(4, index).filter(|[eax, ..]| eax & 31 != 0));
            let [_, ebx, sets, _] =
                listed.find(|[eax, ..]| eax >> 5 & 7 == level && eax & 31 != INSTRUCTIONS)?;
            // The ways, the partitions, the bytes of a line and the sets, each less one.
            let counts = [ebx >> 22, ebx >> 12 & 1023, ebx & 4095, sets];
            (counts.into_iter())
                .try_fold(1, |size: usize, count| size.checked_mul(count as usize + 1))
        };
        Self::believing(data_cache(1), data_cache(2), None)
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    /// A CPU that gives both vendors' leaves, with other sizes in each, as a hypervisor may.
    fn cpu(vendor: &[u8; 12], last_leaf: u32, second_sets: u32) -> (usize, usize, Option<u32>) {
        let word = |at: usize| u32::from_le_bytes(vendor[at..at + 4].try_into().unwrap());
        let cpu = Cpu::from_cpuid(&|leaf, index| match (leaf, index) {
            (0, _) => [last_leaf, word(0), word(8), word(4)],
            (1, _) => [0x00B0_0F21, 0, 0, 0],
            (4, 0) => [1 << 5 | 2, 15 << 22 | 63, 63, 0],
            (4, 1) => [1 << 5 | 1, 11 << 22 | 63, 63, 0],
            (4, 2) => [2 << 5 | 3, 15 << 22 | 63, second_sets - 1, 0],
            (0x8000_0000, _) => [0x8000_0008, 0, 0, 0],
            (0x8000_0005, _) => [0, 0, 32 << 24 | 0x08_0140, 0],
            (0x8000_0006, _) => [0, 0, 512 << 16 | 0x6140, 0],
            _ => [0; 4],
        });
        (
            cpu.first_cache >> 10,
            cpu.second_cache >> 10,
            cpu.amd_family,
        )
    }

    #[test]
    fn each_vendor_is_asked_by_its_own_rules() {
        assert_eq!(cpu(b"GenuineIntel", 13, 2048), (48, 2048, None));
        assert_eq!(cpu(b"AuthenticAMD", 13, 2048), (32, 512, Some(0x1A)));
        assert_eq!(cpu(b"GenuineIntel", 2, 2048), (32, 1024, None));
    }

    #[test]
    fn invented_sizes_are_held_to_real_ones() {
        assert_eq!(cpu(b"GenuineIntel", 13, 1).1, 256);
        assert_eq!(cpu(b"GenuineIntel", 13, u32::MAX).1, 2048);
    }
}
