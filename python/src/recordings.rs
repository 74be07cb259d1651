//! Placeholder.

#[pyo3::pymodule]
pub mod recordings {}
