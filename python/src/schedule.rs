//! Schedules of programs.

use pyo3::prelude::*;
use sidecore_host::schedule::{self as host, Platform};

use crate::costs::Costs;
use crate::errors::OrRaise;
use crate::program::program::{Processor, Program};

#[pyclass(frozen)]
pub struct Schedule(host::Schedule);

#[pymethods]
impl Schedule {
    /// `units` counts the cores, and the accelerators. `pace` is the sample rate, and the deadline.
    #[new]
    fn new(
        py: Python<'_>,
        program: &Program,
        costs: &Costs,
        units: (usize, usize),
        pace: (Option<f64>, Option<f64>),
        pins: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let mut platform = Platform::new(units.0).accelerators(units.1);
        for (atom, to) in pins {
            platform = platform.pin(&atom, to.parse().or_raise()?);
        }
        let platform = platform.sample_rate(pace.0).deadline(pace.1);
        py.detach(|| program.0.schedule_with(&costs.0, &platform))
            .map(Self)
            .or_raise()
    }

    #[staticmethod]
    fn pipelined(
        py: Python<'_>,
        program: &Program,
        processor: &Processor,
        cores: usize,
    ) -> PyResult<Program> {
        py.detach(|| program.0.pipelined(&processor.0, cores))
            .map(Program)
            .or_raise()
    }

    fn program(&self) -> Program {
        Program(self.0.program().clone())
    }

    fn json(&self) -> String {
        self.0.to_json().to_string()
    }

    fn report(&self) -> String {
        self.0.to_string()
    }
}
