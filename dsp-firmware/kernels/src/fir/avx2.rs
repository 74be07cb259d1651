//! The filter on AVX2: `vpmaddwd`, eight sums to a vector.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Design;
use super::vector::{Filter, Lanes};
use crate::OutOfMemory;

/// Accumulators: what 16 registers hold beside a step's taps and samples.
const BLOCK: usize = 6;

/// Made only for an [`crate::Isa`] that has these instructions.
pub(super) struct Kernel(Filter);

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        Filter::new(design, Avx2::LANES).map(Self)
    }

    pub(super) fn run(&mut self, window: &[i16], output: &mut [i16]) -> usize {
        #[target_feature(enable = "avx2")]
        fn run(filter: &mut Filter, window: &[i16], output: &mut [i16]) -> usize {
            filter.run::<Avx2, BLOCK>(Avx2, window, output)
        }
        // SAFETY: a `Kernel` exists only on a CPU that has the instructions.
        unsafe { run(&mut self.0, window, output) }
    }
}

/// Made only inside [`Kernel::run`].
#[derive(Clone, Copy)]
struct Avx2;

impl Lanes for Avx2 {
    type Vector = __m256i;
    const LANES: usize = 8;

    #[inline(always)]
    fn splat(self, value: i32) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, from: &[i32]) -> __m256i {
        // SAFETY: `self` proves the instruction set, and slicing the length.
        unsafe { _mm256_loadu_si256(from[..Self::LANES].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, to: &mut [i32], value: __m256i) {
        // SAFETY: `self` proves the instruction set, and slicing the length.
        unsafe { _mm256_storeu_si256(to[..Self::LANES].as_mut_ptr().cast(), value) }
    }

    #[inline(always)]
    fn dot(self, sum: __m256i, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_add_epi32(sum, _mm256_madd_epi16(a, b)) }
    }

    #[inline(always)]
    fn add(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_add_epi32(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_sub_epi32(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_and_si256(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_or_si256(a, b) }
    }

    #[inline(always)]
    fn min(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_min_epi32(a, b) }
    }

    #[inline(always)]
    fn max(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_max_epi32(a, b) }
    }

    #[inline(always)]
    fn shift_left(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_sllv_epi32(a, b) }
    }

    #[inline(always)]
    fn shift_right(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm256_srav_epi32(a, b) }
    }
}
