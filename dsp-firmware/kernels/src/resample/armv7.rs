//! A tile on ARMv7's NEON: `vmlal`, four products to an instruction.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use core::mem::offset_of;

use super::plan::{Run, Shape};
use super::vector::{Lanes, Tile};

pub(super) struct Neon;

/// Repeats `$step` for each vector of each run. It adds to the lanes in q8 to q11, from the taps at
/// r2 and the samples at r12, and moves both on. The totals are in q12 to q15.
macro_rules! tile {
    ($tile:ident, $sums:ident, $strides:expr, $($step:literal),+) => {{
        let (runs, [first, second, back]) = ($tile.runs.as_ptr_range(), $strides);
        core::arch::asm!(
            ".fpu neon",
            "vmov.i32 q12, #0", "vmov.i32 q13, #0", "vmov.i32 q14, #0", "vmov.i32 q15, #0",
            "b 4f",
            "2:",
            "vmov.i32 q8, #0", "vmov.i32 q9, #0", "vmov.i32 q10, #0", "vmov.i32 q11, #0",
            "ldr r12, [r0, #{start}]",
            "ldrh lr, [r0, #{vectors}]",
            "add r12, r3, r12, lsl #1",
            "3:",
            $($step,)+
            "subs lr, lr, #1",
            "bne 3b",
            "vpadal.s32 q12, q8", "vpadal.s32 q13, q9", "vpadal.s32 q14, q10", "vpadal.s32 q15, q11",
            "ldrh lr, [r0, #{shift}]",
            "add r0, r0, #{run}",
            "cmp lr, #0",
            "beq 4f",
            // A shift is the low byte of its lane.
            "vdup.32 q0, lr",
            "vshl.s64 q12, q12, q0", "vshl.s64 q13, q13, q0",
            "vshl.s64 q14, q14, q0", "vshl.s64 q15, q15, q0",
            "4:",
            "cmp r0, r1",
            "bne 2b",
            "vadd.i64 d0, d24, d25", "vadd.i64 d1, d26, d27",
            "vadd.i64 d2, d28, d29", "vadd.i64 d3, d30, d31",
            "vst1.64 {{d0-d3}}, [r10]",
            start = const offset_of!(Run, start),
            vectors = const offset_of!(Run, vectors),
            shift = const offset_of!(Run, shift),
            run = const size_of::<Run>(),
            inout("r0") runs.start => _,
            in("r1") runs.end,
            inout("r2") $tile.taps => _,
            in("r3") $tile.samples,
            in("r4") first,
            in("r5") second,
            in("r8") back,
            in("r10") $sums.as_mut_ptr(),
            clobber_abi("C"),
            options(nostack),
        )
    }};
}

impl Lanes for Neon {
    const SHAPE: Shape = Shape {
        width: 8,
        lane: Some(|place| place % 4),
        bias: 0,
        alignment: 1,
        strict: false,
    };

    type Sums = [i64; 4];

    #[inline(always)]
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> [i64; 4] {
        // In bytes: from an even column and from an odd one to the next, and from the last column
        // to the first one's next vector.
        let [next, further] = tile.strides.map(|numbers| 2 * numbers as isize);
        let last = if PARTS == 1 { next + further } else { next };
        let (strides, mut sums) = ([next, further - next, 16 - last], [0; 4]);
        // SAFETY: the caller vouches for the instruction set and for every load. Only `sums` is
        // written.
        unsafe {
            if PARTS == 1 {
                tile!(
                    tile,
                    sums,
                    strides,
                    "vld1.16 {{d0, d1}}, [r2]!",
                    "vld1.16 {{d2, d3}}, [r12], r4",
                    "vld1.16 {{d4, d5}}, [r12], r5",
                    "vld1.16 {{d6, d7}}, [r12], r4",
                    "vmlal.s16 q8, d0, d2",
                    "vmlal.s16 q8, d1, d3",
                    "vld1.16 {{d2, d3}}, [r12], r8",
                    "vmlal.s16 q9, d0, d4",
                    "vmlal.s16 q9, d1, d5",
                    "vmlal.s16 q10, d0, d6",
                    "vmlal.s16 q10, d1, d7",
                    "vmlal.s16 q11, d0, d2",
                    "vmlal.s16 q11, d1, d3"
                );
            } else {
                tile!(
                    tile,
                    sums,
                    strides,
                    "vld1.16 {{d0-d3}}, [r2]!",
                    "vld1.16 {{d4, d5}}, [r12], r4",
                    "vld1.16 {{d6, d7}}, [r12], r8",
                    "vmlal.s16 q8, d0, d4",
                    "vmlal.s16 q8, d1, d5",
                    "vmlal.s16 q9, d2, d4",
                    "vmlal.s16 q9, d3, d5",
                    "vmlal.s16 q10, d0, d6",
                    "vmlal.s16 q10, d1, d7",
                    "vmlal.s16 q11, d2, d6",
                    "vmlal.s16 q11, d3, d7"
                );
            }
        }
        sums
    }
}
