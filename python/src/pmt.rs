//! PMTs and tags between Python and Rust. Take or return a [`PyPmt`] or a [`PyTag`].
//!
//! In Python a PMT has a `_kind`, which says what its `_value` is:
//!
//! | kind | value |
//! |---|---|
//! | `nil`, `bool`, `symbol`, `long`, `uint64`, `double`, `complex` | Python's own |
//! | `pair` | a list of two PMTs |
//! | `dict` | the same: its newest entry as a pair, and the dictionary of the rest |
//! | `tuple`, `vector` | a list of PMTs |
//! | `uniform` | a NumPy array |

use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::{IntoPyObjectExt, intern};
use sidecore::pmt::Uniform;
use sidecore::{Pmt, Tag};

/// How deep values may lie in one another. The length of a list does not count.
const DEPTH: usize = 100;

type Object<'py> = Bound<'py, PyAny>;

/// A `sidecore.pmt` value, or one of GNU Radio's.
pub struct PyPmt(pub Pmt);

/// A `gr.tag_t`, or anything with its four attributes.
pub struct PyTag(pub Tag);

fn base<'py>(py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let import = || py.import("sidecore.pmt._base").map(Bound::unbind);
    MODULE.get_or_try_init(py, import)?.bind(py).getattr(name)
}

macro_rules! uniform {
    ($($variant:ident),*) => {
        fn uniform_from(array: &Object<'_>) -> PyResult<Uniform> {
            $(if let Ok(array) = array.cast::<PyArray1<_>>() {
                return Ok(Uniform::$variant(array.to_vec()?.into()));
            })*
            Err(PyTypeError::new_err("no uniform vector has this array's type"))
        }

        fn array_from<'py>(py: Python<'py>, numbers: &Uniform) -> Object<'py> {
            match numbers {
                $(Uniform::$variant(numbers) => PyArray1::from_slice(py, numbers).into_any()),*
            }
        }
    };
}

uniform!(U8, S8, U16, S16, U32, S32, U64, S64, F32, F64, C32, C64);

fn parts<'py>(object: &Object<'py>) -> PyResult<(String, Object<'py>)> {
    let py = object.py();
    let kind = object.getattr(intern!(py, "_kind"))?.extract()?;
    Ok((kind, object.getattr(intern!(py, "_value"))?))
}

fn read(object: &Object<'_>, depth: usize) -> PyResult<Pmt> {
    if depth > DEPTH {
        return Err(PyValueError::new_err(format!(
            "pmt: values lie more than {DEPTH} deep in one another, or one contains itself"
        )));
    }
    let inner = |object: &Object<'_>| read(object, depth + 1);
    let all = |values: &Object<'_>| -> PyResult<_> {
        values.try_iter()?.map(|value| inner(&value?)).collect()
    };
    let (mut kind, mut value) = parts(object)?;
    let mut firsts = Vec::new();
    while kind == "pair" {
        firsts.push(inner(&value.get_item(0)?)?);
        (kind, value) = parts(&value.get_item(1)?)?;
    }
    let last = match kind.as_str() {
        "nil" => Pmt::Nil,
        "bool" => Pmt::Bool(value.extract()?),
        "symbol" => value.extract::<String>()?.as_str().into(),
        "long" => Pmt::Long(value.extract()?),
        "uint64" => Pmt::U64(value.extract()?),
        "double" => Pmt::Double(value.extract()?),
        "complex" => Pmt::Complex(value.extract()?),
        "tuple" => Pmt::Tuple(all(&value)?),
        "vector" => Pmt::Vector(all(&value)?),
        "uniform" => uniform_from(&value)?.into(),
        "dict" => {
            let mut entries = Vec::new();
            while kind == "dict" {
                let (_, entry) = parts(&value.get_item(0)?)?;
                entries.push((inner(&entry.get_item(0)?)?, inner(&entry.get_item(1)?)?));
                (kind, value) = parts(&value.get_item(1)?)?;
            }
            Pmt::dict(entries)
        }
        _ => return Err(PyValueError::new_err("pmt: PMT_EOF cannot be sent")),
    };
    Ok((firsts.into_iter().rev()).fold(last, |rest, first| Pmt::pair(first, rest)))
}

