//! The demodulator and magnitudes on ARMv7's NEON. They follow [`super::polar`] step by step.
//!
//! In assembly, because the 32-bit intrinsics are not stable. `vqdmulh` keeps one bit more than the
//! definition, so a shift follows it.
#![allow(unsafe_code)]

use core::arch::asm;

use super::Demodulator;
use super::polar::{ARCTANGENT, HYPOTENUSE, RECIPROCAL};
use crate::Isa;
use crate::isa::Set;

/// Samples in a pass: two vectors, whose instructions alternate.
const PASS: usize = 8;

/// Emits each line for both vectors. `\v` turns a name from [`with_names`] into its register.
macro_rules! both {
    ($($line:expr),+ $(,)?) => {
        concat!($(".irp v, _0, _1\n", $line, "\n.endr\n"),+)
    };
}

/// Assembles the lines with six named registers for each vector, and the table at r3 in d0 to d5.
/// That leaves q3 for a constant.
macro_rules! with_names {
    ($($line:expr),+ $(,)?) => {
        concat!(
            ".fpu neon
             large_0 .req q4\n large_1 .req q5\n ratio_0 .req q6\n ratio_1 .req q7
             sum_0 .req q8\n sum_1 .req q9\n x_0 .req q10\n x_1 .req q11
             kept_0 .req q12\n kept_1 .req q13\n signs_0 .req q14\n signs_1 .req q15
             vldmia r3, {{d0-d5}}\n",
            $($line, "\n",)+
            both!(r".unreq large\v", r".unreq ratio\v", r".unreq sum\v"),
            both!(r".unreq x\v", r".unreq kept\v", r".unreq signs\v"),
        )
    };
}

/// Loads eight samples: I into `sum`, and Q into `x`.
macro_rules! load {
    () => {
        "vld2.32 {{d16, d17, d18, d19}}, [r0]!
         vld2.32 {{d20, d21, d22, d23}}, [r0]!
         vswp q9, q10"
    };
}

/// Horner's rule in `$x`, into `sum`.
macro_rules! horner {
    ($x:literal, $first:literal $($next:literal)*; $last:literal) => {
        concat!(
            both!(concat!(r"vqdmulh.s32 sum\v, ", $x, ", ", $first)),
            $(horner!($next), both!(concat!(r"vqdmulh.s32 sum\v, sum\v, ", $x)),)*
            horner!($last),
        )
    };
    // Half of the product, plus the coefficient.
    ($coefficient:literal) => {
        concat!(
            "vdup.32 q3, ", $coefficient, "\n",
            both!(r"vshr.s32 sum\v, sum\v, #1", r"vadd.i32 sum\v, sum\v, q3"),
        )
    };
}

/// From the parts in `large` and `ratio`, and the leading zeros in `$zeros`: the shifted larger
/// part, the ratio, and the polynomial in `sum`. It leaves `kept` and `signs` alone.
macro_rules! evaluate {
    ($zeros:literal) => {
        concat!(
            both!(
                concat!(r"vshl.u32 large\v, large\v, ", $zeros),
                concat!(r"vshl.u32 ratio\v, ratio\v, ", $zeros),
                r"vshr.u32 large\v, large\v, #1",
                r"vshr.u32 ratio\v, ratio\v, #1",
            ),
            horner!(r"large\v", "d0[0]" "d0[1]"; "d1[0]"),
            both!(
                r"vqdmulh.s32 x\v, large\v, sum\v",
                r"vqdmulh.s32 ratio\v, ratio\v, sum\v",
                r"vshr.s32 x\v, x\v, #1",
                r"vshr.s32 ratio\v, ratio\v, #1",
                r"vshl.i32 x\v, x\v, #6",
                r"vqdmulh.s32 sum\v, x\v, x\v",
                r"vshr.s32 sum\v, sum\v, #1",
                r"vsub.i32 sum\v, sum\v, x\v",
                r"vqdmulh.s32 sum\v, sum\v, ratio\v",
                r"vsra.s32 ratio\v, sum\v, #1",
                r"vshl.i32 ratio\v, ratio\v, #4",
                r"vqdmulh.s32 x\v, ratio\v, ratio\v",
                r"vshr.s32 x\v, x\v, #1",
                r"vshl.i32 x\v, x\v, #2",
            ),
            horner!(r"x\v", "d1[1]" "d2[0]" "d2[1]" "d3[0]" "d3[1]"; "d4[0]"),
        )
    };
}

/// What d0 to d5 hold.
fn table(polynomial: [i32; 6], factor: i32) -> [i32; 12] {
    let ([a, b, c], [d, e, f, g, h, i]) = (RECIPROCAL, polynomial);
    [a, b, c, d, e, f, g, h, i, factor, 0, 0]
}

