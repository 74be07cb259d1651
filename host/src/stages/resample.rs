//! The filters whose output is 32 bits wide: at any ratio of rates, with real or complex taps.

mod quantise;

use std::f64::consts::SQRT_2;

use num_complex::Complex64;
use sidecore_ipc::atoms::resample::{RESAMPLE, Resample};
use sidecore_kernels::resample::{MAX_DECIMATION, MAX_SHIFT, firing};
use sidecore_kernels::rotate::{UNIT_BITS, phasor};
use zerocopy::IntoBytes;

use super::rotate::{phase, rotate};
use crate::{Chain, Error, MAX_INTERPOLATION, Signal, Stage, Step, grouped};
use quantise::Quantised;

/// Puts L − 1 zeros after each sample, convolves with the taps, and keeps one sample in D.
///
/// Its history starts as zeros, and N samples give ⌊N · L / D⌋. They are real if the input and the
/// taps both are.
#[derive(Clone, Debug)]
pub struct Fir {
    complex: bool,
    taps: Quantised,
    interpolation: usize,
    decimation: usize,
}

fn check_rate(name: &str, value: usize, limit: usize) -> Result<(), Error> {
    if (1..=limit).contains(&value) {
        return Ok(());
    }
    let (value, limit) = (grouped(value as u64), grouped(limit as u64));
    Err(Error::Invalid(format!(
        "{name} is {value}, and must be from 1 (no {name}) to {limit}"
    )))
}

impl Fir {
    /// For input that is `complex` or not. Unless `complex_taps`, no tap has an imaginary part.
    pub fn new(
        complex: bool,
        taps: &[Complex64],
        complex_taps: bool,
        interpolation: usize,
        decimation: usize,
    ) -> Result<Self, Error> {
        check_rate("interpolation", interpolation, MAX_INTERPOLATION)?;
        check_rate("decimation", decimation, MAX_DECIMATION)?;
        quantise::check(taps, complex_taps)?;
        Ok(Self {
            complex,
            taps: Quantised::new(taps, complex_taps, complex && decimation > interpolation),
            interpolation,
            decimation,
        })
    }

    /// Taps in each phase.
    fn span(&self) -> usize {
        (self.taps.integers.len() / self.taps.components).div_ceil(self.interpolation)
    }

    /// Adds the atom, whose first output is sample `start` of the convolution. Its wire leaves room
    /// for `headroom` times the filter's peak.
    fn filter(&self, chain: &mut Chain, start: usize, headroom: f64) -> Result<(), Error> {
        let input = chain.signal();
        if input.is_complex() != self.complex {
            let kind = if self.complex { "complex" } else { "real" };
            return Err(Error::Invalid(format!(
                "the filter takes {kind} samples, and is given {input}"
            )));
        }
        let peak = chain.room_for(input.peak * self.taps.worst_gain(self.interpolation) * headroom);
        let complex = self.complex || self.taps.components == 2;
        let widest = Signal::wide(complex, input.scale, peak);
        // Sums that fit as they are have no more bits to give.
        let shift =
            (self.taps.exponent - widest.bits_above(input.scale)).clamp(0, MAX_SHIFT as i32);
        let fixed = Resample {
            format: input.format as u32,
            tap_components: self.taps.components as u32,
            interpolation: self.interpolation as u32,
            decimation: self.decimation as u32,
            start: start as u32,
            shift: shift as u32,
        };
        let (takes, emits) = firing(self.interpolation, self.decimation);
        chain.push(Step {
            atom: RESAMPLE,
            parameters: [fixed.as_bytes(), self.taps.integers.as_bytes()].concat(),
            takes,
            emits,
            latency: start / self.decimation,
            output: Signal {
                scale: input.scale * 2_f64.powi(self.taps.exponent - shift),
                ..widest
            },
        });
        Ok(())
    }

    /// (`samples` · L + `rounding`) / D.
    fn resampled(&self, samples: u64, rounding: usize) -> u64 {
        let stuffed = u128::from(samples) * self.interpolation as u128 + rounding as u128;
        u64::try_from(stuffed / self.decimation as u128).unwrap_or(u64::MAX)
    }
}

