//! Blocks in a row that GNU Radio's scheduler steps.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use parking_lot::Mutex;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sidecore::{Ending, Stepper};

use crate::blocks::Block;
use crate::errors::OrRaise;

#[pyclass(frozen)]
pub struct Embedded {
    row: sidecore::Embedded,
    stepper: Mutex<Option<Stepper>>,
}

impl Embedded {
    fn started<T: Send>(
        &self,
        py: Python<'_>,
        act: impl FnOnce(&mut Stepper) -> sidecore::Result<T> + Send,
    ) -> PyResult<T> {
        let done = py.detach(|| self.stepper.lock().as_mut().map(act));
        done.ok_or_else(|| PyRuntimeError::new_err("the chain has not been started"))?
            .or_raise()
    }
}

#[pymethods]
impl Embedded {
    #[new]
    fn new(blocks: Vec<PyRef<'_, Block>>) -> PyResult<Self> {
        let row = sidecore::Embedded::new(blocks.iter().map(|block| block.0.clone()).collect());
        Ok(Self {
            row: row.or_raise()?,
            stepper: Mutex::default(),
        })
    }

    /// The bytes in an input item, and in an output item.
    fn sizes(&self) -> (usize, Option<usize>) {
        let (input, output) = self.row.ports();
        (input.size(), output.map(|item| item.size()))
    }

    fn explain(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| self.row.explain()).or_raise()
    }

    fn start(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| {
            self.row
                .start()
                .map(|stepper| *self.stepper.lock() = Some(stepper))
        })
        .or_raise()
    }

    /// The items consumed and produced, whether it is busy, whether it is done, and any warnings.
    fn step(
        &self,
        py: Python<'_>,
        input: PyReadonlyArray1<'_, u8>,
        last: bool,
        mut room: PyReadwriteArray1<'_, u8>,
    ) -> PyResult<(usize, usize, bool, bool, Vec<String>)> {
        let (input, room) = (input.as_slice()?, room.as_slice_mut()?);
        self.started(py, |stepper| {
            let step = stepper.step(input, last, room)?;
            Ok((
                step.consumed,
                step.produced,
                step.busy,
                step.done,
                stepper.take_warnings(),
            ))
        })
    }

    fn carry_tag(&self, py: Python<'_>, offset: u64) -> PyResult<Option<u64>> {
        self.started(py, |stepper| Ok(stepper.carry_tag(offset)))
    }

    /// The remaining warnings.
    fn finish(&self, py: Python<'_>, failed: bool) -> PyResult<Vec<String>> {
        let ending = if failed {
            Ending::Failed
        } else {
            Ending::Complete
        };
        let finish = |mut stepper: Stepper| stepper.finish(ending);
        py.detach(|| self.stepper.lock().take().map_or(Ok(Vec::new()), finish))
            .or_raise()
    }
}
