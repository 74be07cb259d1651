//! The transmitter.

mod bits;
mod newer;
mod request;
mod samples;
mod tones;

use super::{parse, restore};
pub use bits::{ENCODE, SCRAMBLE, SIGNAL, UNPACK};
pub use newer::*;
pub use request::{RATE, REQUEST};
pub use samples::{GAP, GAP_NEWER, PREFIX, PREFIX_NEWER};
pub use tones::{MAP, PILOTS, TRAINING};
