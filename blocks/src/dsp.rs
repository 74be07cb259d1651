//! Blocks that run in the firmware.

mod fir;
mod loopback;
mod offload;

use sidecore_host::{Backend, DEFAULT_SCALE, Rounding};

pub use fir::{FirDsp, fir_ccf_dsp, fir_fff_dsp};
pub use loopback::{Loopback, loopback_cc, loopback_ci16};

/// How a block's samples become fixed point, and where it runs. A number converts to this as
/// the scale.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A multiplier: fixed = round(x · scale).
    pub scale: f64,
    /// How that rounds.
    pub rounding: Rounding,
    /// Where the firmware runs.
    pub backend: Backend,
}

impl Options {
    /// The same, with another rounding.
    #[must_use]
    pub fn rounding(self, rounding: Rounding) -> Self {
        Self { rounding, ..self }
    }

    /// The same, on another back end.
    #[must_use]
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }
}

impl From<f64> for Options {
    fn from(scale: f64) -> Self {
        Self {
            scale,
            rounding: Rounding::Nearest,
            backend: Backend::Auto,
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        DEFAULT_SCALE.into()
    }
}
