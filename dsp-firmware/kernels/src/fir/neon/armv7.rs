//! One block of outputs on ARMv7: `vmlal` by scalar, into 8 of the 16 registers.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use core::arch::asm;
use core::mem::{MaybeUninit, offset_of};

use super::{FINE_BITS, LANES, Phase, Rounding};
use crate::fir::plan::Step;

/// Numbers in a block.
pub(super) const BLOCK: usize = 8 * LANES;

/// A block's `coarse` sums, then its `fine` ones.
type Sums = [[i32; BLOCK]; 2];

/// Computes the outputs whose spans start at the first [`BLOCK`] of `samples`. `excess` is nonzero
/// where a result saturated; returns whether any did.
pub(super) fn block(
    phase: &Phase,
    rounding: &Rounding,
    samples: &[i16],
    results: &mut [i16; BLOCK],
    excess: &mut [i16; BLOCK],
) -> bool {
    round(
        sum(phase, samples, &mut MaybeUninit::uninit()),
        rounding,
        results,
        excess,
    )
}

/// Adds the products of one tap and eight vectors of samples to q8 to q15.
macro_rules! tap {
    ($tap:literal, $($samples:ident)+) => {
        tap!($tap, $($samples)+; q8 q9 q10 q11 q12 q13 q14 q15)
    };
    ($tap:literal, $($samples:ident)+; $($sum:ident)+) => {
        concat!($("vmlal.s16 ", stringify!($sum), ", ", stringify!($samples), ", ", $tap, "\n"),+)
    };
}

/// Loads the samples at `$from` and multiplies them by one tap of each pair.
macro_rules! taps {
    ($from:literal, $first:literal $(, $second:literal $(, $third:literal, $fourth:literal)?)?) => {
        concat!(
            "vld1.16 {{d4-d7}}, [", $from, "]!\n",
            "vld1.16 {{d8-d11}}, [", $from, "]!\n",
            tap!($first, d4 d5 d6 d7 d8 d9 d10 d11),
            $(
                "vld1.16 {{d12-d14}}, [", $from, "]\n",
                tap!($second, d5 d6 d7 d8 d9 d10 d11 d12),
                $(
                    tap!($third, d6 d7 d8 d9 d10 d11 d12 d13),
                    tap!($fourth, d7 d8 d9 d10 d11 d12 d13 d14),
                )?
            )?
        )
    };
}

