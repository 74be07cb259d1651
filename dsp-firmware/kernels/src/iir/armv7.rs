//! The look-ahead section on ARMv7's NEON: `vmlal` by scalar, into two registers of sums.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use super::FRACTION;
use super::ahead::{LAG, Weights};
use crate::Isa;
use crate::isa::Set;

pub(super) fn run(
    isa: Isa,
    weights: &Weights,
    sums: &mut [i64; LAG],
    window: &[i32],
    output: &mut [[i32; LAG]],
) {
    assert!(isa.0 == Set::Neon && !output.is_empty() && window.len() == LAG + output.len() * LAG);
    // SAFETY: the CPU has NEON, `weights` is six words, and the loop passes once over `window` and
    // `output`, whose lengths were checked.
    unsafe {
        core::arch::asm!(
            ".fpu neon",
            "vldmia r3, {{d0-d2}}",
            "vld1.64 {{d16-d19}}, [r12]",
            "vld1.32 {{d4, d5}}, [r0]!",
            "vshrn.i64 d20, q8, #{fraction}",
            "vshrn.i64 d21, q9, #{fraction}",
            "2:",
            "vld1.32 {{d6, d7}}, [r0]!",
            "vmlal.s32 q8, d4, d0[0]",
            "vmlal.s32 q9, d5, d0[0]",
            "vext.32 q11, q2, q3, #1",
            "vext.32 d24, d6, d7, #1",
            "vmlal.s32 q8, d5, d1[0]",
            "vmlal.s32 q9, d6, d1[0]",
            "vmlal.s32 q8, d6, d2[0]",
            "vmlal.s32 q9, d7, d2[0]",
            "vmlal.s32 q8, d22, d0[1]",
            "vmlal.s32 q9, d23, d0[1]",
            "vmlal.s32 q8, d23, d1[1]",
            "vmlal.s32 q9, d24, d1[1]",
            "vmlal.s32 q8, d20, d2[1]",
            "vmlal.s32 q9, d21, d2[1]",
            "vmov q2, q3",
            "subs r2, r2, #1",
            "vshrn.i64 d20, q8, #{fraction}",
            "vshrn.i64 d21, q9, #{fraction}",
            "vst1.32 {{d20, d21}}, [r1]!",
            "bne 2b",
            "vst1.64 {{d16-d19}}, [r12]",
            fraction = const FRACTION,
            inout("r0") window.as_ptr() => _,
            inout("r1") output.as_mut_ptr() => _,
            inout("r2") output.len() => _,
            in("r3") weights,
            in("r12") sums.as_mut_ptr(),
            clobber_abi("C"),
            options(nostack),
        );
    }
}
