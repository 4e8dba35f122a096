//! The back ends, and the choice among them at run time.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod cpu;
pub(super) mod crc;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(target_arch = "x86_64")]
mod ssse3;

use std::fmt;
use std::str::FromStr;

use once_cell::race::OnceBox;

pub(super) use cpu::Cpu;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use cpu::has_feature;

use super::loops::Loops;
use super::pass::crc::CrcLoop;
use crate::circuit::Model;
use crate::error::{Error, Result, error, quote};

/// An instruction set that the kernels are built for. All give the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// `portable`: any CPU.
    Portable,
    /// `ssse3`: x86-64, 128 bits.
    Ssse3,
    /// `avx2`: x86-64, 256 bits.
    Avx2,
    /// `avx2-gfni`: x86-64, 256 bits, one instruction a multiplication.
    Avx2Gfni,
    /// `avx512`: x86-64, 512 bits.
    Avx512,
    /// `avx512-gfni`: x86-64, 512 bits, one instruction a multiplication.
    Avx512Gfni,
    /// `neon`: AArch64, 128 bits.
    Neon,
}

impl Backend {
    const BEST_FIRST: [Self; 7] = [
        Self::Avx512Gfni,
        Self::Avx2Gfni,
        Self::Avx512,
        Self::Avx2,
        Self::Ssse3,
        Self::Neon,
        Self::Portable,
    ];

    /// The back ends that this CPU and its operating system can run, best first.
    pub fn supported() -> impl Iterator<Item = Self> {
        let runs = |backend: &Self| backend.runnable_loops().is_some();
        Self::BEST_FIRST.into_iter().filter(runs)
    }

    /// The name that `CURVELRC_BACKEND` and [`str::parse`] take.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().expect("the names are ASCII")
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        match self {
            Self::Portable => c"portable",
            Self::Ssse3 => c"ssse3",
            Self::Avx2 => c"avx2",
            Self::Avx2Gfni => c"avx2-gfni",
            Self::Avx512 => c"avx512",
            Self::Avx512Gfni => c"avx512-gfni",
            Self::Neon => c"neon",
        }
    }

    /// The loops of this back end, if the library has them, and whether this CPU runs them.
    fn loops(self) -> Option<(&'static Loops, bool)> {
        match self {
            Self::Portable => Some((&portable::PORTABLE, true)),
            #[cfg(target_arch = "x86_64")]
            Self::Ssse3 => Some((&ssse3::SSSE3, ssse3::runs_ssse3())),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => Some((&avx2::AVX2, avx2::runs_avx2())),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2Gfni => Some((&avx2::AVX2_GFNI, avx2::runs_avx2_gfni())),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Some((&avx512::AVX512, avx512::runs_avx512())),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Gfni => Some((&avx512::AVX512_GFNI, avx512::runs_avx512_gfni())),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => Some((&neon::NEON, cfg!(target_feature = "neon"))),
            _ => None,
        }
    }

    fn runnable_loops(self) -> Option<&'static Loops> {
        self.loops().and_then(|(loops, runs)| runs.then_some(loops))
    }

    /// Each back end of this architecture with its model, whether this CPU runs it or not.
    #[cfg(test)]
    pub(crate) fn models(bits: usize) -> impl Iterator<Item = (Self, Model)> {
        let model = move |backend: Self| Some((backend, backend.loops()?.0.for_bits(bits).model));
        Self::BEST_FIRST.into_iter().filter_map(model)
    }
}

fn names(backends: impl Iterator<Item = Backend>) -> String {
    backends.map(Backend::name).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let mut all = Self::BEST_FIRST.into_iter();
        let known = all.clone();
        all.find(|backend| backend.name().eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| {
                let (name, known) = (quote(name), names(known));
                error!(Backend, "unknown back end {name}: the names are {known}")
            })
    }
}

/// A back end that this CPU runs: holding one is the proof that its loops may be called.
#[derive(Clone, Copy)]
pub(crate) struct Kernel {
    backend: Backend,
    pub(super) loops: &'static Loops,
    pub(super) crc: &'static CrcLoop,
}

impl Kernel {
    pub fn new(backend: Backend) -> Result<Self> {
        let loops = backend.runnable_loops().ok_or_else(|| {
            let supported = names(Backend::supported());
            error!(
                Backend,
                "this CPU cannot run the back end `{backend}`: it runs {supported}"
            )
        })?;
        let mut crcs = crc::candidates(backend, Cpu::this()).iter();
        let crc = crcs.find(|crc| (crc.runs)()).unwrap_or(&crc::PORTABLE);
        Ok(Self {
            backend,
            loops,
            crc,
        })
    }

    pub fn best() -> Self {
        static BEST: OnceBox<Kernel> = OnceBox::new();
        *BEST.get_or_init(|| {
            let best = Backend::supported().find_map(|backend| Self::new(backend).ok());
            Box::new(best.expect("the portable back end runs anywhere"))
        })
    }

    pub fn backend(self) -> Backend {
        self.backend
    }

    /// What the rewrites need to know of this back end, for symbols of this width.
    pub fn model(self, bits: usize) -> Model {
        self.loops.for_bits(bits).model
    }
}
