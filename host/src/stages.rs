//! The stock [`crate::Stage`]s: each checks its arguments, and designs its atoms' parameters.

pub mod agc;
pub mod dc;
pub mod demod;
pub mod fec;
pub mod fft;
pub mod fir;
pub mod iir;
pub mod lanes;
pub mod power;
pub mod resample;
pub mod rotate;
pub mod wifi;
