//! The eight rates.

use sidecore_kernels::wifi::standard::{MODES, Mode, SYMBOL};

use crate::Error;

/// A modulation and a code rate. Its speed depends on the channel's width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate(u8);

impl Rate {
    /// Slowest first.
    pub const ALL: [Self; 8] = [
        Self(0),
        Self(1),
        Self(2),
        Self(3),
        Self(4),
        Self(5),
        Self(6),
        Self(7),
    ];

    /// The one that gives `mbps` in a channel `bandwidth` hertz wide.
    pub fn from_mbps(mbps: f64, bandwidth: f64) -> Result<Self, Error> {
        let found = (Self::ALL.into_iter()).find(|rate| rate.mbps(bandwidth) == mbps);
        found.ok_or_else(|| {
            let known = Self::ALL.map(|rate| rate.mbps(bandwidth).to_string());
            Error::Invalid(format!(
                "the rate is {mbps} Mb/s, and a {} MHz channel has {}",
                bandwidth / 1e6,
                known.join(", ")
            ))
        })
    }

    /// Its speed in a channel `bandwidth` hertz wide.
    pub fn mbps(self, bandwidth: f64) -> f64 {
        self.mode().data_bits as f64 * bandwidth / (SYMBOL as f64 * 1e6)
    }

    /// The samples of a frame of `length` bytes, preamble included.
    pub fn samples(self, length: usize) -> usize {
        self.mode().samples(length)
    }

    /// Its place in [`Rate::ALL`].
    pub fn index(self) -> usize {
        self.0.into()
    }

    pub(super) fn mode(self) -> &'static Mode {
        &MODES[self.index()]
    }
}
