//! A tile on AVX-512 VNNI: `vpdpwssd`, 32 products to an instruction.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Numbers;
use super::plan::Shape;
use super::vector::{Kernel, Lanes, Tile};
use crate::vnni::vpdpwssd;

pub(super) struct Avx512;

impl Lanes for Avx512 {
    // Lanes start from 2^31, so that they widen as unsigned numbers.
    const SHAPE: Shape = Shape {
        width: 32,
        columns: 8,
        lane: Some(|place| place / 2),
        bias: 16 << 31,
        alignment: 1,
    };

    #[inline(always)]
    unsafe fn sum(tile: Tile<'_>) {
        // SAFETY: the caller vouches for the instruction set, and for every load and store.
        unsafe {
            let (mut taps, low) = (tile.taps, _mm512_set1_epi64(u32::MAX.into()));
            // A column's two sums take turns in the lanes of its total.
            let mut totals = [_mm512_setzero_si512(); 8];
            for run in tile.runs {
                let mut sums = [[_mm512_set1_epi32(i32::MIN); 2]; 8];
                let (mut samples, end) = (
                    tile.samples.add(run.start),
                    taps.add(64 * run.vectors as usize),
                );
                loop {
                    let both = [0, 32].map(|at| _mm512_loadu_si512(taps.add(at).cast()));
                    for (column, [a, b]) in sums.iter_mut().enumerate() {
                        let samples = _mm512_loadu_si512(samples.add(column * tile.stride).cast());
                        (*a, *b) = (
                            vpdpwssd(*a, both[0], samples),
                            vpdpwssd(*b, both[1], samples),
                        );
                    }
                    (taps, samples) = (taps.add(64), samples.add(32));
                    if taps == end {
                        break;
                    }
                }
                let widen = |sum| {
                    _mm512_add_epi64(_mm512_and_si512(sum, low), _mm512_srli_epi64::<32>(sum))
                };
                for (total, [a, b]) in totals.iter_mut().zip(sums) {
                    let (a, b) = (widen(a), widen(b));
                    let both =
                        _mm512_add_epi64(_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b));
                    *total = _mm512_add_epi64(*total, both);
                }
                if run.shift > 0 {
                    for total in &mut totals {
                        *total = _mm512_sllv_epi64(*total, _mm512_set1_epi64(run.shift.into()));
                    }
                }
            }
            let correction =
                _mm512_broadcast_i32x4(_mm_loadu_si128(tile.correction.as_ptr().cast()));
            for (first, [a, b, c, d]) in [0, 4].into_iter().zip(totals.as_chunks().0) {
                let sums = _mm512_add_epi64(fold(fold(*a, *b), fold(*c, *d)), correction);
                let pairs: [__m128i; 4] = core::mem::transmute(sums);
                for (column, pair) in (first..).zip(pairs) {
                    _mm_storeu_si128(tile.sums.add(column * tile.spacing).cast(), pair);
                }
            }
        }
    }

    fn enter(kernel: &mut Kernel<Self>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
        #[target_feature(enable = "avx2,avx512f,avx512bw,avx512vnni")]
        fn run(kernel: &mut Kernel<Avx512>, pieces: [Numbers<'_>; 2], output: &mut [i32]) -> usize {
            kernel.filter(pieces, output)
        }
        // SAFETY: a `Kernel` exists only on a CPU that has the instructions.
        unsafe { run(kernel, pieces, output) }
    }
}

/// Adds neighbouring quarters: those of `a` into the lower half, and those of `b` into the upper.
#[inline]
#[target_feature(enable = "avx512f")]
fn fold(a: __m512i, b: __m512i) -> __m512i {
    let even = _mm512_shuffle_i64x2::<0b10_00_10_00>(a, b);
    _mm512_add_epi64(even, _mm512_shuffle_i64x2::<0b11_01_11_01>(a, b))
}
