//! Quantising a filter's taps.

use sidecore_kernels::fir::{MAX_SHIFT, MAX_TAPS};

use crate::{Error, grouped};

const FULL_SCALE: f64 = i16::MAX as f64;

/// Taps as 16-bit integers over one power of two, chosen so that the largest fills 16 bits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Taps {
    integers: Vec<i16>,
    shift: u32,
}

impl Taps {
    /// Rounds each tap to nearest, ties to even, at the largest shift that keeps all in ±32,767.
    pub fn new(taps: &[f64]) -> Result<Self, Error> {
        let invalid = |message| Err(Error::Invalid(message));
        if taps.is_empty() {
            return invalid("the taps are empty: a filter needs at least one".into());
        }
        if taps.len() > MAX_TAPS {
            let (count, limit) = (grouped(taps.len() as u64), grouped(MAX_TAPS as u64));
            return invalid(format!("{count} taps are too many: the limit is {limit}"));
        }
        if let Some((index, tap)) = taps.iter().enumerate().find(|(_, tap)| !tap.is_finite()) {
            return invalid(format!("tap {index} is {tap}, and taps must be finite"));
        }
        let largest = taps.iter().fold(0.0, |largest, tap| tap.abs().max(largest));
        let quantise = |tap: f64, shift: u32| (tap * (1_u64 << shift) as f64).round_ties_even();
        let Some(shift) = (0..=MAX_SHIFT).rfind(|shift| quantise(largest, *shift) <= FULL_SCALE)
        else {
            return invalid(format!(
                "the largest tap is {largest:e}, so every output would clip. \
                 Scale the taps to within ±32,767: they are gains, and 1.0 passes a sample unchanged."
            ));
        };
        let integers = taps
            .iter()
            .map(|tap| quantise(*tap, shift) as i16)
            .collect();
        Ok(Self { integers, shift })
    }

    /// The taps, times 2 to the power of [`Taps::shift`].
    pub fn integers(&self) -> &[i16] {
        &self.integers
    }

    /// The taps' shared exponent.
    pub fn shift(&self) -> u32 {
        self.shift
    }

    /// The values that the firmware filters with.
    pub fn values(&self) -> Vec<f64> {
        let unit = (1_u64 << self.shift) as f64;
        self.integers
            .iter()
            .map(|tap| f64::from(*tap) / unit)
            .collect()
    }

    /// The same filter, with zeros added at the end to make `length` taps.
    #[must_use]
    pub fn padded(mut self, length: usize) -> Self {
        self.integers.resize(length.max(self.integers.len()), 0);
        self
    }

    /// The most by which an output can exceed the input's peak.
    pub fn worst_gain(&self, interpolation: usize) -> f64 {
        let values = self.values();
        let phase = |first| {
            values
                .iter()
                .skip(first)
                .step_by(interpolation)
                .map(|tap| tap.abs())
                .sum()
        };
        (0..interpolation).map(phase).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quantised(taps: &[f64]) -> (Vec<i16>, u32) {
        let taps = Taps::new(taps).unwrap();
        (taps.integers, taps.shift)
    }

    #[test]
    fn the_largest_tap_fills_16_bits() {
        assert_eq!(quantised(&[0.2, -0.01]), (vec![26_214, -1_311], 17));
        assert_eq!(quantised(&[-1.0]), (vec![-16_384], 14));
        assert_eq!(quantised(&[0.999_999]), (vec![16_384], 14));
        assert_eq!(quantised(&[32_767.0, 0.5, 1.5]), (vec![32_767, 0, 2], 0));
        assert_eq!(quantised(&[0.0]), (vec![0], 46));
    }

    #[test]
    fn bad_taps_are_named() {
        let message = |taps: &[f64]| Taps::new(taps).unwrap_err().to_string();
        assert!(message(&[]).contains("empty"));
        assert!(message(&[0.0, f64::NAN]).contains("tap 1 is NaN"));
        assert!(message(&[0.1; 32_769]).contains("32,769 taps are too many: the limit is 32,768"));
        assert!(message(&[4e4]).contains("4e4"));
    }
}
