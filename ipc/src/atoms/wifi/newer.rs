//! The atoms that add 802.11n and ac, wide channels and a second antenna to the receiver and the
//! transmitter.
//!
//! A stream holds each antenna's sample in turn, at the channel's own rate. A *step* is 50 ns of it.
//! A *mode* is the code of a `sidecore_kernels::wifi::newer::Mode`.

pub mod rx;
pub mod tx;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// A stream's channel and antennas.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Air {
    /// The channel's width over 20 MHz: 1, 2 or 4.
    pub subchannels: u16,
    /// 1 or 2.
    pub antennas: u16,
}

impl Air {
    /// The items in a step. Every so-manyth item makes a *branch*: a stream of 20 MS/s.
    pub const fn branches(self) -> usize {
        self.subchannels as usize * self.antennas as usize
    }
}

/// The parameters of an atom that takes an [`Air`] and one number.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct AirAnd {
    /// The stream's.
    pub air: Air,
    /// As each atom says.
    pub number: u32,
}
