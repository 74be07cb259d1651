//! A width's tones: which carry data and pilots, and what training puts on them.

use super::Mode;
use crate::wifi::standard::{LONG_TRAINING, SIZE, polarity};

/// The most bins in a symbol.
pub const MAX_SIZE: usize = 4 * SIZE;

/// The most pilots on one stream.
pub const MAX_PILOTS: usize = 8;

/// Of a channel, or of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Width {
    #[default]
    Mhz20,
    Mhz40,
    Mhz80,
}

impl Width {
    /// Narrowest first.
    pub const ALL: [Self; 3] = [Self::Mhz20, Self::Mhz40, Self::Mhz80];

    /// The one that has so many [subchannels](Self::subchannels).
    pub fn of(subchannels: usize) -> Option<Self> {
        (Self::ALL.into_iter()).find(|width| width.subchannels() == subchannels)
    }

    /// The channels of 20 MHz that it covers, and so its samples in a step.
    pub const fn subchannels(self) -> usize {
        1 << self as usize
    }

    /// The bins in a symbol.
    pub const fn size(self) -> usize {
        SIZE * self.subchannels()
    }

    /// The tones that are used, on either side of the centre.
    pub const fn side(self) -> core::ops::RangeInclusive<i32> {
        match self {
            Self::Mhz20 => 1..=28,
            Self::Mhz40 => 2..=58,
            Self::Mhz80 => 2..=122,
        }
    }

    /// Every tone that is used, lowest first.
    pub fn tones(self) -> impl Iterator<Item = i32> + Clone {
        (self.side().rev().map(|tone| -tone)).chain(self.side())
    }

    /// The pilots' tones, lowest first.
    pub const fn pilots(self) -> &'static [i8] {
        match self {
            Self::Mhz20 => &[-21, -7, 7, 21],
            Self::Mhz40 => &[-53, -25, -11, 11, 25, 53],
            Self::Mhz80 => &[-103, -75, -39, -11, 11, 39, 75, 103],
        }
    }

    /// The tones that carry data, in the order in which they are filled.
    pub fn data_tones(self) -> impl Iterator<Item = i32> + Clone {
        (self.tones()).filter(move |tone| !self.pilots().contains(&(*tone as i8)))
    }

    /// How many those are.
    pub const fn data(self) -> usize {
        [52, 108, 234][self as usize]
    }

    /// The tone in the middle of each subchannel.
    pub fn centres(self) -> impl Iterator<Item = i32> {
        let lowest = (SIZE as i32 - self.size() as i32) / 2;
        (0..self.subchannels()).map(move |index| lowest + (index * SIZE) as i32)
    }

    /// The quarter turns by which every field's `tone` is rotated.
    pub const fn rotation(self, tone: i32) -> u32 {
        match self {
            Self::Mhz40 if tone >= 0 => 1,
            Self::Mhz80 if tone >= -64 => 2,
            _ => 0,
        }
    }

    /// The long training symbol on each bin from the lowest tone up, before its rotation.
    pub fn training(self) -> &'static [i8] {
        /// Each subchannel has 802.11a's symbol, and `between` has the runs that fill its gaps.
        const fn fill<const N: usize>(between: &[(i32, &[i8])]) -> [i8; N] {
            let (mut bins, mut index) = ([0; N], 0);
            while index < N {
                bins[index] = match index % SIZE {
                    32 => (N > SIZE) as i8,
                    place @ 6..=58 => LONG_TRAINING[place - 6],
                    _ => 0,
                };
                index += 1;
            }
            let mut run = 0;
            while run < between.len() {
                let (first, signs) = between[run];
                let rest = bins.split_at_mut((first + N as i32 / 2) as usize).1;
                rest.split_at_mut(signs.len()).0.copy_from_slice(signs);
                run += 1;
            }
            bins
        }
        const SEAM: &[i8] = &[-1, -1, -1, 1, 1, -1, 1, -1, 1, 1, -1];
        static NARROW: [i8; 64] = fill(&[(-28, &[1, 1]), (27, &[-1, -1])]);
        static MIDDLE: [i8; 128] = fill(&[(-5, &[-1, -1, -1, 1, 0, 0, 0, -1, 1, 1, -1])]);
        static WIDE: [i8; 256] = fill(&[
            (-69, SEAM),
            (-5, &[1, -1, 1, -1, 0, 0, 0, 1, -1, -1, 1]),
            (59, SEAM),
        ]);
        match self {
            Self::Mhz20 => &NARROW,
            Self::Mhz40 => &MIDDLE,
            Self::Mhz80 => &WIDE,
        }
    }
}

impl Mode {
    /// The pilots of `stream` in data symbol `index`: bit n is set if the nth is −1.
    pub fn pilots(self, stream: usize, index: usize) -> u32 {
        let before = 3 + usize::from(self.is_vht);
        self.pattern(stream, index, polarity(index + before))
    }

    /// The same in VHT-SIG-B.
    pub fn pilots_of_b(self) -> u32 {
        self.pattern(0, 0, polarity(3))
    }

    /// The pattern moves on by one pilot in each symbol.
    fn pattern(self, stream: usize, index: usize, polarity: i8) -> u32 {
        let own = (!self.is_vht && self.streams == 2).then_some(stream);
        let (first, count): (u32, _) = match (self.width, own) {
            (Width::Mhz20, None) => (0b1000, index % 4),
            (Width::Mhz20, Some(0)) => (0b1100, index % 4),
            (Width::Mhz20, Some(_)) => (0b0110, index % 4),
            (Width::Mhz40, None) => (0b01_1000, index % 6),
            (Width::Mhz40, Some(0)) => (0b11_1100, index % 6),
            (Width::Mhz40, Some(_)) => (0b00_1000, index % 6),
            (Width::Mhz80, _) => (0b0001_1000, index % 8),
        };
        let pilots = self.width.pilots().len();
        ((first | first << pilots) >> count ^ (polarity >> 1) as u32) & ((1 << pilots) - 1)
    }

    /// The sign of `stream` on `tone` in long training symbol `index`. VHT's pilots are alike on
    /// both streams there, as in its data.
    pub fn training_sign(self, stream: usize, index: usize, tone: i32) -> i8 {
        let is_shared = self.is_vht && self.width.pilots().contains(&(tone as i8));
        1 - 2 * i8::from(index == 1 && (stream == 0 || is_shared))
    }
}
