//! The 802.11 atoms.

pub mod rx;
pub mod tx;
