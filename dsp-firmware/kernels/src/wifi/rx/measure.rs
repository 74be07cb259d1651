//! Measurements of a frame, which decoding does not need.

use core::array::from_fn;

use zerocopy::{transmute, transmute_ref};

use super::DATA;
use super::complex::{Word, down, join, parts, power, saturate};
use super::equalise::{POINT_BITS, Spectrum};
use crate::fft::{Design, Fft};
use crate::lanes::{self, Job, Lanes};
use crate::vectorised::vectorised;
use crate::wifi::standard::{LONG_TRAINING, SIZE};
use crate::{Error, Isa};

/// I, then Q.
type Sample = [i16; 2];

/// The mean power of at least a vector of samples. It rounds down, and saturates.
#[inline(always)]
fn mean_power<L: Lanes, const N: usize>(samples: &[Sample; N]) -> i32 {
    let mut powers = [0; N];
    for vector in 0..N.div_ceil(L::COUNT) {
        // The last vector overlaps the one before.
        let index = (vector * L::COUNT).min(N - L::COUNT);
        L::load_powers(&samples[index..]).store(&mut powers[index..]);
    }
    let mut sum = 0;
    for power in powers {
        sum += u64::from(power as u32);
    }
    i32::try_from(sum / N as u64).unwrap_or(i32::MAX)
}

/// Writes the mean power of each of `windows`.
pub fn energy<'a>(
    isa: Isa,
    windows: impl Iterator<Item = &'a [Sample; SIZE]>,
    energies: &mut [i32],
) {
    lanes::run(isa, Energies(windows, energies));
}

struct Energies<'a, I>(I, &'a mut [i32]);

impl<'a, I: Iterator<Item = &'a [Sample; SIZE]>> Job for Energies<'_, I> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        for (window, energy) in self.0.zip(self.1) {
            *energy = mean_power::<L, SIZE>(window);
        }
    }
}

/// Measures how far points lie from a constellation's.
pub struct Evm {
    /// The boundaries about which I and Q are folded, in turn, until one point is left at 0.
    boundaries: [[i16; 2 * DATA]; 3],
}

impl Evm {
    /// For 1, 2, 4 or 6 bits on a tone.
    pub fn new(tone_bits: u32) -> Result<Self, Error> {
        // The levels on I and on Q, and a constellation's power where those are odd numbers.
        let (levels, power) = match tone_bits {
            1 => ([2, 1], 1),
            2 => ([2, 2], 2),
            4 => ([4, 4], 10),
            6 => ([8, 8], 42),
            _ => return Err(Error::OutOfRange),
        };
        let unit = (((4_u32 << (2 * POINT_BITS)) / power).isqrt().div_ceil(2)) as i16;
        let fold = |fold: usize| from_fn(|part| (levels[part % 2] >> (fold + 1)) * unit);
        Ok(Self {
            boundaries: from_fn(fold),
        })
    }

    /// Writes each symbol's rms error, rounded down.
    pub fn run(&self, isa: Isa, symbols: &[[i16; 2 * DATA]], evms: &mut [i32]) {
        lanes::run(isa, Errors(self, symbols, evms));
        evms.iter_mut().for_each(|evm| *evm = evm.isqrt());
    }
}

/// Writes each symbol's mean squared error.
struct Errors<'a>(&'a Evm, &'a [[i16; 2 * DATA]], &'a mut [i32]);

impl Job for Errors<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self) {
        let Self(Evm { boundaries }, symbols, squares) = self;
        for (points, square) in symbols.iter().zip(squares) {
            let mut errors = *points;
            for (index, part) in errors.iter_mut().enumerate() {
                *part = (*part).max(-i16::MAX);
                for boundaries in boundaries {
                    *part = part.wrapping_abs().wrapping_sub(boundaries[index]);
                }
            }
            *square = mean_power::<L, DATA>(&transmute!(errors));
        }
    }
}

/// The long training symbol, bin by bin.
const SIGNS: [i32; SIZE] = {
    let (mut signs, mut index) = ([0; SIZE], 0);
    while index < LONG_TRAINING.len() {
        signs[(index + SIZE - 26) % SIZE] = LONG_TRAINING[index] as i32;
        index += 1;
    }
    signs
};

/// The mean of one or two training symbols over their known signs, over 16. It rounds to nearest.
#[inline(always)]
pub fn channel<const N: usize>(symbols: &[Spectrum; N]) -> [Word; SIZE] {
    let (mut estimate, bits) = ([0; SIZE], 15 + 4 + N.ilog2());
    for (bin, tone) in estimate.iter_mut().enumerate() {
        // In Q15. With these limits no sum overflows, and every mean fits 32 bits.
        let mut sums = [1_i64 << (bits - 1); 2];
        for [exponent, bins @ ..] in symbols {
            let ([i, q], up) = (parts(bins[bin]), (*exponent).clamp(-15, 15) + 15);
            sums[0] += i64::from(SIGNS[bin] * i) << up;
            sums[1] += i64::from(SIGNS[bin] * q) << up;
        }
        *tone = saturate([(sums[0] >> bits) as i32, (sums[1] >> bits) as i32]);
    }
    estimate
}

/// Finds the channel's impulse response.
pub struct Impulse(Isa, Fft);

impl Impulse {
    /// Plans its transform.
    pub fn new(isa: Isa) -> Result<Self, Error> {
        // Cut off square at the band's edges, each path would ring at −14 dB.
        let taper: [i16; SIZE] = from_fn(|bin| {
            let (tone, edge) = (bin.min(SIZE - bin) as i64, 28_i64);
            (32_767 * (edge * edge - tone * tone).max(0).pow(2) / edge.pow(4)) as i16
        });
        let design = Design {
            size: SIZE,
            forward: false,
            window: &taper,
            shift: false,
        };
        Ok(Self(isa, Fft::new(isa, &design)?))
    }

    /// Writes the paths that a training symbol shows, from the strongest on.
    pub fn run(&mut self, symbol: &[Spectrum; 1], paths: &mut [Word; SIZE]) {
        vectorised(
            self.0,
            #[inline(always)]
            || {
                let mut tones = channel(symbol);
                let (above, below) = (parts(tones[1]), parts(tones[SIZE - 1]));
                tones[0] = join([0, 1].map(|axis| (above[axis] >> 1) + (below[axis] >> 1)));
                let (tones, mut delays): (&[i16; 2 * SIZE], _) =
                    (transmute_ref!(&tones), [0; 2 * SIZE]);
                let bits = self.1.run(tones, &mut delays) - 5;
                // Longer shifts than these give the same.
                let (left, right) = (bits.clamp(0, 15), -bits.clamp(-17, 0) as u32);
                let mut delays: [Word; SIZE] = transmute!(delays);
                for path in &mut delays {
                    let [i, q] = parts(*path);
                    *path = saturate(down([i << left, q << left], right));
                }
                let (mut most, mut strongest) = (0, 0);
                for path in &delays {
                    most = most.max(power(*path));
                }
                for (delay, path) in (0_u32..).zip(&delays) {
                    strongest = strongest.max(delay * u32::from(power(*path) == most));
                }
                let twice = [delays; 2];
                paths.copy_from_slice(&twice.as_flattened()[strongest as usize..][..SIZE]);
            },
        );
    }
}
