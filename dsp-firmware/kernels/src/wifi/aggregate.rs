//! A-MPDUs. Each MPDU follows a delimiter with its length, and the next starts at a multiple of 4.

use core::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::rx::payload::fcs;
use super::standard::crc8;

/// The bytes of a delimiter.
pub const DELIMITER: usize = 4;

/// The most bytes in an MPDU of an aggregate.
pub const fn max_mpdu(is_vht: bool) -> usize {
    if is_vht { 11_454 } else { 4_095 }
}

const SIGNATURE: u8 = 0x4e;

/// The FCS is tried on at most this many times an aggregate's bytes, whatever they are.
const EFFORT: usize = 8;

/// The delimiter before an MPDU of `length` bytes. In VHT, `is_end` marks an MPDU that is alone and
/// wants a plain ACK, and the empty subframes after the last.
pub fn delimiter(length: usize, is_end: bool) -> [u8; DELIMITER] {
    let head = (length << 4 | length >> 10 & 0b1100) as u16 | u16::from(is_end);
    let [low, high] = head.to_le_bytes();
    [low, high, crc8(head.into(), 16), SIGNATURE]
}

/// The length that the delimiter at the start of `bytes` gives, and its end flag.
fn read(bytes: &[u8], is_vht: bool) -> Option<(usize, bool)> {
    let [low, high, crc, signature] = *bytes.first_chunk()?;
    let head = u16::from_le_bytes([low, high]);
    let upper = (usize::from(is_vht) * usize::from(head & 0b1100)) << 10;
    (signature == SIGNATURE && crc == crc8(head.into(), 16))
        .then_some((usize::from(head >> 4) | upper, is_vht && head & 1 == 1))
}

/// What comes next in an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// An MPDU.
    Mpdu {
        /// Its place in the PSDU, with its FCS.
        bytes: Range<usize>,
        /// Whether that is right.
        is_good: bool,
        /// Whether its delimiter says that it is a VHT frame's only one.
        is_alone: bool,
    },
    /// No delimiter stands where one should.
    BadDelimiter,
    /// A delimiter's length reaches past the aggregate's end, or into a good MPDU.
    FalseLength,
    /// It is more than [`max_mpdu`].
    Oversized,
}

/// Takes an aggregate apart as its bytes come.
///
/// After damage it looks for a delimiter at every fourth byte. A length is believed if its MPDU's
/// FCS is right, or it alone leads to another MPDU. Otherwise the search goes on inside that MPDU.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Splitter {
    total: u32,
    place: u32,
    /// The bytes on which the FCS may still be tried.
    effort: u32,
    /// A bad MPDU that is being searched, or twice 0.
    doubted: [u32; 2],
    is_vht: u16,
    is_lost: u16,
}

impl Splitter {
    /// For a PSDU of `length` bytes.
    pub fn new(length: usize, is_vht: bool) -> Self {
        Self {
            total: length as u32,
            effort: length.saturating_mul(EFFORT) as u32,
            is_vht: is_vht.into(),
            ..Self::default()
        }
    }

    /// The next piece, if it is known by now. `come` is the PSDU from its start, as far as it has.
    pub fn next(&mut self, come: &[u8]) -> Option<Piece> {
        let (total, is_vht) = (self.total as usize, self.is_vht != 0);
        let come = &come[..come.len().min(total)];
        loop {
            let (place, [from, to]) = (self.place as usize, self.doubted.map(|it| it as usize));
            let first = place.checked_add(DELIMITER)?;
            if from < to && to <= come.len() && (place >= to || first > total) {
                (self.doubted, self.is_lost) = ([0; 2], 0);
                return Some(bad(from..to));
            }
            let flaw = match read(come.get(place..first)?, is_vht) {
                None => Some(Piece::BadDelimiter),
                Some((0, _)) => None,
                Some((length, _)) if length > total - first => Some(Piece::FalseLength),
                Some((length, _)) if length > max_mpdu(is_vht) => Some(Piece::Oversized),
                Some((length, is_alone)) => {
                    match self.judge(come, first..first + length, is_alone)? {
                        None => None,
                        piece => return piece,
                    }
                }
            };
            self.place = first as u32;
            if flaw.is_some() && core::mem::replace(&mut self.is_lost, 1) == 0 {
                return flaw;
            }
        }
    }

    /// `None` if that has to wait, and `Some(None)` if the search is to go on.
    fn judge(&mut self, come: &[u8], bytes: Range<usize>, is_alone: bool) -> Option<Option<Piece>> {
        let mpdu = come.get(bytes.clone())?;
        let Some(effort) = self.effort.checked_sub(mpdu.len() as u32) else {
            return Some(None);
        };
        let (next, doubts) = (bytes.end.next_multiple_of(DELIMITER), self.doubted[1] != 0);
        let is_good = (mpdu.split_last_chunk()).is_some_and(|(rest, sent)| fcs(rest) == *sent);
        if is_good && doubts {
            self.doubted = [0; 2];
            return Some(Some(Piece::FalseLength));
        }
        let is_believed = is_good || !doubts && self.is_borne_out(come, bytes.start, next)?;
        self.effort = effort;
        if is_believed {
            (self.place, self.is_lost) = (next as u32, 0);
            return Some(Some(Piece::Mpdu {
                bytes,
                is_good,
                is_alone,
            }));
        }
        // What only a search has found, and nothing bears out, was no delimiter.
        if core::mem::replace(&mut self.is_lost, 1) == 0 {
            self.doubted = [bytes.start as u32, bytes.end as u32];
        }
        Some(None)
    }

    /// Whether an MPDU follows at `next`, and no other than the one from `start` ends there.
    fn is_borne_out(&self, come: &[u8], start: usize, next: usize) -> Option<bool> {
        if next + DELIMITER > self.total as usize {
            return Some(false);
        }
        let come = come.get(..next + DELIMITER)?;
        let length = |at: usize| read(&come[at..], self.is_vht != 0).map_or(0, |found| found.0);
        let ends_there = |at: usize| {
            length(at) > 0 && (at + DELIMITER + length(at)).next_multiple_of(DELIMITER) == next
        };
        Some(length(next) > 0 && !(start..next).step_by(DELIMITER).any(ends_there))
    }
}

fn bad(bytes: Range<usize>) -> Piece {
    Piece::Mpdu {
        bytes,
        is_good: false,
        is_alone: false,
    }
}
