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
        lane: Some(|place| place / 2),
        bias: 8 << 31,
        alignment: 16,
        strict: false,
    };

    type Sums = [i64; 8];

    #[inline(always)]
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> [i64; 8] {
        // SAFETY: the caller vouches for the instruction set and for every load.
        unsafe {
            let (mut taps, low) = (tile.taps, _mm256_set1_epi64x(u32::MAX.into()));
            // Two sums to a vector, which leaves the loop its registers.
            let mut totals = [_mm256_setzero_si256(); 4];
            for run in tile.runs {
                let mut sums = [_mm256_set1_epi32(i32::MIN); 8];
                let (mut at, end) = (run.start, run.start + 16 * usize::from(run.vectors));
                loop {
                    for (index, sum) in sums.iter_mut().enumerate() {
                        let samples = _mm256_loadu_si256(tile.column(index / PARTS).add(at).cast());
                        let taps = _mm256_loadu_si256(taps.add(index % PARTS * 16).cast());
                        *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(taps, samples));
                    }
                    (taps, at) = (taps.add(16 * PARTS), at + 16);
                    if at == end {
                        break;
                    }
                }
                let shift = _mm256_set1_epi64x(run.shift.into());
                let widen = |sum| {
                    _mm256_add_epi64(_mm256_and_si256(sum, low), _mm256_srli_epi64::<32>(sum))
                };
                for (total, [a, b]) in totals.iter_mut().zip(sums.as_chunks().0) {
                    let (a, b) = (widen(*a), widen(*b));
                    let both =
                        _mm256_add_epi64(_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
                    *total = _mm256_sllv_epi64(_mm256_add_epi64(*total, both), shift);
                }
            }
            let halves = |a, b| {
                let lower = _mm256_permute2x128_si256::<0x20>(a, b);
                _mm256_add_epi64(lower, _mm256_permute2x128_si256::<0x31>(a, b))
            };
            let [a, b, c, d] = totals;
            core::mem::transmute([halves(a, b), halves(c, d)])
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
