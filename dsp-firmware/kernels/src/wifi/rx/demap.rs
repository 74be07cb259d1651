//! Soft bits, weighted by the strength of their tone.
//!
//! A soft bit is the distance to the nearest boundary, scaled to be about its log-likelihood ratio,
//! and positive for a 1. The scale is held to where the decoder's ±13 resolve it.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::DATA;
use super::equalise::{Channel, STRENGTH_BITS};
use crate::Isa;
use crate::vectorised::vectorised;

/// A symbol's Is and Qs, tone by tone.
pub const NUMBERS: usize = 2 * DATA;

/// The largest soft bit.
pub const LIMIT: i16 = 13;

/// The bits on each axis of a tone that has `tone_bits`.
pub const fn planes(tone_bits: usize) -> usize {
    tone_bits.div_ceil(2)
}

/// Where [`Demapper::run`] puts a symbol's coded bit `index`.
pub const fn place(tone_bits: usize, index: usize) -> usize {
    place_among(DATA, tone_bits, index)
}

/// The same in a symbol of so many `tones`.
pub const fn place_among(tones: usize, tone_bits: usize, index: usize) -> usize {
    let (tone, bit, planes) = (index / tone_bits, index % tone_bits, planes(tone_bits));
    bit % planes * 2 * tones + 2 * tone + bit / planes
}

/// Demaps one modulation in one channel.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Demapper {
    /// What makes each number a soft bit in Q3, in Q16.
    gains: [i16; NUMBERS],
    /// The distance between two points, as such a soft bit.
    spacings: [i16; NUMBERS],
}

impl Demapper {
    /// For 1, 2, 4 or 6 bits on a tone.
    pub fn new(channel: &Channel, tone_bits: usize) -> Self {
        // A constellation's power, where its points are odd numbers; and its rms, in Q7.
        let (power, rms) = match tone_bits {
            1 => (1, 128),
            2 => (2, 181),
            4 => (10, 405),
            _ => (42, 830),
        };
        // The soft bit of a point next to a boundary, on a mean tone, in Q4.
        let usual = (4 * channel.tone_snr() / power).clamp(4 << 4, 20 << 4);
        let mut demapper = Self {
            gains: [0; NUMBERS],
            spacings: [0; NUMBERS],
        };
        for index in 0..NUMBERS {
            // In Q8.
            let own = (usual * u32::from(channel.strengths[index / 2])) >> (STRENGTH_BITS - 4);
            let own = own.min(39 << 8);
            demapper.gains[index] = ((own * rms + 128) >> 8) as i16;
            demapper.spacings[index] = ((own + 8) >> 4) as i16;
        }
        demapper
    }

    /// Writes `planes` of soft bits for each of `symbols`: first every number's sign.
    pub fn run(
        &self,
        isa: Isa,
        planes: usize,
        symbols: &[[i16; NUMBERS]],
        soft: &mut [[i8; NUMBERS]],
    ) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (numbers, soft) in symbols.iter().zip(soft.chunks_exact_mut(planes)) {
                    self.demap(numbers, soft);
                }
            },
        );
    }

    #[inline(always)]
    fn demap(&self, numbers: &[i16; NUMBERS], soft: &mut [[i8; NUMBERS]]) {
        let mut distances = [0; NUMBERS];
        for index in 0..NUMBERS {
            let product = i32::from(numbers[index]) * i32::from(self.gains[index]);
            distances[index] = (product >> 16) as i16;
        }
        // Gray coding: each further bit folds the axis about its next boundary.
        for (later, plane) in soft.iter_mut().rev().enumerate().rev() {
            for index in 0..NUMBERS {
                let distance = distances[index];
                plane[index] = (distance.wrapping_add(4) >> 3).clamp(-LIMIT, LIMIT) as i8;
                let boundary = self.spacings[index].wrapping_mul(later as i16);
                distances[index] = boundary.wrapping_sub(distance.wrapping_abs());
            }
        }
    }
}
