//! Convolutional codes of constraint length 7: an encoder and a soft Viterbi decoder.
//!
//! - Format: a bit is a byte, 0 or 1. A soft value is positive for a 1, and 0 if nothing is known.
//! - Quantising: soft values become integers within [`Code::limit`], at a gain that each block of
//!   about 256 sets for itself.
//! - Metrics: exact for those integers. They cannot overflow.
//! - Windows: long input is decoded in overlapped windows, up to four at once. Their layout depends
//!   on the code and the length alone.
//!
//! [`Encoder`] and [`Decoder`] work on streams. The decoder's parts work on plain slices:
//! [`quantise`], [`Depuncturer`] and [`Viterbi`]. [`Running`] decodes a frame as it arrives.

mod code;
mod decoder;
mod depuncture;
mod encoder;
mod quantise;
mod trellis;
mod viterbi;

pub use code::{Code, Design, Frame, MAX_FIRING, MAX_PATTERN, MEMORY, Pattern, STATES};
pub use decoder::Decoder;
pub use depuncture::Depuncturer;
pub use encoder::Encoder;
pub use quantise::{Soft, quantise};
pub use viterbi::{InTurn, MAX_HOP, MAX_RUN, Progress, Running, Viterbi};
