//! The section on vectors in block floating point, as when spectra are averaged.
//!
//! - Format: a vector is an exponent, then its mantissas, all `i32`.
//! - Accumulation: 60 bits under an exponent that follows the largest sum, so the level does not
//!   matter. Input exponents count within ±4,096, and sums that decay to 2^-8,128 become 0.
//! - Rounding: to nearest, once the largest output fills 31 bits.

use alloc::vec::Vec;

use super::{Alpha, FRACTION, MAX_WIDTH};
use crate::lanes::{self, Job, Lanes, keep_rolled};
use crate::{Error, Isa, filled};

/// Bits in the larger of the two terms of a sum.
const BITS: i32 = 60;

const MAX_EXPONENT: i64 = 4_096;

/// A running average of vectors, which starts at 0.
pub struct Averager {
    isa: Isa,
    alpha: Alpha,
    /// An exponent, then the sums, each within ±2^61.
    state: Vec<i64>,
}

impl Averager {
    /// For vectors of `length` mantissas.
    pub fn new(isa: Isa, alpha: Alpha, length: usize) -> Result<Self, Error> {
        if !alpha.is_at_most_one() || !(1..=MAX_WIDTH).contains(&length) {
            return Err(Error::OutOfRange);
        }
        let state = filled(0, 1 + length)?;
        Ok(Self { isa, alpha, state })
    }

    /// Averages whole vectors. `output` is as long as `input`.
    pub fn run(&mut self, input: &[i32], output: &mut [i32]) {
        let (alpha, length) = (self.alpha, self.state.len());
        for (input, output) in input
            .chunks_exact(length)
            .zip(output.chunks_exact_mut(length))
        {
            let state = &mut self.state[..];
            lanes::run(
                self.isa,
                Update {
                    alpha,
                    state,
                    input,
                    output,
                },
            );
            self.rescale(0);
        }
    }

    /// What it remembers.
    pub fn state(&self) -> &[i64] {
        &self.state
    }

    /// Lets `write` replace the state with anything.
    pub fn restore(&mut self, write: impl FnOnce(&mut [i64])) {
        write(&mut self.state);
        self.rescale(0);
        for sum in &mut self.state[1..] {
            keep_rolled();
            *sum = (*sum).clamp(-(2 << BITS), (2 << BITS) - 1);
        }
    }

    /// Multiplies the average by 2^`bits`.
    pub fn rescale(&mut self, bits: i32) {
        let exponent = self.state[0].saturating_add(bits.into());
        self.state[0] = exponent.clamp(-2 * MAX_EXPONENT, 2 * MAX_EXPONENT);
    }
}

/// Finds how many bits the largest of some numbers needs.
#[derive(Default)]
struct Span(i64);

impl Span {
    #[inline(always)]
    fn include(&mut self, number: i64) {
        // A bit is set where the number's differs from the one below, and so up to its sign.
        self.0 |= number ^ (number << 1);
    }

    /// The numbers are from −2^bits to 2^bits − 1. `None` if all are 0.
    #[inline(always)]
    fn bits(&self) -> Option<i32> {
        (self.0 as u64).checked_ilog2().map(|bits| bits as i32)
    }
}

/// A shift by any number of bits, as the two that every vector unit has.
#[inline(always)]
fn left_and_right(bits: i32) -> (u32, u32) {
    (bits.clamp(0, 63) as u32, (-bits).clamp(0, 63) as u32)
}

struct Update<'a> {
    alpha: Alpha,
    state: &'a mut [i64],
    input: &'a [i32],
    output: &'a mut [i32],
}

impl Job for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Alpha { mantissa, shift } = self.alpha;
        let weigh = |number: i32| i64::from(number) * i64::from(mantissa);
        let (sums_exponent, sums) = (self.state[0] as i32, &mut self.state[1..]);
        let exponent = i64::from(self.input[0]).clamp(-MAX_EXPONENT, MAX_EXPONENT) as i32;
        let (exponent, numbers) = (exponent - (FRACTION + shift) as i32, &self.input[1..]);

        let (mut kept, mut added) = (Span::default(), Span::default());
        for (sum, number) in sums.iter_mut().zip(numbers) {
            keep_rolled();
            let (high, low) = (
                (*sum >> FRACTION) as i32,
                *sum as i32 & ((1 << FRACTION) - 1),
            );
            *sum -= (weigh(high) + (weigh(low) >> FRACTION)) >> shift;
            kept.include(*sum);
            added.include(weigh(*number));
        }

        let top = (kept.bits().map(|bits| bits + sums_exponent))
            .max(added.bits().map(|bits| bits + exponent));
        let Some(top) = top.filter(|top| i64::from(*top) > -2 * MAX_EXPONENT + 64) else {
            self.state.fill(0);
            self.output.fill(0);
            return;
        };
        let common = top - BITS;
        let (kept, added) = (
            left_and_right(sums_exponent - common),
            left_and_right(exponent - common),
        );
        let mut span = Span::default();
        for (sum, number) in sums.iter_mut().zip(numbers) {
            keep_rolled();
            *sum = (*sum << kept.0 >> kept.1) + (weigh(*number) << added.0 >> added.1);
            span.include(*sum);
        }

        let dropped = (span.bits().unwrap_or(0) - 31).max(0);
        let half = (1 << dropped) / 2;
        let largest = (i64::from(i32::MAX) << dropped) - half;
        for (result, sum) in self.output[1..].iter_mut().zip(&*sums) {
            keep_rolled();
            *result = (((*sum).min(largest) + half) as u64 >> dropped) as i32;
        }
        (self.state[0], self.output[0]) = (common.into(), common + dropped);
    }
}
