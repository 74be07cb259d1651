//! From coded bits to the bins of a symbol.
//!
//! - Format: 52 tones of mean power have an rms sum of 2^([`RMS_BITS`] + [`TONE_BITS`]).
//! - Rounding: each level is the nearest integer. The smallest is 697.

use super::{RMS_BITS, Sample, TONE_BITS};
use crate::Error;
use crate::wifi::standard::{DATA_TONES, LONG_TRAINING, PILOTS, SIZE, polarity};

/// The signs of every fourth tone of the short training symbol, from −24 to 24.
const SHORT_TRAINING: [i8; 13] = [1, -1, 1, -1, -1, 1, 0, -1, -1, 1, 1, 1, 1];

/// The amplitude whose power is `share` / `of` of a tone's mean.
const fn amplitude(share: u64, of: u64) -> i16 {
    let doubled = ((share << (2 * (RMS_BITS + TONE_BITS + 1))) / (52 * of)).isqrt();
    doubled.div_ceil(2) as i16
}

pub(super) const UNIT: i16 = amplitude(1, 1);

const fn bin(tone: i8) -> usize {
    tone as usize % SIZE
}

/// The bins of the short training symbol, or of the long one.
pub fn training(long: bool) -> &'static [Sample; SIZE] {
    static BINS: [[Sample; SIZE]; 2] = {
        let (mut bins, mut tone) = ([[[0; 2]; SIZE]; 2], -26);
        while tone <= 26 {
            if tone % 4 == 0 {
                let sign = SHORT_TRAINING[(tone / 4 + 6) as usize] as i16;
                bins[0][bin(tone)] = [sign * amplitude(13, 6); 2];
            }
            bins[1][bin(tone)][0] = LONG_TRAINING[(tone + 26) as usize] as i16 * UNIT;
            tone += 1;
        }
        bins
    };
    &BINS[usize::from(long)]
}

/// A Gray-coded constellation.
pub struct Mapper {
    bits: usize,
    /// Of either axis, lowest first.
    levels: [i16; 16],
}

impl Mapper {
    /// For 1, 2, 4, 6 or 8 `bits` on a tone.
    pub fn new(bits: usize) -> Result<Self, Error> {
        const fn levels(count: usize, mean_power: u64) -> [i16; 16] {
            let (mut levels, mut index) = ([0; 16], 0);
            while index < count {
                let odd = 2 * index as i16 + 1 - count as i16;
                levels[index] = odd.signum() * amplitude((odd * odd) as u64, mean_power);
                index += 1;
            }
            levels
        }
        let levels = match bits {
            1 => const { levels(2, 1) },
            2 => const { levels(2, 2) },
            4 => const { levels(4, 10) },
            6 => const { levels(8, 42) },
            8 => const { levels(16, 170) },
            _ => return Err(Error::OutOfRange),
        };
        Ok(Self { bits, levels })
    }

    /// Bits on a tone.
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The first half of a tone's bits gives I, and the second Q. Only bit 0 of each counts.
    pub fn run(&self, bits: &[u8], tones: &mut [Sample]) {
        let level = |gray: &[u8]| {
            let place = (gray.iter()).fold(0, |place, bit| place << 1 | (place ^ bit) & 1);
            self.levels[usize::from(place % 16)]
        };
        for (tone, bits) in tones.iter_mut().zip(bits.chunks_exact(self.bits)) {
            let (i, q) = bits.split_at(self.bits.div_ceil(2));
            *tone = [level(i), if q.is_empty() { 0 } else { level(q) }];
        }
    }
}

/// Fills the bins of a frame's symbol `index`, where SIGNAL is 0.
#[inline]
pub fn add_pilots(tones: &[Sample; DATA_TONES.len()], index: usize, bins: &mut [Sample; SIZE]) {
    // Neighbouring tones between the pilots and the centre: the first's place, and how many.
    const RUNS: [(usize, usize); 6] = [(0, 5), (5, 13), (18, 6), (24, 6), (30, 13), (43, 5)];
    *bins = [[0; 2]; SIZE];
    for (first, count) in RUNS {
        bins[bin(DATA_TONES[first])..][..count].copy_from_slice(&tones[first..][..count]);
    }
    let level = i16::from(polarity(index)) * UNIT;
    for (tone, sign) in PILOTS {
        bins[bin(tone)] = [i16::from(sign) * level, 0];
    }
}
