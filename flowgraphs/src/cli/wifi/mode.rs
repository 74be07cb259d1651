//! The arguments that name a mode of 802.11n or ac.

use crate::Result;
use crate::wifi::{FrameFormat, Rate};

/// 802.11n has no channel this wide.
const ONLY_VHT: f64 = 80e6;

/// For a command that has `--rate` too.
#[derive(clap::Args)]
pub(super) struct ModeArguments {
    /// In place of --rate: an MCS of 802.11n, from 0 to 15, of which those from 8 have two streams.
    /// With --vht, from 0 to 9
    #[arg(long, value_name = "N", conflicts_with = "rate")]
    mcs: Option<usize>,

    /// --mcs is one of 802.11ac, as it always is in 80 MHz
    #[arg(long, requires = "mcs", conflicts_with = "rate")]
    vht: bool,

    /// The spatial streams of --mcs: 1 or 2 [default: 1, or what 802.11n's MCS says]
    #[arg(long, value_name = "N", requires = "mcs", conflicts_with = "rate")]
    streams: Option<usize>,

    /// Give --mcs the short guard interval
    #[arg(long, requires = "mcs", conflicts_with = "rate")]
    short_gi: bool,
}

impl ModeArguments {
    /// The mode in a channel `bandwidth` hertz wide, if there is an `--mcs`.
    pub(super) fn rate(&self, bandwidth: f64) -> Result<Option<Rate>> {
        let format = match self.vht || bandwidth == ONLY_VHT {
            true => FrameFormat::Vht,
            false => FrameFormat::Ht,
        };
        let rate = |mcs| Rate::from_mcs(format, mcs, self.streams, bandwidth, self.short_gi);
        Ok(self.mcs.map(rate).transpose()?)
    }
}
