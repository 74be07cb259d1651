//! From soft values at any level to the few bits that the decoder takes.
//!
//! A Viterbi decoder cares only for the ratios of nearby values, so each block gets its own gain:
//! the one that brings the mean magnitude of its values, zeros aside, to half the limit.

#[cfg(all(neon, target_arch = "arm"))]
mod armv7;

use crate::Isa;
use crate::vectorised::vectorised;

/// Values that share a gain. What is left over at the end shares the last block's.
const BLOCK: usize = 256;

/// The fraction bits of a gain.
const POINT: u32 = 11;

/// A soft value before quantising: `i16` or `i32`.
pub trait Soft: Number {}

impl Soft for i16 {}
impl Soft for i32 {}

/// What quantising needs of a value. No other crate can name this, so none can add a [`Soft`].
pub trait Number: Copy {
    /// The sum of the magnitudes of at most 256 `values`, and how many are not 0.
    fn measure(values: &[Self]) -> (u64, u16);

    /// `self` / 2^`shift`, rounded down, and held within ±`bound`.
    fn narrow(self, shift: u32, bound: i16) -> i16;
}

impl Number for i16 {
    #[inline(always)]
    fn measure(values: &[Self]) -> (u64, u16) {
        // In 16 bits: the sum of the high bytes, and the whole sum but for its carries.
        let (mut high, mut wrapped, mut count) = (0_u16, 0_u16, 0_u16);
        for value in values {
            high = high.wrapping_add(value.unsigned_abs() >> 8);
            wrapped = wrapped.wrapping_add(value.unsigned_abs());
            count = count.wrapping_add((*value != 0).into());
        }
        let low = wrapped.wrapping_sub(high << 8);
        ((u64::from(high) << 8) + u64::from(low), count)
    }

    #[inline(always)]
    fn narrow(self, shift: u32, bound: i16) -> i16 {
        (self >> (shift % Self::BITS)).min(bound).max(-bound)
    }
}

impl Number for i32 {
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
pub fn quantise<T: Soft>(isa: Isa, input: &[T], limit: i8, output: &mut [i8]) {
    let (blocks, rest) = input.as_chunks::<BLOCK>();
    let (results, last) = output[..input.len()].as_chunks_mut::<BLOCK>();
    vectorised(
        isa,
        #[inline(always)]
        || {
            // The divisions for the next block are under way while this one is scaled.
            let mut measured = measure(isa, &input[..input.len().min(BLOCK)]);
            let mut gain = Gain::new(measured, limit);
            for (index, (block, results)) in blocks.iter().zip(results).enumerate() {
                let next = match blocks.get(index + 1) {
                    Some(next) => {
                        measured = measure(isa, next);
                        Gain::new(measured, limit)
                    }
                    None => {
                        let (sum, count) = measure(isa, rest);
                        gain = Gain::new((measured.0 + sum, measured.1 + count), limit);
                        gain
                    }
                };
                gain.apply(isa, block, results);
                gain = next;
            }
            gain.apply(isa, rest, last);
        },
    );
}

#[inline(always)]
fn measure<T: Soft>(_isa: Isa, values: &[T]) -> (u64, u16) {
    #[cfg(all(neon, target_arch = "arm"))]
    if let share @ 1.. = armv7::share(_isa, values.len()) {
        let (most, rest) = (armv7::measure(_isa, values), T::measure(&values[share..]));
        return (most.0 + rest.0, most.1 + rest.1);
    }
    T::measure(values)
}

/// Brings twice a block's mean magnitude to the limit.
#[derive(Clone, Copy)]
struct Gain {
    /// Brings it under 256, to `bound`.
    shift: u32,
    bound: i16,
    /// Times `bound`, this is at most 15 · 2^[`POINT`]: 16 bits hold that and its rounding.
    factor: i16,
}

impl Gain {
    #[inline(always)]
    fn new((sum, count): (u64, u16), limit: i8) -> Self {
        let full = (2 * sum / u64::from(count.max(1))).max(1);
        let shift = full.ilog2().saturating_sub(7);
        let bound = (full >> shift) as i16;
        let factor = (i16::from(limit.clamp(0, 15)) << POINT) / bound;
        Self {
            shift,
            bound,
            factor,
        }
    }

    #[inline(always)]
    fn apply<T: Soft>(self, _isa: Isa, values: &[T], results: &mut [i8]) {
        #[cfg(all(neon, target_arch = "arm"))]
        let (values, results) = {
            armv7::apply(_isa, self, values, results);
            let share = armv7::share(_isa, values.len());
            (&values[share..], &mut results[share..])
        };
        for (result, value) in results.iter_mut().zip(values) {
            let product = value
                .narrow(self.shift, self.bound)
                .wrapping_mul(self.factor);
            *result = (product.wrapping_add(1 << (POINT - 1)) >> POINT) as i8;
        }
    }
}
