//! The atom that tunes several antennas' streams alike.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{dc, resample, rotate};

/// Runs one of [`ATOMS`] on each of some streams, whose items come in turn. Its parameters are a
/// [`Lanes`], and then that atom's.
pub const LANES: &str = "lanes";

/// The atoms that it can run.
pub const ATOMS: [&str; 3] = [dc::CENTRE, resample::RESAMPLE, rotate::ROTATE];

/// The most streams.
pub const MAX_LANES: u32 = 8;

/// The fixed part of [`LANES`]' parameters.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Lanes {
    /// How many streams there are.
    pub lanes: u32,
    /// A place in [`ATOMS`].
    pub atom: u32,
}
