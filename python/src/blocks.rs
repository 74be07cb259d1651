//! The base of every block, and the module `blocks`.

mod adjustable;
mod table;

use pyo3::PyClass;
use pyo3::prelude::*;
use sidecore::{AnyHandle, Handle};

use crate::errors::OrRaise;
pub use adjustable::Adjustable;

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
