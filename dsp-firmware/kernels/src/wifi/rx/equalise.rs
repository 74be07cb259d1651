//! Estimating the channel from the long training field, and dividing symbols by it.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{Word, down, parts, power, saturate, times};
use super::smooth::smooth;
use super::{DATA, TONES};
use crate::Isa;
use crate::shift::shifted;
use crate::vectorised::vectorised;
use crate::wifi::standard::{LONG_TRAINING, SIZE};

/// A transform of normalised samples: its exponent, then its bins.
pub type Spectrum = [Word; 1 + SIZE];

/// A symbol's [`TONES`], equalised. A constellation's rms is 2^[`POINT_BITS`].
pub type Points = [Word; TONES.len()];

/// See [`Points`].
pub const POINT_BITS: u32 = 12;

/// The fractional bits of [`Channel::strengths`].
pub(super) const STRENGTH_BITS: u32 = 10;

/// An estimate is a bin over 2 to this power, which gives it an rms near 2,300.
const ESTIMATE_BITS: i32 = 4;

/// An inverse is 2 to this power over the estimate. For a tone 25 dB down, that fills 14 bits.
const INVERSE_BITS: i32 = 21;

/// What the long training field says. Powers are those of the estimates.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Channel {
    /// The estimate for each of [`TONES`].
    pub response: [Word; TONES.len()],
    /// Its power over the mean of all, in Q10.
    pub strengths: [u16; TONES.len()],
    /// The mean power of a tone, without its noise.
    pub signal: u32,
    /// The noise's power in one bin of one symbol.
    pub noise: u32,
    /// How many complex numbers that is the mean of.
    pub evidence: u32,
}

fn bin(tone: i8) -> usize {
    tone as usize % SIZE
}

impl Channel {
    /// From the two long training symbols.
    pub fn estimate(isa: Isa, symbols: &[Spectrum; 2]) -> Self {
        let (mut response, mut energy, mut difference) = ([0; TONES.len()], 0, 0);
        for (estimate, tone) in response.iter_mut().zip(TONES) {
            let sign = i32::from(LONG_TRAINING[(tone + 26) as usize]);
            // With one more bit, so that only the mean is rounded.
            let [[a, b], [c, d]] = symbols.each_ref().map(|symbol| {
                let bits = symbol[0].saturating_sub(ESTIMATE_BITS - 1);
                let scaled = |part: i32| shifted(part.into(), bits).clamp(-1 << 17, 1 << 17) as i32;
                parts(symbol[1 + bin(tone)]).map(|part| scaled(sign * part))
            });
            *estimate = saturate(down([a + c, b + d], 2));
            energy += u64::from(power(*estimate));
            difference += u64::from(power(saturate([a - c, b - d])));
        }
        // The energy of the noise in the estimates, which is half that of one symbol.
        let (count, noise) = (TONES.len() as u64, difference / 16);
        let mut removed = (0, 0);
        vectorised(
            isa,
            #[inline(always)]
            || removed = smooth(&mut response, noise / count),
        );
        let evidence = count + removed.1 as u64;
        let noise = (2 * (noise + removed.0) / evidence).clamp(1, u32::MAX.into());

        let powers = response.map(|tone| u64::from(power(tone)));
        let per_mean = (count << (32 + STRENGTH_BITS)) / (powers.iter().sum::<u64>() + 1);
        Self {
            response,
            strengths: powers.map(|power| ((power * per_mean) >> 32) as u16),
            signal: (energy / count).saturating_sub(noise / 2).max(1) as u32,
            noise: noise as u32,
            evidence: evidence as u32,
        }
    }

    /// Whether the SNR is under −5 dB, at which no frame has a chance.
    pub fn is_hopeless(&self) -> bool {
        self.signal < self.noise / 5 * 2
    }

    /// A mean tone's power over its noise, in Q4.
    pub(super) fn tone_snr(&self) -> u32 {
        ((u64::from(self.signal) << 4) / u64::from(self.noise.max(1))).clamp(1, 1 << 24) as u32
    }
}

/// Divides by a channel.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Equaliser {
    inverses: [Word; SIZE],
}

impl Equaliser {
    /// For `channel`.
    pub fn new(channel: &Channel) -> Self {
        let mut inverses = [0; SIZE];
        for (estimate, tone) in channel.response.into_iter().zip(TONES) {
            // Both sides of the division lose six bits, so that it fits 32.
            let divisor = (power(estimate).max(1 << 14) >> 6) as i32;
            let [i, q] = parts(estimate).map(|part| (part << (INVERSE_BITS - 6)) / divisor);
            inverses[bin(tone)] = saturate([i, -q]);
        }
        Self { inverses }
    }

    /// Equalises each of `spectra`.
    pub fn run(&self, isa: Isa, spectra: &[Spectrum], symbols: &mut [Points]) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (spectrum, points) in spectra.iter().zip(symbols) {
                    self.divide(spectrum, points);
                }
            },
        );
    }

    #[inline(always)]
    fn divide(&self, [exponent, bins @ ..]: &Spectrum, points: &mut Points) {
        let bits = (INVERSE_BITS + ESTIMATE_BITS - POINT_BITS as i32).saturating_sub(*exponent);
        let (bits, mut all) = (bits.clamp(0, 31) as u32, [0; SIZE]);
        for index in 0..SIZE {
            all[index] = saturate(down(times(bins[index], self.inverses[index]), bits));
        }
        // The runs of data tones between the pilots.
        for (first, count) in [(0, 5), (5, 13), (18, 6), (24, 6), (30, 13), (43, 5)] {
            points[first..first + count].copy_from_slice(&all[bin(TONES[first])..][..count]);
        }
        for index in DATA..TONES.len() {
            points[index] = all[bin(TONES[index])];
        }
    }
}
