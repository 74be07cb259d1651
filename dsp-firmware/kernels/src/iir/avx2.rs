//! The look-ahead section on AVX2: the four sums in one register.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::FRACTION;
use super::ahead::{LAG, Weights};
use crate::Isa;

pub(super) fn run(
    isa: Isa,
    weights: &Weights,
    sums: &mut [i64; LAG],
    window: &[i32],
    output: &mut [[i32; LAG]],
) {
    assert!(isa.has_avx2() && window.len() == LAG + output.len() * LAG);
    // SAFETY: the CPU has AVX2. Each group reads eight numbers from its own start in `window`,
    // which is four longer than `output`.
    unsafe { filter(weights, sums, window.as_ptr(), output) }
}

#[target_feature(enable = "avx2")]
unsafe fn filter(
    weights: &Weights,
    sums: &mut [i64; LAG],
    window: *const i32,
    output: &mut [[i32; LAG]],
) {
    let taps = weights.taps.map(|tap| _mm256_set1_epi32(tap));
    let feedback = _mm256_set1_epi32(weights.feedback);
    let low_halves = _mm256_setr_epi32(0, 2, 4, 6, 0, 2, 4, 6);
    // SAFETY: the caller vouches for `window`, and the other accesses are to whole arrays.
    unsafe {
        let mut sum = _mm256_loadu_si256(sums.as_ptr().cast());
        // Only the low half of each lane is ever used, so the shift need not keep the sign.
        let mut last = _mm256_srli_epi64::<{ FRACTION as i32 }>(sum);
        for (group, results) in output.iter_mut().enumerate() {
            let mut pushed = _mm256_setzero_si256();
            for (index, tap) in taps.iter().enumerate() {
                let numbers = _mm_loadu_si128(window.add(group * LAG + index).cast());
                let product = _mm256_mul_epi32(_mm256_cvtepu32_epi64(numbers), *tap);
                pushed = _mm256_add_epi64(pushed, product);
            }
            sum = _mm256_add_epi64(sum, pushed);
            // The compiler would otherwise reorder the additions, and lengthen the recursion.
            core::arch::asm!("/* {0} */", inout(ymm_reg) sum, options(pure, nomem, nostack));
            sum = _mm256_add_epi64(sum, _mm256_mul_epi32(last, feedback));
            last = _mm256_srli_epi64::<{ FRACTION as i32 }>(sum);
            let packed = _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(last, low_halves));
            _mm_storeu_si128(results.as_mut_ptr().cast(), packed);
        }
        _mm256_storeu_si256(sums.as_mut_ptr().cast(), sum);
    }
}
