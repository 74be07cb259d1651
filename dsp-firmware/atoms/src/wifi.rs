//! The atoms of the 802.11 OFDM PHY, and of its low MAC.

mod air;
mod cancel;
mod large;
pub mod mac;
pub mod rx;
pub mod tx;

use sidecore_ipc::program::Refusal;
use zerocopy::FromBytes;

pub use cancel::CANCEL;

/// All of an atom's parameters: `()` if it has none.
fn parse<T: FromBytes>(parameters: &[u8]) -> Result<T, Refusal> {
    T::read_from_bytes(parameters).or(Err(Refusal::Parameters))
}

/// Implements `state` and `restore`, for an atom whose `state` field is all that it remembers.
macro_rules! remembers_state {
    () => {
        fn state(&self) -> &[u8] {
            zerocopy::IntoBytes::as_bytes(&self.state)
        }

        fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
            crate::wifi::restore(&mut self.state, state)
        }
    };
}
use remembers_state;

/// For [`sidecore_engine::Atom::restore`].
fn restore<T: FromBytes>(into: &mut T, state: &[u8]) -> Result<(), Refusal> {
    *into = T::read_from_bytes(state).or(Err(Refusal::State))?;
    Ok(())
}
