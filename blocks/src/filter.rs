//! Float filters on the CPU, and filter design.

pub mod convolver;
mod fir;
pub mod firdes;
pub mod window;

pub use fir::{FirFilter, fir_filter_ccf, fir_filter_fff};
pub use window::Window;
