//! Conversion on AVX2. Memory limits it, so AVX-512 uses it too.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use sidecore_ipc::program::Format;
use zerocopy::transmute;

use super::{Levels, Rounding, Scaling};

pub(super) fn to_fixed(
    scaling: &Scaling,
    input: &[f32],
    output: &mut [i16],
    format: Format,
    levels: &mut Levels,
) {
    assert!(scaling.isa.has_avx2());
    // SAFETY: the `Isa` proves the instructions.
    unsafe { convert(scaling, input, output, format, levels) }
}

pub(super) fn to_float(scaling: &Scaling, input: &[i16], output: &mut [f32]) {
    #[target_feature(enable = "avx2")]
    fn vectorised(scaling: &Scaling, input: &[i16], output: &mut [f32]) {
        scaling.plain_to_float(input, output);
    }
    assert!(scaling.isa.has_avx2());
    // SAFETY: the `Isa` proves the instructions.
    unsafe { vectorised(scaling, input, output) }
}

#[target_feature(enable = "avx2")]
fn convert(
    scaling: &Scaling,
    input: &[f32],
    output: &mut [i16],
    format: Format,
    levels: &mut Levels,
) {
    let scale = _mm256_set1_ps(scaling.scale);
    scaling.vector_to_fixed::<16>(input, output, format, levels, |groups, results| {
        let mut largest = _mm256_setzero_si256();
        let mut integers = |floats: [f32; 8]| {
            let magnitudes = _mm256_and_si256(transmute!(floats), _mm256_set1_epi32(i32::MAX));
            largest = _mm256_max_epi32(largest, magnitudes);
            let scaled = _mm256_mul_ps(transmute!(floats), scale);
            match scaling.rounding {
                Rounding::Nearest => _mm256_cvtps_epi32(scaled),
                Rounding::Truncate => _mm256_cvttps_epi32(scaled),
            }
        };
        for (group, result) in groups.iter().zip(results) {
            let [first, second]: [[f32; 8]; 2] = transmute!(*group);
            let packed = _mm256_packs_epi32(integers(first), integers(second));
            *result = transmute!(_mm256_permute4x64_epi64::<0b11_01_10_00>(packed));
        }

        let lanes: [u32; 8] = transmute!(largest);
        lanes.into_iter().fold(0, u32::max)
    });
}
