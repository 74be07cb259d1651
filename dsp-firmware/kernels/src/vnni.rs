//! The instruction that the AVX-512 filters share.
#![allow(unsafe_code)]

use core::arch::x86_64::__m512i;

/// In assembly, because LLVM splits the intrinsic into a multiply and an add, at half the speed.
#[inline]
#[target_feature(enable = "avx512f,avx512vnni")]
pub(crate) fn vpdpwssd(mut sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
    // SAFETY: it touches only these registers.
    unsafe {
        core::arch::asm!(
            "vpdpwssd {}, {}, {}",
            inout(zmm_reg) sum,
            in(zmm_reg) a,
            in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}
