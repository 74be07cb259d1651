//! The ways to send a frame: 802.11a's eight rates, and the modes of 802.11n and ac.

use std::fmt;
use std::str::FromStr;

use sidecore_kernels::wifi::aggregate::{DELIMITER, max_mpdu};
use sidecore_kernels::wifi::newer::{self, MAX_STREAMS, Width};
use sidecore_kernels::wifi::standard::{MAX_LENGTH, MODES, Mode, PREAMBLE, SYMBOL};

use super::air::{self, SUBCHANNEL};
use crate::Error;

/// The format of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FrameFormat {
    /// 802.11a, g and p.
    Legacy,
    /// 802.11n's HT-mixed.
    Ht,
    /// 802.11ac's.
    Vht,
}

impl FrameFormat {
    /// What Python and JSON call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Legacy => "legacy",
            Self::Ht => "ht",
            Self::Vht => "vht",
        }
    }
}

impl FromStr for FrameFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match &name.to_ascii_lowercase()[..] {
            "legacy" | "a" => Ok(Self::Legacy),
            "ht" | "n" => Ok(Self::Ht),
            "vht" | "ac" => Ok(Self::Vht),
            _ => Err(Error::Invalid(format!(
                "the format is {name:?}. Use ht for 802.11n, vht for 802.11ac, or legacy."
            ))),
        }
    }
}

/// A modulation and a code rate. One of 802.11n or ac has a width, streams and a guard interval too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rate(u8);

impl Rate {
    /// Those of 802.11a, slowest first.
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

    /// The one of 802.11a that gives `mbps` in a channel `bandwidth` hertz wide.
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

    /// One of 802.11n or ac. HT's `mcs` is from 0 to 15, and says how many `streams` there are.
    /// VHT's is from 0 to 9, and has one stream unless told otherwise.
    pub fn from_mcs(
        format: FrameFormat,
        mcs: usize,
        streams: Option<usize>,
        bandwidth: f64,
        short_gi: bool,
    ) -> Result<Self, Error> {
        let (width, is_vht) = (air::width(bandwidth)?, format == FrameFormat::Vht);
        let (own, count) = match is_vht {
            true => (mcs, streams.unwrap_or(1)),
            false => (mcs % 8, 1 + mcs / 8),
        };
        let mistake = match newer::Mode::new(is_vht, width, count, own, short_gi) {
            _ if format == FrameFormat::Legacy => "802.11a has a rate in Mb/s, and no MCS".into(),
            Some(mode) if streams.is_none_or(|streams| streams == count) => {
                return Ok(Self::of(mode));
            }
            Some(_) => {
                format!("HT MCS 0 to 7 have one stream and 8 to 15 two, so MCS {mcs} has {count}")
            }
            None if !is_vht && mcs > 15 => format!("the MCS is {mcs}, and HT has 0 to 15"),
            None if !is_vht => "HT has 20 or 40 MHz. For 80 MHz, use VHT".into(),
            None if mcs > 9 => format!("the MCS is {mcs}, and VHT has 0 to 9"),
            None if (1..=MAX_STREAMS).contains(&count) => {
                "VHT has no MCS 9 at 20 MHz. Use MCS 8, or 40 or 80 MHz".into()
            }
            None => format!("there are {count} streams, and there can be 1 or {MAX_STREAMS}"),
        };
        Err(Error::Invalid(mistake))
    }

    /// Every one of 802.11n, and then every one of 802.11ac.
    pub fn newer() -> impl Iterator<Item = Self> + Clone {
        newer::Mode::all().map(Self::of)
    }

    /// The one with this [`Rate::index`].
    pub fn from_index(index: u8) -> Option<Self> {
        (usize::from(index) < MODES.len() || newer::Mode::from_code(index).is_some())
            .then_some(Self(index))
    }

    /// Its speed in a channel `bandwidth` hertz wide. Only one under 20 MHz changes that.
    pub fn mbps(self, bandwidth: f64) -> f64 {
        let (bits, symbol) = match self.mode() {
            Ok(mode) => (mode.data_bits(), mode.symbol()),
            Err(legacy) => (legacy.data_bits, SYMBOL),
        };
        bits as f64 * bandwidth.min(SUBCHANNEL) / (symbol as f64 * 1e6)
    }

