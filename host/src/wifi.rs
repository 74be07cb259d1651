//! The 802.11a/g/p transmitter and receiver, as programs.

mod frame;
mod rate;
pub mod rx;
pub mod tx;

pub use frame::{Frame, Tally};
pub use rate::Rate;
