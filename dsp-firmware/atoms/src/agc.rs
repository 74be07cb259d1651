//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const AGC: AtomType = AtomType {
    name: "agc",
    build: |_, _| Err(Refusal::Unsupported),
};
