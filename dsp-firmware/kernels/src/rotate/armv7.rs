//! A block on ARMv7's NEON: `vmull` and `vmlal`, four samples to a vector.
//!
//! In assembly, because the 32-bit intrinsics are not stable.
#![allow(unsafe_code)]

use super::{Block, UNIT_BITS};

/// See [`Block::run`], which calls it only on a CPU that has NEON.
pub(super) fn rotate(block: &mut Block<'_>) -> usize {
    const _: () = assert!(super::MAX_SHIFT == 1);
    match block.dropped {
        UNIT_BITS => run::<UNIT_BITS>(block),
        _ => run::<{ UNIT_BITS + 1 }>(block),
    }
}

/// Multiplies the four samples whose I is in q0 and Q in q1 by those in these registers, and leaves
/// the products there, less `$dropped` bits.
macro_rules! multiply {
    ($re0:ident $re1:ident $im0:ident $im1:ident, $dropped:literal) => {
        concat!(
            multiply!(q8 q10, d0 d2, $re0 $im0),
            multiply!(q9 q11, d1 d3, $re1 $im1),
            "vrshrn.i64 d0, q8, ", $dropped, "\n",
            "vrshrn.i64 d1, q9, ", $dropped, "\n",
            "vrshrn.i64 d2, q10, ", $dropped, "\n",
            "vrshrn.i64 d3, q11, ", $dropped, "\n",
        )
    };
    ($real:ident $imaginary:ident, $i:ident $q:ident, $re:ident $im:ident) => {
        concat!(
            stringify!(vmull.s32 $real, $i, $re), "\n",
            stringify!(vmlsl.s32 $real, $q, $im), "\n",
            stringify!(vmull.s32 $imaginary, $q, $re), "\n",
            stringify!(vmlal.s32 $imaginary, $i, $im), "\n",
        )
    };
}

fn run<const DROPPED: u32>(block: &mut Block<'_>) -> usize {
    let vectors = (block.input.len().min(block.turns.len())).min(block.output.len()) / 4;
    if vectors == 0 {
        return 0;
    }
    let (low, high): (i32, i32);
    // SAFETY: the CPU has NEON. The loop passes once over `vectors` of each slice.
    unsafe {
        core::arch::asm!(
            ".fpu neon",
            "vdup.32 d24, r0",
            "vdup.32 d25, r1",
            "vmov.i32 q13, #0x40000000",
            "vmov.i32 q14, #0",
            "2:",
            "vld2.32 {{d0-d3}}, [r2]!",
            "vld2.32 {{d4-d7}}, [r3]!",
            multiply!(d24 d24 d25 d25, "#{unit}"),
            "vadd.i32 q8, q2, q13",
            "vadd.i32 q9, q3, q13",
            "vorr q14, q14, q8",
            "vorr q14, q14, q9",
            multiply!(d4 d5 d6 d7, "#{dropped}"),
            "vst2.32 {{d0-d3}}, [r4]!",
            "subs r12, r12, #1",
            "bne 2b",
            "vorr d28, d28, d29",
            "vmov r0, r1, d28",
            unit = const UNIT_BITS,
            dropped = const DROPPED,
            inout("r0") block.base[0] => low,
            inout("r1") block.base[1] => high,
            inout("r2") block.turns.as_ptr() => _,
            inout("r3") block.input.as_ptr() => _,
            inout("r4") block.output.as_mut_ptr() => _,
            inout("r12") vectors => _,
            clobber_abi("C"),
            options(nostack),
        );
    }
    if low | high < 0 { 0 } else { 4 * vectors }
}
