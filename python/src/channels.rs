//! The channel simulator.

use pyo3::prelude::*;

use sidecore::channels::{self as model, Impairments};
use sidecore::{Complex, Complex32, Handle};

use crate::blocks::Block;
use crate::errors::OrRaise;

#[pyo3::pymodule]
pub mod channels {
    #[pymodule_export]
    use super::{ChannelModel, indoor_taps};
}

#[pyclass(frozen, extends = Block)]
pub struct ChannelModel(Handle<model::ChannelModel>);

#[pymethods]
impl ChannelModel {
    #[new]
    fn new(
        noise: (f64, u64),
        frequency_offset: f64,
        clock: (f64, f64),
        taps: Vec<Complex32>,
        front_end: (f64, f64, Complex<f64>),
    ) -> PyResult<PyClassInitializer<Self>> {
        let impairments = Impairments {
            epsilon: clock.0,
            delay: clock.1,
            taps,
            frequency_offset,
            noise_voltage: noise.0,
            noise_seed: noise.1,
            iq_gain_db: front_end.0,
            iq_phase_deg: front_end.1,
            dc_offset: front_end.2,
        };
        Block::extended(model::channel_model(impairments), Self)
    }

    fn set_noise_voltage(&self, py: Python<'_>, voltage: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_noise_voltage(voltage))
            .or_raise()
    }

    fn set_frequency_offset(&self, py: Python<'_>, turns: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_frequency_offset(turns))
            .or_raise()
    }

    fn set_timing_offset(&self, py: Python<'_>, epsilon: f64) -> PyResult<()> {
        py.detach(|| self.0.lock().set_timing_offset(epsilon))
            .or_raise()
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<Complex32>) -> PyResult<()> {
        py.detach(|| self.0.lock().set_taps(&taps)).or_raise()
    }

    /// What the four setters set.
    fn settings(&self, py: Python<'_>) -> (f64, f64, f64, Vec<Complex32>) {
        let now = py.detach(|| self.0.lock().impairments().clone());
        (
            now.noise_voltage,
            now.frequency_offset,
            now.epsilon,
            now.taps,
        )
    }
}

#[pyfunction]
fn indoor_taps(rms_delay: f64, sample_rate: f64, seed: u64) -> PyResult<Vec<Complex32>> {
    model::indoor_taps(rms_delay, sample_rate, seed).or_raise()
}
