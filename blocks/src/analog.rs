//! Sources, FM and AM, gain control and squelch, in floats on the CPU.

mod agc;
mod deemphasis;
mod demodulator;
mod modulator;
mod noise;
mod rail;
mod receivers;
mod signal;
mod source;
mod squelch;
mod transmitters;

pub use agc::{Agc, agc_cc, agc_ff, agc2_cc, agc2_ff};
pub use deemphasis::{Deemphasis, fm_deemph};
pub use demodulator::{QuadratureDemod, quadrature_demod_cf};
pub use modulator::*;
pub use noise::*;
pub use rail::*;
pub use receivers::*;
pub use signal::*;
pub use squelch::*;
pub use transmitters::*;
