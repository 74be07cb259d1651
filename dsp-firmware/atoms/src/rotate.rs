//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const ROTATE: AtomType = AtomType {
    name: "rotate",
    build: |_, _| Err(Refusal::Unsupported),
};
