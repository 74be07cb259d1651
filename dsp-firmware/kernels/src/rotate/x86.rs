//! A block on AVX2 and AVX-512: `vpmuldq`, a sample to each 64 bits of a vector.
//!
//! It is one loop over such words, which the compiler vectorises for either set.
#![allow(unsafe_code)]

use core::mem::transmute;

use super::{Block, Pair, UNIT_BITS, product};

/// See [`Block::run`], which calls it only on a CPU that has AVX2.
pub(super) fn avx2(block: &mut Block<'_>) -> usize {
    #[target_feature(enable = "avx2")]
    fn run(block: &mut Block<'_>) -> usize {
        rotate(
            block.base,
            block.turns,
            block.input,
            block.output,
            block.dropped,
        )
    }
    // SAFETY: the CPU has the instructions.
    unsafe { run(block) }
}

/// See [`Block::run`], which calls it only on a CPU that has AVX-512.
pub(super) fn avx512(block: &mut Block<'_>) -> usize {
    #[target_feature(enable = "avx2,avx512f")]
    fn run(block: &mut Block<'_>) -> usize {
        rotate(
            block.base,
            block.turns,
            block.input,
            block.output,
            block.dropped,
        )
    }
    // SAFETY: the CPU has the instructions.
    unsafe { run(block) }
}

#[inline(always)]
fn rotate(base: Pair, turns: &[Pair], input: &[Pair], output: &mut [Pair], dropped: u32) -> usize {
    // SAFETY: both are eight bytes, and any will do for either.
    let word = |pair: &Pair| unsafe { transmute::<Pair, u64>(*pair) };
    let parts = |word: u64| [word as i32, (word >> 32) as i32];
    let round = |sum: i64, bits: u32| ((sum + (1 << (bits - 1))) as u64 >> bits) as i32;
    let mut large = 0;
    for (result, (sample, turn)) in output.iter_mut().zip(input.iter().zip(turns)) {
        let sample = word(sample);
        large |= sample ^ sample << 1;
        let oscillator = product(base, parts(word(turn))).map(|sum| round(sum, UNIT_BITS));
        let [i, q] = product(parts(sample), oscillator).map(|sum| round(sum, dropped) as u32);
        // SAFETY: as for `word`.
        *result = unsafe { transmute::<u64, Pair>(u64::from(i) | u64::from(q) << 32) };
    }
    let [i, q] = parts(large);
    if i | q < 0 { 0 } else { input.len() }
}
