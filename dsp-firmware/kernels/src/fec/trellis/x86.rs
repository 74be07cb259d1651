//! The trellis on AVX2 and AVX-512: one, two or four windows, in vectors just wide enough.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use super::vector::{Lane, Lanes, Plan, WEIGHTS};
use super::{Code, Metrics, Origins};

/// Made only for an [`crate::Isa`] that has AVX2, and AVX-512 too if `avx512`.
pub(super) struct Kernel {
    plan: Plan,
    avx512: bool,
}

impl Kernel {
    pub(super) fn new(code: &Code, avx512: bool) -> Self {
        let plan = Plan::new(code);
        Self { plan, avx512 }
    }

    pub(super) fn windows(&self) -> usize {
        if self.avx512 { 4 } else { 2 }
    }

    pub(super) fn run<const STRIDE: usize>(
        &self,
        soft: &[&[i8]],
        steps: usize,
        metrics: &mut [Metrics],
        origins: &mut [Origins],
    ) {
        let run = match soft.len() {
            4 if self.avx512 => four::<STRIDE>,
            2 => two::<STRIDE>,
            _ => one::<STRIDE>,
        };
        // SAFETY: a `Kernel` exists only on a CPU that has the instructions.
        unsafe { run(&self.plan, soft, steps, metrics, origins) }
    }
}

/// [`WEIGHTS`] as pairs of bytes, and what they make of two bytes of 128.
const PAIRED: [Lane; 2] = {
    let (mut paired, mut index) = ([[0; 8]; 2], 0);
    while index < 8 {
        let (first, second) = (WEIGHTS[0][index], WEIGHTS[1][index]);
        paired[0][index] = i16::from_le_bytes([first as u8, second as u8]);
        paired[1][index] = 128 * (first + second);
        index += 1;
    }
    paired
};

/// Operations of [`Lanes`] that are one instruction.
macro_rules! binary {
    ($($name:ident $intrinsic:ident)+) => {$(
        #[inline(always)]
        fn $name(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
            // SAFETY: `self` proves the instruction set.
            unsafe { $intrinsic(a, b) }
        }
    )+};
}

/// A width of vector: its entry point, and its [`Lanes`], which is made only there.
macro_rules! width {
    (
        $run:ident, $lanes:ident, $windows:literal, $vector:ty, $features:literal,
        $add:ident $sub:ident $min:ident $and:ident $xor:ident $pick:ident
        $low:ident $high:ident $pack:ident $weigh:ident,
        |$parts:ident| $join:expr, |$whole:ident| $split:expr
    ) => {
        #[target_feature(enable = $features)]
        fn $run<const STRIDE: usize>(
            plan: &Plan,
            soft: &[&[i8]],
            steps: usize,
            metrics: &mut [Metrics],
            origins: &mut [Origins],
        ) {
            plan.run::<_, $windows, STRIDE>($lanes, soft, steps, metrics, origins);
        }

        #[derive(Clone, Copy)]
        struct $lanes;

        impl Lanes<$windows> for $lanes {
            type Vector = $vector;

            binary!(add $add sub $sub min $min and $and pick $pick);

            #[inline(always)]
            fn join(self, lanes: [Lane; $windows]) -> $vector {
                // SAFETY: both types are as many bytes, of any value.
                unsafe { transmute(lanes) }
            }

            #[inline(always)]
            fn split(self, vector: $vector) -> [Lane; $windows] {
                // SAFETY: both types are as many bytes, of any value.
                unsafe { transmute(vector) }
            }

            #[inline(always)]
            fn load(self, lanes: [&[i8; 16]; $windows]) -> $vector {
                // SAFETY: `self` proves the instruction set, and each load is of 16 bytes.
                unsafe {
                    let $parts = lanes.map(|lane| _mm_loadu_si128(lane.as_ptr().cast()));
                    $join
                }
            }

            #[inline(always)]
            fn store_bytes(self, a: $vector, b: $vector, lanes: [&mut [u8; 16]; $windows]) {
                let origin = self.repeat([!super::COST; 8]);
                // SAFETY: `self` proves the instruction set, and each store is of 16 bytes.
                unsafe {
                    let $whole = $pack($and(a, origin), $and(b, origin));
                    for (lane, part) in lanes.into_iter().zip($split) {
                        _mm_storeu_si128(lane.as_mut_ptr().cast(), part);
                    }
                }
            }

            #[inline(always)]
            fn zip(self, a: $vector, b: $vector) -> [$vector; 2] {
                // SAFETY: `self` proves the instruction set.
                unsafe { [$low(a, b), $high(a, b)] }
            }

            #[inline(always)]
            fn weigh(self, pairs: $vector) -> $vector {
                // The multiplication takes unsigned bytes, so 128 is added and its effect removed.
                let signs = self.repeat([i16::from_le_bytes([128; 2]); 8]);
                // SAFETY: `self` proves the instruction set.
                let sums = unsafe { $weigh($xor(pairs, signs), self.repeat(PAIRED[0])) };
                self.sub(sums, self.repeat(PAIRED[1]))
            }
        }
    };
}

width!(
    one, Xmm, 1, __m128i, "avx2",
    _mm_add_epi16 _mm_sub_epi16 _mm_min_epi16 _mm_and_si128 _mm_xor_si128 _mm_shuffle_epi8
    _mm_unpacklo_epi16 _mm_unpackhi_epi16 _mm_packus_epi16 _mm_maddubs_epi16,
    |parts| parts[0],
    |whole| [whole]
);

width!(
    two, Ymm, 2, __m256i, "avx2",
    _mm256_add_epi16 _mm256_sub_epi16 _mm256_min_epi16 _mm256_and_si256 _mm256_xor_si256
    _mm256_shuffle_epi8 _mm256_unpacklo_epi16 _mm256_unpackhi_epi16 _mm256_packus_epi16
    _mm256_maddubs_epi16,
    |parts| _mm256_set_m128i(parts[1], parts[0]),
    |whole| [_mm256_castsi256_si128(whole), _mm256_extracti128_si256::<1>(whole)]
);

width!(
    four, Zmm, 4, __m512i, "avx2,avx512f,avx512bw",
    _mm512_add_epi16 _mm512_sub_epi16 _mm512_min_epi16 _mm512_and_si512 _mm512_xor_si512
    _mm512_shuffle_epi8 _mm512_unpacklo_epi16 _mm512_unpackhi_epi16 _mm512_packus_epi16
    _mm512_maddubs_epi16,
    |parts| _mm512_inserti64x4::<1>(
        _mm512_castsi256_si512(_mm256_set_m128i(parts[1], parts[0])),
        _mm256_set_m128i(parts[3], parts[2]),
    ),
    |whole| [
        _mm512_castsi512_si128(whole),
        _mm512_extracti32x4_epi32::<1>(whole),
        _mm512_extracti32x4_epi32::<2>(whole),
        _mm512_extracti32x4_epi32::<3>(whole),
    ]
);
