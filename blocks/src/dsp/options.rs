//! The arguments that every DSP block has.

use std::path::PathBuf;
use std::time::Duration;

use sidecore_host::{Backend, DEFAULT_SCALE, Latency, OnFault, Rounding, Setup};

/// How a block's samples become fixed point, and where it runs. A number converts to this as
/// the scale, and so does a back end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A multiplier: fixed = round(x · scale).
    pub scale: f64,
    /// Whether a scale that follows the signal takes its place.
    pub auto_scale: bool,
    /// How that rounds.
    pub rounding: Rounding,
    /// Where the firmware runs.
    pub backend: Backend,
    /// A stock image's name or any image's path, in place of the back end's usual one.
    pub firmware: Option<PathBuf>,
    /// What a failure of the firmware leads to.
    pub on_fault: OnFault,
    /// How many cores the firmware has. A chain's has the most that any of its blocks asks for.
    pub cores: usize,
    /// Whether to favour throughput or latency. A chain's is low if any of its blocks' is.
    pub latency: Latency,
    /// The time from publishing a buffer to seeing its reply, beyond which a miss is counted. A
    /// chain has the shortest of its blocks'.
    pub deadline: Option<Duration>,
}

impl Options {
    /// A scale that keeps headroom by itself: Python's `scale="auto"`.
    pub fn auto() -> Self {
        Self {
            auto_scale: true,
            ..Self::default()
        }
    }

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

    /// The same, with another image.
    #[must_use]
    pub fn firmware(self, firmware: Option<PathBuf>) -> Self {
        Self { firmware, ..self }
    }

    /// The same, with another answer to a failure of the firmware.
    #[must_use]
    pub fn on_fault(self, on_fault: OnFault) -> Self {
        Self { on_fault, ..self }
    }

    /// The same, favouring throughput or latency.
    #[must_use]
    pub fn latency(self, latency: Latency) -> Self {
        Self { latency, ..self }
    }

    /// The same, with another deadline.
    #[must_use]
    pub fn deadline(self, deadline: Option<Duration>) -> Self {
        Self { deadline, ..self }
    }

    /// The same, spread over so many of the firmware's cores.
    #[must_use]
    pub fn cores(self, cores: usize) -> Self {
        Self { cores, ..self }
    }

    /// What to start for it.
    pub fn setup(&self) -> Setup {
        Setup::from(self.backend)
            .firmware(self.firmware.clone())
            .cores(self.cores)
            .latency(self.latency)
    }
}

impl From<f64> for Options {
    fn from(scale: f64) -> Self {
        Self {
            scale,
            auto_scale: false,
            rounding: Rounding::Nearest,
            backend: Backend::Auto,
            firmware: None,
            on_fault: OnFault::Recover,
            cores: 1,
            latency: Latency::Normal,
            deadline: None,
        }
    }
}

impl From<Backend> for Options {
    fn from(backend: Backend) -> Self {
        Self::default().backend(backend)
    }
}

impl Default for Options {
    fn default() -> Self {
        DEFAULT_SCALE.into()
    }
}
