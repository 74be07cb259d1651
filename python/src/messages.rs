//! The blocks that make, show and convert messages and tags.

#[pyo3::pymodule]
pub mod messages {
    use std::time::Duration;

    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use sidecore::blocks::{self, Number};
    use sidecore::{Complex32, Handle};

    use crate::blocks::Block;
    use crate::errors::OrRaise;
    use crate::pmt::{PyPmt, PyTag};

    type New<T> = PyResult<PyClassInitializer<T>>;

    #[pyclass(frozen, extends = Block)]
    struct MessageDebug(Handle<blocks::MessageDebug>);

    #[pymethods]
    impl MessageDebug {
        #[new]
        fn new(prints_vectors: bool) -> New<Self> {
            Block::extended(Ok(blocks::message_debug(prints_vectors)), Self)
        }

        fn set_vector_print(&self, py: Python<'_>, prints: bool) {
            py.detach(|| self.0.lock().prints_vectors = prints);
        }

        fn count(&self, py: Python<'_>) -> usize {
            py.detach(|| self.0.lock().messages().len())
        }

        fn message(&self, py: Python<'_>, index: usize) -> Option<PyPmt> {
            py.detach(|| self.0.lock().messages().get(index).cloned().map(PyPmt))
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct MessageStrobe(Handle<blocks::MessageStrobe>);

    #[pymethods]
    impl MessageStrobe {
        #[new]
        fn new(message: PyPmt, milliseconds: u64) -> New<Self> {
            let period = Duration::from_millis(milliseconds);
            Block::extended(Ok(blocks::message_strobe(message.0, period)), Self)
        }

        fn set_message(&self, py: Python<'_>, message: PyPmt) {
            py.detach(|| self.0.lock().message = message.0);
        }

        fn message(&self, py: Python<'_>) -> PyPmt {
            PyPmt(py.detach(|| self.0.lock().message.clone()))
        }

        fn set_period(&self, py: Python<'_>, milliseconds: u64) {
            py.detach(|| {
                self.0
                    .lock()
                    .set_period(Duration::from_millis(milliseconds))
            });
        }

        fn period(&self, py: Python<'_>) -> u64 {
            py.detach(|| self.0.lock().period().as_millis() as u64)
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct TagDebug(Handle<blocks::TagDebug>);

    #[pymethods]
    impl TagDebug {
        #[new]
        fn new(item_size: usize, title: &str, key_filter: &str) -> New<Self> {
            Block::extended(blocks::tag_debug(item_size, title, key_filter), Self)
        }

        fn set_key_filter(&self, py: Python<'_>, key: String) {
            py.detach(|| self.0.lock().key_filter = key);
        }

        fn key_filter(&self, py: Python<'_>) -> String {
            py.detach(|| self.0.lock().key_filter.clone())
        }

        fn set_display(&self, py: Python<'_>, displays: bool) {
            py.detach(|| self.0.lock().displays = displays);
        }

        fn set_save_all(&self, py: Python<'_>, saves_all: bool) {
            py.detach(|| self.0.lock().saves_all = saves_all);
        }

        fn tags(&self, py: Python<'_>) -> Vec<PyTag> {
            py.detach(|| self.0.lock().tags().iter().cloned().map(PyTag).collect())
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct TagGate(Handle<blocks::TagGate>);

    #[pymethods]
    impl TagGate {
        #[new]
        fn new(item_size: usize, propagates: bool) -> New<Self> {
            Block::extended(blocks::tag_gate(item_size, propagates), Self)
        }

        fn set_propagation(&self, py: Python<'_>, propagates: bool) {
            py.detach(|| self.0.lock().propagates = propagates);
        }

        fn set_single_key(&self, py: Python<'_>, key: String) {
            py.detach(|| self.0.lock().single_key = key);
        }

        fn single_key(&self, py: Python<'_>) -> String {
            py.detach(|| self.0.lock().single_key.clone())
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct TagsStrobe(Handle<blocks::TagsStrobe>);

    #[pymethods]
    impl TagsStrobe {
        #[new]
        fn new(item_size: usize, key: PyPmt, value: PyPmt, interval: u64) -> New<Self> {
            let made = blocks::tags_strobe(item_size, key.0, value.0, interval);
            Block::extended(made, Self)
        }

        fn set_key(&self, py: Python<'_>, key: PyPmt) {
            py.detach(|| self.0.lock().key = key.0);
        }

        fn set_value(&self, py: Python<'_>, value: PyPmt) {
            py.detach(|| self.0.lock().value = value.0);
        }

        fn set_interval(&self, py: Python<'_>, interval: u64) -> PyResult<()> {
            py.detach(|| self.0.lock().set_interval(interval))
                .or_raise()
        }

        /// The key, the value and the interval.
        fn settings(&self, py: Python<'_>) -> (PyPmt, PyPmt, u64) {
            py.detach(|| {
                let strobe = self.0.lock();
                let [key, value] = [&strobe.key, &strobe.value].map(|part| PyPmt(part.clone()));
                (key, value, strobe.interval())
            })
        }
    }

    #[pyclass(frozen, extends = Block)]
    struct StreamToTaggedStream(Handle<blocks::StreamToTaggedStream>);

    #[pymethods]
    impl StreamToTaggedStream {
        #[new]
        fn new(item_size: usize, vlen: usize, length: u64, key: &str) -> New<Self> {
            let made = blocks::stream_to_tagged_stream(item_size, vlen, length, key);
            Block::extended(made, Self)
        }

        fn set_length(&self, py: Python<'_>, length: u64) -> PyResult<()> {
            py.detach(|| self.0.lock().set_length(length)).or_raise()
        }
    }

    /// `kind` is one of `gr.types`.
    #[pyfunction]
    fn packets(to_pdu: bool, kind: u64, key: &str) -> PyResult<Block> {
        fn make<T: Number>(to_pdu: bool, key: &str) -> PyResult<Block> {
            match to_pdu {
                true => Block::of(Ok(blocks::tagged_stream_to_pdu::<T>(key))),
                false => Block::of(Ok(blocks::pdu_to_tagged_stream::<T>(key))),
            }
        }
        match kind {
            0 => make::<u8>(to_pdu, key),
            1 => make::<i16>(to_pdu, key),
            2 => make::<i32>(to_pdu, key),
            3 => make::<f32>(to_pdu, key),
            4 => make::<Complex32>(to_pdu, key),
            _ => Err(PyValueError::new_err(format!(
                "the type is {kind}, and must be one of gr.types"
            ))),
        }
    }
}