/// The `sidecore.pmt` value for `pmt`, whichever `pmt` module the calling code has.
pub fn object<'py>(py: Python<'py>, mut pmt: &Pmt) -> PyResult<Object<'py>> {
    let class = base(py, "pmt_base")?;
    let make = |kind: &str, value: Object<'py>| class.call1((kind, value));
    let cell = |kind: &str, first, second| make(kind, [first, second].into_bound_py_any(py)?);
    let all = |values: &[Pmt]| {
        let objects = values.iter().map(|value| object(py, value));
        objects.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
    };
    let mut firsts = Vec::new();
    let last = loop {
        break match pmt {
            Pmt::Pair(pair) => {
                firsts.push(object(py, &pair.0)?);
                pmt = &pair.1;
                continue;
            }
            Pmt::Nil => base(py, "PMT_NIL"),
            Pmt::Bool(truth) => base(py, if *truth { "PMT_T" } else { "PMT_F" }),
            Pmt::Symbol(text) => make("symbol", text.into_bound_py_any(py)?),
            Pmt::Long(number) => make("long", number.into_bound_py_any(py)?),
            Pmt::U64(number) => make("uint64", number.into_bound_py_any(py)?),
            Pmt::Double(number) => make("double", number.into_bound_py_any(py)?),
            Pmt::Complex(number) => make("complex", number.into_bound_py_any(py)?),
            Pmt::Tuple(values) => make("tuple", all(values)?),
            Pmt::Vector(values) => make("vector", all(values)?),
            Pmt::Uniform(numbers) => make("uniform", array_from(py, numbers)),
            Pmt::Dict(entries) => {
                (entries.iter().rev()).try_fold(base(py, "PMT_NIL")?, |rest, (key, value)| {
                    let entry = cell("pair", object(py, key)?, object(py, value)?)?;
                    cell("dict", entry, rest)
                })
            }
        };
    };
    (firsts.into_iter().rev()).try_fold(last?, |rest, first| cell("pair", first, rest))
}

impl FromPyObject<'_, '_> for PyPmt {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        read(&base(object.py(), "own")?.call1((object,))?, 0).map(Self)
    }
}

impl<'py> IntoPyObject<'py> for PyPmt {
    type Target = PyAny;
    type Output = Object<'py>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Object<'py>> {
        base(py, "for_user")?.call1((object(py, &self.0)?,))
    }
}

impl FromPyObject<'_, '_> for PyTag {
    type Error = PyErr;

    fn extract(tag: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let Ok(offset) = tag.getattr("offset") else {
            let kind = tag.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "a gr.tag_t is needed here, not this {kind}. gr.python_to_tag() makes one."
            )));
        };
        let wrong = |_| format!("a tag's offset is {offset}, and must be a whole number from 0 up");
        let part = |name| Ok::<_, PyErr>(tag.getattr(name)?.extract::<PyPmt>()?.0);
        Ok(Self(Tag {
            offset: (offset.extract().map_err(wrong)).map_err(PyValueError::new_err)?,
            key: part("key")?,
            value: part("value")?,
            source: part("srcid")?,
        }))
    }
}

impl<'py> IntoPyObject<'py> for PyTag {
    type Target = PyAny;
    type Output = Object<'py>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Object<'py>> {
        static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let Self(tag) = self;
        let [key, value, source] = [tag.key, tag.value, tag.source].map(PyPmt);
        (CLASS.import(py, "sidecore._tags", "tag_t")?).call1((tag.offset, key, value, source))
    }
}

#[pymodule]
pub mod pmt {
    use pyo3::prelude::*;
    use sidecore::Pmt;

    use super::{Object, PyPmt, object};
    use crate::errors::OrRaise;

    #[pyfunction]
    fn write(value: PyPmt) -> String {
        value.0.to_string()
    }

    #[pyfunction]
    fn equal(x: PyPmt, y: PyPmt) -> bool {
        x.0 == y.0
    }

    #[pyfunction]
    fn to_bytes(value: PyPmt) -> PyResult<Vec<u8>> {
        value.0.to_bytes().or_raise()
    }

    #[pyfunction]
    fn from_bytes<'py>(py: Python<'py>, data: &[u8]) -> PyResult<Object<'py>> {
        object(py, &Pmt::from_prefix(data).or_raise()?.0)
    }
}
