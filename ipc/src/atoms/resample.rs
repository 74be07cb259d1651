//! The parameters of the filter that changes a stream's rate.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// A polyphase FIR filter with 32-bit output. Its parameters are a [`Resample`], then `i32` taps.
pub const RESAMPLE: &str = "resample";

/// The fixed part of [`RESAMPLE`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Resample {
    /// The input's format: 16-bit or 32-bit. The output is real if it and the taps both are.
    pub format: u32,
    /// Numbers in a tap: 1, or 2 for a real part and then an imaginary one.
    pub tap_components: u32,
    /// The convolution runs at this many times the input's rate.
    pub interpolation: u32,
    /// One in this many of its samples is kept.
    pub decimation: u32,
    /// The first that is kept.
    pub start: u32,
    /// A tap's value is its integer over 2 to this power.
    pub shift: u32,
}
