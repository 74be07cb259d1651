//! The look-ahead section on AArch64's NEON: `smlal` into two registers of sums.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::FRACTION;
use super::ahead::{LAG, Weights};

pub(super) fn run(
    weights: &Weights,
    sums: &mut [i64; LAG],
    window: &[i32],
    output: &mut [[i32; LAG]],
) {
    const BITS: i32 = FRACTION as i32;
    let (past, groups) = window.split_at(LAG);
    // SAFETY: the target has NEON, and each access is to four numbers that a slice or array holds.
    unsafe {
        let taps = weights.taps.map(|tap| vdupq_n_s32(tap));
        let feedback = vdupq_n_s32(weights.feedback);
        let int64x2x2_t(mut low, mut high) = vld1q_s64_x2(sums.as_ptr());
        let mut last = vshrn_high_n_s64::<BITS>(vshrn_n_s64::<BITS>(low), high);
        let mut older = vld1q_s32(past.as_ptr());
        for (results, numbers) in output.iter_mut().zip(groups.as_chunks::<LAG>().0) {
            let newer = vld1q_s32(numbers.as_ptr());
            for (numbers, weight) in [
                (older, taps[0]),
                (vextq_s32::<1>(older, newer), taps[1]),
                (vextq_s32::<2>(older, newer), taps[2]),
                (vextq_s32::<3>(older, newer), taps[3]),
                (newer, taps[4]),
                (last, feedback),
            ] {
                low = vmlal_s32(low, vget_low_s32(numbers), vget_low_s32(weight));
                high = vmlal_high_s32(high, numbers, weight);
            }
            last = vshrn_high_n_s64::<BITS>(vshrn_n_s64::<BITS>(low), high);
            vst1q_s32(results.as_mut_ptr(), last);
            older = newer;
        }
        vst1q_s64_x2(sums.as_mut_ptr(), int64x2x2_t(low, high));
    }
}
