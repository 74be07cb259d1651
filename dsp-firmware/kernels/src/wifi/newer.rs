//! The numbers of the *newer* formats that both ends share: 802.11n's HT-mixed and 802.11ac's VHT,
//! which are clauses 19 and 21 of IEEE 802.11.
//!
//! Times are in *steps* of 50 ns: the samples of a 20 MHz channel.

mod coding;
pub mod signal;
mod tones;

use super::aggregate::{self, DELIMITER};
use super::standard::{MAX_LENGTH, MODES, PREAMBLE, SERVICE, SYMBOL, TAIL};
pub use tones::{MAX_PILOTS, MAX_SIZE, Width};

/// The most spatial streams, and the most antennas at either end.
pub const MAX_STREAMS: usize = 2;

/// The steps in a symbol with the short guard interval.
pub const SHORT_SYMBOL: usize = 72;

/// The steps up to the end of HT-SIG or VHT-SIG-A.
pub const ANNOUNCED: usize = PREAMBLE + 3 * SYMBOL;

/// The most bytes in an HT frame's PSDU.
pub const MAX_HT_LENGTH: usize = 65_535;

/// The same of a VHT frame.
pub const MAX_VHT_LENGTH: usize = 1_048_575;

/// For each MCS of one stream: the coded bits on a tone, and the code rate in twelfths.
const SCHEMES: [(u8, u8); 10] = [
    (1, 6),
    (2, 6),
    (2, 9),
    (4, 6),
    (4, 9),
    (6, 8),
    (6, 9),
    (6, 10),
    (8, 9),
    (8, 10),
];

/// Whether it is VHT, and the width, in the order of the codes.
const FAMILIES: [(bool, Width); 5] = [
    (false, Width::Mhz20),
    (false, Width::Mhz40),
    (true, Width::Mhz20),
    (true, Width::Mhz40),
    (true, Width::Mhz80),
];

/// A valid way to send a frame of 802.11n or ac.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    is_vht: bool,
    width: Width,
    streams: u8,
    mcs: u8,
    short_gi: bool,
}

impl Mode {
    /// `mcs` is that of one stream, so HT's MCS 12 is 4 with two `streams`.
    pub fn new(
        is_vht: bool,
        width: Width,
        streams: usize,
        mcs: usize,
        short_gi: bool,
    ) -> Option<Self> {
        // At 20 MHz, a symbol of MCS 9 would hold no whole number of bits.
        let is_valid = match (is_vht, width) {
            (false, Width::Mhz80) => false,
            (false, _) => mcs < 8,
            (true, Width::Mhz20) => mcs < 9,
            (true, _) => mcs < 10,
        };
        (is_valid && (1..=MAX_STREAMS).contains(&streams)).then_some(Self {
            is_vht,
            width,
            streams: streams as u8,
            mcs: mcs as u8,
            short_gi,
        })
    }

    /// Its number. Those below 8 are left to 802.11a's rates.
    pub fn code(self) -> u8 {
        let family = (FAMILIES.iter()).position(|it| *it == (self.is_vht, self.width));
        let scheme = (2 * family.unwrap_or(0) + self.streams() - 1) * SCHEMES.len() + self.mcs();
        (MODES.len() + 2 * scheme + usize::from(self.short_gi)) as u8
    }

    /// The one with this [code](Self::code).
    pub fn from_code(code: u8) -> Option<Self> {
        let number = usize::from(code).checked_sub(MODES.len())?;
        let (group, mcs) = (number / 2 / SCHEMES.len(), number / 2 % SCHEMES.len());
        let (is_vht, width) = *FAMILIES.get(group / 2)?;
        Self::new(is_vht, width, 1 + group % 2, mcs, number % 2 == 1)
    }

