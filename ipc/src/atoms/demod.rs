//! The quadrature demodulator.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Emits how far each 32-bit complex sample has turned. Its parameters are a [`Demodulate`].
pub const DEMODULATE: &str = "demodulate";

/// The parameters of [`DEMODULATE`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Demodulate {
    /// The output for a whole turn: any but −2^31.
    pub gain: i32,
}
