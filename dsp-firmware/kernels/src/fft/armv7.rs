//! The transform on ARMv7's NEON: `vmlal` on four samples, whose I and Q part as they are loaded.
//!
//! In assembly, because the 32-bit intrinsics are not stable. [`super::lanes`] is the model.
#![allow(unsafe_code)]

use core::arch::asm;

use super::Sample;
use super::plan::{Entry, Input, Pass, Passes, Plan, excess_bits};
use super::tables::TWIDDLE_BITS;

/// Made only on a CPU that has NEON.
#[derive(Clone, Copy)]
pub(super) struct Neon(());

impl Entry for Neon {
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
        plan.run(Self(()), input, output)
    }
}

/// Raises q15 to the I² + Q² of each pair of registers, by way of q13.
macro_rules! raise {
    ($($i:ident $q:ident),+) => {
        concat!($(
            "vmull.s16 q13, ", stringify!($i), ", ", stringify!($i), "\n",
            "vmlal.s16 q13, ", stringify!($q), ", ", stringify!($q), "\n",
            "vmax.u32 q15, q15, q13\n",
        )+)
    };
}

/// Puts the largest lane of q15 in r0.
macro_rules! largest {
    () => {
        "vpmax.u32 d30, d30, d31
         vpmax.u32 d30, d30, d30
         vmov.32 r0, d30[0]"
    };
}

/// Loads four samples into q0 and lifts them by q14.
macro_rules! leg {
    ($from:ident) => {
        concat!(
            "vld2.16 {{d0, d1}}, [",
            stringify!($from),
            "]!\n",
            "vshl.s16 q0, q0, q14"
        )
    };
}

/// Multiplies q0 by the next twiddle factors at r4.
macro_rules! rotate {
    ($i:ident $q:ident) => {
        concat!(
            "vld2.16 {{d2, d3}}, [r4]!\n",
            "vmull.s16 ",
            stringify!($i),
            ", d0, d2\n",
            "vmull.s16 ",
            stringify!($q),
            ", d0, d3\n",
            "vmlsl.s16 ",
            stringify!($i),
            ", d1, d3\n",
            "vmlal.s16 ",
            stringify!($q),
            ", d1, d2\n",
        )
    };
}

impl Passes for Neon {
    const WIDTH: usize = 4;
    const FORMS: usize = 1;

    fn narrow(self, input: &[i32], output: &mut [i16]) -> u32 {
        assert!(!input.is_empty() && input.len().is_multiple_of(8) && output.len() == input.len());
        let input = input.as_ptr_range();
        let (low, high): (i32, i32);
        // SAFETY: `self` proves NEON. Each loop passes once over the slices, 8 numbers at a time.
        unsafe {
            asm!(
                ".fpu neon",
                "vmov.i32 q15, #0",
                "2:",
                "vld1.32 {{d0-d3}}, [r0]!",
                "vshr.s32 q2, q0, #31",
                "vshr.s32 q3, q1, #31",
                "veor q0, q0, q2",
                "veor q1, q1, q3",
                "vorr q15, q15, q0",
                "vorr q15, q15, q1",
                "cmp r0, r1",
                "bne 2b",
                "vorr d30, d30, d31",
                "vmov r0, r1, d30",
                inout("r0") input.start => low,
                inout("r1") input.end => high,
                clobber_abi("C"),
                options(nostack, readonly),
            );
            let dropped = excess_bits(low | high);
            asm!(
                ".fpu neon",
                "vdup.32 q14, r3",
                "vdup.32 q15, r12",
                "2:",
                "vld1.32 {{d0-d3}}, [r0]!",
                "vtst.32 q2, q0, q14",
                "vtst.32 q3, q1, q14",
                "vshl.s32 q0, q0, q15",
                "vshl.s32 q1, q1, q15",
                "vuzp.16 q2, q3",
                "vuzp.16 q0, q1",
                "vshr.u16 q2, q2, #15",
                "vorr q0, q0, q2",
                "vst1.16 {{d0, d1}}, [r2]!",
                "cmp r0, r1",
                "bne 2b",
                inout("r0") input.start => _,
                in("r1") input.end,
                inout("r2") output.as_mut_ptr() => _,
                in("r3") (1 << dropped) - 1,
                in("r12") dropped.wrapping_neg(),
                clobber_abi("C"),
                options(nostack),
            );
            dropped
        }
    }

