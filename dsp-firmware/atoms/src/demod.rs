//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const DEMODULATE: AtomType = AtomType {
    name: "demodulate",
    build: |_, _| Err(Refusal::Unsupported),
};
