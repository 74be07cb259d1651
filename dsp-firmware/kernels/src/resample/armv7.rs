//! A tile on ARMv7's NEON: `vmlal`, four products to an instruction.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use core::mem::offset_of;

use super::plan::{Run, Shape};
use super::vector::{Lanes, Tile};

pub(super) struct Neon;

impl Lanes for Neon {
    const SHAPE: Shape = Shape {
        width: 8,
        columns: 2,
        lane: Some(|place| place % 4),
        bias: 0,
        alignment: 1,
        strict: false,
    };

    #[inline(always)]
    unsafe fn sum(tile: Tile<'_>) {
        let (runs, mut totals) = (tile.runs.as_ptr_range(), [[0_i64; 2]; 2]);
        // SAFETY: the caller vouches for the instruction set, and for every load and store.
        unsafe {
            core::arch::asm!(
                ".fpu neon",
                // The lanes are in q8 to q11, and their totals in q12 to q15.
                "vmov.i32 q12, #0", "vmov.i32 q13, #0", "vmov.i32 q14, #0", "vmov.i32 q15, #0",
                "b 4f",
                "2:",
                "vmov.i32 q8, #0", "vmov.i32 q9, #0", "vmov.i32 q10, #0", "vmov.i32 q11, #0",
                "ldr r12, [r0, #{start}]",
                "ldrh lr, [r0, #{vectors}]",
                "add r12, r3, r12, lsl #1",
                "add r5, r12, r4, lsl #1",
                "3:",
                "vld1.16 {{d0-d3}}, [r2]!",
                "vld1.16 {{d4, d5}}, [r12]!",
                "vld1.16 {{d6, d7}}, [r5]!",
                "vmlal.s16 q8, d0, d4", "vmlal.s16 q8, d1, d5",
                "vmlal.s16 q9, d2, d4", "vmlal.s16 q9, d3, d5",
                "vmlal.s16 q10, d0, d6", "vmlal.s16 q10, d1, d7",
                "vmlal.s16 q11, d2, d6", "vmlal.s16 q11, d3, d7",
                "subs lr, lr, #1",
                "bne 3b",
                "vpadal.s32 q12, q8", "vpadal.s32 q13, q9",
                "vpadal.s32 q14, q10", "vpadal.s32 q15, q11",
                "ldrh lr, [r0, #{shift}]",
                "add r0, r0, #{run}",
                "cmp lr, #0",
                "beq 4f",
                // A shift is the lowest byte of its lane.
                "vdup.32 q0, lr",
                "vshl.s64 q12, q12, q0", "vshl.s64 q13, q13, q0",
                "vshl.s64 q14, q14, q0", "vshl.s64 q15, q15, q0",
                "4:",
                "cmp r0, r1",
                "bne 2b",
                "vadd.i64 d0, d24, d25", "vadd.i64 d1, d26, d27",
                "vadd.i64 d2, d28, d29", "vadd.i64 d3, d30, d31",
                "vst1.64 {{d0-d3}}, [r8]",
                start = const offset_of!(Run, start),
                vectors = const offset_of!(Run, vectors),
                shift = const offset_of!(Run, shift),
                run = const size_of::<Run>(),
                inout("r0") runs.start => _,
                in("r1") runs.end,
                inout("r2") tile.taps => _,
                in("r3") tile.samples,
                in("r4") tile.stride,
                out("r5") _,
                in("r8") &raw mut totals,
                clobber_abi("C"),
                options(nostack),
            );
            for (column, pair) in totals.into_iter().enumerate() {
                let corrected = [0, 1].map(|sum| pair[sum].wrapping_add(tile.correction[sum]));
                tile.sums.add(column * tile.spacing).write(corrected);
            }
        }
    }
}
