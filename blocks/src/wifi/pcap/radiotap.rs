//! The radiotap header that precedes a captured frame.

use crate::wifi::{Frame, FrameFormat, Rate, Tuning};

/// Bits of the word that says which fields are present.
const TSFT: u32 = 1 << 0;
const FLAGS: u32 = 1 << 1;
const RATE: u32 = 1 << 2;
const CHANNEL: u32 = 1 << 3;
const DB_SIGNAL: u32 = 1 << 12;
const DB_NOISE: u32 = 1 << 13;
const MCS: u32 = 1 << 19;
const AMPDU: u32 = 1 << 20;
const VHT: u32 = 1 << 21;
const ANOTHER_WORD: u32 = 1 << 31;

/// Bits of the flags field.
pub(super) const HAS_FCS: u8 = 0x10;
pub(super) const PADDED: u8 = 0x20;
const BAD_FCS: u8 = 0x40;

/// Bits of the channel's flags.
const OFDM: u16 = 0x40;
const BAND_2_GHZ: u16 = 0x80;
const BAND_5_GHZ: u16 = 0x100;
const HALF_RATE: u16 = 0x4000;
const QUARTER_RATE: u16 = 0x8000;

/// What the MCS field gives: width, MCS, guard interval, HT-mixed, convolutional coding and no STBC.
const MCS_KNOWN: u8 = 0x3f;

/// What the VHT field gives: no STBC, guard interval and width.
const VHT_KNOWN: u16 = 0x45;

/// In the flags of both.
const SHORT_GI: u8 = 0x04;

/// A header in the making. Fields come in the order of their bits.
struct Header {
    present: u32,
    bytes: Vec<u8>,
}

impl Header {
    fn add(&mut self, bit: u32, alignment: usize, field: &[u8]) {
        self.present |= bit;
        (self.bytes).resize(self.bytes.len().next_multiple_of(alignment), 0);
        self.bytes.extend(field);
    }

    fn finish(mut self) -> Vec<u8> {
        let length = self.bytes.len() as u16;
        self.bytes[2..4].copy_from_slice(&length.to_le_bytes());
        self.bytes[4..8].copy_from_slice(&self.present.to_le_bytes());
        self.bytes
    }
}

/// The header of `frame`, whose DATA starts at microsecond `time`.
pub(super) fn header(frame: &Frame, tuning: &Tuning, time: u64) -> Vec<u8> {
    let (present, bytes, format) = (0, vec![0; 8], frame.rate.format());
    let mut header = Header { present, bytes };
    header.add(TSFT, 8, &time.to_le_bytes());
    header.add(FLAGS, 1, &[HAS_FCS | (u8::from(!frame.fcs_ok) * BAD_FCS)]);
    if format == FrameFormat::Legacy {
        // In steps of 500 kb/s, which 2.25 Mb/s falls between.
        header.add(RATE, 1, &[(2.0 * frame.rate_mbps) as u8]);
    }
    if let Some(channel) = channel(tuning) {
        header.add(CHANNEL, 2, channel.map(u16::to_le_bytes).as_flattened());
    }
    // No absolute level is known, so both count from the noise.
    header.add(DB_SIGNAL | DB_NOISE, 1, &[frame.snr_db.round() as u8, 0]);
    if format == FrameFormat::Ht {
        header.add(MCS, 1, &mcs(frame.rate));
    }
    if frame.ampdu_index.is_some() {
        // The MPDUs of an aggregate share their first sample, which so serves as its reference.
        header.add(AMPDU, 4, &u64::from(frame.sample as u32).to_le_bytes());
    }
    if format == FrameFormat::Vht {
        header.add(VHT, 2, &vht(frame.rate));
    }
    header.finish()
}

fn mcs(rate: Rate) -> [u8; 3] {
    let flags = u8::from(rate.subchannels() == 2) | (u8::from(rate.short_gi()) * SHORT_GI);
    [MCS_KNOWN, flags, rate.mcs().unwrap_or(0) as u8]
}

fn vht(rate: Rate) -> [u8; 12] {
    let mut field = [0; 12];
    field[..2].copy_from_slice(&VHT_KNOWN.to_le_bytes());
    field[2] = u8::from(rate.short_gi()) * SHORT_GI;
    field[3] = [0, 1, 4][rate.subchannels().ilog2() as usize];
    field[4] = (rate.mcs().unwrap_or(0) << 4 | rate.streams()) as u8;
    field
}

/// The frequency in megahertz, and the flags.
fn channel(tuning: &Tuning) -> Option<[u16; 2]> {
    let megahertz = ((tuning.frequency? + tuning.offset) / 1e6).round();
    let band = match megahertz {
        2_300.0..2_600.0 => BAND_2_GHZ,
        4_900.0..5_950.0 => BAND_5_GHZ,
        1.0..=65_535.0 => 0,
        _ => return None,
    };
    let width = match tuning.bandwidth {
        10e6 => HALF_RATE,
        5e6 => QUARTER_RATE,
        _ => 0,
    };
    Some([megahertz as u16, OFDM | band | width])
}

/// The flags field if there is one, and what follows the header. `None` if it is no header.
pub(super) fn split(packet: &[u8]) -> Option<(Option<u8>, &[u8])> {
    let [0, _, low, high] = *packet.first_chunk()? else {
        return None;
    };
    let (header, frame) = packet.split_at_checked(u16::from_le_bytes([low, high]).into())?;
    let mut words = (header.as_chunks().0.iter().skip(1)).map(|word| u32::from_le_bytes(*word));
    let present = words.clone().next()?;
    let mut at = 8 + 4 * words.position(|word| word & ANOTHER_WORD == 0)?;
    if present & TSFT != 0 {
        at = at.next_multiple_of(8) + 8;
    }
    match present & FLAGS {
        0 => Some((None, frame)),
        _ => Some((Some(*header.get(at)?), frame)),
    }
}
