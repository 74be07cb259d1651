//! FM demodulation and gain control in floats, on the CPU.

mod agc;
mod deemphasis;
mod demodulator;

pub use agc::{Agc, agc_cc, agc_ff};
pub use deemphasis::{Deemphasis, fm_deemph};
pub use demodulator::{QuadratureDemod, quadrature_demod_cf};
