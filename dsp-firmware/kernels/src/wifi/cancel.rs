//! Cancelling a station's own signal, as an amplifier's distortion and then a filter.
//!
//! Both take a step along the error's gradient after each block of a burst. The step is large while
//! the gradient explains much of the error. Otherwise it is small, and smaller still the further
//! the error lies above the least that it has been: that is another station's signal.

mod whitening;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::rx::Word;
use super::rx::complex::{Pair, against, down, parts, power, saturate, times};
use super::tx::RMS_BITS;
use crate::Isa;
use crate::vectorised::vectorised;

/// Samples that are cleaned at a time.
pub const STEP: usize = 16;

/// The delays that the filter covers, from 0.
pub const TAPS: usize = 32;

/// The distortions: of the third order, and of the fifth.
const ORDERS: usize = 2;

/// The filter's taps, and then the distortions' weights.
const WEIGHTS: usize = TAPS + ORDERS;

/// Samples between two steps.
const BLOCK: u32 = 256;

/// The fractional bits of a weight as it is used. It is kept with 16 more.
const WEIGHT_BITS: u32 = 12;

/// The bits that each of the gradient's terms loses.
const GRADIENT_BITS: u32 = 8;

/// The distortions have an rms of 2 to this power, which leaves room for their peaks.
const DISTORTION_BITS: u32 = 9;

/// The large step and the small one, in Q16.
const LARGE: u64 = 1 << 15;
const SMALL: u64 = 1 << 14;

/// All that a canceller remembers. It starts as zeros.
#[derive(Clone, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Canceller {
    /// The block's sums of powers: of the error, of what was sent, and of each distortion's echo.
    error: u64,
    energies: [u64; 1 + ORDERS],
    /// About the least error of a block so far.
    least: u64,
    /// The last samples that were sent, and their distortions. Like the taps, they are oldest first.
    lines: [[Word; TAPS]; 1 + ORDERS],
    weights: [Word; WEIGHTS],
    /// These have all the real parts, and then the imaginary ones.
    exact: [[i32; WEIGHTS]; 2],
    gradient: [[i32; WEIGHTS]; 2],
    /// The burst's samples so far.
    samples: u32,
    /// The blocks in a row whose error was the filter's, and 1 once it takes small steps.
    streak: u16,
    has_settled: u16,
}

/// `sample` times polynomials in its power, which are Laguerre's: for a Gaussian signal, as OFDM
/// nearly is, they and the sample are uncorrelated.
#[inline(always)]
fn distortions(sample: Word) -> [Word; ORDERS] {
    // The power over its mean, in Q8.
    let u = (power(sample) >> (2 * RMS_BITS - 8)).min(16 << 8) as i32;
    let third = ((u - (2 << 8)) * 181) >> 8;
    let fifth = ((((u * (u - (6 << 8))) >> 8) + (6 << 8)) * 74) >> 8;
    let ([i, q], bits) = (parts(sample), 8 + RMS_BITS - DISTORTION_BITS);
    [
        saturate(down([i * third, q * third], bits)),
        saturate(down([i * fifth, q * fifth], bits)),
    ]
}

/// Sums whose real and imaginary parts lie apart, so that they fill vectors.
type Sums<const N: usize> = [[i32; N]; 2];

#[inline(always)]
fn add<const N: usize>(sums: &mut Sums<N>, index: usize, [i, q]: Pair) {
    sums[0][index] = sums[0][index].wrapping_add(i);
    sums[1][index] = sums[1][index].wrapping_add(q);
}

#[inline(always)]
fn rounded<const N: usize>(sums: &Sums<N>, bits: u32) -> [Word; N] {
    let mut words = [0; N];
    for (index, word) in words.iter_mut().enumerate() {
        *word = saturate(down([sums[0][index], sums[1][index]], bits));
    }
    words
}

#[inline(always)]
fn add_energy(total: &mut u64, samples: &[Word]) {
    *total = total.wrapping_add(samples.iter().map(|it| u64::from(power(*it))).sum());
}

impl Canceller {
    /// Takes the echo of the second of each pair out of the first, with distortions up to `order`.
    pub fn run(&mut self, isa: Isa, order: u32, pairs: &[[Word; 2]; STEP]) -> [Word; STEP] {
        let mut cleaned = [0; STEP];
        vectorised(
            isa,
            #[inline(always)]
            || cleaned = self.clean((order as usize / 2).min(ORDERS), pairs),
        );
        if self.samples > 0 && self.samples.is_multiple_of(BLOCK) {
            // The short training field has too few tones to learn from.
            if self.samples > BLOCK {
                self.adapt();
            }
            self.start_block();
        }
        cleaned
    }