impl Stage for Fir {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        self.filter(chain, 0, 1.0)
    }

    fn length(&self, samples: u64) -> u64 {
        self.resampled(samples, 0)
    }

    fn memory(&self) -> u64 {
        (self.span() + firing(self.interpolation, self.decimation).0) as u64
    }
}

/// A [`Fir`] with no zero history, as GNU Radio's `rational_resampler` is.
///
/// With P taps in a phase, output k is sample L · (P − 1) + k · D of the convolution, and N samples
/// give ⌈(N − P + 1) · L / D⌉.
#[derive(Clone, Debug)]
pub struct Resampler(Fir);

impl Resampler {
    /// The arguments are those of [`Fir::new`]. The ratio is not reduced.
    pub fn new(
        complex: bool,
        taps: &[Complex64],
        complex_taps: bool,
        interpolation: usize,
        decimation: usize,
    ) -> Result<Self, Error> {
        Fir::new(complex, taps, complex_taps, interpolation, decimation).map(Self)
    }
}

impl Stage for Resampler {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        let Self(fir) = self;
        fir.filter(chain, fir.interpolation * (fir.span() - 1), 1.0)
    }

    fn length(&self, samples: u64) -> u64 {
        let Self(fir) = self;
        let whole_spans = samples.saturating_sub(fir.span() as u64 - 1);
        fir.resampled(whole_spans, fir.decimation - 1)
    }

    fn memory(&self) -> u64 {
        self.0.memory()
    }
}

/// Moves `center_freq` to 0 Hz, filters and decimates, as GNU Radio's `freq_xlating_fir_filter` does.
///
/// The taps move to the signal instead, and a mixer follows at the low rate. So the input is never
/// rounded again while a strong neighbour is still in it, and the history holds for any frequency.
/// Retuning keeps the phase.
#[derive(Clone, Debug)]
pub struct Translating {
    band_pass: Fir,
    step: u64,
}

impl Translating {
    /// For input that is `complex` or not. The output is complex.
    pub fn new(
        complex: bool,
        taps: &[Complex64],
        decimation: usize,
        center_freq: f64,
        sampling_freq: f64,
    ) -> Result<Self, Error> {
        check_rate("decimation", decimation, MAX_DECIMATION)?;
        quantise::check(taps, true)?;
        if !(sampling_freq > 0.0 && sampling_freq.is_finite()) {
            return Err(Error::Invalid(format!(
                "sampling_freq is {sampling_freq}, and must be the input's rate: greater than 0"
            )));
        }
        let turns = center_freq / sampling_freq;
        if !turns.is_finite() {
            return Err(Error::Invalid(format!(
                "center_freq is {center_freq:e}, and must be a finite offset in the units of \
                 sampling_freq, which is {sampling_freq:e}"
            )));
        }
        // Phases count from the middle tap, in half samples. The firmware's own oscillator gives
        // them, since a library's sine may differ between hosts.
        let half_step = phase(turns / 2.0);
        let moved = |(index, tap): (usize, &Complex64)| {
            let halves = (2 * index as u64 + 1).wrapping_sub(taps.len() as u64);
            let [re, im] = phasor(half_step.wrapping_mul(halves)).map(f64::from);
            tap * Complex64::new(re, im) / f64::from(1 << UNIT_BITS)
        };
        let moved: Vec<_> = taps.iter().enumerate().map(moved).collect();
        Ok(Self {
            band_pass: Fir {
                complex,
                taps: Quantised::new(&moved, true, true),
                interpolation: 1,
                decimation,
            },
            step: half_step.wrapping_mul(2 * decimation as u64).wrapping_neg(),
        })
    }
}

impl Stage for Translating {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        self.band_pass.filter(chain, 0, SQRT_2)?;
        rotate(chain, self.step, 0, chain.signal().peak);
        Ok(())
    }

    fn length(&self, samples: u64) -> u64 {
        self.band_pass.length(samples)
    }

    fn memory(&self) -> u64 {
        self.band_pass.memory()
    }
}
