//! A frame as its user sees it, and the ways to write one down.

use std::fmt;
use std::str::FromStr;

use super::{Tuning, pcap};
use crate::pmt::Uniform;
use crate::{Error, Pmt, Result};

/// A frame that was decoded to its end. It displays as one line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// Where its preamble starts, in samples of the receiver's input.
    pub sample: u64,
    /// Its speed in this channel.
    pub rate_mbps: f64,
    /// Whether the FCS is right.
    pub fcs_ok: bool,
    /// Signal power over the noise power in the whole channel.
    pub snr_db: f64,
    /// How far its carrier lies above the channel's centre.
    pub cfo_hz: f64,
    /// Its bytes, with the FCS.
    pub psdu: Vec<u8>,
}

/// `bytes` and then their frame check sequence: a PSDU that a receiver will call good.
pub fn with_fcs(bytes: &[u8]) -> Vec<u8> {
    [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat()
}

impl Frame {
    /// What the receiver's program found, in a channel of `bandwidth` and at that sample rate.
    pub fn new(found: sidecore_host::wifi::Frame, bandwidth: f64) -> Self {
        Self {
            sample: found.sample,
            rate_mbps: found.rate.mbps(bandwidth),
            fcs_ok: found.fcs_ok,
            snr_db: found.snr_db,
            cfo_hz: found.cfo * bandwidth,
            psdu: found.psdu,
        }
    }

    /// As a PDU: a dictionary of its other fields and its `length`, and the PSDU.
    pub fn pdu(&self) -> Pmt {
        let fields = Pmt::dict([
            ("sample", Pmt::U64(self.sample)),
            ("rate_mbps", self.rate_mbps.into()),
            ("length", Pmt::Long(self.psdu.len() as i64)),
            ("fcs_ok", self.fcs_ok.into()),
            ("snr_db", self.snr_db.into()),
            ("cfo_hz", self.cfo_hz.into()),
        ]);
        Pmt::pair(fields, Uniform::U8(self.psdu.as_slice().into()))
    }

    /// As one line of JSON, with the PSDU in hexadecimal.
    pub fn json(&self) -> String {
        let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
        let digits = self.psdu.iter().flat_map(|x| [x >> 4, x & 15].map(digit));
        format!(
            "{{\"sample\": {}, \"rate_mbps\": {}, \"length\": {}, \"fcs_ok\": {}, \
             \"snr_db\": {:.1}, \"cfo_hz\": {:.1}, \"psdu\": \"{}\"}}",
            self.sample,
            self.rate_mbps,
            self.psdu.len(),
            self.fcs_ok,
            self.snr_db,
            self.cfo_hz,
            String::from_utf8(digits.collect()).unwrap_or_default(),
        )
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "sample {:>10}  {:>4} Mb/s  {:>4} bytes  SNR {:>4.1} dB  carrier {:>+6.1} kHz  FCS {}",
            self.sample,
            self.rate_mbps,
            self.psdu.len(),
            self.snr_db,
            self.cfo_hz / 1e3,
            if self.fcs_ok { "good" } else { "bad" },
        )
    }
}

/// A form in which a receiver emits its frames, as bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// A pcap file with radiotap headers.
    Pcap,
    /// A line of [JSON](Frame::json) for each.
    Json,
    /// A line of text for each.
    Text,
}

impl Listing {
    /// What comes before the first frame.
    pub(super) fn header(self) -> Result<Vec<u8>> {
        match self {
            Self::Pcap => pcap::header(),
            _ => Ok(Vec::new()),
        }
    }

    pub(super) fn entry(self, frame: &Frame, tuning: &Tuning) -> Result<Vec<u8>> {
        match self {
            Self::Pcap => pcap::packet(frame, tuning),
            Self::Json => Ok((frame.json() + "\n").into()),
            Self::Text => Ok(format!("{frame}\n").into()),
        }
    }
}

impl FromStr for Listing {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "pcap" => Ok(Self::Pcap),
            "json" => Ok(Self::Json),
            "text" => Ok(Self::Text),
            _ => Err(Error::Invalid(format!(
                "the output is {name:?}. Use pcap, json or text."
            ))),
        }
    }
}
