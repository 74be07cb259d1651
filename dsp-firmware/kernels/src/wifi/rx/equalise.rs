//! Estimating the channel from the long training field, and dividing symbols by it.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{Pair, Word, down, parts, power, saturate, times};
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
pub(super) const ESTIMATE_BITS: i32 = 4;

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

pub(super) fn bin(tone: i8) -> usize {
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

        Self {
            response,
            strengths: Self::strengths(response.map(|tone| power(tone).into())),
            signal: (energy / count).saturating_sub(noise / 2).max(1) as u32,
            noise: noise as u32,
            evidence: evidence as u32,
        }
    }

    pub(super) fn strengths(powers: [u64; TONES.len()]) -> [u16; TONES.len()] {
        let whole = (TONES.len() as u64) << (32 + STRENGTH_BITS);
        let per_mean = whole / (powers.iter().sum::<u64>() + 1);
        powers.map(|power| ((power * per_mean) >> 32) as u16)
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
        let (bits, mut all) = (
            point_bits(exponent.saturating_sub(ESTIMATE_BITS)),
            [0; SIZE],
        );
        for index in 0..SIZE {
            all[index] = saturate(down(times(bins[index], self.inverses[index]), bits));
        }
        gather(&all, points);
    }
}

/// What makes a point of an inverse times a bin, which is 2^`exponent` in an estimate's units.
#[inline(always)]
fn point_bits(exponent: i32) -> u32 {
    (INVERSE_BITS - POINT_BITS as i32)
        .saturating_sub(exponent)
        .clamp(0, 31) as u32
}

/// Picks [`TONES`] out of `all` bins.
#[inline(always)]
pub(super) fn gather(all: &[Word; SIZE], points: &mut Points) {
    // The runs of data tones between the pilots.
    for (first, count) in [(0, 5), (5, 13), (18, 6), (24, 6), (30, 13), (43, 5)] {
        points[first..first + count].copy_from_slice(&all[bin(TONES[first])..][..count]);
    }
    for index in DATA..TONES.len() {
        points[index] = all[bin(TONES[index])];
    }
}

/// Makes the weights of branches or antennas whose channels have some power together.
pub(super) struct Inverter(i64);

impl Inverter {
    const BITS: i32 = 24;

    pub(super) fn new(power: i64) -> Self {
        Self((1 << (INVERSE_BITS + Self::BITS)) / power.max(1 << 13))
    }

    /// That of one whose channel is this.
    pub(super) fn of(&self, [i, q]: Pair) -> Word {
        let scaled = |part: i32| (i64::from(part) * self.0 + (1 << (Self::BITS - 1))) >> Self::BITS;
        saturate([scaled(i) as i32, scaled(q.wrapping_neg()) as i32])
    }
}

/// Adds weighted `bins` to the Is and the Qs of some points. See [`point_bits`] for `exponent`.
#[inline(always)]
pub(super) fn add_weighted(
    sums: &mut [[i32; SIZE]; 2],
    bins: &[Word; SIZE],
    weights: &[Word; SIZE],
    exponent: i32,
) {
    let bits = point_bits(exponent);
    for index in 0..SIZE {
        let [i, q] = down(times(bins[index], weights[index]), bits);
        sums[0][index] = sums[0][index].wrapping_add(i);
        sums[1][index] = sums[1][index].wrapping_add(q);
    }
}

/// Those points.
#[inline(always)]
pub(super) fn joined([i, q]: &[[i32; SIZE]; 2]) -> [Word; SIZE] {
    let mut points = [0; SIZE];
    for index in 0..SIZE {
        points[index] = saturate([i[index], q[index]]);
    }
    points
}
