//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const RESAMPLE: AtomType = AtomType {
    name: "resample",
    build: |_, _| Err(Refusal::Unsupported),
};
