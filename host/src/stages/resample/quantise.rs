//! Rounding the taps of a filter whose output is 32 bits wide.

use num_complex::Complex64;
use sidecore_kernels::resample::MAX_WEIGHT;

use crate::{Error, MAX_TAPS, grouped};

const FULL_SCALE: f64 = i16::MAX as f64;

/// The most that the energy of the rounding errors may be of the taps' own: −70 dB.
const NOISE: f64 = 1e-7;

/// The most that a selective filter's rounding errors should let through, as an RMS gain over the
/// sum of the taps' magnitudes: −106 dB.
const LEAK: f64 = 5e-6;

/// It gets bits for that only while the taps that then exceed 16 bits, and so cost double, are at
/// most one in this many.
const RARITY: usize = 8;

/// It gets at most this many.
const EXTRA_BITS: i32 = 4;

/// Enough to bring the smallest `f32` up to 16 bits.
const MAX_EXPONENT: i32 = 180;

/// Says what is wrong with `taps`, if anything is.
pub(super) fn check(taps: &[Complex64], complex: bool) -> Result<(), Error> {
    let invalid = |message| Err(Error::Invalid(message));
    if taps.is_empty() {
        return invalid("the taps are empty: a filter needs at least one".into());
    }
    if taps.len() > MAX_TAPS {
        let (count, limit) = (grouped(taps.len() as u64), grouped(MAX_TAPS as u64));
        return invalid(format!("{count} taps are too many: the limit is {limit}"));
    }
    for (index, tap) in taps.iter().enumerate() {
        if tap.im != 0.0 && !complex {
            return invalid(format!(
                "tap {index} is {tap}, and this filter's taps are real. Use one with complex taps."
            ));
        }
        if let Some(part) = [tap.re, tap.im]
            .into_iter()
            .find(|part| !(*part as f32).is_finite())
        {
            return invalid(format!("tap {index} is {part:e}, and taps must be finite"));
        }
    }
    Ok(())
}

/// Taps as integers over one power of two.
#[derive(Clone, Debug)]
pub(super) struct Quantised {
    /// One number for each tap, or two if they are complex.
    pub(super) integers: Vec<i32>,
    pub(super) components: usize,
    pub(super) exponent: i32,
}

impl Quantised {
    /// Rounds to nearest, at the exponent that makes the largest number fill 16 bits, or at a higher
    /// one if the taps are so many that their errors add up to more than [`NOISE`].
    ///
    /// Rounding errors also fill the stop band in, and a decimator folds what leaks through onto
    /// its channel. So a `selective` filter aims at [`LEAK`] too.
    pub(super) fn new(taps: &[Complex64], complex: bool, selective: bool) -> Self {
        let components = 1 + usize::from(complex);
        let numbers =
            || (taps.iter()).flat_map(|tap| [tap.re, tap.im].into_iter().take(components));
        let scaled = |number: f64, exponent| number * 2_f64.powi(exponent);
        let round = |number, exponent| scaled(number, exponent).round_ties_even();
        let largest = numbers().map(f64::abs).fold(0.0, f64::max);
        let narrow = (-MAX_EXPONENT..=MAX_EXPONENT)
            .rfind(|exponent| round(largest, *exponent) <= FULL_SCALE)
            .filter(|_| largest > 0.0)
            .unwrap_or(0);

        let energy: f64 = numbers().map(|x| x * x).sum();
        let magnitudes: f64 = taps.iter().map(|tap| tap.norm_sqr().sqrt()).sum();
        let errors = |exponent: i32| {
            let errors = numbers().map(|x| x - scaled(round(x, exponent), -exponent));
            errors.map(|error| error * error).sum::<f64>()
        };
        let is_cheap = |exponent| {
            let is_wide =
                |tap: &Complex64| round(tap.re.abs().max(tap.im.abs()), exponent) > FULL_SCALE;
            let ends = (taps.iter().position(is_wide)).zip(taps.iter().rposition(is_wide));
            let weight: f64 = numbers().map(|x| round(x.abs(), exponent)).sum();
            exponent <= narrow + EXTRA_BITS
                && ends.is_some_and(|(first, last)| (last - first + 1) * RARITY <= taps.len())
                && weight <= MAX_WEIGHT as f64
        };
        let wants_more = |exponent| {
            let errors = errors(exponent);
            let leaks = selective && errors.sqrt() > LEAK * magnitudes;
            errors > NOISE * energy || (leaks && is_cheap(exponent + 1))
        };
        // An error is at most half a step, so `NOISE` is met before any number needs 21 bits.
        let mut exponent = narrow;
        while exponent < MAX_EXPONENT && wants_more(exponent) {
            exponent += 1;
        }
        Self {
            integers: numbers().map(|x| round(x, exponent) as i32).collect(),
            components,
            exponent,
        }
    }

    /// The most by which an output's I or Q can exceed the peak of the input's.
    pub(super) fn worst_gain(&self, interpolation: usize) -> f64 {
        let phase = |first| {
            let taps = self.integers.chunks(self.components).skip(first);
            let numbers = taps.step_by(interpolation).flatten();
            numbers.map(|number| f64::from(number.abs())).sum()
        };
        (0..interpolation).map(phase).fold(0.0, f64::max) / 2_f64.powi(self.exponent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bits of the largest tap of a triangular-windowed low-pass, with its sign.
    fn bits(length: i32, cutoff: f64, selective: bool) -> u32 {
        let tap = |time: i32| {
            let angle = std::f64::consts::TAU * cutoff * (f64::from(time) + 0.5);
            Complex64::from(angle.sin() / angle * f64::from(length - 2 * time.abs()))
        };
        let taps: Vec<_> = (-length / 2..length / 2).map(tap).collect();
        let integers = Quantised::new(&taps, false, selective).integers;
        integers.iter().max().unwrap().ilog2() + 2
    }

    #[test]
    fn taps_exceed_16_bits_only_where_that_is_needed_or_cheap() {
        assert_eq!(bits(400, 0.04, false), 16);
        assert!(bits(400, 0.04, true) > 16);
        assert_eq!(bits(400, 0.002, true), 16);
        assert!(bits(32_768, 0.2, false) > 16);
    }
}
