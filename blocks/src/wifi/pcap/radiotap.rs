//! The radiotap header that precedes a captured frame.

use crate::wifi::{Frame, Tuning};

/// Bits of the word that says which fields are present.
const TSFT: u32 = 1 << 0;
const FLAGS: u32 = 1 << 1;
const RATE: u32 = 1 << 2;
const CHANNEL: u32 = 1 << 3;
const DB_SIGNAL: u32 = 1 << 12;
const DB_NOISE: u32 = 1 << 13;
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

/// The header of `frame`, whose DATA starts at microsecond `time`.
pub(super) fn header(frame: &Frame, tuning: &Tuning, time: u64) -> Vec<u8> {
    let mut present = TSFT | FLAGS | RATE | DB_SIGNAL | DB_NOISE;
    let mut fields = time.to_le_bytes().to_vec();
    fields.push(HAS_FCS | if frame.fcs_ok { 0 } else { BAD_FCS });
    // In steps of 500 kb/s, which 2.25 Mb/s falls between.
    fields.push((2.0 * frame.rate_mbps) as u8);
    if let Some(channel) = channel(tuning) {
        present |= CHANNEL;
        fields.extend(channel.into_iter().flat_map(u16::to_le_bytes));
    }
    // No absolute level is known, so both count from the noise.
    fields.extend([frame.snr_db.round() as u8, 0]);
    let length = 8 + fields.len() as u16;
    [
        &[0, 0][..],
        &length.to_le_bytes(),
        &present.to_le_bytes(),
        &fields,
    ]
    .concat()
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
