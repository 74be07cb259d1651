//! Vector sources and sinks, whose item type is that of a NumPy array.

use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use sidecore::{Complex32, Handle, Sample, Tag, blocks};

use crate::blocks::Block;
use crate::errors::OrRaise;
use crate::pmt::PyTag;

/// Calls `$make::<T>(…)` for the element type `T` of `$array`.
macro_rules! by_type {
    ($array:ident, $make:ident($($argument:expr),*)) => {
        by_type!($array, $make, ($($argument),*), Complex32, f32, i32, i16, u8)
    };
    ($array:ident, $make:ident, $arguments:tt, $($type:ty),+) => {
        $(if $array.is_instance_of::<PyArray1<$type>>() { $make::<$type> $arguments } else)+ {
            Err(PyTypeError::new_err("no stream has this array's type"))
        }
    };
}

fn samples<T: Element>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    Ok(array.cast::<PyArray1<T>>()?.to_vec()?)
}

trait Source: Send + Sync {
    fn rewind(&self);
    fn set_repeat(&self, repeat: bool);
    fn set_data(&self, array: &Bound<'_, PyAny>, tags: Vec<Tag>) -> PyResult<()>;
}

impl<T: Sample + Element> Source for Handle<blocks::VectorSource<T>> {
    fn rewind(&self) {
        self.lock().rewind();
    }

    fn set_repeat(&self, repeat: bool) {
        self.lock().set_repeat(repeat);
    }

    fn set_data(&self, array: &Bound<'_, PyAny>, tags: Vec<Tag>) -> PyResult<()> {
        let data = samples(array)?;
        let set = || {
            let mut source = self.lock();
            source.set_data(data).map(|()| source.set_tags(tags))
        };
        array.py().detach(set).or_raise()
    }
}

#[pyclass(frozen, extends = Block)]
pub struct VectorSource(Box<dyn Source>);

#[pymethods]
impl VectorSource {
    #[new]
    fn new(
        array: &Bound<'_, PyAny>,
        repeat: bool,
        vlen: usize,
    ) -> PyResult<PyClassInitializer<Self>> {
        fn make<T: Sample + Element>(
            array: &Bound<'_, PyAny>,
            repeat: bool,
            vlen: usize,
        ) -> PyResult<PyClassInitializer<VectorSource>> {
            let made = blocks::vector_source(samples::<T>(array)?, repeat, vlen);
            Block::extended(made, |source| VectorSource(Box::new(source)))
        }
        by_type!(array, make(array, repeat, vlen))
    }

    fn rewind(&self, py: Python<'_>) {
        py.detach(|| self.0.rewind());
    }

    fn set_repeat(&self, py: Python<'_>, repeat: bool) {
        py.detach(|| self.0.set_repeat(repeat));
    }

    fn set_data(&self, array: &Bound<'_, PyAny>, tags: Vec<PyTag>) -> PyResult<()> {
        self.0
            .set_data(array, tags.into_iter().map(|tag| tag.0).collect())
    }
}

trait Sink: Send + Sync {
    fn reset(&self);
    fn tags(&self) -> Vec<Tag>;
    fn array<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny>;
}

impl<T: Sample + Element> Sink for Handle<blocks::VectorSink<T>> {
    fn reset(&self) {
        self.lock().reset();
    }

    fn tags(&self) -> Vec<Tag> {
        self.lock().tags().into()
    }

    fn array<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        PyArray1::from_vec(py, py.detach(|| self.lock().data().to_vec())).into_any()
    }
}

#[pyclass(frozen, extends = Block)]
pub struct VectorSink(Box<dyn Sink>);

#[pymethods]
impl VectorSink {
    #[new]
    fn new(like: &Bound<'_, PyAny>, vlen: usize) -> PyResult<PyClassInitializer<Self>> {
        fn make<T: Sample + Element>(vlen: usize) -> PyResult<PyClassInitializer<VectorSink>> {
            Block::extended(blocks::vector_sink::<T>(vlen), |sink| {
                VectorSink(Box::new(sink))
            })
        }
        by_type!(like, make(vlen))
    }

    fn reset(&self, py: Python<'_>) {
        py.detach(|| self.0.reset());
    }

    fn tags(&self, py: Python<'_>) -> Vec<PyTag> {
        py.detach(|| self.0.tags()).into_iter().map(PyTag).collect()
    }

    fn array<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        self.0.array(py)
    }
}
