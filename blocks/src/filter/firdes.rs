//! FIR design by the window method, with the lengths and values of GNU Radio's `filter.firdes`.
//!
//! Frequencies share the unit of `sampling_freq`, and a cutoff is the middle of its transition
//! band. Every design from a transition width has an odd length. The arithmetic is `f64`, rounded to
//! `f32` at the end.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4, LN_2, PI, TAU};

use num_complex::{Complex32, Complex64};

use super::window::{Taper, Window, WindowError};

/// No design is longer than this.
pub const MAX_TAPS: usize = 1 << 24;

/// Why a filter cannot be designed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DesignError {
    /// An argument is out of range or not finite.
    #[error("{name} is {value}. Use {expected}.")]
    Argument {
        /// The argument's name, as GNU Radio spells it.
        name: &'static str,
        /// What was passed.
        value: f64,
        /// What would be accepted.
        expected: String,
    },
    /// The transition band is so narrow that the filter would exceed [`MAX_TAPS`].
    #[error(
        "transition_width {transition_width} at sampling_freq {sampling_freq} needs more than \
         {MAX_TAPS} taps. Widen the transition, or decimate first."
    )]
    TooLong {
        /// The width that was asked for.
        transition_width: f64,
        /// The rate that was asked for.
        sampling_freq: f64,
    },
    /// Scaling the taps to the gain makes them infinite.
    #[error(
        "no finite taps give this filter a gain of {0}. Lower the gain or widen the pass band."
    )]
    Unscalable(f64),
    /// The window's parameter is out of range.
    #[error(transparent)]
    Window(#[from] WindowError),
}

