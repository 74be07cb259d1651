//! The names and parameter layouts of the stock atoms.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Copies its input to its output. Its parameter is one `u32`: the items' format.
pub const LOOPBACK: &str = "loopback";

/// An interpolating FIR filter with real taps. Its parameters are a [`Fir`], then `i16` taps.
pub const FIR: &str = "fir";

/// The fixed part of [`FIR`]'s parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Fir {
    /// The format of both input and output.
    pub format: u32,
    /// Outputs per input.
    pub interpolation: u32,
    /// A tap's value is its integer over 2 to this power.
    pub shift: u32,
}
