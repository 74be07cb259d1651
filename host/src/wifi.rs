//! The 802.11a/g/p transmitter and receiver, as programs.

mod frame;
mod rate;
pub mod rx;
pub mod tx;

use sidecore_ipc::atoms::wifi::tx::MAX_PREFIX;

use crate::Error;
pub use frame::{Frame, Tally};
pub use rate::Rate;

fn check_prefix(samples: usize) -> Result<(), Error> {
    if !(1..=MAX_PREFIX).contains(&samples) {
        return Err(Error::Invalid(format!(
            "the prefix is {samples} samples, and must be from 1 to {MAX_PREFIX}"
        )));
    }
    Ok(())
}
