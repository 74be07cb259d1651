//! Conversion on AArch64, whose vectors round and divide exactly as its scalars do.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use zerocopy::transmute;

use super::{GROUP, Neon};
use crate::scaling::{Rounding, Scaling};

/// See [`Scaling::vector_to_fixed`].
pub(super) fn to_fixed(
    _: Neon,
    scaling: &Scaling,
    input: &[[f32; GROUP]],
    output: &mut [[i16; GROUP]],
) -> u32 {
    // SAFETY: the `Neon` proves the instructions.
    unsafe {
        match scaling.rounding {
            Rounding::Nearest => narrow(input, scaling.scale, output, |x| vcvtnq_s32_f32(x)),
            Rounding::Truncate => narrow(input, scaling.scale, output, |x| vcvtq_s32_f32(x)),
        }
    }
}

pub(super) fn multiply(_: Neon, input: &[[i16; GROUP]], step: f32, output: &mut [[f32; GROUP]]) {
    // SAFETY: the `Neon` proves the instructions.
    unsafe { widen(input, output, |x| vmulq_n_f32(x, step)) }
}

pub(super) fn divide(_: Neon, input: &[[i16; GROUP]], scale: f32, output: &mut [[f32; GROUP]]) {
    // SAFETY: the `Neon` proves the instructions.
    unsafe { widen(input, output, |x| vdivq_f32(x, vdupq_n_f32(scale))) }
}

#[target_feature(enable = "neon")]
fn narrow(
    input: &[[f32; GROUP]],
    scale: f32,
    output: &mut [[i16; GROUP]],
    round: impl Fn(float32x4_t) -> int32x4_t,
) -> u32 {
    let mut largest = vdupq_n_u32(0);
    for (group, result) in input.iter().zip(output) {
        let halves: [float32x4_t; 2] = transmute!(*group);
        let [low, high] = halves.map(|floats| {
            largest = vmaxq_u32(largest, vreinterpretq_u32_f32(vabsq_f32(floats)));
            round(vmulq_n_f32(floats, scale))
        });
        *result = transmute!(vmovn_high_s32(vmovn_s32(low), high));
    }
    vmaxvq_u32(largest)
}

#[target_feature(enable = "neon")]
fn widen(
    input: &[[i16; GROUP]],
    output: &mut [[f32; GROUP]],
    unscale: impl Fn(float32x4_t) -> float32x4_t,
) {
    for (group, result) in input.iter().zip(output) {
        let fixed: int16x8_t = transmute!(*group);
        let halves = [vmovl_s16(vget_low_s16(fixed)), vmovl_high_s16(fixed)];
        *result = transmute!(halves.map(|half| unscale(vcvtq_f32_s32(half))));
    }
}
