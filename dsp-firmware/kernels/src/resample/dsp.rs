//! A tile on 32-bit ARM's DSP instructions: `smlald`, two products into a 64-bit sum.
//!
//! A vector is the three words of an `ldm`, and a tile is one column: what 14 registers hold.
#![allow(unsafe_code)]

use super::plan::Shape;
use super::vector::{Lanes, Tile};

pub(super) struct Dsp;

impl Lanes for Dsp {
    const SHAPE: Shape = Shape {
        width: 6,
        columns: 1,
        lane: None,
        bias: 0,
        alignment: 2,
        strict: true,
    };

    #[inline(always)]
    unsafe fn sum(tile: Tile<'_>) {
        let (mut taps, mut sums) = (tile.taps, [0_i64; 2]);
        for run in tile.runs {
            let [mut a, mut b] = sums.map(|sum| [sum as u32, (sum >> 32) as u32]);
            // SAFETY: the caller vouches for every load, and for the alignment that `ldm` needs.
            // The stack pointer and r6 to r11, some of which Rust reserves, are restored.
            unsafe {
                core::arch::asm!(
                    "push {{r6-r11}}",
                    "2:",
                    "ldm r5!, {{r6-r8}}",
                    "ldm r4!, {{r9-r11}}",
                    "smlald r0, r1, r6, r9",
                    "smlald r0, r1, r7, r10",
                    "smlald r0, r1, r8, r11",
                    "ldm r4!, {{r9-r11}}",
                    "smlald r2, r3, r6, r9",
                    "smlald r2, r3, r7, r10",
                    "smlald r2, r3, r8, r11",
                    "subs r12, r12, #1",
                    "bne 2b",
                    "pop {{r6-r11}}",
                    inout("r0") a[0],
                    inout("r1") a[1],
                    inout("r2") b[0],
                    inout("r3") b[1],
                    inout("r4") taps,
                    inout("r5") tile.samples.add(run.start) => _,
                    inout("r12") u32::from(run.vectors) => _,
                );
            }
            sums = [a, b].map(|[low, high]| i64::from(high) << 32 | i64::from(low));
            if run.shift > 0 {
                // The mask changes nothing, but makes the shift cheap.
                sums = sums.map(|sum| sum << (run.shift & 31));
            }
        }
        let corrected = [0, 1].map(|sum| sums[sum].wrapping_add(tile.correction[sum]));
        // SAFETY: the caller vouches for the room.
        unsafe { tile.sums.write(corrected) };
    }
}
