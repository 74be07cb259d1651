//! Automatic gain control.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// y = g x, then g += increment − rate |x| |g|, on the integers. Its parameters are an [`Agc`].
pub const AGC: &str = "agc";

/// The parameters of [`AGC`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Agc {
    /// Of both input and output: 32-bit.
    pub format: u32,
    /// A state from an atom with another value here is ignored, so that `gain` applies again.
    pub epoch: u32,
    /// The fraction of the gain that is lost for each unit of a sample's magnitude.
    pub rate: Real,
    /// What is added to the gain for each sample.
    pub increment: Real,
    /// The first gain.
    pub gain: Real,
    /// The largest gain after the first, or 0 for no limit.
    pub limit: Real,
}

/// `mantissa` times 2^`exponent`.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Real {
    /// Any value.
    pub mantissa: u32,
    /// Within ±4,000.
    pub exponent: i32,
}
