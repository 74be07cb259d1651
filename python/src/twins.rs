//! Placeholder.

#[pyo3::pymodule]
pub mod twins {}