    /// The samples of a frame that carries `length` bytes by themselves, preamble included, at the
    /// rate of its own width.
    pub fn samples(self, length: usize) -> usize {
        self.psdu_samples(match self.format() {
            FrameFormat::Vht => DELIMITER + length.next_multiple_of(DELIMITER),
            _ => length,
        })
    }

    /// The same of a PSDU of `length` bytes, with any delimiters.
    pub fn psdu_samples(self, length: usize) -> usize {
        match self.mode() {
            Ok(mode) => mode.steps(length) * mode.width().subchannels(),
            Err(legacy) => legacy.samples(length),
        }
    }

    /// The samples of a frame before its DATA, at the rate of its own width.
    pub fn preamble(self) -> usize {
        (self.mode()).map_or(PREAMBLE + SYMBOL, newer::Mode::preamble) * self.subchannels()
    }

    /// The most bytes in a PSDU.
    pub fn max_psdu(self) -> usize {
        self.mode().map_or(MAX_LENGTH, newer::Mode::max_length)
    }

    /// The most bytes in one MPDU: by itself, or else in an aggregate.
    pub fn max_mpdu(self, is_aggregated: bool) -> usize {
        match self.mode() {
            Ok(mode) if is_aggregated || mode.is_vht() => {
                max_mpdu(mode.is_vht()).min(mode.max_length() - DELIMITER)
            }
            _ => self.max_psdu(),
        }
    }

    /// What a message names as the cause of [that limit](Rate::max_mpdu).
    pub fn carrier(self, is_aggregated: bool) -> String {
        match self.format() {
            FrameFormat::Legacy => "802.11a".into(),
            FrameFormat::Ht if is_aggregated => "an aggregate of 802.11n".into(),
            _ => self.to_string(),
        }
    }

    /// Its number in the firmware's records. For 802.11a, that is its place in [`Rate::ALL`].
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Of its frames.
    pub fn format(self) -> FrameFormat {
        match self.mode().map(newer::Mode::is_vht) {
            Ok(true) => FrameFormat::Vht,
            Ok(false) => FrameFormat::Ht,
            Err(_) => FrameFormat::Legacy,
        }
    }

    /// As its format counts: HT's from 8 on have two streams. 802.11a has none.
    pub fn mcs(self) -> Option<usize> {
        let mode = self.mode().ok()?;
        Some(mode.mcs() + 8 * usize::from(!mode.is_vht()) * (mode.streams() - 1))
    }

    /// Its spatial streams.
    pub fn streams(self) -> usize {
        self.mode().map_or(1, newer::Mode::streams)
    }

    /// Whether its data has the short guard interval.
    pub fn short_gi(self) -> bool {
        self.mode().is_ok_and(newer::Mode::short_gi)
    }

    /// The channels of 20 MHz that it covers.
    pub fn subchannels(self) -> usize {
        (self.mode().map_or(Width::Mhz20, newer::Mode::width)).subchannels()
    }

    pub(super) fn of(mode: newer::Mode) -> Self {
        Self(mode.code())
    }

    /// A newer mode, or else 802.11a's.
    pub(super) fn mode(self) -> Result<newer::Mode, &'static Mode> {
        newer::Mode::from_code(self.0).ok_or_else(|| &MODES[self.index()])
    }
}

/// As "VHT MCS 9, 80 MHz, 2 streams, short GI", or "54 Mb/s" as in 20 MHz.
impl fmt::Display for Rate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(mcs) = self.mcs() else {
            return write!(formatter, "{} Mb/s", self.mbps(SUBCHANNEL));
        };
        write!(
            formatter,
            "{} MCS {mcs}, {} MHz{}{}",
            self.format().name().to_uppercase(),
            20 * self.subchannels(),
            ["", ", 2 streams"][self.streams() - 1],
            ["", ", short GI"][usize::from(self.short_gi())],
        )
    }
}
