//! Sixteen lanes on AVX-512.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::{Job, Lanes, binary};
use crate::Isa;
use crate::isa::Set;

/// Only [`run`] names this type, so its methods run on a CPU that has AVX-512 F and BW.
#[derive(Clone, Copy)]
struct Vector(__m512i);

pub(super) fn run<J: Job>(isa: Isa, job: J) -> J::Output {
    #[target_feature(enable = "avx512f,avx512bw")]
    fn enabled<J: Job>(job: J) -> J::Output {
        job.run::<(Vector, Vector)>()
    }
    assert!(isa.0 == Set::Avx512);
    // SAFETY: `isa` proves that the CPU has both.
    unsafe { enabled(job) }
}

impl Lanes for Vector {
    const COUNT: usize = 16;

    #[inline(always)]
    fn splat(value: i32) -> Self {
        // SAFETY: the CPU has AVX-512.
        Self(unsafe { _mm512_set1_epi32(value) })
    }
    #[inline(always)]
    fn load(numbers: &[i32]) -> Self {
        // SAFETY: the CPU has AVX-512, and the slice is 64 bytes.
        Self(unsafe { _mm512_loadu_si512(numbers[..16].as_ptr().cast()) })
    }
    #[inline(always)]
    fn load_pairs(samples: &[[i32; 2]]) -> (Self, Self) {
        let numbers = samples[..16].as_flattened();
        let (first, second) = (Self::load(numbers).0, Self::load(&numbers[16..]).0);
        let even = Self::load(&[0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30]);
        let odd = even.add(Self::splat(1));
        // SAFETY: the CPU has AVX-512.
        unsafe {
            (
                Self(_mm512_permutex2var_epi32(first, even.0, second)),
                Self(_mm512_permutex2var_epi32(first, odd.0, second)),
            )
        }
    }
    #[inline(always)]
    fn load_powers(samples: &[[i16; 2]]) -> Self {
        // SAFETY: the CPU has AVX-512, and the slice is 64 bytes.
        unsafe {
            let samples = _mm512_loadu_si512(samples[..16].as_ptr().cast());
            Self(_mm512_madd_epi16(samples, samples))
        }
    }
    #[inline(always)]
    fn store(self, numbers: &mut [i32]) {
        // SAFETY: the CPU has AVX-512, and the slice is 64 bytes.
        unsafe { _mm512_storeu_si512(numbers[..16].as_mut_ptr().cast(), self.0) }
    }
    #[inline(always)]
    fn abs(self) -> Self {
        // SAFETY: the CPU has AVX-512.
        Self(unsafe { _mm512_abs_epi32(self.0) })
    }
    /// `vplzcntd` is in neither F nor BW. Rounded towards zero, a conversion's exponent is exact.
    #[inline(always)]
    fn leading_zeros(self) -> Self {
        // SAFETY: the CPU has AVX-512.
        let exponent = Self(unsafe {
            let float =
                _mm512_cvt_roundepu32_ps::<{ _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC }>(self.0);
            _mm512_srli_epi32::<23>(_mm512_castps_si512(float))
        });
        Self::splat(127 + 31).sub(exponent)
    }
    #[inline(always)]
    fn mul_high(self, other: Self) -> Self {
        // SAFETY: the CPU has AVX-512.
        unsafe {
            let even = _mm512_mul_epi32(self.0, other.0);
            let odd = _mm512_mul_epi32(
                _mm512_shuffle_epi32::<_MM_PERM_DDBB>(self.0),
                _mm512_shuffle_epi32::<_MM_PERM_DDBB>(other.0),
            );
            Self(_mm512_mask_shuffle_epi32::<_MM_PERM_DDBB>(
                odd, 0x5555, even,
            ))
        }
    }
    #[inline(always)]
    fn mul_tops(self, other: Self) -> Self {
        // SAFETY: the CPU has AVX-512.
        Self(unsafe { _mm512_madd_epi16(self.0, other.and(Self::splat(-1 << 16)).0) })
    }
    #[inline(always)]
    fn look_up(self, table: &[i32; 8]) -> Self {
        // SAFETY: the CPU has AVX-512, and the table is 32 bytes.
        Self(unsafe {
            _mm512_permutexvar_epi32(
                self.0,
                _mm512_zextsi256_si512(_mm256_loadu_si256(table.as_ptr().cast())),
            )
        })
    }
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        // SAFETY: the CPU has AVX-512.
        Self(unsafe {
            let negative = _mm512_cmplt_epi32_mask(self.0, _mm512_setzero_si512());
            _mm512_mask_blend_epi32(negative, otherwise.0, then.0)
        })
    }

    binary! {
        fn add = _mm512_add_epi32;
        fn sub = _mm512_sub_epi32;
        fn and = _mm512_and_si512;
        fn or = _mm512_or_si512;
        fn min_unsigned = _mm512_min_epu32;
        fn max_unsigned = _mm512_max_epu32;
        fn shl = _mm512_sllv_epi32;
        fn mul_low = _mm512_mullo_epi32;
        fn shr = _mm512_srav_epi32;
        fn shr_unsigned = _mm512_srlv_epi32;
    }
}
