//! Eight lanes on AVX2.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::{Job, Lanes, binary};
use crate::Isa;

/// Only [`run`] names this type, so its methods run on a CPU that has AVX2.
#[derive(Clone, Copy)]
struct Vector(__m256i);

pub(super) fn run<J: Job>(isa: Isa, job: J) -> J::Output {
    #[target_feature(enable = "avx2")]
    fn enabled<J: Job>(job: J) -> J::Output {
        job.run::<(Vector, Vector)>()
    }
    assert!(isa.has_avx2());
    // SAFETY: `isa` proves that the CPU has AVX2.
    unsafe { enabled(job) }
}

impl Lanes for Vector {
    const COUNT: usize = 8;

    #[inline(always)]
    fn splat(value: i32) -> Self {
        // SAFETY: the CPU has AVX2.
        Self(unsafe { _mm256_set1_epi32(value) })
    }
    #[inline(always)]
    fn load(numbers: &[i32]) -> Self {
        // SAFETY: the CPU has AVX2, and the slice is 32 bytes.
        Self(unsafe { _mm256_loadu_si256(numbers[..8].as_ptr().cast()) })
    }
    #[inline(always)]
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self) {
        let from = samples[..8].as_ptr().cast::<f32>();
        // SAFETY: the CPU has AVX2, and the slice is 16 words.
        unsafe {
            let first = _mm256_loadu2_m128(from.add(8), from);
            let second = _mm256_loadu2_m128(from.add(12), from.add(4));
            let i = _mm256_shuffle_ps::<0b10_00_10_00>(first, second);
            let q = _mm256_shuffle_ps::<0b11_01_11_01>(first, second);
            (Self(_mm256_castps_si256(i)), Self(_mm256_castps_si256(q)))
        }
    }
    #[inline(always)]
    fn load_powers(samples: &[[i16; 2]]) -> Self {
        // SAFETY: the CPU has AVX2, and the slice is 32 bytes.
        unsafe {
            let samples = _mm256_loadu_si256(samples[..8].as_ptr().cast());
            Self(_mm256_madd_epi16(samples, samples))
        }
    }
    #[inline(always)]
    fn store(self, numbers: &mut [i32]) {
        // SAFETY: the CPU has AVX2, and the slice is 32 bytes.
        unsafe { _mm256_storeu_si256(numbers[..8].as_mut_ptr().cast(), self.0) }
    }
    #[inline(always)]
    fn abs(self) -> Self {
        // SAFETY: the CPU has AVX2.
        Self(unsafe { _mm256_abs_epi32(self.0) })
    }
    /// AVX2's only bit scan is the exponent of a conversion. With the bit after the highest
    /// cleared, no rounding can carry into it.
    #[inline(always)]
    fn leading_zeros(self) -> Self {
        // SAFETY: the CPU has AVX2.
        unsafe {
            let sparse = _mm256_andnot_si256(_mm256_srli_epi32::<1>(self.0), self.0);
            let exponent = _mm256_srli_epi32::<23>(_mm256_castps_si256(_mm256_cvtepi32_ps(sparse)));
            // A sign bit makes the exponent larger than this, and the difference saturates at 0.
            Self(_mm256_subs_epu16(_mm256_set1_epi32(127 + 31), exponent))
        }
    }
    #[inline(always)]
    fn mul_high(self, other: Self) -> Self {
        // SAFETY: the CPU has AVX2.
        unsafe {
            const ODD: i32 = 0b11_11_01_01;
            let even = _mm256_mul_epi32(self.0, other.0);
            let odd = _mm256_mul_epi32(
                _mm256_shuffle_epi32::<ODD>(self.0),
                _mm256_shuffle_epi32::<ODD>(other.0),
            );
            Self(_mm256_blend_epi32::<0xaa>(
                _mm256_shuffle_epi32::<ODD>(even),
                odd,
            ))
        }
    }
    #[inline(always)]
    fn mul_tops(self, other: Self) -> Self {
        // SAFETY: the CPU has AVX2.
        Self(unsafe { _mm256_madd_epi16(self.0, other.and(Self::splat(-1 << 16)).0) })
    }
    #[inline(always)]
    fn look_up(self, table: &[i32; 8]) -> Self {
        // SAFETY: the CPU has AVX2, and the table is 32 bytes.
        Self(unsafe { _mm256_permutevar8x32_epi32(Self::load(table).0, self.0) })
    }
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        // SAFETY: the CPU has AVX2.
        Self(unsafe {
            _mm256_castps_si256(_mm256_blendv_ps(
                _mm256_castsi256_ps(otherwise.0),
                _mm256_castsi256_ps(then.0),
                _mm256_castsi256_ps(self.0),
            ))
        })
    }

    binary! {
        fn add = _mm256_add_epi32;
        fn sub = _mm256_sub_epi32;
        fn and = _mm256_and_si256;
        fn or = _mm256_or_si256;
        fn min_unsigned = _mm256_min_epu32;
        fn max_unsigned = _mm256_max_epu32;
        fn shl = _mm256_sllv_epi32;
        fn mul_low = _mm256_mullo_epi32;
        fn shr = _mm256_srav_epi32;
        fn shr_unsigned = _mm256_srlv_epi32;
    }
}
