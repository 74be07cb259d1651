//! The atoms of the 802.11 OFDM PHY.

pub mod rx;
pub mod tx;
