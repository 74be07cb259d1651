//! The filter on AVX-512 VNNI: `vpdpwssd`, sixteen sums to a vector.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Design;
use super::vector::{Filter, Lanes};
use crate::OutOfMemory;
use crate::vnni::vpdpwssd;

/// Accumulators: enough to hide the multiplier's latency on two pipes.
const BLOCK: usize = 12;

/// Made only for an [`crate::Isa`] that has these instructions.
pub(super) struct Kernel(Filter);

impl Kernel {
    pub(super) fn new(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        Filter::new(design, Avx512::LANES).map(Self)
    }

    pub(super) fn run(&mut self, window: &[i16], output: &mut [i16]) -> usize {
        #[target_feature(enable = "avx2,avx512f,avx512bw,avx512vnni")]
        fn run(filter: &mut Filter, window: &[i16], output: &mut [i16]) -> usize {
            filter.run::<Avx512, BLOCK>(Avx512, window, output)
        }
        // SAFETY: a `Kernel` exists only on a CPU that has the instructions.
        unsafe { run(&mut self.0, window, output) }
    }
}

/// Made only inside [`Kernel::run`].
#[derive(Clone, Copy)]
struct Avx512;

impl Lanes for Avx512 {
    type Vector = __m512i;
    const LANES: usize = 16;

    #[inline(always)]
    fn splat(self, value: i32) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_set1_epi32(value) }
    }

    #[inline(always)]
    fn load(self, from: &[i32]) -> __m512i {
        // SAFETY: `self` proves the instruction set, and slicing the length.
        unsafe { _mm512_loadu_si512(from[..Self::LANES].as_ptr().cast()) }
    }

    #[inline(always)]
    fn store(self, to: &mut [i32], value: __m512i) {
        // SAFETY: `self` proves the instruction set, and slicing the length.
        unsafe { _mm512_storeu_si512(to[..Self::LANES].as_mut_ptr().cast(), value) }
    }

    #[inline(always)]
    fn dot(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { vpdpwssd(sum, a, b) }
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_add_epi32(a, b) }
    }

    #[inline(always)]
    fn sub(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_sub_epi32(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn min(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_min_epi32(a, b) }
    }

    #[inline(always)]
    fn max(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_max_epi32(a, b) }
    }

    #[inline(always)]
    fn shift_left(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_sllv_epi32(a, b) }
    }

    #[inline(always)]
    fn shift_right(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the instruction set.
        unsafe { _mm512_srav_epi32(a, b) }
    }
}
