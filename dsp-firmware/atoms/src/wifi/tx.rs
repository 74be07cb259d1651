//! The transmitter.

mod bits;
mod request;
mod samples;
mod tones;

use sidecore_ipc::program::Refusal;
use zerocopy::FromBytes;

pub use bits::{ENCODE, SCRAMBLE, SIGNAL, UNPACK};
pub use request::{RATE, REQUEST};
pub use samples::{GAP, PREFIX};
pub use tones::{MAP, PILOTS, TRAINING};

/// All of an atom's parameters.
fn parsed<T: FromBytes>(parameters: &[u8]) -> Result<T, Refusal> {
    T::read_from_bytes(parameters).or(Err(Refusal::Parameters))
}

/// For [`sidecore_engine::Atom::restore`].
fn restore<T: FromBytes>(into: &mut T, state: &[u8]) -> Result<(), Refusal> {
    *into = T::read_from_bytes(state).or(Err(Refusal::State))?;
    Ok(())
}
