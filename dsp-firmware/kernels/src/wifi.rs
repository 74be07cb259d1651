//! The OFDM PHY of 802.11a, g, p, n and ac, and what a low MAC works out.

pub mod aggregate;
pub mod cancel;
pub mod header;
pub mod newer;
pub mod rx;
pub mod sense;
pub mod standard;
pub mod tx;
