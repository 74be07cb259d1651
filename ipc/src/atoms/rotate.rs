//! The parameters of the mixer.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Multiplies 32-bit complex samples by an oscillator. Its parameters are a [`Rotate`].
pub const ROTATE: &str = "rotate";

/// The parameters of [`ROTATE`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Rotate {
    /// The lower 32 bits of the phase's step per sample, of which 2^64 is a turn.
    pub step_low: u32,
    /// Its upper 32 bits.
    pub step_high: u32,
    /// Each result is divided by 2 to this power: 0 or 1.
    pub shift: u32,
}
