//! Connecting blocks and running them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sidecore::{AnyHandle, BlockPrecision, Complex32, Sample};

use crate::blocks::Block;
use crate::errors::OrRaise;

/// How long Ctrl-C can go unnoticed.
pub const TICK: Duration = Duration::from_millis(50);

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

    fn connect_messages(
        &mut self,
        py: Python<'_>,
        from: &Block,
        output: &str,
        to: &Block,
        input: &str,
    ) -> PyResult<()> {
        let connect = || {
            self.0
                .connect_messages((&from.0, output), (&to.0, input))
                .map(drop)
        };
        py.detach(connect).or_raise()
    }

    fn add(&mut self, block: &Block) {
        self.0.add(&block.0);
    }

    fn declare_sample_rate(&mut self, rate: f64) {
        self.0.declare_sample_rate(rate);
    }

    fn set_stall_timeout(&mut self, seconds: Option<f64>) {
        let timeout = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        self.0.set_stall_timeout(timeout);
    }

    fn start(&self, py: Python<'_>) -> PyResult<Run> {
        let run = py.detach(|| self.0.start()).or_raise()?;
        Ok(Run(Arc::new(run), false.into()))
    }

    fn explain(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.0.explain()).or_raise()
    }

    fn dot_graph(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.0.dot_graph()).or_raise()
    }

    /// The table, its rows, and the warnings.
    fn check_precision<'py>(
        &self,
        py: Python<'py>,
        samples: usize,
    ) -> PyResult<(String, Vec<Bound<'py, PyDict>>, Vec<String>)> {
        let report = interruptibly(py, |interrupted| {
            self.0.check_precision(samples, interrupted)
        })?;
        let row = |row: &BlockPrecision| {
            let dict = PyDict::new(py);
            dict.set_item("block", row.block)?;
            dict.set_item("samples", row.samples)?;
            dict.set_item("snr_db", row.snr_db)?;
            dict.set_item("chain_snr_db", row.chain_snr_db)?;
            dict.set_item("clipped_in", row.clipped_in)?;
            dict.set_item("clipped_out", row.clipped_out)?;
            Ok(dict)
        };
        let rows = report.blocks.iter().map(row).collect::<PyResult<_>>()?;
        Ok((report.to_string(), rows, report.warnings))
    }
}

/// A run, and whether it has been seen to end.
#[pyclass(frozen)]
pub struct Run(Arc<sidecore::Run>, AtomicBool);

/// Waiting here, with the GIL, would be for ever if a Python block still needs that.
impl Drop for Run {
    fn drop(&mut self) {
        if !*self.1.get_mut() {
            std::mem::forget(self.0.clone());
        }
    }
}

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

    fn has_ended(&self, py: Python<'_>, block: &Block) -> bool {
        py.detach(|| self.0.has_ended(&block.0))
    }

    fn take_warnings(&self) -> Vec<String> {
        self.0.take_warnings()
    }

    fn outcome(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let outcome = py.detach(|| self.0.wait());
        self.1.store(true, Ordering::Relaxed);
        outcome.or_raise()
    }
}

#[pymethods]
impl Block {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    /// The output for all of `input`, of the type of the array `like`, and the block's warnings.
    fn process<'py>(
        &self,
        input: &Bound<'py, PyAny>,
        like: &Bound<'py, PyAny>,
    ) -> PyResult<Processed<'py>> {
        fn from<'py, I: Sample + Element + Sync>(
            block: &AnyHandle,
            input: &Bound<'py, PyAny>,
            like: &Bound<'py, PyAny>,
        ) -> PyResult<Processed<'py>> {
            if like.is_instance_of::<PyArray1<f32>>() {
                process::<I, f32>(block, input)
            } else if like.is_instance_of::<PyArray1<u8>>() {
                process::<I, u8>(block, input)
            } else {
                process::<I, Complex32>(block, input)
            }
        }
        if input.is_instance_of::<PyArray1<f32>>() {
            from::<f32>(&self.0, input, like)
        } else if input.is_instance_of::<PyArray1<u8>>() {
            from::<u8>(&self.0, input, like)
        } else {
            from::<Complex32>(&self.0, input, like)
        }
    }
}

type Processed<'py> = (Bound<'py, PyAny>, Vec<String>);

fn process<'py, I: Sample + Element + Sync, O: Sample + Element>(
    block: &AnyHandle,
    input: &Bound<'py, PyAny>,
) -> PyResult<Processed<'py>> {
    let (py, input) = (input.py(), input.cast::<PyArray1<I>>()?.try_readonly()?);
    let input = input.as_slice()?;
    let (output, warnings) = interruptibly(py, |interrupted| {
        sidecore::process_all::<I, O>(block, input, interrupted)
    })?;
    Ok((PyArray1::from_vec(py, output).into_any(), warnings))
}

/// Runs `work` without the GIL. Its argument says whether a signal's handler has raised.
pub fn interruptibly<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&mut dyn FnMut() -> bool) -> sidecore::Result<T> + Send,
) -> PyResult<T> {
    let (mut signal, mut checked) = (Ok(()), Instant::now());
    let result = py.detach(|| {
        work(&mut || {
            if signal.is_ok() && checked.elapsed() > TICK {
                (signal, checked) = (Python::attach(|py| py.check_signals()), Instant::now());
            }
            signal.is_err()
        })
    });
    signal.and(result.or_raise())
}