    fn peak(self, samples: &[Sample]) -> u32 {
        assert!(!samples.is_empty() && samples.len().is_multiple_of(8));
        let samples = samples.as_ptr_range();
        let peak;
        // SAFETY: `self` proves NEON. The loop passes once over the slice, 8 samples at a time.
        unsafe {
            asm!(
                ".fpu neon",
                "vmov.i32 q15, #0",
                "2:",
                "vld2.16 {{d0-d3}}, [r1]!",
                raise!(d0 d2, d1 d3),
                "cmp r1, r2",
                "bne 2b",
                largest!(),
                lateout("r0") peak,
                inout("r1") samples.start => _,
                in("r2") samples.end,
                clobber_abi("C"),
                options(nostack, readonly),
            );
        }
        peak
    }

    fn first(self, pass: Pass<'_>, shift: u32) -> u32 {
        let size = pass.checked(Self::WIDTH, 1, pass.input.len());
        let [a, b, c, d] = pass.legs.map(|leg| pass.input[leg..].as_ptr());
        let peak;
        // SAFETY: `self` proves NEON. Each leg passes once over a quarter of the checked length, and
        // the window and the output over the whole.
        unsafe {
            asm!(
                ".fpu neon",
                "vdup.16 q14, r12",
                "vdup.16 q12, lr",
                "vmov.i32 q15, #0",
                "2:",
                "vld1.16 {{d0, d1}}, [r0]!",
                "vld1.16 {{d2, d3}}, [r1]!",
                "vld1.16 {{d4, d5}}, [r2]!",
                "vld1.16 {{d6, d7}}, [r3]!",
                "vldmia r4!, {{d16-d23}}",
                "vshl.s16 q0, q0, q14",
                "vshl.s16 q1, q1, q14",
                "vshl.s16 q2, q2, q14",
                "vshl.s16 q3, q3, q14",
                "vqdmulh.s16 q0, q0, q8",
                "vqdmulh.s16 q1, q1, q9",
                "vqdmulh.s16 q2, q2, q10",
                "vqdmulh.s16 q3, q3, q11",
                "vrshl.s16 q0, q0, q12",
                "vrshl.s16 q1, q1, q12",
                "vrshl.s16 q2, q2, q12",
                "vrshl.s16 q3, q3, q12",
                "vadd.i16 q8, q0, q2",
                "vadd.i16 q10, q1, q3",
                "vsub.i16 q9, q0, q2",
                "vsub.i16 q11, q1, q3",
                "vadd.i16 q0, q8, q10",
                "vsub.i16 q2, q8, q10",
                // Part I from Q: of the differences for the turn, and of the sums for the peak.
                "vuzp.16 d18, d19",
                "vuzp.16 d22, d23",
                "vuzp.16 d0, d1",
                "vuzp.16 d4, d5",
                "vadd.i16 d2, d18, d23",
                "vsub.i16 d3, d19, d22",
                "vsub.i16 d6, d18, d23",
                "vadd.i16 d7, d19, d22",
                raise!(d0 d1, d2 d3, d4 d5, d6 d7),
                "vzip.16 d0, d1",
                "vzip.16 d2, d3",
                "vzip.16 d4, d5",
                "vzip.16 d6, d7",
                "vst4.32 {{d0, d2, d4, d6}}, [r5]!",
                "vst4.32 {{d1, d3, d5, d7}}, [r5]!",
                "subs r8, r8, #16",
                "bne 2b",
                largest!(),
                inout("r0") a => peak,
                inout("r1") b => _,
                inout("r2") c => _,
                inout("r3") d => _,
                inout("r4") pass.factors.as_ptr() => _,
                inout("r5") pass.output.as_mut_ptr() => _,
                inout("r8") size => _,
                in("r12") 16_u32.saturating_sub(shift),
                in("lr") 15 - shift.max(16) as i32,
                clobber_abi("C"),
                options(nostack),
            );
        }
        peak
    }