/// Demodulates whole passes of `input`, and returns how many samples that was.
pub(super) fn demodulate(state: &mut Demodulator, input: &[[i32; 2]], output: &mut [i32]) -> usize {
    assert!(state.isa.0 == Set::Neon);
    let count = input.len() / PASS * PASS;
    if count == 0 {
        return 0;
    }
    // SAFETY: the CPU has NEON, and the loop passes once over `count` items of each slice.
    unsafe {
        asm!(
            with_names!(
                // The last angle lives in d5[1].
                "vmov.32 d5[1], r4",
                "2:",
                load!(),
                both!(
                    // `signs`: I's in the top bit, and in the next whether Q's differs.
                    r"veor kept\v, sum\v, x\v",
                    r"vabs.s32 x\v, x\v",
                    r"vmov signs\v, sum\v",
                    r"vabs.s32 sum\v, sum\v",
                    r"vsri.32 signs\v, kept\v, #1",
                    r"vmax.u32 large\v, sum\v, x\v",
                    r"vmin.u32 ratio\v, sum\v, x\v",
                    r"vcgt.u32 kept\v, x\v, sum\v",
                    r"vclz.i32 x\v, large\v",
                ),
                evaluate!(r"x\v"),
                "vmov.i32 q3, #0x40000000",
                both!(
                    r"vqdmulh.s32 sum\v, sum\v, ratio\v",
                    r"vshr.s32 sum\v, sum\v, #1",
                    r"vshl.i32 sum\v, sum\v, #6",
                    // Unfold.
                    r"vsub.i32 x\v, q3, sum\v",
                    r"vbit sum\v, x\v, kept\v",
                    r"vtst.32 kept\v, signs\v, q3",
                    r"vneg.s32 x\v, sum\v",
                    r"vbit sum\v, x\v, kept\v",
                    r"vshr.u32 signs\v, signs\v, #31",
                    r"vshl.i32 signs\v, signs\v, #31",
                    r"vadd.i32 sum\v, sum\v, signs\v",
                    r"vsra.u32 sum\v, large\v, #30",
                ),
                "vext.32 x_0, q2, sum_0, #3",
                "vext.32 x_1, sum_0, sum_1, #3",
                "vmov d5, d19",
                both!(
                    r"vshr.u32 large\v, large\v, #30",
                    r"vtst.32 large\v, large\v, x\v",
                    r"vsub.i32 x\v, x\v, sum\v",
                    r"vand x\v, x\v, large\v",
                    r"vqdmulh.s32 x\v, x\v, d4[1]",
                    r"vshr.s32 x\v, x\v, #1",
                ),
                "vst1.32 {{d20-d23}}, [r1]!",
                "subs r2, r2, #8",
                "bne 2b",
                "vmov.32 r4, d5[1]",
            ),
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..count].as_mut_ptr() => _,
            inout("r2") count => _,
            in("r3") &table(ARCTANGENT, state.factor),
            inout("r4") state.angle,
            out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            out("d12") _, out("d13") _, out("d14") _, out("d15") _,
            clobber_abi("C"),
            options(nostack),
        );
    }
    count
}

/// Writes the magnitudes of whole passes of `input`, and returns how many samples that was.
pub(super) fn magnitudes(isa: Isa, input: &[[i32; 2]], output: &mut [i32]) -> usize {
    assert!(isa.0 == Set::Neon);
    let count = input.len() / PASS * PASS;
    if count == 0 {
        return 0;
    }
    // SAFETY: the CPU has NEON, and the loop passes once over `count` items of each slice.
    unsafe {
        asm!(
            with_names!(
                "vmov.i32 signs_0, #1",
                "2:",
                load!(),
                both!(
                    r"vqabs.s32 sum\v, sum\v",
                    r"vqabs.s32 x\v, x\v",
                    r"vmax.u32 large\v, sum\v, x\v",
                    r"vmin.u32 ratio\v, sum\v, x\v",
                    r"vclz.i32 kept\v, large\v",
                ),
                evaluate!(r"kept\v"),
                both!(
                    r"vqdmulh.s32 sum\v, sum\v, large\v",
                    r"vsub.i32 kept\v, signs_0, kept\v",
                    r"vshr.s32 sum\v, sum\v, #1",
                    r"vshl.i32 sum\v, sum\v, #4",
                    r"vrshl.u32 sum\v, sum\v, kept\v",
                ),
                "vst1.32 {{d16-d19}}, [r1]!",
                "subs r2, r2, #8",
                "bne 2b",
            ),
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..count].as_mut_ptr() => _,
            inout("r2") count => _,
            in("r3") &table(HYPOTENUSE, 0),
            out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            out("d12") _, out("d13") _, out("d14") _, out("d15") _,
            clobber_abi("C"),
            options(nostack),
        );
    }
    count
}
