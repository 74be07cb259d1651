//! A tile on AVX2: `vpmaddwd`, 16 products to an instruction.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Numbers;
use super::plan::Shape;
use super::vector::{Kernel, Lanes, Tile};

pub(super) struct Avx2;

impl Lanes for Avx2 {
    // Lanes start from 2^31, so that they widen as unsigned numbers.
    const SHAPE: Shape = Shape {
        width: 16,
        columns: 4,
        lane: Some(|place| place / 2),
        bias: 8 << 31,
        alignment: 16,
        strict: false,
    };

    #[inline(always)]
    unsafe fn sum(tile: Tile<'_>) {
        // SAFETY: the caller vouches for the instruction set, and for every load and store.
        unsafe {
            let (mut taps, low) = (tile.taps, _mm256_set1_epi64x(u32::MAX.into()));
            // A column's two sums take turns in the lanes of its total.
            let mut totals = [_mm256_setzero_si256(); 4];
            for run in tile.runs {
                let mut sums = [[_mm256_set1_epi32(i32::MIN); 2]; 4];
                let (mut samples, end) = (
                    tile.samples.add(run.start),
                    taps.add(32 * run.vectors as usize),
                );
                loop {
                    let both = [0, 16].map(|at| _mm256_loadu_si256(taps.add(at).cast()));
                    for (column, sums) in sums.iter_mut().enumerate() {
                        let samples = _mm256_loadu_si256(samples.add(column * tile.stride).cast());
                        for (sum, taps) in sums.iter_mut().zip(both) {
                            *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(taps, samples));
                        }
                    }
                    (taps, samples) = (taps.add(32), samples.add(16));
                    if taps == end {
                        break;
                    }
                }
                let widen = |sum| {
                    _mm256_add_epi64(_mm256_and_si256(sum, low), _mm256_srli_epi64::<32>(sum))
                };
                for (total, [a, b]) in totals.iter_mut().zip(sums) {
                    let (a, b) = (widen(a), widen(b));
                    let both =
                        _mm256_add_epi64(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
                    *total = _mm256_add_epi64(*total, both);
                }
                if run.shift > 0 {
                    for total in &mut totals {
                        *total = _mm256_sllv_epi64(*total, _mm256_set1_epi64x(run.shift.into()));
                    }
                }
            }
            let correction = _mm_loadu_si128(tile.correction.as_ptr().cast());
            for (column, total) in totals.into_iter().enumerate() {
                let pair = _mm_add_epi64(
                    _mm256_castsi256_si128(total),
                    _mm256_extracti128_si256::<1>(total),
                );
                let place = tile.sums.add(column * tile.spacing);
                _mm_storeu_si128(place.cast(), _mm_add_epi64(pair, correction));
            }
        }
    }

    fn enter(kernel: &mut Kernel<Self>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        #[target_feature(enable = "avx2")]
        fn run(kernel: &mut Kernel<Avx2>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
            kernel.filter(pieces, output)
        }
        // SAFETY: a `Kernel` exists only on a CPU that has the instructions.
        unsafe { run(kernel, pieces, output) }
    }
}
