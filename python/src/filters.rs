//! The float filter with real taps.

use pyo3::prelude::*;
use sidecore::{Handle, filter};

use crate::blocks::Block;
use crate::errors::OrRaise;

#[pyclass(frozen, extends = Block)]
pub struct FirFilter(Handle<filter::FirFilter>);

#[pymethods]
impl FirFilter {
    #[new]
    fn new(complex: bool, decimation: usize, taps: Vec<f32>) -> PyResult<PyClassInitializer<Self>> {
        let make = if complex {
            filter::fir_filter_ccf
        } else {
            filter::fir_filter_fff
        };
        Block::extended(make(decimation, &taps), Self)
    }

    fn set_taps(&self, py: Python<'_>, taps: Vec<f32>) -> PyResult<()> {
        py.detach(|| self.0.lock().set_taps(&taps)).or_raise()
    }

    fn taps(&self, py: Python<'_>) -> Vec<f32> {
        py.detach(|| self.0.lock().taps().to_vec())
    }

    fn method(&self, py: Python<'_>) -> &'static str {
        py.detach(|| self.0.lock().method())
    }
}
