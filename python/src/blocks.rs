//! The base of every block, and the blocks that ignore their items' type.

use std::path::PathBuf;

use pyo3::PyClass;
use pyo3::prelude::*;
use sidecore::blocks::{self, Reading, Writing};
use sidecore::{AnyHandle, Handle};

use crate::errors::OrRaise;

#[pyclass(frozen, subclass)]
pub struct Block(pub AnyHandle);

impl Block {
    pub fn of<B: sidecore::Block>(made: sidecore::Result<Handle<B>>) -> PyResult<Self> {
        Ok(Self((&made.or_raise()?).into()))
    }

    /// A `Block` that is also the subclass that `wrap` makes.
    pub fn extended<B: sidecore::Block, S: PyClass<BaseType = Self>>(
        made: sidecore::Result<Handle<B>>,
        wrap: impl FnOnce(Handle<B>) -> S,
    ) -> PyResult<PyClassInitializer<S>> {
        let handle = made.or_raise()?;
        Ok(PyClassInitializer::from(Self((&handle).into())).add_subclass(wrap(handle)))
    }
}

#[pyclass(frozen, extends = Block)]
pub struct Head(Handle<blocks::Head>);

#[pymethods]
impl Head {
    #[new]
    fn new(item_size: usize, length: u64) -> PyResult<PyClassInitializer<Self>> {
        Block::extended(blocks::head(item_size, length), Self)
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| self.0.lock().reset());
    }

    fn set_length(&self, py: Python<'_>, length: u64) {
        py.detach(|| self.0.lock().set_length(length));
    }
}

#[pyfunction]
pub fn file_source(
    item_size: usize,
    path: PathBuf,
    repeat: bool,
    offset: u64,
    length: u64,
) -> PyResult<Block> {
    Block::of(blocks::file_source(
        item_size,
        path,
        Reading {
            repeat,
            offset,
            length,
        },
    ))
}

#[pyclass(frozen, extends = Block)]
pub struct FileSink(Handle<blocks::FileSink>);

#[pymethods]
impl FileSink {
    #[new]
    fn new(item_size: usize, path: PathBuf, append: bool) -> PyResult<PyClassInitializer<Self>> {
        let writing = if append {
            Writing::Append
        } else {
            Writing::Replace
        };
        Block::extended(blocks::file_sink(item_size, path, writing), Self)
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| self.0.lock().close());
    }
}

#[pyfunction]
pub fn null_source(item_size: usize) -> PyResult<Block> {
    Block::of(blocks::null_source(item_size))
}

#[pyfunction]
pub fn null_sink(item_size: usize) -> PyResult<Block> {
    Block::of(blocks::null_sink(item_size))
}

#[pyfunction]
pub fn regroup(to_vector: bool, item_size: usize, length: usize) -> PyResult<Block> {
    let make = if to_vector {
        blocks::stream_to_vector
    } else {
        blocks::vector_to_stream
    };
    Block::of(make(item_size, length))
}

#[pyfunction]
pub fn interleaved_to_complex(shorts: bool, vector_input: bool, scale: f64) -> PyResult<Block> {
    let make = if shorts {
        blocks::interleaved_short_to_complex
    } else {
        blocks::interleaved_char_to_complex
    };
    Block::of(make(vector_input, scale))
}

#[pyfunction]
pub fn short_to_float(vlen: usize, scale: f64) -> PyResult<Block> {
    Block::of(blocks::short_to_float(vlen, scale))
}
