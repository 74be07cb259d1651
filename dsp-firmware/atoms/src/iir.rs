//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const IIR: AtomType = AtomType {
    name: "iir",
    build: |_, _| Err(Refusal::Unsupported),
};
