//! Smoothing a channel estimate across its tones.
//!
//! With its mean delay taken out, a channel is close to a polynomial in frequency, of a degree that
//! grows with its spread. Each frame gets the degree with the least expected error, by Mallows' rule:
//! from one term in a cable to no smoothing at all where there is no noise.

mod basis;
mod echoes;

use super::complex::{
    Pair, UNIT_BITS, Word, against, angle, down, parts, phasor, power, saturate, turned,
};
use super::{DATA, TONES};
use crate::Isa;
use crate::vectorised::vectorised;
use basis::{Basis, LEGACY, MIDDLE, NEWER, PILOTS};

/// The neighbouring tones of a newer frame that are smoothed together.
pub(super) const RUN: usize = 57;

/// Enough for echoes across the whole prefix.
const TERMS: usize = 28;

/// What a term has to explain, in tones' worth of noise. With Mallows' 2, terms that only fit the
/// noise get in too often.
const PRICE: i64 = 3;

/// Tones are kept in arrays of this length, with zeros at the end.
const ROOM: usize = 64;
type Tones = [Word; ROOM];

/// How far a loop over `count` tones goes. On vectors, a few more take less time than a rest does.
const fn padded(count: usize) -> usize {
    if cfg!(target_arch = "arm") {
        count
    } else {
        ROOM
    }
}

#[inline(always)]
fn pad<const COUNT: usize>(tones: &[Word; COUNT]) -> Tones {
    let mut padded = [0; ROOM];
    padded[..COUNT].copy_from_slice(tones);
    padded
}

/// The slope across a [`RUN`] that one more term can follow.
const REACH: i32 = (2.0 / RUN as f64 / core::f64::consts::TAU * (1_u64 << 32) as f64) as i32;

/// The terms that even a channel with no echoes can need.
const FEW: usize = 4;

/// Smooths a `run` of tones, each with `noise` of power.
///
/// Echoes mostly lie after the mean delay. So a channel that needs many terms is fitted about the
/// echoes' middle too, and with [`echoes`] themselves.
pub(super) fn smooth_run(isa: Isa, run: &mut [Word; RUN], noise: u64) {
    vectorised(
        isa,
        #[inline(always)]
        || {
            let raw = pad(run);
            let (mean, mut least) = (mean_slope(&NEWER, &raw), u64::MAX);
            let mut offer = |own: &Tones, terms: usize| {
                let risk = distance::<RUN>(&raw, own) + PRICE as u64 * noise * terms as u64;
                if risk < least {
                    least = risk;
                    run.copy_from_slice(&own[..RUN]);
                }
            };
            let mut slope = mean;
            for _ in 0..2 {
                let mut own = raw;
                let terms = Fit::new(&NEWER, &raw, slope, noise).apply(&NEWER, &mut own);
                offer(&own, terms);
                match terms.min(TERMS + FEW).saturating_sub(FEW) as i32 {
                    ..2 if slope == mean => return,
                    more => slope = mean.wrapping_sub(REACH * more * 2 / 5),
                }
            }
            let (own, terms) = echoes::fit(&raw, mean, noise);
            offer(&own, terms);
        },
    );
}

/// Smooths 802.11a's `channel`, which has `noise` of power on each tone. Returns the energy that
/// this took out, and how many tones' worth of noise that is.
#[inline(always)]
pub(super) fn smooth(channel: &mut [Word; TONES.len()], noise: u64) -> (u64, usize) {
    let mut raw = pad(channel);
    raw[MIDDLE..][..PILOTS].copy_from_slice(&channel[DATA..]);
    raw[MIDDLE + PILOTS..][..MIDDLE].copy_from_slice(&channel[MIDDLE..DATA]);
    let mut fit = raw;
    let terms = Fit::new(&LEGACY, &raw, mean_slope(&LEGACY, &raw), noise).apply(&LEGACY, &mut fit);
    channel[..MIDDLE].copy_from_slice(&fit[..MIDDLE]);
    channel[MIDDLE..DATA].copy_from_slice(&fit[MIDDLE + PILOTS..][..MIDDLE]);
    channel[DATA..].copy_from_slice(&fit[MIDDLE..][..PILOTS]);
    (distance::<{ TONES.len() }>(&raw, &fit), TONES.len() - terms)
}

/// The energy of the difference.
#[inline(always)]
fn distance<const COUNT: usize>(from: &Tones, to: &Tones) -> u64 {
    let mut energy = 0;
    for index in 0..padded(COUNT) {
        let ([a, b], [c, d]) = (parts(from[index]), parts(to[index]));
        energy += u64::from(power(saturate([a - c, b - d])));
    }
    energy
}

/// The angle from one tone to the next.
#[inline(always)]
fn mean_slope<const COUNT: usize>(basis: &Basis<COUNT>, channel: &Tones) -> i32 {
    let (mut slope, mut next) = ([0_i64; 2], [0; ROOM]);
    next[..ROOM - 1].copy_from_slice(&channel[1..]);
    for index in 0..padded(COUNT) {
        let next = next[index] * Word::from(basis.has_neighbour[index]);
        let [i, q] = against(next, channel[index]);
        slope = [slope[0] + i64::from(i), slope[1] + i64::from(q)];
    }
    angle(slope)
}

