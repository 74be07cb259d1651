//! The transform on AVX2 and AVX-512: `vpmaddwd` on interleaved I and Q.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Sample;
use super::lanes::Lanes;
use super::plan::{Entry, Input, Plan};
use super::tables::TWIDDLE_BITS;

/// One width of vector. The widths differ only in their intrinsics' names, and in the three
/// operations that reach across a vector or need a mask.
macro_rules! width {
    (
        $(#[$doc:meta])* $name:ident: $vector:ty, $features:literal;
        $splat:ident $add16:ident $sub16:ident $add:ident $sub:ident $max:ident $madd:ident
        $mulhi:ident $mullo:ident $mulhrs:ident $sll16:ident $srli16:ident $srli:ident
        $shuffle:ident $low32:ident $high32:ident $low64:ident $high64:ident;
        blend: $blend:expr, by_fours: $by_fours:expr, largest: $largest:expr
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub(super) struct $name(());

        impl Entry for $name {
            fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
                #[target_feature(enable = $features)]
                fn run(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32 {
                    plan.run($name(()), input, output)
                }
                // SAFETY: `Fft::new` picks this only for an `Isa` that has the instructions.
                unsafe { run(plan, input, output) }
            }
        }

        // SAFETY: in every block, `self` proves the instruction set, and the caller the pointers.
        #[allow(clippy::undocumented_unsafe_blocks)]
        impl Lanes for $name {
            const LANES: usize = size_of::<$vector>() / size_of::<Sample>();
            const FORMS: usize = 2;
            type Samples = $vector;
            type Sums = $vector;

            #[inline(always)]
            unsafe fn load(self, from: *const Sample) -> $vector {
                unsafe { from.cast::<$vector>().read_unaligned() }
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut Sample, x: $vector) {
                unsafe { to.cast::<$vector>().write_unaligned(x) }
            }

            #[inline(always)]
            unsafe fn weave<const RUN: usize>(self, to: *mut Sample, mut x: [$vector; 4]) {
                unsafe {
                    if RUN == 1 {
                        let (a, b) = ($low32(x[0], x[1]), $low32(x[2], x[3]));
                        let (c, d) = ($high32(x[0], x[1]), $high32(x[2], x[3]));
                        x = [$low64(a, b), $high64(a, b), $low64(c, d), $high64(c, d)];
                    }
                    for (place, x) in $by_fours(x).into_iter().enumerate() {
                        self.store(to.add(place * Self::LANES), x);
                    }
                }
            }

            #[inline(always)]
            unsafe fn rotate(self, x: $vector, factors: *const Sample) -> [$vector; 2] {
                unsafe {
                    let (for_i, for_q) = (self.load(factors), self.load(factors.add(Self::LANES)));
                    [$madd(x, for_i), $madd(x, for_q)]
                }
            }

            #[inline(always)]
            fn taper(self, x: $vector, window: $vector, shift: u32) -> $vector {
                unsafe {
                    if shift > 16 {
                        $mulhrs($mulhi(x, window), $splat(0x1_0001 << (31 - shift)))
                    } else {
                        let x = self.lift(x, 16 - shift);
                        $add16($mulhi(x, window), $srli16::<15>($mullo(x, window)))
                    }
                }
            }

            #[inline(always)]
            fn cross(self, a: $vector, b: $vector) -> [$vector; 2] {
                unsafe { [$add16(a, b), $sub16(a, b)] }
            }

            #[inline(always)]
            fn cross_turned(self, a: $vector, b: $vector) -> [$vector; 2] {
                unsafe {
                    let swap = self.load(SWAP_I_AND_Q.as_ptr().cast());
                    let [sum, difference] = self.cross(a, $shuffle(b, swap));
                    [$blend(sum, difference), $blend(difference, sum)]
                }
            }

            #[inline(always)]
            fn lift(self, x: $vector, bits: u32) -> $vector {
                unsafe { $sll16(x, _mm_cvtsi32_si128(bits as i32)) }
            }

            #[inline(always)]
            fn widen(self, x: $vector, offset: i32) -> [$vector; 2] {
                unsafe {
                    let i = $madd(x, $splat(1 << TWIDDLE_BITS));
                    let q = $madd(x, $splat(1 << (16 + TWIDDLE_BITS)));
                    [$add(i, $splat(offset)), $add(q, $splat(offset))]
                }
            }

            #[inline(always)]
            fn pack(self, i: $vector, q: $vector) -> $vector {
                unsafe { $blend($srli::<16>(i), q) }
            }

            #[inline(always)]
            fn zero(self) -> $vector {
                unsafe { $splat(0) }
            }

            #[inline(always)]
            fn add(self, a: $vector, b: $vector) -> $vector {
                unsafe { $add(a, b) }
            }

            #[inline(always)]
            fn sub(self, a: $vector, b: $vector) -> $vector {
                unsafe { $sub(a, b) }
            }

            #[inline(always)]
            fn power(self, x: $vector) -> $vector {
                unsafe { $madd(x, x) }
            }

            #[inline(always)]
            fn max(self, a: $vector, b: $vector) -> $vector {
                unsafe { $max(a, b) }
            }

            #[inline(always)]
            fn largest(self, peaks: $vector) -> u32 {
                unsafe { $largest(peaks) }
            }
        }
    };
}

/// For `vpshufb`.
const SWAP_I_AND_Q: [[u32; 4]; 4] = [[0x0100_0302, 0x0504_0706, 0x0908_0b0a, 0x0d0c_0f0e]; 4];

width! {
    /// Four samples, for a transform too short for eight.
    HalfAvx2: __m128i, "avx2";
    _mm_set1_epi32 _mm_add_epi16 _mm_sub_epi16 _mm_add_epi32 _mm_sub_epi32 _mm_max_epu32
    _mm_madd_epi16 _mm_mulhi_epi16 _mm_mullo_epi16 _mm_mulhrs_epi16 _mm_sll_epi16 _mm_srli_epi16
    _mm_srli_epi32 _mm_shuffle_epi8 _mm_unpacklo_epi32 _mm_unpackhi_epi32 _mm_unpacklo_epi64
    _mm_unpackhi_epi64;
    blend: _mm_blend_epi16::<0xaa>, by_fours: core::convert::identity, largest: largest_128
}

width! {
    /// Eight samples.
    Avx2: __m256i, "avx2";
    _mm256_set1_epi32 _mm256_add_epi16 _mm256_sub_epi16 _mm256_add_epi32 _mm256_sub_epi32
    _mm256_max_epu32 _mm256_madd_epi16 _mm256_mulhi_epi16 _mm256_mullo_epi16 _mm256_mulhrs_epi16
    _mm256_sll_epi16 _mm256_srli_epi16 _mm256_srli_epi32 _mm256_shuffle_epi8 _mm256_unpacklo_epi32
    _mm256_unpackhi_epi32 _mm256_unpacklo_epi64 _mm256_unpackhi_epi64;
    blend: _mm256_blend_epi16::<0xaa>, by_fours: by_fours_256, largest: largest_256
}

width! {
    /// Sixteen samples.
    Avx512: __m512i, "avx2,avx512f,avx512bw";
    _mm512_set1_epi32 _mm512_add_epi16 _mm512_sub_epi16 _mm512_add_epi32 _mm512_sub_epi32
    _mm512_max_epu32 _mm512_madd_epi16 _mm512_mulhi_epi16 _mm512_mullo_epi16 _mm512_mulhrs_epi16
    _mm512_sll_epi16 _mm512_srli_epi16 _mm512_srli_epi32 _mm512_shuffle_epi8 _mm512_unpacklo_epi32
    _mm512_unpackhi_epi32 _mm512_unpacklo_epi64 _mm512_unpackhi_epi64;
    blend: blend_512, by_fours: by_fours_512, largest: _mm512_reduce_max_epu32
}

#[inline]
#[target_feature(enable = "avx2")]
fn largest_128(x: __m128i) -> u32 {
    let x = _mm_max_epu32(x, _mm_shuffle_epi32::<0b01_00_11_10>(x));
    _mm_cvtsi128_si32(_mm_max_epu32(x, _mm_shuffle_epi32::<0b10_11_00_01>(x))) as u32
}

#[inline]
#[target_feature(enable = "avx2")]
fn largest_256(x: __m256i) -> u32 {
    largest_128(_mm_max_epu32(
        _mm256_castsi256_si128(x),
        _mm256_extracti128_si256::<1>(x),
    ))
}

/// Four samples of each vector in turn.
#[inline]
#[target_feature(enable = "avx2")]
fn by_fours_256([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    [
        _mm256_permute2x128_si256::<0x20>(a, b),
        _mm256_permute2x128_si256::<0x20>(c, d),
        _mm256_permute2x128_si256::<0x31>(a, b),
        _mm256_permute2x128_si256::<0x31>(c, d),
    ]
}

/// Four samples of each vector in turn.
#[inline]
#[target_feature(enable = "avx512f")]
fn by_fours_512([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
    let low = (
        _mm512_shuffle_i32x4::<0x44>(a, b),
        _mm512_shuffle_i32x4::<0x44>(c, d),
    );
    let high = (
        _mm512_shuffle_i32x4::<0xee>(a, b),
        _mm512_shuffle_i32x4::<0xee>(c, d),
    );
    [
        _mm512_shuffle_i32x4::<0x88>(low.0, low.1),
        _mm512_shuffle_i32x4::<0xdd>(low.0, low.1),
        _mm512_shuffle_i32x4::<0x88>(high.0, high.1),
        _mm512_shuffle_i32x4::<0xdd>(high.0, high.1),
    ]
}

/// The I of `i` and the Q of `q`.
#[inline]
#[target_feature(enable = "avx512bw")]
fn blend_512(i: __m512i, q: __m512i) -> __m512i {
    _mm512_mask_blend_epi16(0xaaaa_aaaa, i, q)
}
