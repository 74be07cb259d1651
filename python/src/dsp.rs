//! The blocks that run in the firmware.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sidecore::{Handle, Stats, dsp};

use crate::blocks::Block;
use crate::errors::OrRaise;
use crate::live::live::Live;

/// The arguments that every DSP block has.
#[pyclass(frozen)]
pub struct Options(pub dsp::Options);

#[pymethods]
impl Options {
    #[new]
    fn new(
        scale: Option<f64>,
        rounding: &str,
        backend: &str,
        firmware: Option<PathBuf>,
        on_fault: &str,
        latency: &str,
        deadline: Option<f64>,
    ) -> PyResult<Self> {
        let options = scale
            .map_or_else(dsp::Options::auto, dsp::Options::from)
            .rounding(rounding.parse().or_raise()?)
            .backend(backend.parse().or_raise()?)
            .firmware(firmware)
            .on_fault(on_fault.parse().or_raise()?)
            .latency(latency.parse().or_raise()?)
            .deadline(
                deadline
                    .map(sidecore_host::deadline)
                    .transpose()
                    .or_raise()?,
            );
        Ok(Self(options))
    }

    fn cores(&self, cores: usize) -> Self {
        Self(self.0.clone().cores(cores))
    }
}

pub fn stats(py: Python<'_>, read: impl FnOnce() -> Stats + Send) -> PyResult<Bound<'_, PyDict>> {
    let (stats, dict) = (py.detach(read), PyDict::new(py));
    dict.set_item("samples", stats.samples)?;
    dict.set_item("clipped_in", stats.input.clipped)?;
    dict.set_item("clipped_out", stats.clipped_out)?;
    dict.set_item("nan_in", stats.input.nan)?;
    dict.set_item("peak", stats.input.peak)?;
    dict.set_item("backend", stats.backend.name())?;
    dict.set_item("isa", stats.isa)?;
    dict.set_item("recoveries", stats.recoveries)?;
    dict.set_item("missed_deadlines", stats.missed_deadlines)?;
    dict.set_item("instructions", stats.instructions)?;
    dict.set_item("cycles", stats.cycles)?;
    Ok(dict)
}

#[pyclass(frozen, extends = Block)]
pub struct FirDsp(Handle<dsp::FirDsp>);

#[pymethods]
impl FirDsp {
    #[new]
    fn new(
        complex: bool,
        taps: Vec<f64>,
        interp: usize,
        options: &Options,
    ) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex {
            dsp::fir_ccf_dsp
        } else {
            dsp::fir_fff_dsp
        };
        Block::extended(make(&taps, options.0.clone(), interp), Self)
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<f64>) -> PyResult<()> {
        py.detach(|| self.0.lock().set_taps(&taps)).or_raise()
    }

    fn taps(&self, py: Python<'_>) -> Vec<f64> {
        py.detach(|| self.0.lock().taps().to_vec())
    }

    fn quantised_taps(&self, py: Python<'_>) -> Vec<f64> {
        py.detach(|| self.0.lock().quantised_taps().values())
    }

    fn live(&self, py: Python<'_>) -> Live {
        Live(py.detach(|| self.0.lock().live()))
    }

    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        stats(py, || self.0.lock().stats())
    }
}

#[pyclass(frozen, extends = Block)]
pub struct DspBlock(Handle<dsp::DspBlock>);

impl DspBlock {
    pub fn wrap(
        py: Python<'_>,
        made: sidecore::Result<Handle<dsp::DspBlock>>,
    ) -> PyResult<Py<Self>> {
        Py::new(py, Block::extended(made, Self)?)
    }
}

#[pymethods]
impl DspBlock {
    fn retune(&self, py: Python<'_>, like: &Self) -> PyResult<()> {
        py.detach(|| {
            let like = like.0.lock().member().clone();
            self.0.lock().retune(&like)
        })
        .or_raise()
    }

    fn live(&self, py: Python<'_>) -> Live {
        Live(py.detach(|| self.0.lock().live()))
    }

    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        stats(py, || self.0.lock().stats())
    }
}

#[pyfunction]
pub fn loopback(py: Python<'_>, floats: bool, options: &Options) -> PyResult<Py<DspBlock>> {
    let make = if floats {
        dsp::loopback_cc
    } else {
        dsp::loopback_ci16
    };
    DspBlock::wrap(py, make(options.0.clone()))
}
