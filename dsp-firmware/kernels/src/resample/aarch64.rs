//! A tile on AArch64's NEON: `smlal`, four products to an instruction.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::plan::Shape;
use super::vector::{Lanes, Tile};

pub(super) struct Neon;

impl Lanes for Neon {
    const SHAPE: Shape = Shape {
        width: 8,
        lane: Some(|place| place % 4),
        bias: 0,
        alignment: 1,
        strict: false,
    };

    type Sums = [i64; 8];

    #[inline(always)]
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> [i64; 8] {
        // SAFETY: the caller vouches for the instruction set and for every load.
        unsafe {
            let (mut taps, mut totals) = (tile.taps, [vdupq_n_s64(0); 8]);
            for run in tile.runs {
                let mut sums = [vdupq_n_s32(0); 8];
                let (mut at, end) = (run.start, run.start + 8 * usize::from(run.vectors));
                loop {
                    for (index, sum) in sums.iter_mut().enumerate() {
                        let samples = vld1q_s16(tile.column(index / PARTS).add(at));
                        let taps = vld1q_s16(taps.add(index % PARTS * 8));
                        *sum = vmlal_s16(*sum, vget_low_s16(taps), vget_low_s16(samples));
                        *sum = vmlal_high_s16(*sum, taps, samples);
                    }
                    (taps, at) = (taps.add(8 * PARTS), at + 8);
                    if at == end {
                        break;
                    }
                }
                for (total, sum) in totals.iter_mut().zip(sums) {
                    *total = vpadalq_s32(*total, sum);
                }
                if run.shift > 0 {
                    totals = totals.map(|total| vshlq_s64(total, vdupq_n_s64(run.shift.into())));
                }
            }
            core::mem::transmute([0, 2, 4, 6].map(|at| vpaddq_s64(totals[at], totals[at + 1])))
        }
    }
}
