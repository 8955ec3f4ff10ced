//! The instruction sets of this processor.

use std::fmt;

#[cfg(target_arch = "aarch64")]
use crate::arm::Neon;
#[cfg(target_arch = "x86_64")]
use crate::x86::{Avx2, Avx512};

/// An instruction set that this processor has, with the token that proves it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    Portable,
}

impl Isa {
    /// The names of all instruction sets, whether this processor has them or not.
    pub const NAMES: [&str; 4] = ["avx512", "avx2", "neon", "portable"];

    /// All that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let mut all = Vec::new();
        #[cfg(target_arch = "x86_64")]
        all.extend(
            Avx512::detect().map(Self::Avx512).into_iter().chain(Avx2::detect().map(Self::Avx2)),
        );
        #[cfg(target_arch = "aarch64")]
        all.extend(Neon::detect().map(Self::Neon));
        all.push(Self::Portable);
        all
    }

    /// Runs `work` with this instruction set enabled for whatever is inlined into it.
    #[inline(always)]
    pub fn vectorised<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f")]
            fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            #[target_feature(enable = "avx2,fma")]
            fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            match self {
                // SAFETY: the token proves that the processor has the feature.
                Self::Avx512(_) => return unsafe { with_avx512(work) },
                // SAFETY: the token proves that the processor has the features.
                Self::Avx2(_) => return unsafe { with_avx2(work) },
                Self::Portable => {}
            }
        }
        work()
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable => "portable",
        })
    }
}
