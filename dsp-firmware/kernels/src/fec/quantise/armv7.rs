//! Quantising on ARMv7's NEON, eight values at a time. The compiler cannot use it there by itself.
#![allow(unsafe_code)]

use core::arch::asm;

use super::{Gain, POINT, Soft};
use crate::Isa;
use crate::isa::Set;

/// How many of `length` values this module takes.
pub(super) fn share(isa: Isa, length: usize) -> usize {
    if isa.0 == Set::Neon {
        length / 8 * 8
    } else {
        0
    }
}

/// As `T::measure`, for its [`share`] of `values`.
pub(super) fn measure<T: Soft>(isa: Isa, values: &[T]) -> (u64, u16) {
    let (length, mut sums) = (share(isa, values.len()), [0_u64; 4]);
    if length > 0 {
        // SAFETY: `isa` proves the instruction set. `T` is `i16` or `i32`, the loop reads `length`
        // of them, and the last store fills `sums`.
        unsafe {
            asm!(
                ".fpu neon",
                "vmov.i32 q8, #0",
                "vmov.i32 q9, #0",
                "2:",
                "vld1.{bits} {{d0, d1}}, [r0]!",
                "vtst.{bits} q1, q0, q0",
                "vabs.s{bits} q0, q0",
                "vsub.i{bits} q9, q9, q1",
                "vpadal.u{bits} q8, q0",
                "subs r1, r1, #128 / {bits}",
                "bne 2b",
                ".if {bits} == 16",
                "vpaddl.u32 q8, q8",
                "vpaddl.u16 q9, q9",
                ".endif",
                "vpaddl.u32 q9, q9",
                "vst1.64 {{d16-d19}}, [r2]",
                bits = const 8 * size_of::<T>(),
                inout("r0") values.as_ptr() => _,
                inout("r1") length => _,
                in("r2") &mut sums,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
    (sums[0] + sums[1], (sums[2] + sums[3]) as u16)
}

/// As [`Gain::apply`], for its [`share`] of `values`.
pub(super) fn apply<T: Soft>(isa: Isa, gain: Gain, values: &[T], results: &mut [i8]) {
    let results = &mut results[..share(isa, values.len())];
    if results.is_empty() {
        return;
    }
    // SAFETY: `isa` proves the instruction set. `T` is `i16` or `i32`, and the loop passes once
    // over `results` and as many of `values`.
    unsafe {
        asm!(
            ".fpu neon",
            "vdup.{bits} q8, r3",
            "vdup.16 q9, r4",
            "vneg.s16 q10, q9",
            "vdup.16 q11, r5",
            "2:",
            ".if {bits} == 16",
            "vld1.16 {{d0, d1}}, [r0]!",
            "vshl.s16 q0, q0, q8",
            ".else",
            "vld1.32 {{d2-d5}}, [r0]!",
            "vshl.s32 q1, q1, q8",
            "vshl.s32 q2, q2, q8",
            "vqmovn.s32 d0, q1",
            "vqmovn.s32 d1, q2",
            ".endif",
            "vmin.s16 q0, q0, q9",
            "vmax.s16 q0, q0, q10",
            "vmul.i16 q0, q0, q11",
            "vrshr.s16 q0, q0, #{point}",
            "vmovn.i16 d0, q0",
            "vst1.8 {{d0}}, [r2]!",
            "subs r1, r1, #8",
            "bne 2b",
            bits = const 8 * size_of::<T>(),
            point = const POINT,
            inout("r0") values.as_ptr() => _,
            inout("r1") results.len() => _,
            inout("r2") results.as_mut_ptr() => _,
            in("r3") gain.shift.wrapping_neg(),
            in("r4") i32::from(gain.bound),
            in("r5") i32::from(gain.factor),
            clobber_abi("C"),
            options(nostack),
        );
    }
}
