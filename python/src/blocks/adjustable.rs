//! One class for all the small blocks, whose setters and getters are found by name.

use std::sync::Arc;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use sidecore::{AnyHandle, Handle};

use super::Block;
use crate::errors::OrRaise;

type Method = Box<dyn Fn(&Bound<'_, PyAny>) -> PyResult<Py<PyAny>> + Send + Sync>;

#[pyclass(frozen, extends = Block)]
pub struct Adjustable(Vec<(&'static str, Method)>);

#[pymethods]
impl Adjustable {
    /// The block that GNU Radio calls `stem`, or with a `kind`, its sibling for that type.
    #[new]
    fn new(
        stem: &str,
        kind: &str,
        arguments: Bound<'_, PyTuple>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let Made { block, methods } = super::table::make(stem, kind, &Arguments(arguments))?;
        Ok(PyClassInitializer::from(Block(block)).add_subclass(Self(methods)))
    }

    fn call(&self, name: &str, argument: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        let found = self.0.iter().find(|(known, _)| *known == name);
        found
            .ok_or_else(|| PyAttributeError::new_err(name.to_owned()))?
            .1(argument)
    }
}

/// A type that Python can pass.
pub trait Argument: for<'py> FromPyObjectOwned<'py> + Send + 'static {}

impl<T: for<'py> FromPyObjectOwned<'py> + Send + 'static> Argument for T {}

/// A type that Python can be given.
pub trait Answer: for<'py> IntoPyObject<'py> + Send + 'static {}

impl<T: for<'py> IntoPyObject<'py> + Send + 'static> Answer for T {}

pub struct Arguments<'py>(Bound<'py, PyTuple>);

impl Arguments<'_> {
    pub fn get<T: Argument>(&self, index: usize) -> PyResult<T> {
        self.0.get_item(index)?.extract().map_err(Into::into)
    }

    /// Calls `make`, which may wait for a file, without the GIL.
    pub fn waiting<T: Send>(&self, make: impl FnOnce() -> T + Send) -> T {
        self.0.py().detach(make)
    }
}

/// A block and its methods.
pub struct Made {
    block: AnyHandle,
    methods: Vec<(&'static str, Method)>,
}

/// Gathers the methods of `T`, which stands for a block.
pub struct Builder<T>(Arc<T>, Made);

pub fn made<T>(made: sidecore::Result<T>) -> PyResult<Builder<T>>
where
    for<'a> &'a T: Into<AnyHandle>,
{
    let owner = made.or_raise()?;
    let (block, methods) = ((&owner).into(), Vec::new());
    Ok(Builder(Arc::new(owner), Made { block, methods }))
}

impl<T: Send + Sync + 'static> Builder<T> {
    pub fn method<A: Argument, R: Answer>(
        mut self,
        name: &'static str,
        call: impl Fn(&T, A) -> sidecore::Result<R> + Send + Sync + 'static,
    ) -> Self {
        let owner = self.0.clone();
        let method = move |argument: &Bound<'_, PyAny>| {
            let (py, value) = (
                argument.py(),
                argument.extract().map_err(Into::<PyErr>::into)?,
            );
            py.detach(|| call(&owner, value))
                .or_raise()?
                .into_py_any(py)
        };
        self.1.methods.push((name, Box::new(method)));
        self
    }

    pub fn done(self) -> Made {
        self.1
    }
}

impl<B: sidecore::Block> Builder<Handle<B>> {
    pub fn set<A: Argument>(
        self,
        name: &'static str,
        set: fn(&mut B, A) -> sidecore::Result<()>,
    ) -> Self {
        self.method(name, move |block, value| set(&mut block.lock(), value))
    }

    /// A setter that cannot fail.
    pub fn put<A: Argument>(self, name: &'static str, put: fn(&mut B, A)) -> Self {
        self.method(name, move |block, value| {
            put(&mut block.lock(), value);
            Ok(())
        })
    }

    pub fn get<R: Answer>(self, name: &'static str, get: fn(&B) -> R) -> Self {
        self.method(name, move |block, _: Option<bool>| Ok(get(&block.lock())))
    }
}
