//! The transmitter.

mod bits;
mod request;
mod samples;
mod tones;

use super::{parse, restore};
pub use bits::{ENCODE, SCRAMBLE, SIGNAL, UNPACK};
pub use request::{RATE, REQUEST};
pub use samples::{GAP, PREFIX};
pub use tones::{MAP, PILOTS, TRAINING};
