//! Placeholder.

#[pyo3::pymodule]
pub mod fec {}
