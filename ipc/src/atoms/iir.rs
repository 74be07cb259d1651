//! The first-order low-pass section.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// y += α (u − y), where u is the input or the mean of the last two. Its parameters are an [`Iir`].
pub const IIR: &str = "iir";

/// The parameters of [`IIR`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Iir {
    /// Of both input and output: 32-bit, or real vectors in block floating point.
    pub format: u32,
    /// Samples in a vector, each of which is filtered on its own.
    pub vector: u32,
    /// 1 if u is the mean, which takes real 32-bit samples and a `vector` of 1. Otherwise 0.
    pub zero: u32,
    /// α times 2^(30 + `shift`): from 0 to 2^30. With `zero` and no `shift` it may be up to 1.99
    /// times that, and an α over 1 halves the output.
    pub alpha: i32,
    /// From 0 to 62.
    pub shift: u32,
}
