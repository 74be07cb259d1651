//! Making the DSP blocks that have GNU Radio's names. `types` is the name's suffix.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sidecore::{Complex32, dsp};

use crate::dsp::{DspBlock, Options};

type Made = PyResult<Py<DspBlock>>;

fn real(taps: &[Complex32]) -> Vec<f32> {
    taps.iter().map(|tap| tap.re).collect()
}

fn unknown(types: &str) -> Made {
    Err(PyValueError::new_err(format!(
        "no such block ends in {types}"
    )))
}

#[pyfunction]
pub fn fir_filter(
    py: Python<'_>,
    types: &str,
    decimation: usize,
    taps: Vec<Complex32>,
    options: &Options,
) -> Made {
    let options = options.0.clone();
    DspBlock::wrap(
        py,
        match types {
            "ccf" => dsp::fir_filter_ccf_dsp(decimation, &real(&taps), options),
            "fff" => dsp::fir_filter_fff_dsp(decimation, &real(&taps), options),
            "ccc" => dsp::fir_filter_ccc_dsp(decimation, &taps, options),
            "fcc" => dsp::fir_filter_fcc_dsp(decimation, &taps, options),
            "ccf_fft" => dsp::fft_filter_ccf_dsp(decimation, &real(&taps), options),
            "fff_fft" => dsp::fft_filter_fff_dsp(decimation, &real(&taps), options),
            "ccc_fft" => dsp::fft_filter_ccc_dsp(decimation, &taps, options),
            _ => return unknown(types),
        },
    )
}

#[pyfunction]
pub fn interp_fir_filter(
    py: Python<'_>,
    types: &str,
    interpolation: usize,
    taps: Vec<Complex32>,
    options: &Options,
) -> Made {
    let options = options.0.clone();
    DspBlock::wrap(
        py,
        match types {
            "ccf" => dsp::interp_fir_filter_ccf_dsp(interpolation, &real(&taps), options),
            "fff" => dsp::interp_fir_filter_fff_dsp(interpolation, &real(&taps), options),
            "ccc" => dsp::interp_fir_filter_ccc_dsp(interpolation, &taps, options),
            _ => return unknown(types),
        },
    )
}

#[pyfunction]
pub fn freq_xlating_fir_filter(
    py: Python<'_>,
    types: &str,
    decimation: usize,
    taps: Vec<Complex32>,
    center_freq: f64,
    sampling_freq: f64,
    options: &Options,
) -> Made {
    let (down, centre, rate, options) = (decimation, center_freq, sampling_freq, options.0.clone());
    DspBlock::wrap(
        py,
        match types {
            "ccf" => {
                dsp::freq_xlating_fir_filter_ccf_dsp(down, &real(&taps), centre, rate, options)
            }
            "fcf" => {
                dsp::freq_xlating_fir_filter_fcf_dsp(down, &real(&taps), centre, rate, options)
            }
            "ccc" => dsp::freq_xlating_fir_filter_ccc_dsp(down, &taps, centre, rate, options),
            "fcc" => dsp::freq_xlating_fir_filter_fcc_dsp(down, &taps, centre, rate, options),
            _ => return unknown(types),
        },
    )
}

#[pyfunction]
pub fn rational_resampler(
    py: Python<'_>,
    types: &str,
    interpolation: usize,
    decimation: usize,
    taps: Vec<Complex32>,
    fractional_bw: f64,
    options: &Options,
) -> Made {
    let (up, down, options) = (interpolation, decimation, options.0.clone());
    DspBlock::wrap(
        py,
        match types {
            "ccf" => {
                dsp::rational_resampler_ccf_dsp(up, down, &real(&taps), fractional_bw, options)
            }
            "fff" => {
                dsp::rational_resampler_fff_dsp(up, down, &real(&taps), fractional_bw, options)
            }
            "ccc" => dsp::rational_resampler_ccc_dsp(up, down, &taps, fractional_bw, options),
            _ => return unknown(types),
        },
    )
}

#[pyfunction]
pub fn fft(
    py: Python<'_>,
    size: usize,
    forward: bool,
    window: Vec<f32>,
    shift: bool,
    options: &Options,
) -> Made {
    DspBlock::wrap(
        py,
        dsp::fft_vcc_dsp(size, forward, &window, shift, options.0.clone()),
    )
}

#[pyfunction]
pub fn mag_squared(py: Python<'_>, vlen: usize, options: &Options) -> Made {
    DspBlock::wrap(py, dsp::complex_to_mag_squared_dsp(vlen, options.0.clone()))
}

#[pyfunction]
pub fn rotator(py: Python<'_>, phase_inc: f64, options: &Options) -> Made {
    DspBlock::wrap(py, dsp::rotator_cc_dsp(phase_inc, options.0.clone()))
}

#[pyfunction]
pub fn quadrature_demod(py: Python<'_>, gain: f64, options: &Options) -> Made {
    DspBlock::wrap(py, dsp::quadrature_demod_cf_dsp(gain, options.0.clone()))
}

#[pyfunction]
pub fn fm_deemph(py: Python<'_>, fs: f64, tau: f64, options: &Options) -> Made {
    DspBlock::wrap(py, dsp::fm_deemph_dsp(fs, tau, options.0.clone()))
}

#[pyfunction]
pub fn single_pole(
    py: Python<'_>,
    types: &str,
    alpha: f64,
    vlen: usize,
    options: &Options,
) -> Made {
    let make = match types {
        "cc" => dsp::single_pole_iir_filter_cc_dsp,
        _ => dsp::single_pole_iir_filter_ff_dsp,
    };
    DspBlock::wrap(py, make(alpha, vlen, options.0.clone()))
}

#[pyfunction]
pub fn dc_blocker(
    py: Python<'_>,
    types: &str,
    length: usize,
    long_form: bool,
    options: &Options,
) -> Made {
    let make = if types == "cc" {
        dsp::dc_blocker_cc_dsp
    } else {
        dsp::dc_blocker_ff_dsp
    };
    DspBlock::wrap(py, make(length, long_form, options.0.clone()))
}

#[pyfunction]
#[allow(clippy::too_many_arguments, reason = "Python passes them by name")]
pub fn agc(
    py: Python<'_>,
    types: &str,
    rate: f64,
    reference: f64,
    gain: f64,
    max_gain: f64,
    epoch: u32,
    options: &Options,
) -> Made {
    let settings = [rate, reference, gain, max_gain];
    DspBlock::wrap(
        py,
        dsp::agc_in_epoch(types == "cc", settings, epoch, options.0.clone()),
    )
}

#[pymodule]
pub mod stock {
    #[pymodule_export]
    use super::{
        agc, dc_blocker, fft, fir_filter, fm_deemph, freq_xlating_fir_filter, interp_fir_filter,
        mag_squared, quadrature_demod, rational_resampler, rotator, single_pole,
    };
}
