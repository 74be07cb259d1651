//! A period's sums on AVX2.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;
use core::slice::from_ref;

use super::{Branching, Detector, PERIOD, Sums, Word};
use crate::Isa;

/// Runs the detector, and returns false if `isa` has no AVX2.
pub(super) fn run(detector: &mut Detector, isa: Isa, samples: &[Word], events: &mut [u8]) -> bool {
    #[target_feature(enable = "avx2")]
    fn enabled(detector: &mut Detector, samples: &[Word], events: &mut [u8]) {
        detector.run_with(samples, events, |before, now| {
            sums(from_ref(before), from_ref(now))
        });
    }
    if isa.has_avx2() {
        // SAFETY: `isa` proves the instruction set.
        unsafe { enabled(detector, samples, events) };
    }
    isa.has_avx2()
}

/// The same for [`Detector::run_branches`].
pub(super) fn run_branches(
    detector: &mut Detector,
    isa: Isa,
    air: Branching,
    samples: &[Word],
    events: &mut [u8],
) -> bool {
    #[target_feature(enable = "avx2")]
    fn enabled(detector: &mut Detector, air: Branching, samples: &[Word], events: &mut [u8]) {
        detector.run_branches_with(air, samples, events, |before, now| {
            (
                sums(before, now),
                if air.1 == 2 { alternating(now) } else { [0; 2] },
            )
        });
    }
    if isa.has_avx2() {
        // SAFETY: `isa` proves the instruction set.
        unsafe { enabled(detector, air, samples, events) };
    }
    isa.has_avx2()
}

#[inline]
#[target_feature(enable = "avx2")]
fn halves(period: &[Word; PERIOD]) -> [__m256i; 2] {
    // SAFETY: both types are as many bytes, of any value.
    unsafe { transmute(*period) }
}

#[inline]
#[target_feature(enable = "avx2")]
fn alternating(periods: &[[Word; PERIOD]]) -> [i32; 2] {
    let signs = _mm256_set1_epi64x(0xffff_0000_0001);
    let mut totals = [_mm256_setzero_si256(); 4];
    for period in periods {
        for half in halves(period) {
            totals[0] = _mm256_add_epi32(totals[0], _mm256_madd_epi16(half, signs));
            let q = _mm256_madd_epi16(half, _mm256_slli_epi32::<16>(signs));
            totals[1] = _mm256_add_epi32(totals[1], q);
        }
    }
    // SAFETY: both types are as many bytes, of any value.
    let [low, high] = unsafe { transmute::<__m256i, [[i32; 4]; 2]>(fold(&totals)) };
    [low[0] + high[0], low[1] + high[1]]
}

/// Each sum of products is taken twice in 32 bits: wrapping, and of the products' upper halves.
#[inline]
#[target_feature(enable = "avx2")]
fn sums(before: &[[Word; PERIOD]], now: &[[Word; PERIOD]]) -> Sums {
    let mut totals = [_mm256_setzero_si256(); 8];
    let now = &now[..before.len()];
    for index in 0..2 * before.len() {
        let (before, now) = (
            halves(&before[index / 2])[index % 2],
            halves(&now[index / 2])[index % 2],
        );
        let across = _mm256_madd_epi16(now, before);
        let up = _mm256_sub_epi32(
            _mm256_madd_epi16(now, _mm256_slli_epi32::<16>(before)),
            _mm256_madd_epi16(now, _mm256_srli_epi32::<16>(before)),
        );
        let power = _mm256_madd_epi16(now, now);
        let parts = [
            across,
            _mm256_srai_epi32::<16>(across),
            up,
            _mm256_srai_epi32::<16>(up),
            power,
            _mm256_srli_epi32::<16>(power),
            _mm256_madd_epi16(now, _mm256_set1_epi32(1)),
            _mm256_srai_epi32::<16>(now),
        ];
        for index in 0..8 {
            totals[index] = _mm256_add_epi32(totals[index], parts[index]);
        }
    }
    let (low, high) = (fold(&totals[..4]), fold(&totals[4..]));
    let all = _mm256_add_epi32(
        _mm256_permute2x128_si256::<0x20>(low, high),
        _mm256_permute2x128_si256::<0x31>(low, high),
    );
    // SAFETY: both types are as many bytes, of any value.
    let [across, up, power, [i, q]] = unsafe { transmute::<__m256i, [[i32; 2]; 4]>(all) };
    let exact = |[wrapped, upper]: [i32; 2]| {
        (i64::from(upper) << 16) + i64::from(wrapped.wrapping_sub(upper << 16))
    };
    Sums {
        products: [exact(across), exact(up), exact(power)],
        samples: [i.into(), q.into()],
    }
}

/// In each half: the sum of that half of each of four `vectors`.
#[inline]
#[target_feature(enable = "avx2")]
fn fold(vectors: &[__m256i]) -> __m256i {
    let pair = |a, b| _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let (a, b) = (pair(vectors[0], vectors[1]), pair(vectors[2], vectors[3]));
    _mm256_add_epi32(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b))
}
