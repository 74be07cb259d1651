//! Recordings, and pictures of their spectra.

#[pyo3::pymodule]
pub mod recordings {
    use std::path::PathBuf;

    use pyo3::prelude::*;
    use sidecore::Handle;
    use sidecore::blocks::{self, Reading, Writing};
    use sidecore::radios::{self, Spectrum};
    use sidecore::recording::{self, Description};

    use crate::blocks::Block;
    use crate::errors::OrRaise;

    /// A format, a sample rate and a frequency.
    type Described = (Option<String>, Option<f64>, Option<f64>);

    /// A container, a datatype, a sample rate, a frequency and a length.
    type Info = (String, String, Option<f64>, Option<f64>, Option<u64>);

    fn description((format, sample_rate, frequency): Described) -> PyResult<Description> {
        Ok(Description {
            format: format.map(|name| name.parse()).transpose().or_raise()?,
            sample_rate,
            frequency,
        })
    }

    #[pyfunction]
    fn source(
        py: Python<'_>,
        path: PathBuf,
        known: Described,
        part: (bool, u64, u64),
    ) -> PyResult<(Block, Info)> {
        let (repeat, offset, length) = part;
        let reading = Reading {
            repeat,
            offset,
            length,
        };
        let known = description(known)?;
        let opened = py.detach(|| recording::source_with(path, known, reading, None));
        py.check_signals()?;
        let source = opened.or_raise()?;
        let info = source.info();
        let (container, datatype) = (info.container.to_string(), info.datatype.to_string());
        let info = (
            container,
            datatype,
            info.sample_rate,
            info.frequency,
            info.samples,
        );
        Ok((Block((&source).into()), info))
    }

    #[pyfunction]
    fn sink(path: PathBuf, about: Described) -> PyResult<Block> {
        let sink = recording::sink(path, description(about)?).or_raise()?;
        Ok(Block((&sink).into()))
    }

    #[pyfunction]
    fn audio_sink(path: PathBuf, sample_rate: f64) -> PyResult<Block> {
        let sink = recording::audio_sink(path, sample_rate).or_raise()?;
        Ok(Block((&sink).into()))
    }

    #[pyclass(frozen, extends = Block)]
    struct Waterfall(Handle<radios::Waterfall>);

    impl Waterfall {
        fn spectrum(&self, py: Python<'_>) -> PyResult<Spectrum> {
            py.detach(|| self.0.lock().spectrum()).or_raise()
        }
    }

    #[pymethods]
    impl Waterfall {
        #[new]
        fn new(
            window: Vec<f32>,
            sample_rate: f64,
            frequency: Option<f64>,
        ) -> PyResult<PyClassInitializer<Self>> {
            Block::extended(radios::waterfall(&window, sample_rate, frequency), Self)
        }

        fn levels(&self, py: Python<'_>) -> PyResult<Vec<f32>> {
            Ok(self.spectrum(py)?.levels)
        }

        fn peak(&self, py: Python<'_>) -> PyResult<Option<(f64, f64)>> {
            Ok((self.spectrum(py)?.peak()).map(|peak| (peak.offset, peak.level)))
        }

        fn save(&self, py: Python<'_>, path: PathBuf, title: &str) -> PyResult<()> {
            let spectrum = self.spectrum(py)?;
            let save = || spectrum.save(&blocks::file_sink(1, path, Writing::Whole)?, title);
            py.detach(save).or_raise()
        }
    }
}
