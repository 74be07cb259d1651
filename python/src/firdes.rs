//! Filter design.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sidecore::Complex32;
use sidecore::filter::{Taper, firdes};

/// GNU Radio's code for a window, its parameter, and any attenuation that sets the length.
type Code = (i32, f64, Option<f64>);

fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn window((code, parameter, attenuation): Code) -> PyResult<Taper> {
    let window = crate::twins::shape(code, parameter)?;
    Ok(attenuation.map_or(window.into(), |db| window.sized_for(db)))
}

#[pyfunction]
pub fn low_pass(gain: f64, rate: f64, cutoff: f64, width: f64, code: Code) -> PyResult<Vec<f32>> {
    firdes::low_pass(gain, rate, cutoff, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn high_pass(gain: f64, rate: f64, cutoff: f64, width: f64, code: Code) -> PyResult<Vec<f32>> {
    firdes::high_pass(gain, rate, cutoff, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn band_pass(
    gain: f64,
    rate: f64,
    low: f64,
    high: f64,
    width: f64,
    code: Code,
) -> PyResult<Vec<f32>> {
    firdes::band_pass(gain, rate, low, high, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn band_reject(
    gain: f64,
    rate: f64,
    low: f64,
    high: f64,
    width: f64,
    code: Code,
) -> PyResult<Vec<f32>> {
    firdes::band_reject(gain, rate, low, high, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn complex_band_pass(
    gain: f64,
    rate: f64,
    low: f64,
    high: f64,
    width: f64,
    code: Code,
) -> PyResult<Vec<Complex32>> {
    firdes::complex_band_pass(gain, rate, low, high, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn complex_band_reject(
    gain: f64,
    rate: f64,
    low: f64,
    high: f64,
    width: f64,
    code: Code,
) -> PyResult<Vec<Complex32>> {
    firdes::complex_band_reject(gain, rate, low, high, width, window(code)?).map_err(invalid)
}

#[pyfunction]
pub fn root_raised_cosine(
    gain: f64,
    rate: f64,
    symbol_rate: f64,
    alpha: f64,
    taps: usize,
) -> PyResult<Vec<f32>> {
    firdes::root_raised_cosine(gain, rate, symbol_rate, alpha, taps).map_err(invalid)
}
