//! From a transform's mantissas to the samples that are sent.
//!
//! - Window: the standard's. A symbol runs on for one more sample, its first and that last sample
//!   are halved, and neighbours overlap there.
//! - Rounding: to nearest, ties upward; the halves round down.
//! - Overflow: results saturate, and are counted. None does for 802.11a's tones in 20 MHz, whose
//!   magnitudes sum to less than 22,000.

use super::{Sample, TONE_BITS};
use crate::vectorised::vectorised;
use crate::{Isa, shift};

/// Fills `samples` with `mantissas` · 2^`exponent` after its cyclic prefix, and returns how many
/// of the mantissas clipped. `overlap` is the half sample that each symbol leaves to the next.
///
/// # Panics
/// If `samples` has no room for a prefix.
pub fn extend<const SIZE: usize>(
    isa: Isa,
    (mantissas, exponent): (&[Sample; SIZE], i32),
    overlap: &mut Sample,
    samples: &mut [Sample],
) -> usize {
    let bits = exponent.saturating_sub(TONE_BITS as i32);
    let (prefix, symbol) = samples.split_last_chunk_mut().expect("room for a symbol");
    let mut clipped = 0;
    if let -15..0 = bits {
        vectorised(
            isa,
            #[inline(always)]
            || lower(mantissas, bits.unsigned_abs(), symbol),
        );
    } else {
        clipped = shift::convert(mantissas.as_flattened(), symbol.as_flattened_mut(), bits, 2);
    }
    for part in prefix.rchunks_mut(SIZE) {
        part.copy_from_slice(&symbol[SIZE - part.len()..]);
    }
    let earlier = core::mem::replace(overlap, symbol[0].map(|x| x >> 1));
    prefix[0] = [0, 1].map(|axis| (prefix[0][axis] >> 1).saturating_add(earlier[axis]));
    clipped
}

#[inline(always)]
fn lower<const SIZE: usize>(input: &[Sample; SIZE], bits: u32, output: &mut [Sample; SIZE]) {
    for (result, x) in (output.as_flattened_mut().iter_mut()).zip(input.as_flattened()) {
        let halves = x >> (bits - 1);
        *result = halves - (halves >> 1);
    }
}
