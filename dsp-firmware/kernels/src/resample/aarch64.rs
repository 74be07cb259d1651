//! A tile on AArch64's NEON: `smlal`, four products to an instruction.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::plan::Shape;
use super::vector::{Lanes, Tile};

pub(super) struct Neon;

impl Lanes for Neon {
    const SHAPE: Shape = Shape {
        width: 8,
        columns: 4,
        lane: Some(|place| place % 4),
        bias: 0,
        alignment: 1,
        strict: false,
    };

    #[inline(always)]
    unsafe fn sum(tile: Tile<'_>) {
        // SAFETY: the caller vouches for the instruction set, and for every load and store.
        unsafe {
            let (mut taps, mut totals) = (tile.taps, [[vdupq_n_s64(0); 2]; 4]);
            for run in tile.runs {
                let mut sums = [[vdupq_n_s32(0); 2]; 4];
                let (mut samples, end) = (
                    tile.samples.add(run.start),
                    taps.add(16 * run.vectors as usize),
                );
                loop {
                    let both = [0, 8].map(|at| vld1q_s16(taps.add(at)));
                    for (column, sums) in sums.iter_mut().enumerate() {
                        let samples = vld1q_s16(samples.add(column * tile.stride));
                        for (sum, taps) in sums.iter_mut().zip(both) {
                            *sum = vmlal_s16(*sum, vget_low_s16(taps), vget_low_s16(samples));
                            *sum = vmlal_high_s16(*sum, taps, samples);
                        }
                    }
                    (taps, samples) = (taps.add(16), samples.add(8));
                    if taps == end {
                        break;
                    }
                }
                for (total, sum) in totals
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(sums.as_flattened())
                {
                    *total = vpadalq_s32(*total, *sum);
                }
                if run.shift > 0 {
                    for total in totals.as_flattened_mut() {
                        *total = vshlq_s64(*total, vdupq_n_s64(run.shift.into()));
                    }
                }
            }
            let correction = vld1q_s64(tile.correction.as_ptr());
            for (column, [a, b]) in totals.into_iter().enumerate() {
                let place = tile.sums.add(column * tile.spacing);
                vst1q_s64(place.cast(), vaddq_s64(vpaddq_s64(a, b), correction));
            }
        }
    }
}
