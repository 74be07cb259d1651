//! The names and parameter layouts of the stock atoms.

pub mod agc;
pub mod dc;
pub mod demod;
pub mod fec;
pub mod fft;
pub mod generic;
pub mod iir;
pub mod lanes;
pub mod power;
pub mod resample;
pub mod rotate;
pub mod wifi;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Copies its input to its output. Its parameter is one `u32`: the items' format.
pub const LOOPBACK: &str = "loopback";

/// A further place of the hub that a program starts with. It has no parameters.
pub const STOP: &str = "stop";

/// Puts I and Q of 16-bit samples in each other's place. It has no parameters.
pub const SWAP_IQ: &str = "swap_iq";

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

/// Changes a stream's format. Its parameters are a [`Convert`].
pub const CONVERT: &str = "convert";

/// The parameters of [`CONVERT`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Convert {
    /// The input's format: any but bytes.
    pub input: u32,
    /// The output's: 16-bit or 32-bit, with as many components.
    pub output: u32,
    /// Each number is multiplied by 2 to this power.
    pub shift: i32,
    /// Mantissas in a vector of a block format, and otherwise 1.
    pub vector: u32,
}
