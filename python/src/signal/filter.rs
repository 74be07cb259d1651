//! The blocks and designs of `filter`.

use pyo3::prelude::*;
use sidecore::filter::optfir::Tolerance;
use sidecore::filter::remez::FilterType;
use sidecore::filter::{self, firdes};

use super::{Answer, Made, Tunable, complex, floats, unknown};
use crate::blocks::Block;
use crate::errors::OrRaise;
use crate::twins::shape;

#[pyfunction]
pub fn mmse_resampler(py: Python<'_>, complex: bool, mu: f64, ratio: f64) -> Made {
    let make = if complex {
        filter::mmse_resampler_cc
    } else {
        filter::mmse_resampler_ff
    };
    tunable!(py, make(mu, ratio), get[mu, resamp_ratio], set[set_mu, set_resamp_ratio])
}

#[pyfunction]
pub fn arb_resampler(py: Python<'_>, kind: &str, rate: f64, taps: Vec<f64>, size: usize) -> Made {
    let made = match kind {
        "ccf" => filter::pfb_arb_resampler_ccf(rate, &floats(&taps), size),
        "fff" => filter::pfb_arb_resampler_fff(rate, &floats(&taps), size),
        _ => filter::pfb_arb_resampler_ccc(rate, &complex(&taps), size),
    };
    tunable!(py, made, get[step, phase, group_delay, taps_per_filter], set[set_rate, set_phase],
        "set_taps_f" => |block, taps| block.set_taps(&floats(taps)),
        "set_taps_c" => |block, taps| block.set_taps(&complex(taps))
    )
}

#[pyfunction]
pub fn arb_resampler_design(py: Python<'_>, rate: f64, size: usize, db: f64) -> PyResult<Vec<f32>> {
    py.detach(|| filter::arb_resampler_design(rate, size, db))
        .or_raise()
}

/// `set_taps` takes the number of forward taps, then those, then the others.
#[pyfunction]
pub fn iir_filter(
    py: Python<'_>,
    complex: bool,
    forward: Vec<f64>,
    back: Vec<f64>,
    oldstyle: bool,
) -> Made {
    let make = if complex {
        filter::iir_filter_ccd
    } else {
        filter::iir_filter_ffd
    };
    tunable!(py, make(&forward, &back, oldstyle), get[], set[],
        "set_taps" => |block, [count, taps @ ..]| {
            let (forward, back) = taps.split_at(*count as usize);
            block.set_taps(forward, back)
        }
    )
}

#[pyfunction]
pub fn hilbert_fc(ntaps: usize, window: i32, param: f64) -> PyResult<Block> {
    Block::of(filter::hilbert_fc(ntaps, shape(window, param)?))
}

#[pyfunction]
pub fn hilbert(ntaps: usize, window: i32, param: f64) -> PyResult<Vec<f32>> {
    firdes::hilbert(ntaps, shape(window, param)?).or_raise()
}

#[pyfunction]
pub fn gaussian(gain: f64, spb: f64, bt: f64, ntaps: usize) -> PyResult<Vec<f32>> {
    firdes::gaussian(gain, spb, bt, ntaps).or_raise()
}

#[pyfunction]
pub fn optfir(
    py: Python<'_>,
    gain: f64,
    rate: f64,
    transitions: Vec<[f64; 2]>,
    passes_dc: bool,
    tolerance: (f64, f64, usize),
) -> PyResult<Vec<f64>> {
    let tolerance = Tolerance {
        extra_taps: tolerance.2,
        ..Tolerance::new(tolerance.0, tolerance.1)
    };
    py.detach(|| filter::optfir::design(gain, rate, &transitions, passes_dc, tolerance))
        .or_raise()
}

#[pyfunction]
pub fn pm_remez(
    py: Python<'_>,
    order: usize,
    bands: Vec<f64>,
    ampl: Vec<f64>,
    weights: Vec<f64>,
    kind: &str,
    density: usize,
) -> PyResult<Vec<f64>> {
    let kind = match kind {
        "bandpass" => FilterType::Bandpass,
        "differentiator" => FilterType::Differentiator,
        "hilbert" => FilterType::Hilbert,
        _ => {
            let choices = r#"Use "bandpass", "differentiator" or "hilbert"."#;
            return Err(unknown(&format!("filter_type {kind:?}. {choices}")));
        }
    };
    py.detach(|| filter::remez::pm_remez(order, &bands, &ampl, &weights, kind, density))
        .or_raise()
}
