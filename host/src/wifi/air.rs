//! The channel and the antennas that a stream carries.

use sidecore_ipc::atoms::wifi::newer::{self as atoms, AirAnd};
use sidecore_kernels::wifi::newer::{MAX_STREAMS, Width};
use zerocopy::IntoBytes;

use crate::Error;
use crate::part::Part;

/// The width of one subchannel, in hertz.
pub const SUBCHANNEL: f64 = 20e6;

/// A channel of 20, 40 or 80 MHz with one antenna or two. Its stream has each antenna's sample in
/// turn, at the channel's own rate. The default is 20 MHz with one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Air {
    width: Width,
    has_two: bool,
}

/// The width of `bandwidth` hertz.
pub(super) fn width(bandwidth: f64) -> Result<Width, Error> {
    let is_it = |width: &Width| width.subchannels() as f64 * SUBCHANNEL == bandwidth;
    Width::ALL.into_iter().find(is_it).ok_or_else(|| {
        Error::Invalid(format!(
            "the bandwidth is {} MHz, and 802.11n and ac have 20, 40 or 80",
            bandwidth / 1e6
        ))
    })
}

impl Air {
    /// For a channel `bandwidth` hertz wide.
    pub fn new(bandwidth: f64, antennas: usize) -> Result<Self, Error> {
        if !(1..=MAX_STREAMS).contains(&antennas) {
            return Err(Error::Invalid(format!(
                "there are {antennas} antennas, and there can be 1 or {MAX_STREAMS}"
            )));
        }
        let (width, has_two) = (width(bandwidth)?, antennas == 2);
        Ok(Self { width, has_two })
    }

    /// In hertz, which is each antenna's sample rate too.
    pub fn bandwidth(self) -> f64 {
        self.subchannels() as f64 * SUBCHANNEL
    }

    /// The channels of 20 MHz that it covers.
    pub fn subchannels(self) -> usize {
        self.width.subchannels()
    }

    /// 1 or 2.
    pub fn antennas(self) -> usize {
        1 + usize::from(self.has_two)
    }

    /// The samples of all antennas in 50 ns.
    pub fn branches(self) -> usize {
        self.subchannels() * self.antennas()
    }

    pub(super) fn width(self) -> Width {
        self.width
    }

    /// As the firmware takes it.
    pub(super) fn parameters(self) -> atoms::Air {
        atoms::Air {
            subchannels: self.subchannels() as u16,
            antennas: self.antennas() as u16,
        }
    }

    /// The atom `name`, whose parameters are this.
    pub(super) fn atom(self, name: &str) -> Part {
        Part::atom(name, self.parameters().as_bytes())
    }

    /// The atom `name`, whose parameters are this and a `number`.
    pub(super) fn atom_with(self, name: &str, number: u32) -> Part {
        let air = self.parameters();
        Part::atom(name, AirAnd { air, number }.as_bytes())
    }
}
