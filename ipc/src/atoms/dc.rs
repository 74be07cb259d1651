//! The DC blocker.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// Half of: the delayed input, less moving averages in a row. Its parameters are a [`DcBlocker`].
pub const DC_BLOCKER: &str = "dc_blocker";

/// The parameters of [`DC_BLOCKER`].
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct DcBlocker {
    /// Of both input and output: 32-bit.
    pub format: u32,
    /// Samples in each moving average.
    pub length: u32,
    /// How many there are: 2 or 4.
    pub averages: u32,
}

/// Subtracts from 16-bit complex samples the DC that the gaps between bursts show, with no delay.
/// Its parameter is a `u32`: the samples, up to 8,192, that hold about 64 independent ones.
pub const CENTRE: &str = "centre";
