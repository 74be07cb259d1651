//! The signal fields: HT-SIG, VHT-SIG-A and VHT-SIG-B. The first bit sent is bit 0.

use super::{MAX_STREAMS, Mode, Width};
use crate::wifi::standard::{PREAMBLE, SYMBOL, TAIL, crc8};

/// The bits of HT-SIG or VHT-SIG-A, with the tail.
pub const BITS: usize = 48;

/// Those that their CRC covers.
const CHECKED: u32 = 34;

/// The groups of single-user frames. This transmitter sends the first.
const SINGLE: [usize; 2] = [0, 63];

/// Why a frame is not decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Flaw {
    /// The field's CRC is wrong.
    BadCrc = 1,
    /// It has LDPC coding.
    Ldpc,
    /// It has space-time block coding.
    Stbc,
    /// It has more streams than the receiver has antennas.
    TooManyStreams,
    /// It is wider than the receiver's channel.
    TooWide,
    /// It is for several users at once.
    MultiUser,
    /// It has no data, or an MCS that is not one of [`Mode::all`].
    OtherMode,
    /// Its length does not fit the time that L-SIG gives it.
    FalseLength,
    /// Its PSDU is longer than the receiver is set to take.
    Oversized,
}

impl Flaw {
    /// The one with this code.
    pub fn from_code(code: u8) -> Option<Self> {
        use Flaw::*;
        let lacking = [Ldpc, Stbc, TooManyStreams, TooWide, MultiUser, OtherMode];
        let mut all = lacking.into_iter().chain([BadCrc, FalseLength, Oversized]);
        all.find(|flaw| *flaw as u8 == code)
    }
}

/// What a frame's signal fields say of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Announced {
    /// How it is sent.
    pub mode: Mode,
    /// Of its PSDU. A receiver finds VHT's to be all that the symbols have room for.
    pub length: usize,
    /// Whether that is an A-MPDU, as VHT's always is.
    pub is_aggregate: bool,
    /// HT's further training symbols, which sound antennas that carry no data.
    pub soundings: usize,
}

/// What a receiver can take.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// Its channel's.
    pub width: Width,
    /// Its antennas.
    pub streams: usize,
    /// The most bytes in a PSDU. VHT's may fill up the last symbol of those.
    pub length: usize,
}

impl Announced {
    /// Its HT-SIG or VHT-SIG-A.
    pub fn field(&self) -> u64 {
        let mode = self.mode;
        let (width, short_gi) = (mode.width as u64, u64::from(mode.short_gi));
        let (more, mcs) = (mode.streams() as u64 - 1, mode.mcs() as u64);
        let field = if mode.is_vht {
            // Whether L-SIG's time has room for one more short symbol than there is.
            let is_short = short_gi & u64::from(mode.symbols(self.length) % 10 == 9);
            let first = width | 1 << 2 | more << 10 | 1 << 23;
            first | (short_gi | is_short << 1 | mcs << 4 | 1 << 9) << 24
        } else {
            // Smoothing is advised, it does not sound, and the reserved bit is 1.
            let second = 0b111 | u64::from(self.is_aggregate) << 3 | short_gi << 7;
            (8 * more + mcs) | width << 7 | (self.length as u64 & 0xffff) << 8 | second << 24
        };
        field | u64::from(crc8(field, CHECKED)) << CHECKED
    }

    /// Reads a frame's `field`. Its L-SIG has claimed so many `symbols` at 6 Mb/s.
    pub fn read(is_vht: bool, field: u64, symbols: usize, reach: Reach) -> Result<Self, Flaw> {
        let get = |first: u32, count: u32| (field >> first & ((1 << count) - 1)) as usize;
        let (width, streams, mcs, short_gi, ldpc, stbc) = match is_vht {
            true => (
                get(0, 2),
                get(10, 3),
                get(28, 4),
                get(24, 1),
                get(26, 1),
                get(3, 1),
            ),
            false => (
                get(7, 1),
                get(3, 4),
                get(0, 3),
                get(31, 1),
                get(30, 1),
                get(28, 2),
            ),
        };
        let flaws = [
            (get(CHECKED, 8) != crc8(field, CHECKED).into(), Flaw::BadCrc),
            (is_vht && !SINGLE.contains(&get(4, 6)), Flaw::MultiUser),
            (ldpc != 0, Flaw::Ldpc),
            (stbc != 0, Flaw::Stbc),
            // HT's MCS from 32 on are a duplicate, and streams of unequal modulation.
            (!is_vht && streams >= 4, Flaw::OtherMode),
            (
                streams >= reach.streams.min(MAX_STREAMS),
                Flaw::TooManyStreams,
            ),
            (width > reach.width as usize, Flaw::TooWide),
        ];
        if let Some((_, flaw)) = flaws.into_iter().find(|(has, _)| *has) {
            return Err(flaw);
        }
        let mode = Mode::new(is_vht, Width::ALL[width], 1 + streams, mcs, short_gi == 1);
        let mode = mode.ok_or(Flaw::OtherMode)?;
        let soundings = [0, 1, 2, 4][usize::from(!is_vht) * get(32, 2)];
        let time =
            (PREAMBLE + SYMBOL * (1 + symbols)).checked_sub(mode.preamble() + SYMBOL * soundings);
        let fitting = time.ok_or(Flaw::FalseLength)? / mode.symbol();
        let length = match is_vht {
            true => mode.room(fitting.saturating_sub(short_gi & get(25, 1))),
            false => get(8, 16),
        };
        let least = match is_vht {
            true => mode.room(mode.symbols(length) - 1) + 1,
            false => length,
        };
        match length {
            0 => Err(Flaw::OtherMode),
            _ if mode.symbols(length) > fitting => Err(Flaw::FalseLength),
            _ if least > reach.length => Err(Flaw::Oversized),
            _ => Ok(Self {
                mode,
                length,
                is_aggregate: is_vht || get(27, 1) == 1,
                soundings,
            }),
        }
    }
}

/// VHT-SIG-B without its tail, and how many bits that is.
fn b(width: Width, length: usize) -> (u64, u32) {
    let (own, all) = [(17, 20), (19, 21), (21, 23)][width as usize];
    (length.div_ceil(4) as u64 | ((1 << all) - (1 << own)), all)
}

/// The CRC of VHT-SIG-B, which SERVICE carries.
pub(super) fn check_of_b(width: Width, length: usize) -> u8 {
    let (field, count) = b(width, length);
    crc8(field, count)
}

/// VHT-SIG-B of a PSDU of `length` bytes: once for each subchannel, with its tail.
pub fn field_b(width: Width, length: usize) -> u128 {
    let (field, count) = b(width, length);
    let copies = 0..width.subchannels() as u32;
    copies.fold(0, |all, copy| {
        all | u128::from(field) << (copy * (count + TAIL as u32))
    })
}