    /// Every one, in the order of their codes.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..=u8::MAX).filter_map(Self::from_code)
    }

    /// The VHT mode whose data symbols differ from this one's in their pilots only.
    #[must_use]
    pub fn shape(self) -> Self {
        let is_vht = true;
        Self { is_vht, ..self }
    }

    /// The [shapes](Self::shape) of these `widths` with up to so many `streams`.
    pub fn shapes(
        widths: core::ops::RangeInclusive<Width>,
        streams: usize,
    ) -> impl Iterator<Item = Self> + Clone {
        Self::all()
            .filter(move |it| it.is_vht && widths.contains(&it.width) && it.streams() <= streams)
    }

    /// Whether it is of 802.11ac.
    pub fn is_vht(self) -> bool {
        self.is_vht
    }

    /// Of the frame.
    pub fn width(self) -> Width {
        self.width
    }

    /// Its spatial streams.
    pub fn streams(self) -> usize {
        self.streams.into()
    }

    /// Of one stream.
    pub fn mcs(self) -> usize {
        self.mcs.into()
    }

    /// Whether its data symbols have the short guard interval.
    pub fn short_gi(self) -> bool {
        self.short_gi
    }

    /// Coded bits on one tone of one stream.
    pub fn tone_bits(self) -> usize {
        SCHEMES[self.mcs()].0.into()
    }

    /// Its code rate, in twelfths.
    pub fn twelfths(self) -> usize {
        SCHEMES[self.mcs()].1.into()
    }

    /// Coded bits in one symbol, on all streams.
    pub fn coded_bits(self) -> usize {
        self.streams() * self.width.data() * self.tone_bits()
    }

    /// Data bits in one symbol.
    pub fn data_bits(self) -> usize {
        self.coded_bits() * self.twelfths() / 12
    }

    /// The encoders that take its bits in turn: one for each 600 Mb/s.
    pub fn encoders(self) -> usize {
        self.data_bits().div_ceil(2_160)
    }

    /// The steps in a data symbol.
    pub fn symbol(self) -> usize {
        if self.short_gi { SHORT_SYMBOL } else { SYMBOL }
    }

    /// The symbols between the second short training field and DATA.
    pub fn training(self) -> usize {
        self.streams() + usize::from(self.is_vht)
    }

    /// The steps before DATA.
    pub fn preamble(self) -> usize {
        ANNOUNCED + SYMBOL * (1 + self.training())
    }

    /// The data symbols of a PSDU of `length` bytes.
    pub fn symbols(self, length: usize) -> usize {
        (SERVICE + 8 * length + TAIL * self.encoders()).div_ceil(self.data_bits())
    }

    /// The bytes that so many data `symbols` have room for.
    pub fn room(self, symbols: usize) -> usize {
        (symbols * self.data_bits()).saturating_sub(SERVICE + TAIL * self.encoders()) / 8
    }

    /// The steps of a frame of `length` bytes, preamble included.
    pub fn steps(self, length: usize) -> usize {
        self.preamble() + self.symbol() * self.symbols(length)
    }

    /// The most bytes in a PSDU: what the format allows, and L-SIG can cover.
    pub fn max_length(self) -> usize {
        let symbols = (MODES[0].samples(MAX_LENGTH) - self.preamble()) / self.symbol();
        match (self.is_vht, self.room(symbols)) {
            // Its last subframe is padded like the others.
            (true, room) => room.min(MAX_VHT_LENGTH) / DELIMITER * DELIMITER,
            (false, room) => room.min(MAX_HT_LENGTH),
        }
    }

    /// The length that L-SIG claims for a frame of `length` bytes.
    pub fn legacy_length(self, length: usize) -> usize {
        3 * (self.steps(length) - PREAMBLE - SYMBOL).div_ceil(SYMBOL) - 3
    }

    /// The bits of DATA up to the end of the tails. VHT has its padding before those.
    pub fn field_bits(self, length: usize) -> usize {
        match self.is_vht {
            true => self.symbols(length) * self.data_bits(),
            false => SERVICE + 8 * length + TAIL * self.encoders(),
        }
    }

    /// The whole bytes of DATA: [SERVICE](Self::service), the PSDU and the [filling](Self::filling).
    pub fn body(self, length: usize) -> usize {
        self.symbols(length) * self.data_bits() / 8
    }

    /// The bytes before a PSDU of `length`, unscrambled.
    pub fn service(self, length: usize) -> [u8; SERVICE / 8] {
        [
            0,
            u8::from(self.is_vht) * signal::check_of_b(self.width, length),
        ]
    }

    /// The bytes after a PSDU of `length`. VHT fills its symbols with empty subframes.
    pub fn filling(self, length: usize) -> impl Iterator<Item = u8> + Clone {
        let room = usize::from(self.is_vht) * self.room(self.symbols(length));
        let empty = length.next_multiple_of(DELIMITER)..room - room % DELIMITER;
        let delimiter = aggregate::delimiter(0, true);
        (length..self.body(length) - SERVICE / 8)
            .map(move |place| u8::from(empty.contains(&place)) * delimiter[place % DELIMITER])
    }
}
