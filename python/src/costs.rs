//! What programs cost. Anything with fields crosses as JSON.

use std::path::PathBuf;

use pyo3::prelude::*;
use serde_json::json;
use sidecore_host::costs;

use crate::errors::OrRaise;
use crate::program::program::{Processor, Program};

#[pyclass(frozen)]
pub struct Costs(pub(crate) costs::Costs);

#[pymethods]
impl Costs {
    #[new]
    fn new(py: Python<'_>, processor: &Processor) -> PyResult<Self> {
        py.detach(|| costs::Costs::of(&processor.0))
            .map(Self)
            .or_raise()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    fn unit(&self) -> &'static str {
        self.0.unit().name()
    }

    fn outline(&self, py: Python<'_>, program: &Program) -> PyResult<(String, f64)> {
        let outline = py.detach(|| self.0.outline(&program.0)).or_raise()?;
        Ok((json!(outline).to_string(), outline.sample_rate()))
    }

    fn predict(&self, py: Python<'_>, program: &Program, input: &[u8]) -> PyResult<String> {
        let prediction = py.detach(|| self.0.predict(&program.0, input));
        Ok(json!(prediction.or_raise()?).to_string())
    }

    fn measure(&self, py: Python<'_>, program: &Program, input: &[u8]) -> PyResult<f64> {
        py.detach(|| self.0.measure(&program.0, input)).or_raise()
    }

    fn meter(&self, py: Python<'_>, program: &Program, input: &[u8]) -> PyResult<String> {
        let steps = py.detach(|| self.0.meter(&program.0, input));
        Ok(json!(steps.or_raise()?).to_string())
    }

    fn trace(
        &self,
        py: Python<'_>,
        program: &Program,
        input: &[u8],
        path: PathBuf,
    ) -> PyResult<()> {
        py.detach(|| self.0.trace(&program.0, input, &path))
            .or_raise()
    }
}
