//! A tile on AVX-512 VNNI: `vpdpwssd`, 32 products to an instruction.
#![allow(unsafe_code)]

use core::arch::x86_64::*;

use super::Numbers;
use super::plan::Shape;
use super::vector::{Kernel, Lanes, Tile};

pub(super) struct Avx512;

impl Lanes for Avx512 {
    // Lanes start from 2^31, so that they widen as unsigned numbers.
    const SHAPE: Shape = Shape {
        width: 32,
        lane: Some(|place| place / 2),
        bias: 16 << 31,
        alignment: 32,
        strict: false,
    };

    type Sums = [i64; 8];

    #[inline(always)]
    unsafe fn sums<const PARTS: usize>(tile: Tile<'_>) -> [i64; 8] {
        // SAFETY: the caller vouches for the instruction set and for every load.
        unsafe {
            let (mut taps, low) = (tile.taps, _mm512_set1_epi64(u32::MAX.into()));
            let mut totals = [_mm512_setzero_si512(); 8];
            for run in tile.runs {
                let mut sums = [_mm512_set1_epi32(i32::MIN); 8];
                let (mut at, end) = (run.start, run.start + 32 * usize::from(run.vectors));
                loop {
                    for (index, sum) in sums.iter_mut().enumerate() {
                        let samples = _mm512_loadu_si512(tile.column(index / PARTS).add(at).cast());
                        let taps = _mm512_loadu_si512(taps.add(index % PARTS * 32).cast());
                        *sum = vpdpwssd(*sum, taps, samples);
                    }
                    (taps, at) = (taps.add(32 * PARTS), at + 32);
                    if at == end {
                        break;
                    }
                }
                let shift = _mm512_set1_epi64(run.shift.into());
                for (total, sum) in totals.iter_mut().zip(sums) {
                    let (even, odd) = (_mm512_and_si512(sum, low), _mm512_srli_epi64::<32>(sum));
                    let both = _mm512_add_epi64(_mm512_add_epi64(even, odd), *total);
                    *total = _mm512_sllv_epi64(both, shift);
                }
            }
            core::mem::transmute(add_up(totals))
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

/// Each vector's total, in a lane of its own.
#[inline]
#[target_feature(enable = "avx512f")]
fn add_up([a, b, c, d, e, f, g, h]: [__m512i; 8]) -> __m512i {
    let pairs = |a, b| _mm512_add_epi64(_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b));
    let quarters = |a, b| {
        let even = _mm512_shuffle_i64x2::<0b10_00_10_00>(a, b);
        _mm512_add_epi64(even, _mm512_shuffle_i64x2::<0b11_01_11_01>(a, b))
    };
    quarters(
        quarters(pairs(a, b), pairs(c, d)),
        quarters(pairs(e, f), pairs(g, h)),
    )
}

/// In assembly, because LLVM splits the intrinsic into a multiply and an add, at half the speed.
#[inline]
#[target_feature(enable = "avx512f,avx512vnni")]
fn vpdpwssd(mut sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
    // SAFETY: it touches only these registers.
    unsafe {
        core::arch::asm!(
            "vpdpwssd {}, {}, {}",
            inout(zmm_reg) sum,
            in(zmm_reg) a,
            in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}
