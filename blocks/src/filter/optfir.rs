//! Equiripple filters from a specification, with the lengths of GNU Radio's `filter.optfir`.

use super::remez::{FilterType, MAX_ORDER, pm_remez};
use crate::{Error, Result};

/// How closely a filter has to follow its ideal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// From peak to peak, in the pass bands.
    pub ripple_db: f64,
    /// In the stop bands.
    pub attenuation_db: f64,
    /// Taps beyond the estimate of the length, which tends to fall short.
    pub extra_taps: usize,
}

impl Tolerance {
    /// With the usual two extra taps.
    pub const fn new(ripple_db: f64, attenuation_db: f64) -> Self {
        Self {
            ripple_db,
            attenuation_db,
            extra_taps: 2,
        }
    }
}

/// A filter with `gain` up to `pass`, which stops from `stop` on.
pub fn low_pass(
    gain: f64,
    sampling_freq: f64,
    pass: f64,
    stop: f64,
    tolerance: Tolerance,
) -> Result<Vec<f32>> {
    let taps = design(gain, sampling_freq, &[[pass, stop]], true, tolerance)?;
    Ok(taps.into_iter().map(|tap| tap as f32).collect())
}

/// A filter whose bands pass and stop in turn, with these `transitions` between them.
pub fn design(
    gain: f64,
    sampling_freq: f64,
    transitions: &[[f64; 2]],
    passes_dc: bool,
    tolerance: Tolerance,
) -> Result<Vec<f64>> {
    let invalid = |message: String| Err(Error::Invalid(format!("optfir: {message}")));
    for (name, value) in [
        ("the gain", gain),
        ("the sampling rate", sampling_freq),
        ("the ripple", tolerance.ripple_db),
        ("the attenuation", tolerance.attenuation_db),
    ] {
        if !(value > 0.0 && value.is_finite()) {
            return invalid(format!("{name} is {value}. Use a finite number above 0."));
        }
    }
    let (edges, nyquist) = (transitions.as_flattened(), sampling_freq / 2.0);
    let inner = edges.iter().map(|edge| edge / nyquist);
    let bands: Vec<f64> = [0.0].into_iter().chain(inner).chain([1.0]).collect();
    if !bands.is_sorted() || transitions.iter().any(|[from, to]| from == to) {
        return invalid(format!(
            "the band edges are {edges:?}. Use frequencies that rise, from 0 to {nyquist}."
        ));
    }

    let swing = 10_f64.powf(tolerance.ripple_db / 20.0);
    let pass = (swing - 1.0) / (swing + 1.0) / gain;
    let stop = 10_f64.powf(-tolerance.attenuation_db / 20.0);
    // GNU Radio estimates with the middle band's deviation first, or else the first band's.
    let (first, second) = if passes_dc == (transitions.len() == 1) {
        (pass, stop)
    } else {
        (stop, pass)
    };
    let lengths = transitions
        .iter()
        .map(|[from, to]| length((to - from) / sampling_freq, first, second));
    let estimate = lengths.fold(1.0, f64::max).ceil() as usize - 1;
    let passes = |band: usize| band.is_multiple_of(2) == passes_dc;
    let mut order = estimate.saturating_add(tolerance.extra_taps).max(3);
    if order >= MAX_ORDER {
        return invalid(format!(
            "these bands need more than {MAX_ORDER} taps. Widen the transition, or decimate first."
        ));
    }
    // An even number of symmetric taps cannot pass half the sampling rate.
    if passes(transitions.len()) {
        order = order.next_multiple_of(2);
    }
    let (levels, weights): (Vec<_>, Vec<_>) = (0..=transitions.len())
        .map(|band| {
            let (level, deviation) = if passes(band) {
                (gain, pass)
            } else {
                (0.0, stop)
            };
            ([level; 2], pass.max(stop) / deviation)
        })
        .unzip();
    let levels = levels.as_flattened();
    pm_remez(order, &bands, levels, &weights, FilterType::Bandpass, 16)
}

/// Herrmann, Rabiner and Chan's estimate of the taps for a transition of `width` cycles per
/// sample, between bands of these deviations.
fn length(width: f64, first: f64, second: f64) -> f64 {
    let (p, s) = (first.log10(), second.log10());
    let limit =
        ((0.005_309 * p + 0.071_14) * p - 0.4761) * s - ((0.002_66 * p + 0.5941) * p + 0.4278);
    limit / width - (11.012_17 + 0.512_440_1 * (p - s)) * width + 1.0
}
