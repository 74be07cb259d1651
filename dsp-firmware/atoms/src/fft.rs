//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const FFT: AtomType = AtomType {
    name: "fft",
    build: |_, _| Err(Refusal::Unsupported),
};
