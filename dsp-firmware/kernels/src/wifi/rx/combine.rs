//! Adding up what several branches have heard of 802.11a's tones, each by its strength.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::TONES;
use super::complex::{Word, down, parts, phasor, power, saturate, turned};
use super::equalise::{
    Channel, ESTIMATE_BITS, Inverter, Points, STRENGTH_BITS, Spectrum, add_weighted, bin, gather,
};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::newer::Width;
use crate::wifi::standard::SIZE;

/// The most branches: 80 MHz on two antennas.
pub const MAX_BRANCHES: usize = 8;

/// A number for each bin of each branch.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Branches(pub [[Word; SIZE]; MAX_BRANCHES]);

impl Branches {
    /// Becomes each branch's channel, from its spectrum of one long training symbol and then of the
    /// other. Returns the channel that they make together, but for its response.
    pub fn estimate(&mut self, isa: Isa, spectra: &[Spectrum]) -> Channel {
        let (first, second) = spectra.split_at(spectra.len() / 2);
        let (mut powers, mut sums) = ([0; TONES.len()], [0_u64; 3]);
        self.0.as_flattened_mut().fill(0);
        for ((first, second), bins) in first.iter().zip(second).zip(&mut self.0) {
            let own = Channel::estimate(isa, &[*first, *second]);
            for ((total, tone), estimate) in powers.iter_mut().zip(TONES).zip(own.response) {
                (bins[bin(tone)], *total) = (estimate, *total + u64::from(power(estimate)));
            }
            for (sum, part) in sums.iter_mut().zip([own.signal, own.noise, own.evidence]) {
                *sum += u64::from(part);
            }
        }
        sums[1] /= first.len().max(1) as u64;
        let [signal, noise, evidence] = sums.map(|sum| sum.clamp(1, u32::MAX.into()) as u32);
        Channel {
            response: [0; _],
            strengths: Channel::strengths(powers),
            signal,
            noise,
            evidence,
        }
    }

    /// Keeps only the strongest subchannel's part of each channel, in a wide one on so many `antennas`.
    /// Returns its [`Channel::strengths`], over the mean power of all that was there.
    ///
    /// A clock's drift turns the copies of a duplicated frame against one another, so they cannot
    /// be added for long.
    pub fn narrow(&mut self, width: Width, antennas: usize) -> [u16; TONES.len()] {
        let (count, bits) = (width.subchannels(), width.subchannels().ilog2());
        let branches = &mut self.0[..(antennas * count).min(MAX_BRANCHES)];
        // Each branch is one sample later than the one before.
        let later = |centre: i32, tone: i8, branch: i32| {
            phasor(((centre + i32::from(tone)) * branch).wrapping_shl(26 - bits))
        };
        let part = |own: &[[Word; SIZE]], centre: i32, tone: i8| {
            let add = |[i, q]: [i32; 2], (branch, bins): (i32, &[Word; SIZE])| {
                let [re, im] = parts(turned(bins[bin(tone)], later(centre, tone, -branch)));
                [i + re, q + im]
            };
            saturate(down((0..).zip(own).fold([0; 2], add), bits))
        };
        let powers = |centre: i32| {
            let on = |tone: i8| {
                branches
                    .chunks_exact(count)
                    .map(move |own| u64::from(power(part(own, centre, tone))))
            };
            (centre, TONES.map(|tone| on(tone).sum::<u64>()))
        };
        let (mut best, mut total) = ((0, [0; TONES.len()], 0), 1);
        for (centre, powers) in width.centres().map(powers) {
            let sum: u64 = powers.iter().sum();
            total += sum;
            if sum >= best.2 {
                best = (centre, powers, sum);
            }
        }
        for own in branches.chunks_exact_mut(count) {
            for tone in TONES {
                let kept = part(own, best.0, tone);
                for (branch, bins) in (0..).zip(&mut *own) {
                    bins[bin(tone)] = turned(kept, later(best.0, tone, branch));
                }
            }
        }
        (best.1).map(|power| (((power * TONES.len() as u64) << STRENGTH_BITS) / total) as u16)
    }

    /// From channels to what each branch's bins are multiplied by.
    pub fn invert(&mut self, count: usize) {
        let branches = &mut self.0[..count.min(MAX_BRANCHES)];
        for bin in TONES.map(bin) {
            let total = branches.iter().map(|it| i64::from(power(it[bin]))).sum();
            let inverter = Inverter::new(total);
            for branch in &mut *branches {
                branch[bin] = inverter.of(parts(branch[bin]));
            }
        }
    }

    /// Once [inverted](Self::invert): makes each of `symbols` from so many `spectra`.
    pub fn run(&self, isa: Isa, count: usize, spectra: &[Spectrum], symbols: &mut [Points]) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (spectra, points) in spectra.chunks_exact(count).zip(symbols) {
                    let mut sums = [[0; SIZE]; 2];
                    for ([exponent, bins @ ..], weights) in spectra.iter().zip(&self.0) {
                        add_weighted(
                            &mut sums,
                            bins,
                            weights,
                            exponent.saturating_sub(ESTIMATE_BITS),
                        );
                    }
                    gather(&super::equalise::joined(&sums), points);
                }
            },
        );
    }
}