    #[inline(always)]
    fn clean(&mut self, orders: usize, pairs: &[[Word; 2]; STEP]) -> [Word; STEP] {
        let (mut heard, mut lines) = ([0; STEP], [[0; TAPS + STEP]; 1 + ORDERS]);
        for (index, pair) in pairs.iter().enumerate() {
            (heard[index], lines[0][TAPS + index]) = (pair[0], pair[1]);
        }
        if (self.lines[0].iter().chain(&lines[0][TAPS..])).fold(0, |any, sample| any | sample) == 0
        {
            if self.samples > 0 {
                (self.samples, self.streak) = (0, 0);
                self.start_block();
            }
            return heard;
        }
        let [sent, third, fifth] = lines.each_mut().map(|line| &mut line[TAPS..]);
        for ((sample, third), fifth) in sent.iter().zip(third).zip(fifth) {
            [*third, *fifth] = distortions(*sample);
        }
        for (line, kept) in lines.iter_mut().zip(&mut self.lines) {
            line[..TAPS].copy_from_slice(kept);
            kept.copy_from_slice(&line[STEP..]);
        }

        let (mut echo, mut echoes) = (self.filter(&lines[0]), [[0; STEP]; ORDERS]);
        for order in 0..orders {
            echoes[order] = rounded(&self.filter(&lines[1 + order]), WEIGHT_BITS);
            for (index, sample) in echoes[order].iter().enumerate() {
                add(&mut echo, index, times(*sample, self.weights[TAPS + order]));
            }
        }
        for (sample, echo) in heard.iter_mut().zip(rounded(&echo, WEIGHT_BITS)) {
            let ([i, q], [re, im]) = (parts(*sample), parts(echo));
            *sample = saturate([i - re, q - im]);
        }

        let mut gradient = self.gradient;
        for (error, sent) in heard.iter().zip(lines[0][1..].array_windows::<TAPS>()) {
            for (index, sample) in sent.iter().enumerate() {
                add(
                    &mut gradient,
                    index,
                    down(against(*error, *sample), GRADIENT_BITS),
                );
            }
        }
        for (order, echo) in echoes.iter().enumerate() {
            for (error, sample) in heard.iter().zip(echo) {
                add(
                    &mut gradient,
                    TAPS + order,
                    down(against(*error, *sample), GRADIENT_BITS),
                );
            }
            add_energy(&mut self.energies[1 + order], echo);
        }
        self.gradient = gradient;
        add_energy(&mut self.energies[0], &lines[0][TAPS..]);
        add_energy(&mut self.error, &heard);
        self.samples = self.samples.wrapping_add(STEP as u32);
        heard
    }

    #[inline(always)]
    fn filter(&self, line: &[Word; TAPS + STEP]) -> Sums<STEP> {
        let mut sums = [[0; STEP]; 2];
        for (tap, samples) in self.weights.iter().zip(line[1..].array_windows::<STEP>()) {
            for (index, sample) in samples.iter().enumerate() {
                add(&mut sums, index, times(*sample, *tap));
            }
        }
        sums
    }

    fn start_block(&mut self) {
        (self.error, self.energies, self.gradient) = (0, [0; _], [[0; _]; 2]);
    }

    /// Takes a step, at the end of a block.
    #[inline(never)]
    fn adapt(&mut self) {
        let (gradient, error) = (self.gradient, self.error.max(1));
        let energy = self.energies[0].max(u64::from(BLOCK) << (2 * RMS_BITS));
        let whitened = gradient.map(|part| whitening::whitened(&part[..TAPS]));
        let terms =
            (whitened.iter().zip(&gradient)).flat_map(|(white, plain)| white.iter().zip(plain));
        let explained: i128 = terms
            .map(|(white, plain)| i128::from(*white) * i128::from(*plain))
            .sum();
        // The step that would leave no error, in Q16. Only another spectrum makes it less than 1.
        let whole = (u128::from(error) * u128::from(energy)) << (16 - 2 * GRADIENT_BITS);
        let whole = (whole / explained.max(1) as u128).min(u64::MAX.into()) as u64;
        // Of noise, so many taps explain an eighth by chance.
        let is_own = whole < 3 << 16;
        // Another station's preamble and SIGNAL may be the same as its own.
        let counts = is_own && self.samples > 2 * BLOCK;
        self.streak = u16::from(counts) * self.streak.saturating_add(1);
        self.has_settled = u16::from(!is_own || self.has_settled != 0 && self.streak < 2);
        self.least = match self.least {
            0 => error,
            least => least.saturating_add(1 + least / 1_024).min(error),
        };
        let trust = (self.least.wrapping_mul(2 << 16) / error).min(1 << 16);
        let small = (SMALL * trust * trust) >> 32;
        let [for_taps, for_distortions] = match self.has_settled {
            0 => [LARGE, 0],
            _ => [small; 2],
        };

        // What a distortion's echo has in a usual block.
        let mut usual = 1 << 14;
        add_energy(&mut usual, &self.weights[..TAPS]);
        usual *= u64::from(BLOCK) >> (2 * (WEIGHT_BITS - DISTORTION_BITS));
        let factor =
            |step: u64, energy: u64| ((step << (WEIGHT_BITS + 16 + GRADIENT_BITS)) / energy) as i64;
        let for_taps = factor(for_taps.min(whole), energy);
        for (part, exact) in self.exact.iter_mut().enumerate() {
            for (index, weight) in exact.iter_mut().enumerate() {
                let change = match index.checked_sub(TAPS) {
                    None => whitened[part][index].saturating_mul(for_taps),
                    Some(order) => {
                        let energy = self.energies[1 + order].max(usual);
                        factor(for_distortions, energy).saturating_mul(gradient[part][index].into())
                    }
                };
                *weight =
                    (i64::from(*weight) + (change >> 16)).clamp(-0x7fff_0000, 0x7fff_0000) as i32;
            }
        }
        self.weights = rounded(&self.exact, 16);
    }
}
