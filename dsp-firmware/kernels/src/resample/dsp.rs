//! A tile on 32-bit ARM's DSP instructions: `smlald`, two products into a 64-bit sum.
//!
//! A vector is the three words of an `ldm`, and a tile is two sums: what 14 registers hold.
#![allow(unsafe_code)]

use super::plan::Shape;
use super::vector::{Lanes, Tile};

pub(super) struct Dsp;

/// Adds a run to `$sums`. Each step loads the vector that both sums share from `$shared`, and one
/// for each from `$first` and `$second`: r4 points to the taps, r5 and r12 to the columns.
macro_rules! run {
    ($sums:ident, $taps:ident, $columns:ident, $vectors:expr, $shared:literal, $first:literal, $second:literal) => {{
        let [mut a, mut b] = $sums.map(|sum| [sum as u32, (sum >> 32) as u32]);
        core::arch::asm!(
            "push {{r6-r11}}",
            "2:",
            concat!("ldm ", $shared, "!, {{r6-r8}}"),
            concat!("ldm ", $first, "!, {{r9-r11}}"),
            "smlald r0, r1, r6, r9",
            "smlald r0, r1, r7, r10",
            "smlald r0, r1, r8, r11",
            concat!("ldm ", $second, "!, {{r9-r11}}"),
            "smlald r2, r3, r6, r9",
            "smlald r2, r3, r7, r10",
            "smlald r2, r3, r8, r11",
            "subs lr, lr, #1",
            "bne 2b",
            "pop {{r6-r11}}",
            inout("r0") a[0],
            inout("r1") a[1],
            inout("r2") b[0],
            inout("r3") b[1],
            inout("r4") $taps,
            inout("r5") $columns[0] => _,
            inout("r12") $columns[1] => _,
            inout("lr") u32::from($vectors) => _,
        );
        [a, b].map(|[low, high]| i64::from(high) << 32 | i64::from(low))
    }};
}

impl Lanes for Dsp {
    const SHAPE: Shape = Shape {
        width: 6,
        lane: None,
        bias: 0,
        alignment: 2,
        strict: true,
    };

    type Sums = [i64; 2];

    #[inline(always)]
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> [i64; 2] {
        let (mut taps, mut sums) = (tile.taps, [0_i64; 2]);
        for run in tile.runs {
            let columns = [0, 1].map(|column| tile.column(column).wrapping_add(run.start));
            // SAFETY: the caller vouches for every load, and for the alignment that `ldm` needs.
            // The stack pointer and r6 to r11, some of which Rust reserves, are restored.
            sums = unsafe {
                match PARTS {
                    1 => run!(sums, taps, columns, run.vectors, "r4", "r5", "r12"),
                    _ => run!(sums, taps, columns, run.vectors, "r5", "r4", "r4"),
                }
            };
            if run.shift > 0 {
                // At most 16, and the mask tells the compiler.
                sums = sums.map(|sum| sum << (run.shift & 31));
            }
        }
        sums
    }
}
