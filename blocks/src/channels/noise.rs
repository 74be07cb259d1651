//! Seeded complex Gaussian noise, by Box and Muller's method.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};
use std::f64::consts::TAU;
use std::sync::LazyLock;

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::math::simd::Simd;

/// A sample's phase is one of this many.
const PHASES: usize = 1 << 12;

/// Samples that are made together, so that their magnitudes fill vectors.
const BATCH: usize = 128;

static PHASORS: LazyLock<[Complex32; PHASES]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let (sin, cos) = (TAU * (index as f64 + 0.5) / PHASES as f64).sin_cos();
        Complex32::new(cos as f32, sin as f32)
    })
});

/// Each sample is made of one random word, so the stream does not depend on how it is cut.
pub(crate) struct Noise {
    words: Xoshiro256PlusPlus,
    simd: Simd,
}

impl Noise {
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            words: Xoshiro256PlusPlus::seed_from_u64(seed),
            simd: Simd::detect(),
        }
    }

    /// Adds noise of this `rms` magnitude.
    pub(crate) fn add(&mut self, rms: f32, samples: &mut [Complex32]) {
        let (phasors, mut source) = (&*PHASORS, self.words.clone());
        self.simd.run(
            #[inline(always)]
            || {
                let (mut words, mut magnitudes) = ([0; BATCH], [0.0; BATCH]);
                for batch in samples.chunks_mut(BATCH) {
                    words[..batch.len()].fill_with(|| source.next_u64());
                    for (scaled, word) in magnitudes.iter_mut().zip(&words) {
                        *scaled = rms * magnitude(*word);
                    }
                    for ((sample, word), scaled) in batch.iter_mut().zip(&words).zip(&magnitudes) {
                        *sample += phasors[*word as usize % PHASES] * scaled;
                    }
                }
            },
        );
        self.words = source;
    }
}

/// A Rayleigh number of rms 1, from a word's upper 48 bits. The largest is 5.8.
#[inline(always)]
fn magnitude(word: u64) -> f32 {
    const STEP: f32 = 1.0 / (1 << 24) as f32;
    let (coarse, fine) = ((word >> 40) as i32, (word >> 16) as i32 & 0xff_ffff);
    let uniform = (coarse as f32 + (fine + 1) as f32 * STEP) * STEP;
    ln(uniform).abs().sqrt()
}

/// The logarithm of a normal, positive `x`. The library's would not be vectorised.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let bits = x.to_bits().cast_signed();
    let exponent = bits.wrapping_sub(FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
    let near_one = f32::from_bits(bits.wrapping_sub(exponent << 23).cast_unsigned());
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let square = ratio * ratio;
    let series = 2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0)));
    exponent as f32 * LN_2 + ratio * series
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn magnitudes_are_those_of_the_exact_logarithm_into_the_tail() {
        let mut words = Xoshiro256PlusPlus::seed_from_u64(1);
        for shift in (0..64).cycle().take(10_000) {
            let word = words.next_u64() >> shift;
            let power = -(((word >> 16) + 1) as f64 / 2_f64.powi(48)).ln();
            let found = f64::from(magnitude(word)).powi(2);
            assert!((found - power).abs() < 1e-6 * (1.0 + power), "{word}");
        }
        assert_eq!(magnitude(u64::MAX), 0.0);
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let [plain, wide] = [Simd::PLAIN, Simd::detect()].map(|simd| {
            let (mut noise, mut samples) = (Noise::new(1), [Complex32::ONE; 1_001]);
            noise.simd = simd;
            noise.add(0.3, &mut samples);
            samples
        });
        assert_eq!(plain, wide);
    }
}
