//! The OFDM PHY of 802.11a, g and p.

pub mod rx;
pub mod standard;
pub mod tx;
