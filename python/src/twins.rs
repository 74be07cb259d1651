//! The float blocks that have GNU Radio's names, and the windows.

mod filters;

use pyo3::prelude::*;
use sidecore::filter::Window;
use sidecore::{Error, Handle, analog, fft, filter};

use crate::blocks::Block;
use crate::errors::OrRaise;

#[pyo3::pymodule]
pub mod twins {
    #[pymodule_export]
    use super::filters::{FirFilter, Resampler, TranslatingFilter};
    #[pymodule_export]
    use super::{
        Agc, DcBlocker, Fft, QuadratureDemod, SinglePole, fm_deemph, window, window_attenuation,
    };
}

#[pyclass(frozen, extends = Block)]
pub struct SinglePole(Handle<filter::SinglePole>);

#[pymethods]
impl SinglePole {
    #[new]
    fn new(complex: bool, alpha: f64, vlen: usize) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex {
            filter::single_pole_iir_filter_cc
        } else {
            filter::single_pole_iir_filter_ff
        };
        Block::extended(make(alpha, vlen), Self)
    }

    fn set_taps(&self, py: Python<'_>, alpha: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_taps(alpha)).or_raise()
    }
}

#[pyclass(frozen, extends = Block)]
pub struct DcBlocker(Handle<filter::DcBlocker>);

#[pymethods]
impl DcBlocker {
    #[new]
    fn new(complex: bool, length: usize, long_form: bool) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex {
            filter::dc_blocker_cc
        } else {
            filter::dc_blocker_ff
        };
        Block::extended(make(length, long_form), Self)
    }

    fn group_delay(&self, py: Python<'_>) -> usize {
        py.detach(|| self.0.lock().group_delay())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct QuadratureDemod(Handle<analog::QuadratureDemod>);

#[pymethods]
impl QuadratureDemod {
    #[new]
    fn new(gain: f64) -> PyResult<PyClassInitializer<Self>> {
        Block::extended(analog::quadrature_demod_cf(gain), Self)
    }

    fn set_gain(&self, py: Python<'_>, gain: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_gain(gain)).or_raise()
    }

    fn gain(&self, py: Python<'_>) -> f64 {
        py.detach(|| self.0.lock().gain())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct Agc(Handle<analog::Agc>);

#[pymethods]
impl Agc {
    #[new]
    fn new(
        complex: bool,
        rate: f64,
        reference: f64,
        gain: f64,
        max_gain: f64,
    ) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex {
            analog::agc_cc
        } else {
            analog::agc_ff
        };
        Block::extended(make(rate, reference, gain, max_gain), Self)
    }

    fn set_rate(&self, py: Python<'_>, rate: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_rate(rate)).or_raise()
    }

    fn rate(&self, py: Python<'_>) -> f64 {
        py.detach(|| self.0.lock().rate())
    }

    fn set_reference(&self, py: Python<'_>, reference: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_reference(reference))
            .or_raise()
    }

    fn reference(&self, py: Python<'_>) -> f64 {
        py.detach(|| self.0.lock().reference())
    }

    fn set_gain(&self, py: Python<'_>, gain: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_gain(gain)).or_raise()
    }

    fn gain(&self, py: Python<'_>) -> f64 {
        py.detach(|| self.0.lock().gain())
    }

    fn set_max_gain(&self, py: Python<'_>, max_gain: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_max_gain(max_gain))
            .or_raise()
    }

    fn max_gain(&self, py: Python<'_>) -> f64 {
        py.detach(|| self.0.lock().max_gain())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct Fft(Handle<fft::Fft>);

#[pymethods]
impl Fft {
    #[new]
    fn new(
        size: usize,
        forward: bool,
        window: Vec<f32>,
        shift: bool,
        complex: bool,
    ) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex { fft::fft_vcc } else { fft::fft_vfc };
        Block::extended(make(size, forward, &window, shift), Self)
    }

    fn set_window(&self, py: Python<'_>, window: Vec<f32>) -> PyResult<()> {
        py.detach(|| self.0.lock().set_window(&window)).or_raise()
    }
}

#[pyfunction]
fn fm_deemph(fs: f64, tau: f64) -> PyResult<Block> {
    Block::of(analog::fm_deemph(fs, tau))
}

pub fn shape(code: i32, param: f64) -> PyResult<Window> {
    Window::from_gnuradio(code, param)
        .map_err(|error| Error::Invalid(error.to_string()))
        .or_raise()
}

/// The package bounds `length`.
#[pyfunction]
fn window(code: i32, length: usize, param: f64) -> PyResult<Vec<f64>> {
    Ok(shape(code, param)?.build(length))
}

#[pyfunction]
fn window_attenuation(code: i32, param: f64) -> PyResult<f64> {
    Ok(shape(code, param)?.attenuation_db())
}
