//! Conversion on ARMv7, in assembly because the 32-bit intrinsics are not stable.
//!
//! These vectors flush denormals to zero, which changes no result. A scale is within 1e±30, so a
//! denormal input or product becomes 0 either way, and no quotient is denormal. The peak is found
//! with integers.
#![allow(unsafe_code)]

use std::arch::asm;

use super::{GROUP, Neon};
use crate::scaling::{Rounding, Scaling};

/// Floats near 1.5 · 2^23 are whole. Adding it rounds a small number to nearest, ties to even, and
/// leaves the integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Bits in the fraction of an `f32`.
const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// See [`Scaling::vector_to_fixed`].
pub(super) fn to_fixed(
    _: Neon,
    scaling: &Scaling,
    input: &[[f32; GROUP]],
    output: &mut [[i16; GROUP]],
) -> u32 {
    let groups = input.len().min(output.len());
    if groups == 0 {
        return 0;
    }
    let largest;
    macro_rules! convert {
        ($($round:literal),+) => {
            asm!(
                ".fpu neon",
                "vdup.32 q8, r3",
                "vdup.32 q9, r12",
                "vmov.i32 q10, #0",
                "2:",
                "vld1.32 {{d0-d3}}, [r0]!",
                "vmul.f32 q2, q0, q8",
                "vmul.f32 q3, q1, q8",
                "vbic.i32 q0, #0x80000000",
                "vbic.i32 q1, #0x80000000",
                $($round,)+
                "vmax.u32 q0, q0, q1",
                "vmax.u32 q10, q10, q0",
                "vmovn.i32 d4, q2",
                "vmovn.i32 d5, q3",
                "vst1.16 {{d4, d5}}, [r1]!",
                "subs r2, r2, #1",
                "bne 2b",
                "vpmax.u32 d0, d20, d21",
                "vpmax.u32 d0, d0, d0",
                "vmov.32 r0, d0[0]",
                inout("r0") input.as_ptr() => largest,
                in("r1") output.as_mut_ptr(),
                in("r2") groups,
                in("r3") scaling.scale.to_bits(),
                in("r12") ROUNDER.to_bits(),
                clobber_abi("C"),
                options(nostack),
            )
        };
    }
    // SAFETY: the `Neon` proves the instructions. Both slices hold `groups`, which is not 0, and
    // only registers that a C call may change are written.
    unsafe {
        match scaling.rounding {
            Rounding::Nearest => convert!("vadd.f32 q2, q2, q9", "vadd.f32 q3, q3, q9"),
            Rounding::Truncate => convert!("vcvt.s32.f32 q2, q2", "vcvt.s32.f32 q3, q3"),
        }
    }
    largest
}

pub(super) fn multiply(_: Neon, input: &[[i16; GROUP]], step: f32, output: &mut [[f32; GROUP]]) {
    let groups = input.len().min(output.len());
    if groups == 0 {
        return;
    }
    // SAFETY: the `Neon` proves the instructions. Both slices hold `groups`, which is not 0, and
    // only registers that a C call may change are written.
    unsafe {
        asm!(
            ".fpu neon",
            "vdup.32 q8, r3",
            "2:",
            "vld1.16 {{d4, d5}}, [r0]!",
            "vmovl.s16 q0, d4",
            "vmovl.s16 q1, d5",
            "vcvt.f32.s32 q0, q0",
            "vcvt.f32.s32 q1, q1",
            "vmul.f32 q0, q0, q8",
            "vmul.f32 q1, q1, q8",
            "vst1.32 {{d0-d3}}, [r1]!",
            "subs r2, r2, #1",
            "bne 2b",
            in("r0") input.as_ptr(),
            in("r1") output.as_mut_ptr(),
            in("r2") groups,
            in("r3") step.to_bits(),
            clobber_abi("C"),
            options(nostack),
        );
    }
}

/// Divides by a `scale` that is not a power of two, with the rounding of a true division.
///
/// There is no such instruction, so each magnitude is shifted to the top of a word and multiplied
/// by a 64-bit reciprocal. That errs by under 2^-60 of the quotient, and a 16-bit number over a
/// 24-bit one is at least 2^-49 of itself from any tie. The product's top word, made odd so that
/// it is no tie either, therefore rounds to the same float.
pub(super) fn divide(_: Neon, input: &[[i16; GROUP]], scale: f32, output: &mut [[f32; GROUP]]) {
    let groups = input.len().min(output.len());
    if groups == 0 {
        return;
    }
    let fraction = scale.to_bits() % (1 << FRACTION_BITS);
    let reciprocal = (1 << (64 + FRACTION_BITS)) / u128::from(fraction | 1 << FRACTION_BITS);
    // The scale's power of two, unbiased, in the place of a float's exponent.
    let exponent = (scale.to_bits() - fraction).wrapping_sub(1_f32.to_bits());
    // SAFETY: the `Neon` proves the instructions. Both slices hold `groups`, which is not 0, at two
    // turns each, and only registers that a C call may change are written.
    unsafe {
        asm!(
            ".fpu neon",
            "vmov d7, r3, r12",
            "vdup.32 q8, lr",
            "2:",
            "vld1.16 {{d0}}, [r0]!",
            "vmovl.s16 q0, d0",
            "vabs.s32 q1, q0",
            "vclz.i32 q2, q1",
            "vshl.u32 q1, q1, q2",
            // The top word of the 96-bit product.
            "vmull.u32 q9, d2, d7[0]",
            "vmull.u32 q10, d3, d7[0]",
            "vshr.u64 q9, q9, #32",
            "vshr.u64 q10, q10, #32",
            "vmlal.u32 q9, d2, d7[1]",
            "vmlal.u32 q10, d3, d7[1]",
            "vshrn.i64 d2, q9, #32",
            "vshrn.i64 d3, q10, #32",
            "vorr.i32 q1, #1",
            "vcvt.f32.u32 q1, q1",
            // Take the shift and the scale's power of two out of the exponent.
            "vshl.i32 q2, q2, #{fraction_bits}",
            "vadd.i32 q2, q2, q8",
            "vsub.i32 q1, q1, q2",
            // Keep 0 as 0, and put the result under the input's sign.
            "vtst.32 q2, q0, q0",
            "vand q1, q1, q2",
            "vshl.i32 q1, q1, #1",
            "vsri.32 q0, q1, #1",
            "vst1.32 {{d0, d1}}, [r1]!",
            "subs r2, r2, #1",
            "bne 2b",
            fraction_bits = const FRACTION_BITS,
            in("r0") input.as_ptr(),
            in("r1") output.as_mut_ptr(),
            in("r2") 2 * groups,
            in("r3") reciprocal as u32,
            in("r12") (reciprocal >> 32) as u32,
            in("lr") exponent,
            clobber_abi("C"),
            options(nostack),
        );
    }
}
