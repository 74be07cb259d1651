//! The blocks of `analog`. The package checks a constant, and passes its place in a list here.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sidecore::analog::{self, AudioFilter, NoiseType, Wave, Waveform};
use sidecore::{Complex, Handle, dsp};

use super::{Answer, Made, Tunable, unknown};
use crate::blocks::Block;
use crate::dsp::{Options, stats};
use crate::errors::OrRaise;

const WAVEFORMS: [Waveform; 6] = {
    use Waveform::*;
    [Constant, Sine, Cosine, Square, Triangle, Sawtooth]
};

const NOISES: [NoiseType; 4] = {
    use NoiseType::*;
    [Uniform, Gaussian, Laplacian, Impulse]
};

#[pyfunction]
pub fn sig_source(py: Python<'_>, kind: &str, wave: [f64; 6], phase: f64) -> Made {
    let make = match kind {
        "c" => analog::sig_source_c,
        "f" => analog::sig_source_f,
        "i" => analog::sig_source_i,
        "s" => analog::sig_source_s,
        _ => analog::sig_source_b,
    };
    let [rate, waveform, frequency, amplitude, re, im] = wave;
    let wave = Wave {
        offset: Complex::new(re, im),
        ..Wave::new(rate, WAVEFORMS[waveform as usize], frequency, amplitude)
    };
    tunable!(py, make(wave, phase), get[phase], set[set_phase],
        "sampling_freq" => |block, []| Ok(block.wave().sampling_freq),
        "frequency" => |block, []| Ok(block.wave().frequency),
        "amplitude" => |block, []| Ok(block.wave().amplitude),
        "offset_real" => |block, []| Ok(block.wave().offset.re),
        "offset_imag" => |block, []| Ok(block.wave().offset.im),
        "set_sampling_freq" => |block, &[to]| block.change(|wave| wave.sampling_freq = to),
        "set_frequency" => |block, &[to]| block.change(|wave| wave.frequency = to),
        "set_amplitude" => |block, &[to]| block.change(|wave| wave.amplitude = to),
        "set_offset" => |block, &[re, im]| block.change(|wave| wave.offset = Complex::new(re, im)),
        "set_waveform" => |block, &[to]| block.change(|wave| wave.waveform = WAVEFORMS[to as usize])
    )
}

#[pyfunction]
pub fn noise_source(
    py: Python<'_>,
    kind: &str,
    distribution: usize,
    amplitude: f64,
    seed: u64,
    pool: Option<usize>,
) -> Made {
    let make = match kind {
        "c" => analog::noise_source_c,
        "f" => analog::noise_source_f,
        "i" => analog::noise_source_i,
        _ => analog::noise_source_s,
    };
    let made = make(NOISES[distribution], amplitude, seed, pool);
    tunable!(py, made, get[amplitude], set[set_amplitude],
        "set_type" => |block, &[to]| block.set_type(NOISES[to as usize])
    )
}

/// `bursts` is the ramp and the gate, or `None` for the simple squelch.
#[pyfunction]
pub fn squelch(
    py: Python<'_>,
    complex: bool,
    db: f64,
    alpha: f64,
    bursts: Option<(usize, bool)>,
) -> Made {
    let made = match bursts {
        None => analog::simple_squelch_cc(db, alpha),
        Some((ramp, gate)) if complex => analog::pwr_squelch_cc(db, alpha, ramp, gate),
        Some((ramp, gate)) => analog::pwr_squelch_ff(db, alpha, ramp, gate),
    };
    tunable!(py, made, get[threshold], set[set_threshold, set_alpha],
        "unmuted" => |block, []| Ok(f64::from(block.unmuted())),
        "set_ramp" => |block, &[to]| block.set_ramp(to as usize),
        "set_gate" => |block, &[to]| {
            block.set_gate(to != 0.0);
            Ok(())
        }
    )
}

#[pyfunction]
pub fn agc2(py: Python<'_>, complex: bool, settings: [f64; 5]) -> Made {
    let make = if complex {
        analog::agc2_cc
    } else {
        analog::agc2_ff
    };
    let [attack, decay, reference, gain, max_gain] = settings;
    tunable!(
        py,
        make(attack, decay, reference, gain, max_gain),
        get[attack_rate, rate, reference, gain, max_gain],
        set[set_attack_rate, set_rate, set_reference, set_gain, set_max_gain]
    )
}

#[pyfunction]
pub fn frequency_modulator(py: Python<'_>, sensitivity: f64) -> Made {
    let made = analog::frequency_modulator_fc(sensitivity);
    tunable!(py, made, get[sensitivity], set[set_sensitivity])
}

#[pyfunction]
pub fn rail(py: Python<'_>, lo: f64, hi: f64) -> Made {
    tunable!(py, analog::rail_ff(lo, hi), get[lo, hi], set[set_lo, set_hi])
}

#[pyfunction]
pub fn fm_preemph(fs: f64, tau: f64, fh: f64) -> PyResult<Block> {
    Block::of(analog::fm_preemph(fs, tau, fh))
}

#[pyclass(frozen, extends = Block)]
pub struct Fm(Handle<analog::Fm>);

#[pymethods]
impl Fm {
    /// The block `name` with GNU Radio's `arguments`: in the firmware, given `options`.
    #[new]
    fn new(
        name: &str,
        arguments: Vec<f64>,
        options: Option<&Options>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let options = options.map(|options| options.0.clone());
        let made = match (name, &arguments[..]) {
            ("wfm_rcv", &[rate, down]) => match options {
                None => analog::wfm_rcv(rate, down as usize),
                Some(options) => dsp::wfm_rcv_dsp(rate, down as usize, options),
            },
            ("nbfm_rx", &[audio, quad, tau, most]) => match options {
                None => analog::nbfm_rx(audio as usize, quad as usize, tau, most),
                Some(options) => {
                    dsp::nbfm_rx_dsp(audio as usize, quad as usize, tau, most, options)
                }
            },
            ("fm_demod_cf", &[rate, down, most, pass, stop, gain, tau]) => {
                let audio = audio_filter(rate, down as usize, pass, stop);
                match options {
                    None => analog::fm_demod_cf(audio, most, gain, tau),
                    Some(options) => dsp::fm_demod_cf_dsp(audio, most, gain, tau, options),
                }
            }
            ("wfm_tx", &[audio, quad, tau, most, fh]) => {
                analog::wfm_tx(audio as usize, quad as usize, tau, most, fh)
            }
            ("nbfm_tx", &[audio, quad, tau, most, fh]) => {
                analog::nbfm_tx(audio as usize, quad as usize, tau, most, fh)
            }
            _ => return Err(unknown(name)),
        };
        Block::extended(made, Self)
    }

    fn set_max_deviation(&self, py: Python<'_>, max_dev: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_max_deviation(max_dev))
            .or_raise()
    }

    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let parts = py.detach(|| self.0.lock().stats());
        parts.into_iter().map(|part| stats(py, || part)).collect()
    }
}

#[pyfunction]
pub fn am_demod(rate: f64, decimation: usize, pass: f64, stop: f64) -> PyResult<Block> {
    Block::of(analog::am_demod_cf(audio_filter(
        rate, decimation, pass, stop,
    )))
}

fn audio_filter(channel_rate: f64, decimation: usize, pass: f64, stop: f64) -> AudioFilter {
    AudioFilter {
        channel_rate,
        decimation,
        pass,
        stop,
    }
}
