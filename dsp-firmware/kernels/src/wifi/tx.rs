//! The transmitter's maths. A bit is a byte that is 0 or 1.

mod bits;
pub mod rows;
mod samples;
mod tones;

pub use bits::{MEMORY, Scrambler, WORD, encode, encode_in_turn, signal, unpack};
pub use samples::extend;
pub use tones::{Mapper, add_pilots, training};

/// I, then Q.
pub type Sample = [i16; 2];

/// A frame's rms is 2 to this power.
pub const RMS_BITS: u32 = 11;

/// Tones have this many more bits than the samples that their transform sums to.
const TONE_BITS: u32 = 5;
