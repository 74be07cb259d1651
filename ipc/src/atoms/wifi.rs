//! The 802.11 atoms.

pub mod mac;
pub mod newer;
pub mod rx;
pub mod tx;
