//! The demodulator and magnitudes on ARMv7's NEON. They follow [`super::polar`] step by step.
//!
//! In assembly, because the 32-bit intrinsics are not stable. `vqdmulh` keeps one bit more than the
//! high half of a product, so a shift follows it.
#![allow(unsafe_code)]

use core::arch::asm;

use super::Demodulator;
use super::polar::{ARCTANGENT, HYPOTENUSE, RECIPROCAL, by_power};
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

/// Assembles the lines with six named registers for each vector, and [`constants`] from r3 in d4
/// to d6. That leaves q0 and q1 for what both vectors share.
macro_rules! with_names {
    ($($line:expr),+ $(,)?) => {
        concat!(
            ".fpu neon
             large_0 .req q4\n large_1 .req q5\n ratio_0 .req q6\n ratio_1 .req q7
             sum_0 .req q8\n sum_1 .req q9\n x_0 .req q10\n x_1 .req q11
             kept_0 .req q12\n kept_1 .req q13\n signs_0 .req q14\n signs_1 .req q15
             vldmia r3, {{d4-d6}}\n",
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

/// Loads the next power's coefficients from r12, and looks up the bytes in `ratio` into `kept`.
macro_rules! look_up {
    () => {
        "vld1.32 {{d0-d3}}, [r12]!
         vtbl.8 d24, {{d0-d3}}, d12
         vtbl.8 d25, {{d0-d3}}, d13
         vtbl.8 d26, {{d0-d3}}, d14
         vtbl.8 d27, {{d0-d3}}, d15\n"
    };
}

/// Adds the top of `sum` times `x` to `kept`, and leaves the top of that in `sum`.
macro_rules! horner {
    () => {
        both!(
            r"vmla.i32 kept\v, sum\v, x\v",
            r"vshr.s32 sum\v, kept\v, #16"
        )
    };
}

/// From the parts in `large` and `ratio`, and the leading zeros in `$zeros`: the shifted larger
/// part, and in `sum` the value of the cubics at r12. It leaves `signs` alone.
macro_rules! evaluate {
    ($zeros:literal) => {
        concat!(
            both!(
                concat!(r"vshl.u32 large\v, large\v, ", $zeros),
                concat!(r"vshl.u32 ratio\v, ratio\v, ", $zeros),
                // The guess.
                r"vshr.s32 x\v, large\v, #16",
                r"vdup.32 sum\v, d4[1]",
                r"vmla.i32 sum\v, x\v, d4[0]",
                r"vdup.32 kept\v, d5[0]",
                r"vshr.s32 sum\v, sum\v, #16",
                r"vmla.i32 kept\v, sum\v, x\v",
                r"vshr.u32 x\v, large\v, #8",
                r"vshr.u32 ratio\v, ratio\v, #10",
                r"vshr.s32 kept\v, kept\v, #21",
                // The ratio.
                r"vmul.i32 x\v, x\v, kept\v",
                r"vmul.i32 ratio\v, ratio\v, kept\v",
                r"vshr.s32 sum\v, x\v, #16",
                r"vmul.i32 sum\v, sum\v, sum\v",
                r"vsub.i32 sum\v, sum\v, x\v",
                r"vshr.s32 x\v, ratio\v, #16",
                r"vshr.s32 sum\v, sum\v, #11",
                r"vmul.i32 sum\v, sum\v, x\v",
                r"vsra.s32 ratio\v, sum\v, #5",
                // Clamped, and moved to the top.
                r"vqshl.u32 ratio\v, ratio\v, #2",
            ),
            "vmov.i32 q0, #0x8000\n vmov.i8 q1, #4\n",
            both!(
                r"vshl.i32 x\v, ratio\v, #3",
                r"vshr.u32 sum\v, ratio\v, #29",
                r"vshr.u32 x\v, x\v, #16",
                r"vdup.32 ratio\v, d6[0]",
                r"vsub.i32 x\v, x\v, q0",
                r"vmla.i32 ratio\v, sum\v, q1",
            ),
            look_up!(),
            both!(r"vshr.s32 sum\v, kept\v, #16"),
            look_up!(),
            horner!(),
            look_up!(),
            horner!(),
            look_up!(),
            "sub r12, r12, #128\n",
            both!(
                r"vmul.i32 sum\v, sum\v, x\v",
                r"vshr.s32 sum\v, sum\v, #4",
                r"vadd.i32 sum\v, sum\v, kept\v"
            ),
        )
    };
}

/// The guess's coefficients, the gain, and where each byte of a word lies.
fn constants(factor: i32) -> [i32; 6] {
    let [a, b, c] = RECIPROCAL;
    [a >> 16, b, c, factor, 0x0302_0100, 0]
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
                // The last angle lives in d7[1].
                "vmov.32 d7[1], r4",
                "2:",
                load!(),
                both!(
                    // `signs`: I's in the top bit, then whether Q's differs, then the swap.
                    r"veor kept\v, sum\v, x\v",
                    r"vabs.s32 x\v, x\v",
                    r"vmov signs\v, sum\v",
                    r"vabs.s32 sum\v, sum\v",
                    r"vsri.32 signs\v, kept\v, #1",
                    r"vmax.u32 large\v, sum\v, x\v",
                    r"vmin.u32 ratio\v, sum\v, x\v",
                    r"vcgt.u32 kept\v, x\v, sum\v",
                    r"vclz.i32 x\v, large\v",
                    r"vsri.32 signs\v, kept\v, #2",
                ),
                evaluate!(r"x\v"),
                // Unfold.
                "vmov.i32 q0, #0x40000000",
                "vmov.i32 q1, #0x20000000",
                both!(
                    r"vtst.32 kept\v, signs\v, q1",
                    r"vsub.i32 x\v, q0, sum\v",
                    r"vbit sum\v, x\v, kept\v",
                    r"vtst.32 kept\v, signs\v, q0",
                    r"vneg.s32 x\v, sum\v",
                    r"vbit sum\v, x\v, kept\v",
                    r"vshr.u32 signs\v, signs\v, #31",
                    r"vshl.i32 signs\v, signs\v, #31",
                    r"vshr.u32 large\v, large\v, #31",
                    r"vadd.i32 sum\v, sum\v, signs\v",
                    r"vorr sum\v, sum\v, large\v",
                ),
                "vext.32 x_0, q3, sum_0, #3",
                "vext.32 x_1, sum_0, sum_1, #3",
                "vmov d7, d19",
                both!(
                    r"vtst.32 large\v, large\v, x\v",
                    r"vsub.i32 x\v, x\v, sum\v",
                    r"vand x\v, x\v, large\v",
                    r"vqdmulh.s32 x\v, x\v, d5[1]",
                    r"vshr.s32 x\v, x\v, #1",
                ),
                "vst1.32 {{d20-d23}}, [r1]!",
                "subs r2, r2, #8",
                "bne 2b",
                "vmov.32 r4, d7[1]",
            ),
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..count].as_mut_ptr() => _,
            inout("r2") count => _,
            in("r3") &constants(state.factor),
            inout("r12") const { &by_power(ARCTANGENT) } => _,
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
                "2:",
                load!(),
                both!(
                    r"vqabs.s32 sum\v, sum\v",
                    r"vqabs.s32 x\v, x\v",
                    r"vmax.u32 large\v, sum\v, x\v",
                    r"vmin.u32 ratio\v, sum\v, x\v",
                    r"vclz.i32 signs\v, large\v",
                ),
                evaluate!(r"signs\v"),
                "vmov.i32 q0, #1",
                both!(
                    r"vshr.u32 large\v, large\v, #1",
                    r"vqdmulh.s32 sum\v, sum\v, large\v",
                    r"vsub.i32 signs\v, q0, signs\v",
                    r"vshr.s32 sum\v, sum\v, #1",
                    r"vshl.i32 sum\v, sum\v, #2",
                    r"vrshl.u32 sum\v, sum\v, signs\v",
                ),
                "vst1.32 {{d16-d19}}, [r1]!",
                "subs r2, r2, #8",
                "bne 2b",
            ),
            inout("r0") input.as_ptr() => _,
            inout("r1") output[..count].as_mut_ptr() => _,
            inout("r2") count => _,
            in("r3") &constants(0),
            inout("r12") const { &by_power(HYPOTENUSE) } => _,
            out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            out("d12") _, out("d13") _, out("d14") _, out("d15") _,
            clobber_abi("C"),
            options(nostack),
        );
    }
    count
}