/// I and Q of the lower tones plus their mirror images, and minus them. Each polynomial is even or
/// odd, so it only has to meet one of those.
#[inline(always)]
fn halves<const COUNT: usize>(tones: &Tones) -> [[[i32; ROOM / 2]; 2]; 2] {
    let [mut even, mut odd] = [[[0; ROOM / 2]; 2]; 2];
    for index in 0..COUNT / 2 {
        let ([a, b], [c, d]) = (parts(tones[index]), parts(tones[COUNT - 1 - index]));
        [even[0][index], even[1][index]] = [a + c, b + d];
        [odd[0][index], odd[1][index]] = [a - c, b - d];
    }
    if COUNT % 2 == 1 {
        [even[0][COUNT / 2], even[1][COUNT / 2]] = parts(tones[COUNT / 2]);
    }
    [even, odd]
}

/// The polynomial that is nearest to a channel without some slope.
struct Fit {
    slope: i32,
    weights: [Pair; TERMS],
    /// How many of those are worthwhile, if any smoothing is.
    terms: Option<usize>,
}

impl Fit {
    #[inline(always)]
    fn new<const COUNT: usize>(
        basis: &Basis<COUNT>,
        channel: &Tones,
        slope: i32,
        noise: u64,
    ) -> Self {
        let (mut level, mut left) = ([0; ROOM], 0);
        for index in 0..padded(COUNT) {
            let ramp = phasor(slope.wrapping_mul(-i32::from(basis.tones[index])));
            level[index] = turned(channel[index], ramp);
            left += i64::from(power(level[index]));
        }
        let mut fit = Self {
            slope,
            weights: [[0; 2]; TERMS],
            terms: None,
        };
        let (halves, mut least) = (halves::<COUNT>(&level), PRICE * noise as i64 * COUNT as i64);
        for (degree, (weight, polynomial)) in
            fit.weights.iter_mut().zip(&basis.polynomials).enumerate()
        {
            let (mut sum, [i, q]) = ([0; 2], &halves[degree % 2]);
            for index in 0..padded(COUNT).div_ceil(2) {
                add_product(&mut sum, [i[index], q[index]], polynomial[index]);
            }
            *weight = down(sum, UNIT_BITS);
            left -= i64::from(weight[0]).pow(2) + i64::from(weight[1]).pow(2);
            let risk = left.abs() + PRICE * noise as i64 * (degree as i64 + 1);
            if risk < least {
                (least, fit.terms) = (risk, Some(degree + 1));
            }
        }
        fit
    }

    /// Puts itself in the place of `channel`, and returns how many terms that has.
    #[inline(always)]
    fn apply<const COUNT: usize>(&self, basis: &Basis<COUNT>, channel: &mut Tones) -> usize {
        let Some(terms) = self.terms else {
            return COUNT;
        };
        let mut sums = [[0_i32; ROOM]; 2];
        for (weight, polynomial) in self.weights.iter().zip(&basis.polynomials).take(terms) {
            for index in 0..padded(COUNT) {
                let mut sum = [sums[0][index], sums[1][index]];
                add_product(&mut sum, *weight, polynomial[index]);
                [sums[0][index], sums[1][index]] = sum;
            }
        }
        for (index, tone) in channel[..padded(COUNT)].iter_mut().enumerate() {
            let ramp = phasor(self.slope.wrapping_mul(basis.tones[index].into()));
            let sum = [sums[0][index], sums[1][index]];
            *tone = turned(saturate(down(sum, UNIT_BITS)), ramp);
        }
        terms
    }
}

#[inline(always)]
fn add_product(sum: &mut Pair, [i, q]: Pair, factor: i16) {
    sum[0] = sum[0].wrapping_add(i.wrapping_mul(factor.into()));
    sum[1] = sum[1].wrapping_add(q.wrapping_mul(factor.into()));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Delays of up to a prefix, either way.
    fn slopes() -> impl Iterator<Item = i32> {
        (-16..=16).map(|samples| samples << 26)
    }

    fn path<const COUNT: usize>(tones: &[i8], slope: i32) -> [Word; COUNT] {
        let tone = |index: usize| phasor(slope.wrapping_mul(tones[index].into()));
        core::array::from_fn(|index| turned(saturate([3_000, -1_000]), tone(index)))
    }

    fn has_its_slope<const COUNT: usize>(basis: &Basis<COUNT>, slope: i32) -> bool {
        let found = mean_slope(basis, &pad(&path::<COUNT>(&basis.tones, slope)));
        found.abs_diff(slope) < 1 << 20
    }

    #[test]
    fn only_neighbouring_tones_give_the_slope() {
        for slope in slopes() {
            assert!(has_its_slope(&LEGACY, slope), "{slope}");
            assert!(has_its_slope(&NEWER, slope), "{slope}");
        }
    }

    #[test]
    fn one_path_at_any_delay_takes_one_term_and_keeps_each_tone() {
        for slope in slopes() {
            let raw = path(&TONES, slope);
            let (mut channel, noise) = (raw, 10_000);
            assert_eq!(smooth(&mut channel, noise).1, TONES.len() - 1, "{slope}");
            let moved = distance::<{ TONES.len() }>(&pad(&raw), &pad(&channel));
            assert!(moved < 3 * noise, "{slope}: {moved}");
        }
    }
}
