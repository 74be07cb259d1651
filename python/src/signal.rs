//! The sources, loops and resamplers of `analog`, `digital` and `filter`. Their methods take and
//! give only numbers, so one class serves them all.

/// A [`Tunable`] of `$made`, with these getters, setters and further methods. `$via` leads from
/// the block to the part that has them.
macro_rules! tunable {
    (
        $py:ident, $made:expr, $(via $via:ident,)? get[$($get:ident),*], set[$($set:ident),*]
        $(, $name:pat => |$block:ident, $values:pat_param| $body:expr)*
    ) => {
        Tunable::wrap($py, $made, |block, name, values| {
            $(let block = block.$via();)?
            match (name, values) {
                $((stringify!($get), []) => Some(Ok(block.$get().number())),)*
                $((stringify!($set), &[value]) => Some(block.$set(value).map(Answer::number)),)*
                $(($name, $values) => {
                    let $block = block;
                    Some($body.map(Answer::number))
                })*
                _ => None,
            }
        })
    };
}

mod analog;
mod digital;
mod filter;

use pyo3::exceptions::{PyAttributeError, PyValueError};
use pyo3::prelude::*;
use sidecore::{Handle, Result};

use crate::blocks::Block;
use crate::errors::OrRaise;

#[pyo3::pymodule]
pub mod signal {
    #[pymodule_export]
    use super::Tunable;
    #[pymodule_export]
    use super::analog::{
        Fm, agc2, am_demod, fm_preemph, frequency_modulator, noise_source, rail, sig_source,
        squelch,
    };
    #[pymodule_export]
    use super::digital::{
        Constellation, binary_slicer, chunks_to_symbols, costas_loop, differential, map,
        symbol_sync,
    };
    #[pymodule_export]
    use super::filter::{
        arb_resampler, arb_resampler_design, gaussian, hilbert, hilbert_fc, iir_filter,
        mmse_resampler, optfir, pm_remez,
    };
}

type Made = PyResult<Py<Tunable>>;

/// What a method gives, or `None` if there is no such method for these values.
type Reply = Option<Result<f64>>;
type Methods = dyn Fn(&str, &[f64]) -> Reply + Send + Sync;

trait Answer {
    fn number(self) -> f64;
}

impl Answer for () {
    fn number(self) -> f64 {
        0.0
    }
}

impl Answer for usize {
    fn number(self) -> f64 {
        self as f64
    }
}

impl Answer for f64 {
    fn number(self) -> f64 {
        self
    }
}

/// A block whose methods are called by name.
#[pyclass(frozen, extends = Block)]
pub struct Tunable(Box<Methods>);

impl Tunable {
    fn wrap<B: sidecore::Block>(
        py: Python<'_>,
        made: Result<Handle<B>>,
        methods: fn(&mut B, &str, &[f64]) -> Reply,
    ) -> Made {
        let wrap = |block: Handle<B>| {
            Self(Box::new(move |name, values| {
                methods(&mut block.lock(), name, values)
            }))
        };
        Py::new(py, Block::extended(made, wrap)?)
    }
}

#[pymethods]
impl Tunable {
    fn call(&self, py: Python<'_>, name: &str, values: Vec<f64>) -> PyResult<f64> {
        let reply = py.detach(|| self.0(name, &values));
        let unknown = || PyAttributeError::new_err(format!("the block has no method {name}"));
        reply.ok_or_else(unknown)?.or_raise()
    }
}

fn unknown(kind: &str) -> PyErr {
    PyValueError::new_err(format!("there is no {kind}"))
}

/// Values in single precision. A complex one is two.
fn floats(values: &[f64]) -> Vec<f32> {
    values.iter().map(|value| *value as f32).collect()
}

fn complex(values: &[f64]) -> Vec<sidecore::Complex32> {
    let pairs = values.as_chunks().0.iter();
    pairs
        .map(|&[re, im]| sidecore::Complex32::new(re as f32, im as f32))
        .collect()
}
