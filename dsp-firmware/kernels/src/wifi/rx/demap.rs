//! Soft bits, weighted by the strength of their tone.
//!
//! A soft bit is the distance to the nearest boundary, scaled to be about its log-likelihood ratio,
//! and positive for a 1. The scale is held to where the decoder's ±13 resolve it.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::DATA;
use super::equalise::{Channel, STRENGTH_BITS};
use super::streams::Strengths;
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
    /// Both as [`Scale::of`] gives them.
    gains: [i16; NUMBERS],
    spacings: [i16; NUMBERS],
}

impl Demapper {
    /// For 1, 2, 4 or 6 bits on a tone.
    pub fn new(channel: &Channel, tone_bits: usize) -> Self {
        let scale = Scale::new(channel.tone_snr(), tone_bits);
        let mut demapper = Self {
            gains: [0; NUMBERS],
            spacings: [0; NUMBERS],
        };
        for index in 0..NUMBERS {
            let (gain, spacing) = scale.of(channel.strengths[index / 2]);
            (demapper.gains[index], demapper.spacings[index]) = (gain as i16, spacing);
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
                    let mut distances = distances(numbers, &self.gains);
                    for (later, plane) in soft.iter_mut().rev().enumerate().rev() {
                        next_plane(&mut distances, &self.spacings, later, plane);
                    }
                }
            },
        );
    }
}

/// How one modulation's soft bits follow from the strength of their tone.
struct Scale {
    /// The soft bit of a point next to a boundary, on a tone of strength 1, in Q4.
    usual: u32,
    /// The constellation's rms where its points are odd numbers, in Q7.
    rms: u32,
}

impl Scale {
    /// `snr` is in Q4.
    fn new(snr: u32, tone_bits: usize) -> Self {
        let (power, rms) = match tone_bits {
            1 => (1, 128),
            2 => (2, 181),
            4 => (10, 405),
            6 => (42, 830),
            _ => (170, 1_669),
        };
        let usual = (snr.saturating_mul(4) / power).clamp(4 << 4, 20 << 4);
        Self { usual, rms }
    }

    /// What makes a number a soft bit in Q3, in Q16; and the distance between two points as such.
    #[inline(always)]
    fn of(&self, strength: u16) -> (u32, i16) {
        // In Q8.
        let own = ((self.usual * u32::from(strength)) >> (STRENGTH_BITS - 4)).min(39 << 8);
        ((own * self.rms + 128) >> 8, ((own + 8) >> 4) as i16)
    }
}

#[inline(always)]
fn distances<const N: usize>(numbers: &[i16; N], gains: &[i16; N]) -> [i16; N] {
    let mut distances = [0; N];
    for index in 0..N {
        distances[index] = ((i32::from(numbers[index]) * i32::from(gains[index])) >> 16) as i16;
    }
    distances
}

/// Writes the soft bits of a `plane` that has so many `later` ones. In Gray's code, each further bit folds
/// the axis about its next boundary.
#[inline(always)]
fn next_plane<const N: usize>(
    distances: &mut [i16; N],
    spacings: &[i16; N],
    later: usize,
    plane: &mut [i8; N],
) {
    for index in 0..N {
        let distance = distances[index];
        plane[index] = (distance.wrapping_add(4) >> 3).clamp(-LIMIT, LIMIT) as i8;
        let boundary = spacings[index].wrapping_mul(1 << later >> 1);
        distances[index] = boundary.wrapping_sub(distance.wrapping_abs());
    }
}

/// Fills `factors`, which has four for each data tone of each stream, for [`demap_streams`].
/// `bins` has each of those tones' place in the [`Strengths`], in their reading order.
pub fn weigh_streams(strengths: &Strengths, tone_bits: usize, bins: &[u16], factors: &mut [i16]) {
    let scale = Scale::new(strengths.snr, tone_bits);
    let (gains, spacings) = factors.as_chunks_mut().0.split_at_mut(bins.len());
    for ((bin, gains), spacings) in bins.iter().zip(gains).zip(spacings) {
        // A weak tone's spacing is coarse, and the gain has to put the points exactly on it. That of
        // 256-QAM would not fit, so it is halved and the numbers are doubled.
        let (_, spacing) = scale.of(strengths.rows[usize::from(*bin)]);
        let gain = (spacing as u32 * scale.rms + 16) >> 5;
        (*gains, *spacings) = ([gain as i16; 2], [spacing; 2]);
    }
}

/// As [`Demapper::run`], for a newer frame's symbols.
pub fn demap_streams(isa: Isa, factors: &[i16], planes: usize, symbols: &[i16], soft: &mut [i8]) {
    const RUN: usize = 32;
    #[inline(always)]
    fn run_at(numbers: &[i16], at: usize) -> &[i16; RUN] {
        &numbers[at..at + RUN].as_chunks().0[0]
    }
    let count = factors.len() / 2;
    let (gains, spacings) = factors.split_at(count);
    vectorised(
        isa,
        #[inline(always)]
        || {
            for (numbers, soft) in symbols
                .chunks_exact(count)
                .zip(soft.chunks_exact_mut(planes * count))
            {
                // The last run moves back, so as to end with the symbol.
                for at in (0..count).step_by(RUN) {
                    let at = at.min(count - RUN);
                    let mut doubled = *run_at(numbers, at);
                    for number in &mut doubled {
                        *number = number.saturating_add(*number);
                    }
                    let mut distances = distances(&doubled, run_at(gains, at));
                    for plane in 0..planes {
                        let bits = &mut soft[plane * count + at..][..RUN].as_chunks_mut().0[0];
                        next_plane(
                            &mut distances,
                            run_at(spacings, at),
                            planes - 1 - plane,
                            bits,
                        );
                    }
                }
            }
        },
    );
}