/// Reads the segment's next count, and runs that many steps.
macro_rules! steps {
    ($($older:literal $newer:literal),+) => {
        concat!(
            "ldrh r8, [r1], #2
             cmp r8, #0
             beq 4f
             3:
             ldr r12, [r0, #{offset}]
             vld1.32 {{d0, d1}}, [r0]
             add r0, r0, #{step}
             add lr, r4, r12, lsl #1
             add r12, r3, r12, lsl #1
            ",
            taps!("r12", $($older),+),
            taps!("lr", $($newer),+),
            "subs r8, r8, #1
             bne 3b
             4:"
        )
    };
}

/// Carries each vector of `fine` into its `coarse`.
macro_rules! carry {
    ($($coarse:ident $fine:ident),+) => {
        concat!($(
            "vsra.s32 ", stringify!($coarse), ", ", stringify!($fine), ", #{bits}\n",
            "vshl.i32 ", stringify!($fine), ", ", stringify!($fine), ", #32 - {bits}\n",
            "vshr.u32 ", stringify!($fine), ", ", stringify!($fine), ", #32 - {bits}\n",
        )+)
    };
}

/// Sets these registers to 0.
macro_rules! clear {
    ($($register:ident)+) => {
        concat!($("vmov.i32 ", stringify!($register), ", #0\n"),+)
    };
}

fn sum<'a>(phase: &Phase, samples: &[i16], sums: &'a mut MaybeUninit<Sums>) -> &'a Sums {
    const { assert!(offset_of!(Step, pairs) == 0) };
    let samples = &samples[..phase.reach];
    let segments = phase.plan.segments.as_ptr_range();
    // SAFETY: a `Phase` exists only on a CPU that has NEON. The segments' counts add up to the
    // number of steps, and `reach` covers each step's loads. Only `sums` is written, and all of it.
    unsafe {
        asm!(
            ".fpu neon",
            clear!(q8 q9 q10 q11 q12 q13 q14 q15),
            "vstmia r5, {{d16-d31}}",
            "b 5f",
            "2:",
            steps!("d0[0]" "d0[1]", "d0[2]" "d0[3]", "d1[0]" "d1[1]", "d1[2]" "d1[3]"),
            steps!("d0[0]" "d0[1]", "d0[2]" "d0[3]"),
            steps!("d0[0]" "d0[1]"),
            "vldmia r5, {{d0-d15}}",
            carry!(q0 q8, q1 q9, q2 q10, q3 q11, q4 q12, q5 q13, q6 q14, q7 q15),
            "vstmia r5, {{d0-d15}}",
            "5:",
            "cmp r1, r2",
            "bne 2b",
            "add r12, r5, #{fine}",
            "vstmia r12, {{d16-d31}}",
            offset = const offset_of!(Step, offset),
            step = const size_of::<Step>(),
            bits = const FINE_BITS,
            fine = const size_of::<[i32; BLOCK]>(),
            inout("r0") phase.plan.steps.as_ptr() => _,
            inout("r1") segments.start => _,
            in("r2") segments.end,
            in("r3") samples.as_ptr(),
            in("r4") samples[phase.components..].as_ptr(),
            in("r5") sums.as_mut_ptr(),
            out("r8") _,
            out("d8") _, out("d9") _, out("d10") _, out("d11") _,
            out("d12") _, out("d13") _, out("d14") _, out("d15") _,
            clobber_abi("C"),
            options(nostack),
        );
        sums.assume_init_ref()
    }
}

fn round(
    [coarse, fine]: &Sums,
    rounding: &Rounding,
    results: &mut [i16; BLOCK],
    excess: &mut [i16; BLOCK],
) -> bool {
    let (low, high): (u32, u32);
    // SAFETY: a `Rounding` exists only on a CPU that has NEON, and is five words in this order. The
    // loop passes once over each of the four arrays.
    unsafe {
        asm!(
            ".fpu neon",
            "vld1.32 {{d16[], d17[]}}, [r4]!", // q8: coarse_shift
            "vld1.32 {{d18[], d19[]}}, [r4]!", // q9: fine_shift
            "vld1.32 {{d20[], d21[]}}, [r4]!", // q10: dropped
            "vld1.32 {{d22[], d23[]}}, [r4]!", // q11: unit
            "vld1.32 {{d24[], d25[]}}, [r4]",  // q12: last_shift
            "vmov.i32 q13, #0x8000",
            "vmov.i32 d28, #0",
            "2:",
            "vld1.32 {{d0, d1}}, [r0]!",
            "vld1.32 {{d2, d3}}, [r1]!",
            // Join.
            "vand q2, q1, q10",
            "vqshl.s32 q0, q0, q8",
            "vadd.i32 q2, q2, q10",
            "vorr q1, q1, q2",
            "vshl.s32 q1, q1, q9",
            "vorr q0, q0, q1",
            // Round.
            "vand q1, q0, q11",
            "vceq.i32 q1, q1, #0",
            "vqadd.s32 q0, q0, q1",
            "vrshl.s32 q0, q0, q12",
            // Saturate.
            "vqmovn.s32 d2, q0",
            "vaddhn.i32 d3, q0, q13",
            "vst1.16 {{d2}}, [r2]!",
            "vst1.16 {{d3}}, [r3]!",
            "vorr d28, d28, d3",
            "subs r12, r12, #1",
            "bne 2b",
            "vmov r0, r1, d28",
            inout("r0") coarse.as_ptr() => low,
            inout("r1") fine.as_ptr() => high,
            inout("r2") results.as_mut_ptr() => _,
            inout("r3") excess.as_mut_ptr() => _,
            inout("r4") rounding => _,
            inout("r12") BLOCK / LANES => _,
            clobber_abi("C"),
            options(nostack),
        );
    }
    low | high != 0
}
