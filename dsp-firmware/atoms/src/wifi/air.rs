//! A stream's channel and antennas, from an atom's parameters.

use sidecore_ipc::atoms::wifi::newer::{self as layout, AirAnd};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::wifi::newer::{MAX_STREAMS, Mode, Width};

use super::parse;

/// A [`layout::Air`] that can be.
#[derive(Clone, Copy)]
pub(super) struct Air {
    pub(super) width: Width,
    pub(super) antennas: usize,
}

impl Air {
    /// 20 MHz on one antenna.
    pub(super) const PLAIN: Self = Self {
        width: Width::Mhz20,
        antennas: 1,
    };

    pub(super) fn new(air: layout::Air) -> Result<Self, Refusal> {
        let (width, antennas) = (Width::of(air.subchannels.into()), air.antennas.into());
        let width = width.filter(|_| (1..=MAX_STREAMS).contains(&antennas));
        (width.map(|width| Self { width, antennas })).ok_or(Refusal::Parameters)
    }

    pub(super) fn parse(parameters: &[u8]) -> Result<Self, Refusal> {
        Self::new(parse(parameters)?)
    }

    /// From an [`AirAnd`] whose number is among those `allowed`.
    pub(super) fn and(
        parameters: &[u8],
        allowed: impl FnOnce(u32) -> bool,
    ) -> Result<(Self, u32), Refusal> {
        let AirAnd { air, number } = parse(parameters)?;
        (allowed(number).then_some((Self::new(air)?, number))).ok_or(Refusal::Parameters)
    }

    pub(super) fn branches(self) -> usize {
        self.width.subchannels() * self.antennas
    }

    /// The bins of one symbol, on all antennas.
    pub(super) fn bins(self) -> usize {
        self.width.size() * self.antennas
    }

    /// Whether it has room for a frame of `mode`.
    pub(super) fn holds(self, mode: Mode) -> bool {
        mode.width() <= self.width && mode.streams() <= self.antennas
    }
}

/// The mode with this `code`.
pub(super) fn mode(code: u32) -> Result<Mode, Refusal> {
    (u8::try_from(code).ok().and_then(Mode::from_code)).ok_or(Refusal::Parameters)
}
