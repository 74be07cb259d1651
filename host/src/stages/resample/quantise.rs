//! Rounding the taps of a filter whose output is 32 bits wide.

use num_complex::Complex64;
use sidecore_kernels::resample::MAX_WEIGHT;

use crate::{Error, MAX_TAPS, grouped};

const FULL_SCALE: f64 = i16::MAX as f64;

/// The most bits that a selective filter's taps get beyond 16.
const EXTRA_BITS: i32 = 3;

/// They get each only while the taps that then exceed 16 bits, and so cost double, are at most one
/// in this many.
const RARITY: usize = 8;

/// The range of an `f32`, with which taps end up being compared, has no more bits than this.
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
    /// Rounds to nearest, at the exponent that makes the largest number fill 16 bits.
    ///
    /// Rounding errors fill the stop band in, and a decimator folds what leaks through onto its
    /// channel. So a `selective` filter gets [`EXTRA_BITS`] where they are cheap, as they are in a
    /// long low-pass or band-pass.
    pub(super) fn new(taps: &[Complex64], complex: bool, selective: bool) -> Self {
        let components = 1 + usize::from(complex);
        let sizes: Vec<_> = (taps.iter().map(|tap| tap.re.abs().max(tap.im.abs()))).collect();
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        let round = |number: f64, exponent| (number * 2_f64.powi(exponent)).round_ties_even();
        let narrow = (-MAX_EXPONENT..=MAX_EXPONENT)
            .rfind(|exponent| round(largest, *exponent) <= FULL_SCALE)
            .filter(|_| largest > 0.0)
            .unwrap_or(0);
        let is_cheap = |exponent: &i32| {
            let is_wide = |size: &f64| round(*size, *exponent) > FULL_SCALE;
            let ends = (sizes.iter().position(is_wide)).zip(sizes.iter().rposition(is_wide));
            let weight: f64 = sizes.iter().map(|size| round(*size, *exponent)).sum();
            ends.is_some_and(|(first, last)| (last - first + 1) * RARITY <= taps.len())
                && weight * components as f64 <= MAX_WEIGHT as f64
        };
        let extra = if selective { EXTRA_BITS } else { 0 };
        let exponent = (narrow + 1..=narrow + extra)
            .rfind(is_cheap)
            .unwrap_or(narrow);
        let numbers = (taps.iter()).flat_map(|tap| [tap.re, tap.im].into_iter().take(components));
        Self {
            integers: numbers.map(|x| round(x, exponent) as i32).collect(),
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
