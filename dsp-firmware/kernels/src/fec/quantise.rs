//! From soft values at any level to the few bits that the decoder takes.
//!
//! A Viterbi decoder cares only for the ratios of nearby values, so each block gets its own gain:
//! the one that brings the mean magnitude of its values, zeros aside, to half the limit.

use crate::Isa;
#[cfg(target_arch = "x86_64")]
use crate::isa::Set;

/// Values that share a gain. The last block of a slice also takes what is left over.
const BLOCK: usize = 256;

/// The fraction bits of a gain.
const POINT: u32 = 11;

/// A soft value before quantising: `i16` or `i32`.
pub trait Soft: Copy {
    /// The sum of the magnitudes of fewer than 2^16 `values`, and how many are not 0.
    fn measure(values: &[Self]) -> (u64, u16);

    /// `self` / 2^`shift`, rounded down, and held within ±`bound`.
    fn narrow(self, shift: u32, bound: i16) -> i16;
}

impl Soft for i16 {
    #[inline(always)]
    fn measure(values: &[Self]) -> (u64, u16) {
        let (sum, count) = values.iter().fold((0_u32, 0_u16), |(sum, count), value| {
            (
                sum.wrapping_add(value.unsigned_abs().into()),
                count.wrapping_add((*value != 0).into()),
            )
        });
        (sum.into(), count)
    }

    #[inline(always)]
    fn narrow(self, shift: u32, bound: i16) -> i16 {
        (self >> (shift % Self::BITS)).min(bound).max(-bound)
    }
}

impl Soft for i32 {
    #[inline(always)]
    fn measure(values: &[Self]) -> (u64, u16) {
        values.iter().fold((0, 0), |(sum, count), value| {
            (
                sum.wrapping_add(value.unsigned_abs().into()),
                count.wrapping_add((*value != 0).into()),
            )
        })
    }

    #[inline(always)]
    fn narrow(self, shift: u32, bound: i16) -> i16 {
        (self >> (shift % Self::BITS))
            .min(bound.into())
            .max((-bound).into()) as i16
    }
}

/// Scales `input` into `output`, which is as long, within ±`limit`: see [`super::Code::limit`].
///
/// Values beyond about twice their block's mean magnitude saturate. That is by design, and costs
/// next to nothing, so they are not counted.
#[allow(unsafe_code)]
pub fn quantise<T: Soft>(isa: Isa, input: &[T], limit: i8, output: &mut [i8]) {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn avx2<T: Soft>(input: &[T], limit: i8, output: &mut [i8]) {
        blocks(input, limit, output);
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,avx512f,avx512bw")]
    fn avx512<T: Soft>(input: &[T], limit: i8, output: &mut [i8]) {
        blocks(input, limit, output);
    }
    match isa.0 {
        // SAFETY: `isa` proves the instruction set.
        #[cfg(target_arch = "x86_64")]
        Set::Avx2 => unsafe { avx2(input, limit, output) },
        // SAFETY: likewise.
        #[cfg(target_arch = "x86_64")]
        Set::Avx512 => unsafe { avx512(input, limit, output) },
        _ => blocks(input, limit, output),
    }
}

/// Plain loops, which the compiler turns into vectors.
#[inline(always)]
fn blocks<T: Soft>(mut input: &[T], limit: i8, mut output: &mut [i8]) {
    while !input.is_empty() {
        let length = if input.len() < 2 * BLOCK {
            input.len()
        } else {
            BLOCK
        };
        let (values, results);
        (values, input) = input.split_at(length);
        (results, output) = output.split_at_mut(length);
        let (shift, bound, gain) = gain_for(T::measure(values), limit);
        for (result, value) in results.iter_mut().zip(values) {
            let product = value.narrow(shift, bound).wrapping_mul(gain);
            *result = (product.wrapping_add(1 << (POINT - 1)) >> POINT) as i8;
        }
    }
}

/// The shift that brings twice the mean under 256, what it then is, and the gain from there to
/// `limit`. Their product is at most 15 · 2^[`POINT`], so 16 bits hold it and its rounding.
#[inline(always)]
fn gain_for((sum, count): (u64, u16), limit: i8) -> (u32, i16, i16) {
    let full = (2 * sum / u64::from(count.max(1))).max(1);
    let shift = full.ilog2().saturating_sub(7);
    let bound = (full >> shift) as i16;
    (
        shift,
        bound,
        (i16::from(limit.clamp(0, 15)) << POINT) / bound,
    )
}
