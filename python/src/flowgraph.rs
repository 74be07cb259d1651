//! Connecting blocks and running them.

use std::time::{Duration, Instant};

use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use sidecore::{AnyHandle, Complex32, Sample};

use crate::blocks::Block;
use crate::errors::OrRaise;

/// How long Ctrl-C can go unnoticed.
const TICK: Duration = Duration::from_millis(50);

#[pyclass]
pub struct Flowgraph(sidecore::Flowgraph);

#[pymethods]
impl Flowgraph {
    #[new]
    fn new() -> Self {
        Self(sidecore::Flowgraph::new())
    }

    fn connect(&mut self, from: &Block, output: usize, to: &Block, input: usize) -> PyResult<()> {
        self.0
            .connect_ports((from.0.clone(), output), (to.0.clone(), input))
            .map(drop)
            .or_raise()
    }

    fn disconnect(
        &mut self,
        from: &Block,
        output: usize,
        to: &Block,
        input: usize,
    ) -> PyResult<()> {
        self.0
            .disconnect_ports((from.0.clone(), output), (to.0.clone(), input))
            .map(drop)
            .or_raise()
    }

    fn start(&self, py: Python<'_>) -> PyResult<Run> {
        py.detach(|| self.0.start()).map(Run).or_raise()
    }
}

#[pyclass(frozen)]
pub struct Run(sidecore::Run);

#[pymethods]
impl Run {
    fn stop(&self) {
        self.0.stop();
    }

    fn abort(&self) {
        self.0.abort();
    }

    /// Waits a moment, and says whether the run has ended.
    fn tick(&self, py: Python<'_>) -> bool {
        py.detach(|| self.0.wait_for(TICK))
    }

    fn take_warnings(&self) -> Vec<String> {
        self.0.take_warnings()
    }

    fn outcome(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        py.detach(|| self.0.wait()).or_raise()
    }
}

#[pymethods]
impl Block {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    /// Fills `output` from `input`, and returns the block's warnings.
    fn process(
        &self,
        input: &Bound<'_, PyAny>,
        output: &Bound<'_, PyAny>,
    ) -> PyResult<Vec<String>> {
        if input.is_instance_of::<PyArray1<f32>>() {
            process::<f32>(&self.0, input, output)
        } else {
            process::<Complex32>(&self.0, input, output)
        }
    }
}

fn process<T: Sample + Element>(
    block: &AnyHandle,
    input: &Bound<'_, PyAny>,
    output: &Bound<'_, PyAny>,
) -> PyResult<Vec<String>> {
    let py = input.py();
    let (input, mut output) = (
        input.cast::<PyArray1<T>>()?.try_readonly()?,
        output.cast::<PyArray1<T>>()?.try_readwrite()?,
    );
    let (input, output) = (input.as_slice()?, output.as_slice_mut()?);
    let (mut signal, mut checked) = (Ok(()), Instant::now());
    let result = py.detach(|| {
        sidecore::process(block, input, output, || {
            if checked.elapsed() > TICK {
                (signal, checked) = (Python::attach(|py| py.check_signals()), Instant::now());
            }
            signal.is_err()
        })
    });
    signal.and(result.or_raise())
}
