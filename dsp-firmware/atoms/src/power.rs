//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const POWER: AtomType = AtomType {
    name: "power",
    build: |_, _| Err(Refusal::Unsupported),
};
