//! Live sound.

#[pyo3::pymodule]
pub mod audio {
    use pyo3::prelude::*;
    use sidecore::{Handle, audio};

    use crate::blocks::Block;

    #[pyclass(frozen, extends = Block)]
    struct Sink(Handle<audio::Sink>);

    #[pymethods]
    impl Sink {
        #[new]
        fn new(rate: f64, device: &str, ok_to_block: bool) -> PyResult<PyClassInitializer<Self>> {
            Block::extended(audio::sink(rate, device, ok_to_block), Self)
        }

        fn underruns(&self, py: Python<'_>) -> u64 {
            py.detach(|| self.0.lock().underruns())
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct Source(Handle<audio::Source>);

    #[pymethods]
    impl Source {
        #[new]
        fn new(rate: f64, device: &str) -> PyResult<PyClassInitializer<Self>> {
            Block::extended(audio::source(rate, device), Self)
        }

        fn overruns(&self, py: Python<'_>) -> u64 {
            py.detach(|| self.0.lock().overruns())
        }
    }
}