/// Designs a low-pass filter whose response at 0 Hz is `gain`.
pub fn low_pass(
    gain: f64,
    sampling_freq: f64,
    cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<f32>, DesignError> {
    let cutoff = real_edge("cutoff_freq", cutoff_freq, sampling_freq)?;
    let taper = taper(sampling_freq, transition_width, window.into())?;
    design(gain, 0.0, taper, |n| brick_wall(cutoff, n))
}

/// Designs a high-pass filter whose response at half the sampling rate is `gain`.
pub fn high_pass(
    gain: f64,
    sampling_freq: f64,
    cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<f32>, DesignError> {
    let cutoff = real_edge("cutoff_freq", cutoff_freq, sampling_freq)?;
    require("cutoff_freq", cutoff_freq, cutoff < 0.5, || {
        format!("a frequency below {}", sampling_freq / 2.0)
    })?;
    let taper = taper(sampling_freq, transition_width, window.into())?;
    design(gain, 0.5, taper, |n| impulse(n) - brick_wall(cutoff, n))
}

/// Designs a band-pass filter whose response midway between the cutoffs is `gain`.
pub fn band_pass(
    gain: f64,
    sampling_freq: f64,
    low_cutoff_freq: f64,
    high_cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<f32>, DesignError> {
    let (low, high) = band(real_edge, low_cutoff_freq, high_cutoff_freq, sampling_freq)?;
    let taper = taper(sampling_freq, transition_width, window.into())?;
    design(gain, (low + high) / 2.0, taper, |n| {
        brick_wall(high, n) - brick_wall(low, n)
    })
}

/// Designs a band-stop filter whose response at 0 Hz is `gain`.
pub fn band_reject(
    gain: f64,
    sampling_freq: f64,
    low_cutoff_freq: f64,
    high_cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<f32>, DesignError> {
    let (low, high) = band(real_edge, low_cutoff_freq, high_cutoff_freq, sampling_freq)?;
    let taper = taper(sampling_freq, transition_width, window.into())?;
    // The all-pass part is left untapered, which matters when the window's peak is not 1.
    let peak = taper[taper.len() / 2];
    design(gain, 0.0, taper, |n| {
        impulse(n) / peak - brick_wall(high, n) + brick_wall(low, n)
    })
}

/// Designs a one-sided band-pass filter: a low-pass moved to midway between the cutoffs, where
/// its response is `gain`. The cutoffs may be negative.
///
/// GNU Radio sums the phase of the shift in `f32`, and so does this, to give the same taps.
/// Where that sum would drift by over 0.1 rad, which takes thousands of taps and starts to move
/// the pass band, the exact phase is used.
pub fn complex_band_pass(
    gain: f64,
    sampling_freq: f64,
    low_cutoff_freq: f64,
    high_cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<Complex32>, DesignError> {
    let (low, high) = band(
        signed_edge,
        low_cutoff_freq,
        high_cutoff_freq,
        sampling_freq,
    )?;
    let taper = taper(sampling_freq, transition_width, window.into())?;
    let prototype = design(gain, 0.0, taper, |n| brick_wall((high - low) / 2.0, n))?;
    Ok(shifted(prototype, PI * (low + high)))
}

/// Designs the opposite of [`complex_band_pass`]: a high-pass moved to midway between the cutoffs.
pub fn complex_band_reject(
    gain: f64,
    sampling_freq: f64,
    low_cutoff_freq: f64,
    high_cutoff_freq: f64,
    transition_width: f64,
    window: impl Into<Taper>,
) -> Result<Vec<Complex32>, DesignError> {
    let (low, high) = band(
        signed_edge,
        low_cutoff_freq,
        high_cutoff_freq,
        sampling_freq,
    )?;
    let cutoff = (high_cutoff_freq - low_cutoff_freq) / 2.0;
    let prototype = high_pass(gain, sampling_freq, cutoff, transition_width, window)?;
    Ok(shifted(prototype, PI * (low + high)))
}

/// Moves a filter up by `step` radians per sample.
fn shifted(prototype: Vec<f32>, step: f64) -> Vec<Complex32> {
    let phases = phase_ramp(step, prototype.len());
    let shifted = prototype.into_iter().zip(phases).map(|(tap, phase)| {
        let tap = Complex64::from_polar(tap.into(), phase);
        Complex32::new(tap.re as f32, tap.im as f32)
    });
    shifted.collect()
}

/// Phases `step` apart that pass through zero at the centre tap: see [`complex_band_pass`].
fn phase_ramp(step: f64, length: usize) -> Vec<f64> {
    let exact: Vec<f64> = offsets(length).map(|n| n * step).collect();
    let first = -(step as f32) * (length / 2) as f32;
    let summed = std::iter::successors(Some(first), |phase| Some(phase + step as f32))
        .take(length)
        .map(f64::from);
    if summed
        .clone()
        .zip(&exact)
        .all(|(summed, exact)| (summed - exact).abs() <= 0.1)
    {
        summed.collect()
    } else {
        exact
    }
}

/// Designs a root-raised-cosine pulse whose taps sum to `gain`.
///
/// `alpha` is the excess bandwidth, from 0 to 1. An even `ntaps` is raised by one.
pub fn root_raised_cosine(
    gain: f64,
    sampling_freq: f64,
    symbol_rate: f64,
    alpha: f64,
    ntaps: usize,
) -> Result<Vec<f32>, DesignError> {
    positive("sampling_freq", sampling_freq)?;
    positive("symbol_rate", symbol_rate)?;
    require("alpha", alpha, (0.0..=1.0).contains(&alpha), || {
        "an excess bandwidth from 0 to 1, such as 0.35".into()
    })?;
    require("ntaps", ntaps as f64, ntaps < MAX_TAPS, || {
        format!("fewer than {MAX_TAPS} taps")
    })?;
    design(gain, 0.0, vec![1.0; ntaps | 1], |n| {
        root_raised_cosine_at(n * symbol_rate / sampling_freq, alpha)
    })
}

/// Designs a Hilbert transformer of an odd length, whose gain is 1 at a quarter of the rate.
pub fn hilbert(ntaps: usize, window: Window) -> Result<Vec<f32>, DesignError> {
    let good = ntaps % 2 == 1 && (3..MAX_TAPS).contains(&ntaps);
    require("ntaps", ntaps as f64, good, || {
        format!("an odd number from 3 to {MAX_TAPS}")
    })?;
    window.check()?;
    let mut taps = window.build(ntaps);
    let mut response = 0.0;
    for (n, tap) in offsets(ntaps).zip(&mut taps) {
        *tap = if n % 2.0 == 0.0 { 0.0 } else { *tap / n };
        response += *tap * (PI / 2.0 * n).sin();
    }
    if response.abs() < 1e-12 {
        return Err(DesignError::Unscalable(1.0));
    }
    Ok(taps
        .iter()
        .map(|tap| (tap / response.abs()) as f32)
        .collect())
}

/// Designs a Gaussian pulse whose taps sum to `gain`, for `spb` samples per symbol and a product
/// `bt` of bandwidth and symbol time. As in GNU Radio, its peak is at `ntaps`/2 − 1.
pub fn gaussian(gain: f64, spb: f64, bt: f64, ntaps: usize) -> Result<Vec<f32>, DesignError> {
    positive("spb", spb)?;
    positive("bt", bt)?;
    let good = (1..MAX_TAPS).contains(&ntaps);
    require("ntaps", ntaps as f64, good, || {
        format!("from 1 to {MAX_TAPS} taps")
    })?;
    let (sigma, lead) = (
        spb * LN_2.sqrt() / (TAU * bt),
        1.0 - (ntaps % 2) as f64 / 2.0,
    );
    design(gain, 0.0, vec![1.0; ntaps], |n| {
        (-0.5 * ((n + lead) / sigma).powi(2)).exp()
    })
}

/// The pulse at `t` symbols from its centre. The closed form is 0/0 at the centre and at
/// |4αt| = 1, so its limits stand in there.
fn root_raised_cosine_at(t: f64, alpha: f64) -> f64 {
    let u = 4.0 * alpha * t;
    if t == 0.0 {
        1.0 - alpha + alpha / FRAC_PI_4
    } else if (u.abs() - 1.0).abs() < 1e-8 {
        let (sin, cos) = (FRAC_PI_4 / alpha).sin_cos();
        alpha * FRAC_1_SQRT_2 * ((1.0 + 2.0 / PI) * sin + (1.0 - 2.0 / PI) * cos)
    } else {
        let angle = PI * t;
        ((angle * (1.0 - alpha)).sin() + u * (angle * (1.0 + alpha)).cos())
            / (angle * (1.0 - u * u))
    }
}

/// Multiplies `taper` by the `ideal` response, then scales it to `gain` at `reference` cycles
/// per sample.
fn design(
    gain: f64,
    reference: f64,
    mut taper: Vec<f64>,
    ideal: impl Fn(f64) -> f64,
) -> Result<Vec<f32>, DesignError> {
    require("gain", gain, true, || "a finite number".into())?;
    let mut response = 0.0;
    for (n, tap) in offsets(taper.len()).zip(&mut taper) {
        *tap *= ideal(n);
        response += *tap * (TAU * reference * n).cos();
    }
    let scale = gain / response;
    let taps: Vec<f32> = taper.iter().map(|tap| (tap * scale) as f32).collect();
    if taps.iter().all(|tap| tap.is_finite()) {
        Ok(taps)
    } else {
        Err(DesignError::Unscalable(gain))
    }
}

/// Builds `window` at the length that the transition needs, by harris's rule of thumb.
fn taper(
    sampling_freq: f64,
    transition_width: f64,
    Taper {
        window,
        attenuation_db,
    }: Taper,
) -> Result<Vec<f64>, DesignError> {
    positive("transition_width", transition_width)?;
    window.check()?;
    positive("attenuation_dB", attenuation_db)?;
    let estimate = attenuation_db * sampling_freq / (22.0 * transition_width);
    if estimate < MAX_TAPS as f64 {
        Ok(window.build(estimate as usize | 1))
    } else {
        Err(DesignError::TooLong {
            transition_width,
            sampling_freq,
        })
    }
}

/// Each tap's signed distance from the centre of an odd `length`.
fn offsets(length: usize) -> impl Iterator<Item = f64> {
    (0..length).map(move |index| index as f64 - (length / 2) as f64)
}

/// Sample `n` of the ideal low-pass that ends at `cutoff` cycles per sample.
fn brick_wall(cutoff: f64, n: f64) -> f64 {
    if n == 0.0 {
        2.0 * cutoff
    } else {
        (TAU * cutoff * n).sin() / (PI * n)
    }
}

fn impulse(n: f64) -> f64 {
    f64::from(n == 0.0)
}

/// Checks both cutoffs with `edge`, and their order, and returns them in cycles per sample.
fn band(
    edge: fn(&'static str, f64, f64) -> Result<f64, DesignError>,
    low: f64,
    high: f64,
    sampling_freq: f64,
) -> Result<(f64, f64), DesignError> {
    let edges = (
        edge("low_cutoff_freq", low, sampling_freq)?,
        edge("high_cutoff_freq", high, sampling_freq)?,
    );
    require("high_cutoff_freq", high, high > low, || {
        format!("a frequency above low_cutoff_freq, which is {low}")
    })?;
    Ok(edges)
}

/// Checks a real filter's cutoff and returns it in cycles per sample.
fn real_edge(name: &'static str, freq: f64, sampling_freq: f64) -> Result<f64, DesignError> {
    positive("sampling_freq", sampling_freq)?;
    let nyquist = sampling_freq / 2.0;
    require(name, freq, freq > 0.0 && freq <= nyquist, || {
        format!("a frequency above 0 and up to {nyquist}, half of sampling_freq")
    })?;
    Ok(freq / sampling_freq)
}

/// Checks a complex filter's cutoff and returns it in cycles per sample.
fn signed_edge(name: &'static str, freq: f64, sampling_freq: f64) -> Result<f64, DesignError> {
    positive("sampling_freq", sampling_freq)?;
    let nyquist = sampling_freq / 2.0;
    require(name, freq, freq.abs() <= nyquist, || {
        format!("a frequency within ±{nyquist}, half of sampling_freq")
    })?;
    Ok(freq / sampling_freq)
}

fn positive(name: &'static str, value: f64) -> Result<(), DesignError> {
    require(name, value, value > 0.0, || {
        "a finite number above 0".into()
    })
}

fn require(
    name: &'static str,
    value: f64,
    in_range: bool,
    expected: impl FnOnce() -> String,
) -> Result<(), DesignError> {
    if in_range && value.is_finite() {
        return Ok(());
    }
    Err(DesignError::Argument {
        name,
        value,
        expected: expected(),
    })
}

#[cfg(test)]
mod tests {
    use super::Window::{Hamming, Kaiser};
    use super::*;

    /// Compares with a symmetric design given up to its centre tap.
    #[track_caller]
    fn assert_mirrors(taps: Result<Vec<f32>, DesignError>, half: &[f32]) {
        let taps = taps.unwrap();
        assert_eq!(taps.len(), 2 * half.len() - 1);
        for (got, want) in taps
            .iter()
            .zip(half.iter().chain(half.iter().rev().skip(1)))
        {
            assert!((got - want).abs() < 1e-6, "{taps:?}");
        }
    }

    // The expected taps in these tests were printed by GNU Radio 3.10.5.1.
    #[test]
    fn real_designs_match_gnu_radio() {
        let low = low_pass(1.0, 8.0, 1.0, 4.0, Hamming);
        assert_mirrors(low, &[0.024_553_8, 0.234_389_5, 0.482_113_4]);
        let high = high_pass(1.0, 8.0, 1.0, 4.0, Hamming);
        assert_mirrors(high, &[-0.013_158_5, -0.125_609_9, 0.775_097_2]);
        let pass = band_pass(1.0, 8.0, 1.0, 2.0, 4.0, Hamming);
        assert_mirrors(pass, &[-0.041_536, 0.164_236, 0.815_558_4]);
        let reject = band_reject(1.0, 8.0, 1.0, 2.0, 4.0, Hamming);
        assert_mirrors(reject, &[0.018_869_1, -0.074_609_5, 1.111_480_7]);
    }

    #[test]
    fn complex_band_pass_matches_gnu_radio() {
        let taps = complex_band_pass(1.0, 8.0, -1.0, 2.0, 4.0, Hamming).unwrap();
        let re = [0.008_958_7, 0.206_462_7, 0.527_713_6];
        assert_mirrors(Ok(taps.iter().map(|tap| tap.re).collect()), &re);
        let im = [-0.008_958_7, -0.085_519_7, 0.0, 0.085_519_7, 0.008_958_7];
        for (tap, want) in taps.iter().zip(im) {
            assert!((tap.im - want).abs() < 1e-6, "{taps:?}");
        }
    }

    #[test]
    fn a_very_long_complex_band_pass_stays_on_frequency() {
        let taps = complex_band_pass(1.0, 1e6, 400e3, 400.1e3, 50.0, Hamming).unwrap();
        let response: Complex64 = (0..)
            .zip(taps)
            .map(|(n, tap)| {
                Complex64::new(tap.re.into(), tap.im.into())
                    * Complex64::cis(-TAU * 0.400_05 * f64::from(n))
            })
            .sum();
        assert!((response.norm() - 1.0).abs() < 1e-5, "{response}");
    }

    #[test]
    fn root_raised_cosine_matches_gnu_radio_at_its_singular_points() {
        assert_mirrors(
            root_raised_cosine(1.0, 4.0, 1.0, 0.25, 10),
            &[
                -0.047_906_2,
                -0.015_486_1,
                0.057_343,
                0.149_901_1,
                0.227_375_6,
                0.257_545_1,
            ],
        );
        assert_mirrors(
            root_raised_cosine(1.0, 4.0, 1.0, 1.0, 11),
            &[
                0.0,
                -0.021_476_8,
                0.0,
                0.107_383_8,
                0.253_017_2,
                0.322_151_5,
            ],
        );
    }

    #[test]
    fn each_window_sets_the_length_as_in_gnu_radio() {
        for (code, length) in (0..).zip([115, 97, 161, 45, 153, 201, 59, 203]) {
            let window = Window::from_gnuradio(code, 6.76).unwrap();
            let taps = low_pass(3.0, 48e3, 5e3, 1e3, window).unwrap();
            assert_eq!(taps.len(), length, "{window:?}");
            assert!((taps.iter().sum::<f32>() - 3.0).abs() < 1e-5);
        }
    }

    #[test]
    fn designs_that_are_nan_in_gnu_radio_are_finite() {
        assert_eq!(low_pass(2.0, 8.0, 1.0, 400.0, Hamming), Ok(vec![2.0]));
        assert_mirrors(root_raised_cosine(1.0, 1.0, 1.0, 0.0, 3), &[0.0, 1.0]);
    }

    #[test]
    fn bad_arguments_are_named_with_their_values() {
        for (result, part) in [
            (low_pass(f64::NAN, 8.0, 1.0, 1.0, Hamming), "gain is NaN"),
            (low_pass(1e300, 8.0, 1.0, 1.0, Hamming), "Lower the gain"),
            (low_pass(1.0, 0.0, 1.0, 1.0, Hamming), "sampling_freq is 0"),
            (low_pass(1.0, 8.0, 5.0, 1.0, Hamming), "cutoff_freq is 5"),
            (low_pass(1.0, 8.0, 1.0, -1.0, Hamming), "width is -1"),
            (low_pass(1.0, 8.0, 1.0, 1e-9, Hamming), "16777216 taps"),
            (low_pass(1.0, 8.0, 1.0, 1.0, Kaiser(-2.0)), "beta is -2"),
            (high_pass(1.0, 8.0, 4.0, 1.0, Hamming), "below 4"),
            (band_pass(1.0, 8.0, 2.0, 2.0, 1.0, Hamming), "which is 2"),
            (root_raised_cosine(1.0, 4.0, 1.0, 35.0, 9), "alpha is 35"),
            (root_raised_cosine(1.0, 4.0, 1.0, 0.3, usize::MAX), "ntaps"),
        ] {
            let message = result.unwrap_err().to_string();
            assert!(message.contains(part), "{message}");
        }
    }
}
