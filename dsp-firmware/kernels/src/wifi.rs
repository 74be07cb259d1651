//! The OFDM PHY of 802.11a, g and p, and what a low MAC works out.

pub mod cancel;
pub mod header;
pub mod rx;
pub mod sense;
pub mod standard;
pub mod tx;
