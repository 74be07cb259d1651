//! A frame as its user sees it, and the ways to write one down.

use std::fmt::{self, Write};
use std::str::FromStr;
use std::sync::Arc;

use num_complex::Complex32;

use super::tuning::SUBCHANNEL;
use super::{Csi, Rate, Tuning, pcap};
use crate::pmt::Uniform;
use crate::{Error, Pmt, Result};

/// A frame that was decoded to its end, or one MPDU of an aggregate. It displays as one line.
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
    /// Its format, MCS, streams and guard interval.
    pub rate: Rate,
    /// Its own width in hertz, which may be less than the channel's.
    pub bandwidth: f64,
    /// Its place among those MPDUs of its aggregate that were found, from 0.
    pub ampdu_index: Option<usize>,
    /// The channel, if the receiver was asked for that.
    pub csi: Option<Arc<Csi>>,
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
            rate: found.rate,
            bandwidth: bandwidth.min(SUBCHANNEL) * found.rate.subchannels() as f64,
            ampdu_index: found.ampdu_index,
            csi: found.csi,
        }
    }

    /// All but its bytes and its channel estimate, as JSON, PDUs and Python name them.
    pub fn fields(&self) -> Vec<(&'static str, Pmt)> {
        let count = |count: usize| Pmt::Long(count as i64);
        vec![
            ("sample", Pmt::U64(self.sample)),
            ("rate_mbps", self.rate_mbps.into()),
            ("length", count(self.psdu.len())),
            ("fcs_ok", self.fcs_ok.into()),
            ("snr_db", self.snr_db.into()),
            ("cfo_hz", self.cfo_hz.into()),
            ("format", Pmt::Symbol(self.rate.format().name().into())),
            ("mcs", self.rate.mcs().map_or(Pmt::Nil, count)),
            ("streams", count(self.rate.streams())),
            ("short_gi", self.rate.short_gi().into()),
            ("bandwidth_mhz", count((self.bandwidth / 1e6) as usize)),
            ("ampdu_index", self.ampdu_index.map_or(Pmt::Nil, count)),
        ]
    }

    /// As a PDU: a dictionary of its [fields](Frame::fields), and the PSDU. Any `csi` is one
    /// vector: antenna after antenna, and in each stream after stream.
    pub fn pdu(&self) -> Pmt {
        let mut fields = self.fields();
        if let Some(csi) = &self.csi {
            let gains = csi.gains.iter().flatten().flatten().copied().collect();
            let tones = csi.subcarriers.as_slice().into();
            fields.push(("subcarriers", Uniform::S32(tones).into()));
            fields.push(("csi", Uniform::C32(gains).into()));
        }
        Pmt::pair(Pmt::dict(fields), Uniform::U8(self.psdu.as_slice().into()))
    }

    /// As one line of JSON, with the PSDU in hexadecimal.
    pub fn json(&self) -> String {
        let mut line = String::from("{");
        for (name, value) in self.fields() {
            let _ = match &value {
                Pmt::U64(value) => write!(line, "\"{name}\": {value}, "),
                Pmt::Long(value) => write!(line, "\"{name}\": {value}, "),
                Pmt::Bool(value) => write!(line, "\"{name}\": {value}, "),
                Pmt::Symbol(value) => write!(line, "\"{name}\": \"{value}\", "),
                Pmt::Double(value) if name == "rate_mbps" => write!(line, "\"{name}\": {value}, "),
                Pmt::Double(value) => write!(line, "\"{name}\": {value:.1}, "),
                _ => write!(line, "\"{name}\": null, "),
            };
        }
        if let Some(csi) = &self.csi {
            let gain = |gain: &Complex32| format!("[{:.4}, {:.4}]", gain.re, gain.im);
            let gains = list(&csi.gains, |antenna| list(antenna, |way| list(way, gain)));
            let tones = list(&csi.subcarriers, i32::to_string);
            let _ = write!(line, "\"subcarriers\": {tones}, \"csi\": {gains}, ");
        }
        let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
        let digits = self.psdu.iter().flat_map(|x| [x >> 4, x & 15].map(digit));
        line + "\"psdu\": \"" + &String::from_utf8(digits.collect()).unwrap_or_default() + "\"}"
    }
}

/// A list in JSON.
fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    format!("[{}]", Vec::from_iter(items.iter().map(show)).join(", "))
}

impl fmt::Display for Frame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_newer = self.rate.mcs().is_some();
        write!(
            formatter,
            "sample {:>10}  {:>4} Mb/s  {:>4} bytes  SNR {:>4.1} dB  carrier {:>+6.1} kHz  FCS {}",
            self.sample,
            match is_newer {
                true => (10.0 * self.rate_mbps).round() / 10.0,
                false => self.rate_mbps,
            },
            self.psdu.len(),
            self.snr_db,
            self.cfo_hz / 1e3,
            if self.fcs_ok { "good" } else { "bad" },
        )?;
        if is_newer {
            write!(formatter, "  {}", self.rate)?;
        }
        (self.ampdu_index).map_or(Ok(()), |index| write!(formatter, ", MPDU {index}"))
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
