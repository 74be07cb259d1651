//! A block on AArch64's NEON: `smull` and `smlal`, four samples to a vector.
#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::{Block, Pair, UNIT_BITS};

/// See [`Block::run`].
pub(super) fn rotate(block: &mut Block<'_>) -> usize {
    const _: () = assert!(super::MAX_SHIFT == 1);
    // SAFETY: this module is built only for a target that has NEON.
    unsafe {
        match block.dropped {
            UNIT_BITS => run::<{ UNIT_BITS as i32 }>(block),
            _ => run::<{ UNIT_BITS as i32 + 1 }>(block),
        }
    }
}

#[target_feature(enable = "neon")]
fn run<const DROPPED: i32>(block: &mut Block<'_>) -> usize {
    // SAFETY: it reads eight numbers.
    let load = |samples: &[Pair; 4]| unsafe { vld2q_s32(samples.as_ptr().cast()) };
    let (base, mut large) = (load(&[block.base; 4]), vdupq_n_s32(0));
    let sources = (block.input.as_chunks().0.iter()).zip(block.turns.as_chunks().0);
    for (result, (samples, turns)) in block.output.as_chunks_mut::<4>().0.iter_mut().zip(sources) {
        let samples = load(samples);
        for part in [samples.0, samples.1] {
            large = vorrq_s32(large, vaddq_s32(part, vdupq_n_s32(1 << 30)));
        }
        let oscillator = rounded::<{ UNIT_BITS as i32 }>(base, load(turns));
        let pairs = rounded::<DROPPED>(samples, oscillator);
        // SAFETY: it writes eight numbers.
        unsafe { vst2q_s32(result.as_mut_ptr().cast(), pairs) };
    }
    match vminvq_s32(large) {
        0.. => block.input.len() / 4 * 4,
        _ => 0,
    }
}

/// Four complex products, less `DROPPED` bits.
#[inline]
#[target_feature(enable = "neon")]
fn rounded<const DROPPED: i32>(a: int32x4x2_t, b: int32x4x2_t) -> int32x4x2_t {
    let (int32x4x2_t(i, q), int32x4x2_t(re, im)) = (a, b);
    let low = |vector| vget_low_s32(vector);
    let narrow = |low, high| vrshrn_high_n_s64::<DROPPED>(vrshrn_n_s64::<DROPPED>(low), high);
    int32x4x2_t(
        narrow(
            vmlsl_s32(vmull_s32(low(i), low(re)), low(q), low(im)),
            vmlsl_high_s32(vmull_high_s32(i, re), q, im),
        ),
        narrow(
            vmlal_s32(vmull_s32(low(q), low(re)), low(i), low(im)),
            vmlal_high_s32(vmull_high_s32(q, re), i, im),
        ),
    )
}
