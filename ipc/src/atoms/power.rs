//! Magnitude squared.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Emits I² + Q². Its parameters are a [`Power`].
pub const POWER: &str = "power";

/// The most samples in a firing.
pub const MAX_VECTOR: u32 = 1 << 16;

/// The parameters of [`POWER`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Power {
    /// The input's: any complex one. Block floating point stays so, and others become 32-bit.
    pub format: u32,
    /// Mantissas in a vector of a block format, and otherwise 1.
    pub vector: u32,
    /// Each result is divided by 2 to this power: at most 63 for 32-bit input, 31 for 16-bit
    /// input, and 0 for a block format.
    pub shift: u32,
}
