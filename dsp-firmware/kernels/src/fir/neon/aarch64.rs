//! One block of outputs on AArch64: `smlal` by element, into 16 of the 32 registers.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::{FINE_BITS, LANES, LOADED, Phase, Rounding};
use crate::fir::plan::{Step, WIDEST};

/// Vectors of sums.
const SUMS: usize = 16;

/// Numbers in a block.
pub(super) const BLOCK: usize = SUMS * LANES;

/// Computes the outputs whose spans start at the first [`BLOCK`] of `samples`. `excess` is nonzero
/// where a result saturated; returns whether any did.
pub(super) fn block(
    phase: &Phase,
    rounding: &Rounding,
    samples: &[i16],
    results: &mut [i16; BLOCK],
    excess: &mut [i16; BLOCK],
) -> bool {
    // SAFETY: this module is built only for targets that have NEON.
    unsafe { filter(phase, rounding, samples, results, excess) }
}

#[target_feature(enable = "neon")]
fn filter(
    phase: &Phase,
    rounding: &Rounding,
    samples: &[i16],
    results: &mut [i16; BLOCK],
    excess: &mut [i16; BLOCK],
) -> bool {
    let samples = &samples[..phase.reach];
    let loaded = |step: &Step| {
        let older = step.offset as usize;
        [older, older + phase.components].map(|first| {
            // SAFETY: `reach` covers `LOADED` numbers from either start, for each step of the plan.
            unsafe { &*samples.as_ptr().add(first).cast::<[i16; LOADED]>() }
        })
    };
    let (mut coarse, mut fine) = ([vdupq_n_s32(0); SUMS], [vdupq_n_s32(0); SUMS]);
    let mut steps = phase.plan.steps.as_slice();
    let mut next = |count: u16| steps.split_off(..usize::from(count)).unwrap_or_default();
    for [fours, twos, ones] in &phase.plan.segments {
        for step in next(*fours) {
            multiply::<WIDEST>(step, loaded(step), &mut fine);
        }
        for step in next(*twos) {
            multiply::<2>(step, loaded(step), &mut fine);
        }
        for step in next(*ones) {
            multiply::<1>(step, loaded(step), &mut fine);
        }
        for (coarse, fine) in coarse.iter_mut().zip(&mut fine) {
            *coarse = vsraq_n_s32::<FINE_BITS>(*coarse, *fine);
            *fine = vandq_s32(*fine, vdupq_n_s32((1 << FINE_BITS) - 1));
        }
    }

    let (mut any, middle) = (vdupq_n_s16(0), vdupq_n_s32(1 << 15));
    let places = results.as_chunks_mut().0.iter_mut();
    for (index, (results, excess)) in places.zip(excess.as_chunks_mut().0).enumerate() {
        let low = round(coarse[2 * index], fine[2 * index], rounding);
        let high = round(coarse[2 * index + 1], fine[2 * index + 1], rounding);
        let beyond = vaddhn_high_s32(vaddhn_s32(low, middle), high, middle);
        any = vorrq_s16(any, beyond);
        store(results, vqmovn_high_s32(vqmovn_s32(low), high));
        store(excess, beyond);
    }
    vmaxvq_u16(vreinterpretq_u16_s16(any)) != 0
}

/// Adds the products of a step of `K` pairs.
#[inline]
#[target_feature(enable = "neon")]
fn multiply<const K: usize>(
    step: &Step,
    [older, newer]: [&[i16; LOADED]; 2],
    sums: &mut [int32x4_t; SUMS],
) {
    // SAFETY: `pairs` is a whole vector.
    let taps = vreinterpretq_s16_s32(unsafe { vld1q_s32(step.pairs.as_ptr()) });
    tap::<0, K>(taps, older, sums);
    tap::<2, K>(taps, older, sums);
    tap::<4, K>(taps, older, sums);
    tap::<6, K>(taps, older, sums);
    tap::<1, K>(taps, newer, sums);
    tap::<3, K>(taps, newer, sums);
    tap::<5, K>(taps, newer, sums);
    tap::<7, K>(taps, newer, sums);
}

/// Adds the products of one of `taps`, if its pair is among the first `K`. Once this is inlined,
/// the taps share their loads.
#[inline]
#[target_feature(enable = "neon")]
fn tap<const LANE: i32, const K: usize>(
    taps: int16x8_t,
    samples: &[i16; LOADED],
    sums: &mut [int32x4_t; SUMS],
) {
    let pair = LANE as usize / 2;
    if pair >= K {
        return;
    }
    for (half, sum) in (pair..).zip(sums) {
        let vector = load(&samples.as_chunks().0[half / 2]);
        *sum = match half % 2 {
            0 => vmlal_laneq_s16::<LANE>(*sum, vget_low_s16(vector), taps),
            _ => vmlal_high_laneq_s16::<LANE>(*sum, vector, taps),
        };
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn round(coarse: int32x4_t, fine: int32x4_t, rounding: &Rounding) -> int32x4_t {
    let dropped = vdupq_n_s32(rounding.dropped);
    let traced = vorrq_s32(fine, vaddq_s32(vandq_s32(fine, dropped), dropped));
    let sum = vorrq_s32(
        vqshlq_s32(coarse, vdupq_n_s32(rounding.coarse_shift)),
        vshlq_s32(traced, vdupq_n_s32(rounding.fine_shift)),
    );
    let even = vceqzq_s32(vandq_s32(sum, vdupq_n_s32(rounding.unit)));
    let sum = vqaddq_s32(sum, vreinterpretq_s32_u32(even));
    vrshlq_s32(sum, vdupq_n_s32(rounding.last_shift))
}

#[inline]
#[target_feature(enable = "neon")]
fn load(from: &[i16; 8]) -> int16x8_t {
    // SAFETY: the array is a whole vector.
    unsafe { vld1q_s16(from.as_ptr()) }
}

#[inline]
#[target_feature(enable = "neon")]
fn store(to: &mut [i16; 8], vector: int16x8_t) {
    // SAFETY: the array is a whole vector.
    unsafe { vst1q_s16(to.as_mut_ptr(), vector) }
}
