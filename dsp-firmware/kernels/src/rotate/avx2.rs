//! A block on AVX2: `vpmuldq`, four samples to a vector.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use super::{Block, Pair, UNIT_BITS};

/// See [`Block::run`], which calls it only on a CPU that has AVX2.
pub(super) fn rotate(block: &mut Block<'_>) -> usize {
    // SAFETY: the CPU has the instructions.
    unsafe { run(block) }
}

#[target_feature(enable = "avx2")]
fn run(block: &mut Block<'_>) -> usize {
    // SAFETY: both are 32 bytes, and any will do for either.
    let load = |samples: &[Pair; 4]| unsafe { transmute::<[Pair; 4], __m256i>(*samples) };
    // A multiplication reads the lower half of each 64 bits.
    let parts = |pairs| [pairs, _mm256_srli_epi64::<32>(pairs)];
    let rounded = |[i, q]: [__m256i; 2], [re, im]: [__m256i; 2], dropped: u32| {
        let real = _mm256_sub_epi64(_mm256_mul_epi32(i, re), _mm256_mul_epi32(q, im));
        let imaginary = _mm256_add_epi64(_mm256_mul_epi32(q, re), _mm256_mul_epi32(i, im));
        let half = _mm256_set1_epi64x(1 << (dropped - 1));
        let bits = _mm256_set1_epi64x(dropped.into());
        let round = |sum| _mm256_srlv_epi64(_mm256_add_epi64(sum, half), bits);
        [round(real), round(imaginary)]
    };
    let (base, mut large) = (parts(load(&[block.base; 4])), _mm256_setzero_si256());
    let sources = (block.input.as_chunks().0.iter()).zip(block.turns.as_chunks().0);
    for (result, (samples, turns)) in block.output.as_chunks_mut().0.iter_mut().zip(sources) {
        let samples = load(samples);
        large = _mm256_or_si256(large, _mm256_add_epi32(samples, _mm256_set1_epi32(1 << 30)));
        let oscillator = rounded(base, parts(load(turns)), UNIT_BITS);
        let [i, q] = rounded(parts(samples), oscillator, block.dropped);
        let pairs = _mm256_blend_epi32::<0b1010_1010>(i, _mm256_slli_epi64::<32>(q));
        // SAFETY: as for `load`.
        *result = unsafe { transmute::<__m256i, [Pair; 4]>(pairs) };
    }
    match _mm256_movemask_ps(_mm256_castsi256_ps(large)) {
        0 => block.input.len() / 4 * 4,
        _ => 0,
    }
}
