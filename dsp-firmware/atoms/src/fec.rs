//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const ENCODE: AtomType = AtomType {
    name: "encode",
    build: |_, _| Err(Refusal::Unsupported),
};

/// Placeholder.
pub const VITERBI: AtomType = AtomType {
    name: "viterbi",
    build: |_, _| Err(Refusal::Unsupported),
};
