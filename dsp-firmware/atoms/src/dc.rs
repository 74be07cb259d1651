//! Placeholder.

use sidecore_engine::AtomType;
use sidecore_ipc::program::Refusal;

/// Placeholder.
pub const DC_BLOCKER: AtomType = AtomType {
    name: "dc_blocker",
    build: |_, _| Err(Refusal::Unsupported),
};
