//! Blocks that run in the firmware.

mod block;
mod fec;
mod filters;
mod fir;
mod loopback;
mod member;
mod offload;
mod options;
mod receivers;
mod stock;
mod tempered;

pub use block::DspBlock;
pub use fec::*;
pub use filters::*;
pub use fir::{FirDsp, fir_ccf_dsp, fir_fff_dsp};
pub use loopback::{Loopback, loopback_cc, loopback_ci16};
pub use member::Member;
pub use offload::{Offload, Pace};
pub use options::Options;
pub use receivers::*;
pub use stock::*;
