//! Adding up what several branches have heard of 802.11a's tones, each by its strength.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::TONES;
use super::complex::{Word, parts, power};
use super::equalise::{
    Channel, ESTIMATE_BITS, Inverter, Points, Spectrum, add_weighted, bin, gather,
};
use crate::Isa;
use crate::vectorised::vectorised;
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
