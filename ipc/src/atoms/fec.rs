//! The convolutional encoder and the Viterbi decoder, of constraint length 7.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Encodes and punctures bits, a byte each. Its parameters are a [`Coding`].
pub const ENCODE: &str = "encode";

/// Decodes soft values to bits, a byte each. Its parameters are a [`Coding`].
pub const VITERBI: &str = "viterbi";

/// The [`Coding::end`] of a frame that may end in any state.
pub const ANY_STATE: u32 = u32::MAX;

/// The parameters of [`ENCODE`] and [`VITERBI`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Coding {
    /// The input's format: bytes to encode, or real 16-bit or 32-bit numbers to decode.
    pub format: u32,
    /// Two to four polynomials, then zeros. Bit 0 taps the newest bit; a negative one inverts.
    pub polynomials: [i8; 4],
    /// Bit i, counted from the first word's lowest, is set if coded bit i of a pattern is sent.
    pub pattern: [u32; 2],
    /// Coded bits in a pattern: from 1 to 64.
    pub pattern_length: u32,
    /// The state in which the stream, or each frame, starts: its six bits before, newest in bit 0.
    pub start: u32,
    /// The bits that a frame carries. If 0, the stream has no frames and the rest is ignored.
    pub bits: u32,
    /// The steps after them, which lead to `end`: 0 or 6.
    pub tail: u32,
    /// Steps' worth of zeros after those: at most 6.
    pub padding: u32,
    /// The state after the tail, or [`ANY_STATE`] if there is no tail.
    pub end: u32,
}
