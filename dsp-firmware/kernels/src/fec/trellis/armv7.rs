//! The trellis on ARMv7's NEON: one window in q8 to q15.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use core::arch::asm;

use super::{Code, MEMORY, Metrics, OVERREAD, Origins, UNIT};

/// Made only for an [`crate::Isa`] that has NEON.
pub(super) struct Kernel {
    /// For each eight butterflies, and each soft value of a step: what that is worth to them.
    weights: [[i16; 8]; 16],
}

/// The butterflies of two vectors of metrics, in place.
macro_rules! butterflies {
    ($low:literal, $high:literal) => {
        concat!(
            "vld1.16 {{d4-d7}}, [r12]!
             vmul.i16 q1, q2, d0[0]
             vmla.i16 q1, q3, d0[1]
             .if {stride} == 4
             vld1.16 {{d4-d7}}, [r12]!
             vmla.i16 q1, q2, d0[2]
             vmla.i16 q1, q3, d0[3]
             .endif\n",
            concat!("vadd.i16 q2, ", $low, ", q1\n"),
            concat!("vsub.i16 q3, ", $high, ", q1\n"),
            concat!("vsub.i16 ", $low, ", ", $low, ", q1\n"),
            concat!("vadd.i16 ", $high, ", ", $high, ", q1\n"),
            concat!("vmin.s16 ", $high, ", ", $low, ", ", $high, "\n"),
            concat!("vmin.s16 ", $low, ", q2, q3\n"),
            concat!("vzip.16 ", $low, ", ", $high, "\n"),
        )
    };
}

/// Stores the origins of each two vectors of metrics, and adds the next tags, in q1, to their costs.
macro_rules! close {
    ($($a:literal $b:literal),+) => {
        concat!($(
            "vmovn.i16 d4, ", $a, "\n",
            "vmovn.i16 d5, ", $b, "\n",
            "vst1.8 {{d4, d5}}, [r2]!\n",
            close!(@tag $a),
            close!(@tag $b),
        )+)
    };
    (@tag $metrics:literal) => {
        concat!(
            "vbic.i16 ", $metrics, ", #63\n",
            "vadd.i16 ", $metrics, ", ", $metrics, ", q1\n",
            "vadd.i16 q1, q1, q3\n",
        )
    };
}

impl Kernel {
    pub(super) fn new(code: &Code) -> Self {
        let weight = |row: usize, lane: usize| {
            let (eight, bit) = (row / code.stride(), row % code.stride());
            [UNIT, -UNIT][usize::from(code.output(2 * (8 * eight + lane)) >> bit & 1)]
        };
        let weights = core::array::from_fn(|row| core::array::from_fn(|lane| weight(row, lane)));
        Self { weights }
    }

    pub(super) fn run<const STRIDE: usize>(
        &self,
        soft: &[i8],
        steps: usize,
        metrics: &mut Metrics,
        origins: &mut [Origins],
    ) {
        static TAGS: [i16; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
        let soft = &soft[..steps * STRIDE + OVERREAD];
        let origins = &mut origins[..steps.div_ceil(MEMORY)];
        if steps == 0 {
            return;
        }
        // SAFETY: a `Kernel` exists only on a CPU that has NEON. Each step loads eight soft values
        // and at most all the weights, and each round stores one `Origins`: the slicing covers both.
        unsafe {
            asm!(
                ".fpu neon",
                "vld1.16 {{d16-d19}}, [r3]!",
                "vld1.16 {{d20-d23}}, [r3]!",
                "vld1.16 {{d24-d27}}, [r3]!",
                "vld1.16 {{d28-d31}}, [r3]",
                "sub r3, r3, #96",
                "2:",
                "mov r8, #{round}",
                "3:",
                "vld1.8 {{d0}}, [r0]",
                "add r0, r0, #{stride}",
                "mov r12, r4",
                "vmovl.s8 q0, d0",
                butterflies!("q8", "q12"),
                butterflies!("q9", "q13"),
                butterflies!("q10", "q14"),
                butterflies!("q11", "q15"),
                // From the order 0 2 4 6 1 3 5 7.
                "vswp q9, q12",
                "vswp q10, q12",
                "vswp q11, q13",
                "vswp q13, q14",
                "subs r1, r1, #1",
                "it ne",
                "subsne r8, r8, #1",
                "bne 3b",
                "vdup.16 q1, d16[0]",
                "vld1.16 {{d4, d5}}, [r5]",
                "vbic.i16 q1, #63",
                "vmov.i16 q3, #8",
                "vsub.i16 q1, q2, q1",
                close!("q8" "q9", "q10" "q11", "q12" "q13", "q14" "q15"),
                "cmp r1, #0",
                "bne 2b",
                "vst1.16 {{d16-d19}}, [r3]!",
                "vst1.16 {{d20-d23}}, [r3]!",
                "vst1.16 {{d24-d27}}, [r3]!",
                "vst1.16 {{d28-d31}}, [r3]",
                stride = const STRIDE,
                round = const MEMORY,
                inout("r0") soft.as_ptr() => _,
                inout("r1") steps => _,
                inout("r2") origins.as_mut_ptr() => _,
                inout("r3") metrics.as_mut_ptr() => _,
                in("r4") self.weights.as_ptr(),
                in("r5") TAGS.as_ptr(),
                out("r8") _,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
}
