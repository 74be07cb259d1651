//! Lending an instruction set to plain loops, which the compiler turns into vectors.
#![allow(unsafe_code)]

use crate::Isa;
#[cfg(target_arch = "x86_64")]
use crate::isa::Set;

/// Runs `work`, compiled for `isa`. It, and all that it calls, should be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised(isa: Isa, work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn avx2(work: impl FnOnce()) {
        work();
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,avx512f,avx512bw")]
    fn avx512(work: impl FnOnce()) {
        work();
    }
    match isa.0 {
        // SAFETY: `isa` proves the instruction set.
        #[cfg(target_arch = "x86_64")]
        Set::Avx2 => unsafe { avx2(work) },
        // SAFETY: likewise.
        #[cfg(target_arch = "x86_64")]
        Set::Avx512 => unsafe { avx512(work) },
        _ => work(),
    }
}
