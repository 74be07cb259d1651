//! The SNRs to measure at, and what was found there.

use sidecore_host::wifi::Rate;

use crate::{Error, Result};

/// An open sweep gives up here, in dB: what is still lost is not lost to noise.
const HIGHEST: f64 = 40.0;

/// SNRs in dB: a frame's power over that of the noise in the whole channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sweep {
    /// The first. By default it is just below the rate's Shannon limit.
    pub from: Option<f64>,
    /// The last. By default it is the first at which no frame is lost, or 40.
    pub to: Option<f64>,
    /// From one to the next.
    pub step: f64,
}

impl Sweep {
    /// Says what is wrong with it, if anything is.
    pub fn check(&self) -> Result<()> {
        let mut ends = self.from.into_iter().chain(self.to);
        let problem = if let Some(end) = ends.find(|end| !(-100.0..=100.0).contains(end)) {
            format!("an SNR is {end} dB, and must be from -100 to 100")
        } else if !(0.01..=200.0).contains(&self.step) {
            format!("the step is {} dB, and must be from 0.01 to 200", self.step)
        } else if let Some((from, to)) = self.from.zip(self.to).filter(|(from, to)| from > to) {
            format!("the SNR has to rise, and would go from {from} to {to} dB")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(problem))
    }

    pub(super) fn snrs(self, rate: Rate) -> Result<impl Iterator<Item = f64>> {
        self.check()?;
        // At 12 Mb/s each tone of 802.11a carries one bit, and at under 17 each of any 20 MHz.
        let unit = rate.mcs().map_or(12.0, |_| 17.0) * rate.subchannels() as f64;
        let limit = (10.0 * ((rate.mbps(20e6) / unit).exp2() - 1.0).log10()).floor();
        let from = self.from.unwrap_or(limit.min(self.to.unwrap_or(limit)));
        let steps = (self.to.unwrap_or(HIGHEST) - from) / self.step + 1e-9;
        let snr = move |index| ((from + f64::from(index) * self.step) * 1e6).round() / 1e6 + 0.0;
        Ok((0..=steps as u32).map(snr))
    }
}

/// What became of the frames at one SNR.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// In dB.
    pub snr_db: f64,
    /// How many were sent.
    pub frames: u64,
    /// How many of those did not come out with the same bytes.
    pub lost: u64,
}

impl Point {
    pub(super) fn at(snr_db: f64) -> Self {
        Self {
            snr_db,
            frames: 0,
            lost: 0,
        }
    }

    /// The packet error rate.
    pub fn per(&self) -> f64 {
        self.lost as f64 / self.frames as f64
    }
}

/// One rate's points, from the lowest SNR up.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// The rate, in the experiment's channel.
    pub mbps: f64,
    /// One for each SNR.
    pub points: Vec<Point>,
    /// What was sent.
    pub rate: Rate,
}

impl Curve {
    /// As "54 Mb/s" or "MCS 7".
    pub fn name(&self) -> String {
        (self.rate.mcs()).map_or(format!("{} Mb/s", self.mbps), |mcs| format!("MCS {mcs}"))
    }

    /// The SNR at which the error rate last falls to `per`, if it ends at or below that.
    ///
    /// The logarithm is interpolated, and no loss at all counts as half of one.
    pub fn threshold(&self, per: f64) -> Option<f64> {
        let last = self.points.iter().rposition(|point| point.per() > per)?;
        let (before, after) = (self.points[last], self.points.get(last + 1)?);
        let least = after.per().max(0.5 / after.frames as f64).min(per);
        let share = (before.per() / per).ln() / (before.per() / least).ln();
        Some(before.snr_db + share * (after.snr_db - before.snr_db))
    }
}