    fn radix4<const LAST: bool>(self, pass: Pass<'_>, span: usize, lift: u32) -> u32 {
        let size = pass.checked(Self::WIDTH, span, 3 * span);
        assert!(span >= Self::WIDTH);
        let [a, b, c, d] = pass.legs.map(|leg| pass.input[leg..].as_ptr());
        let peak;
        // SAFETY: `self` proves NEON. Each leg passes once over a quarter of the checked length, and
        // the output over the whole. The factors start again with each transform.
        unsafe {
            asm!(
                ".fpu neon",
                "vdup.16 q14, lr",
                "vmov.i32 q15, #0",
                "2:",
                leg!(r1),
                rotate!(q8 q9),
                leg!(r2),
                rotate!(q2 q3),
                leg!(r3),
                rotate!(q10 q11),
                leg!(r0),
                "vshll.s16 q12, d0, #{bits}",
                "vshll.s16 q13, d1, #{bits}",
                "vadd.i32 q0, q8, q10",
                "vadd.i32 q1, q9, q11",
                "vsub.i32 q8, q8, q10",
                "vsub.i32 q9, q9, q11",
                "vadd.i32 q10, q12, q2",
                "vadd.i32 q11, q13, q3",
                "vsub.i32 q12, q12, q2",
                "vsub.i32 q13, q13, q3",
                "vraddhn.i32 d4, q10, q0",
                "vraddhn.i32 d5, q11, q1",
                "vrsubhn.i32 d6, q10, q0",
                "vrsubhn.i32 d7, q11, q1",
                "vraddhn.i32 d0, q12, q9",
                "vrsubhn.i32 d1, q13, q8",
                "vrsubhn.i32 d2, q12, q9",
                "vraddhn.i32 d3, q13, q8",
                ".if {measure}",
                raise!(d4 d5, d6 d7, d0 d1, d2 d3),
                ".endif",
                "mov lr, r5",
                "vst2.16 {{d4, d5}}, [lr], r12",
                "vst2.16 {{d0, d1}}, [lr], r12",
                "vst2.16 {{d6, d7}}, [lr], r12",
                "vst2.16 {{d2, d3}}, [lr]!",
                "add r5, r5, #16",
                // r8 counts down the bytes of a leg, and r12 is those of a span.
                "sub r8, r8, #16",
                "sub r10, r12, #1",
                "tst r8, r10",
                "bne 2b",
                "mov r5, lr",
                "sub r4, r4, r12",
                "sub r4, r4, r12, lsl #1",
                "cmp r8, #0",
                "bne 2b",
                largest!(),
                bits = const TWIDDLE_BITS,
                measure = const !LAST as u32,
                inout("r0") a => peak,
                inout("r1") b => _,
                inout("r2") c => _,
                inout("r3") d => _,
                inout("r4") pass.factors.as_ptr() => _,
                inout("r5") pass.output.as_mut_ptr() => _,
                inout("r8") size / 4 * size_of::<Sample>() => _,
                out("r10") _,
                in("r12") span * size_of::<Sample>(),
                inout("lr") lift => _,
                clobber_abi("C"),
                options(nostack),
            );
        }
        peak
    }

    fn radix2(self, pass: Pass<'_>, lift: u32) {
        let half = pass.checked(Self::WIDTH, 1, pass.input.len() / 2) / 2;
        let (low, high) = pass.output.split_at_mut(half);
        // SAFETY: `self` proves NEON. Each pointer passes once over half of the checked length.
        unsafe {
            asm!(
                ".fpu neon",
                "vdup.16 q14, lr",
                "2:",
                leg!(r1),
                rotate!(q8 q9),
                leg!(r0),
                "vshll.s16 q2, d0, #{bits} + 1",
                "vshll.s16 q3, d1, #{bits} + 1",
                "vadd.i32 q8, q8, q8",
                "vadd.i32 q9, q9, q9",
                "vraddhn.i32 d0, q2, q8",
                "vraddhn.i32 d1, q3, q9",
                "vrsubhn.i32 d2, q2, q8",
                "vrsubhn.i32 d3, q3, q9",
                "vst2.16 {{d0, d1}}, [r2]!",
                "vst2.16 {{d2, d3}}, [r3]!",
                "subs r12, r12, #4",
                "bne 2b",
                bits = const TWIDDLE_BITS,
                inout("r0") pass.input.as_ptr() => _,
                inout("r1") pass.input[half..].as_ptr() => _,
                inout("r2") low.as_mut_ptr() => _,
                inout("r3") high.as_mut_ptr() => _,
                inout("r4") pass.factors.as_ptr() => _,
                inout("r12") half => _,
                in("lr") lift,
                clobber_abi("C"),
                options(nostack),
            );
        }
    }
}
