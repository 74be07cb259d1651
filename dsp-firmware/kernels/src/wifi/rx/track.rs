//! Following the carrier's phase and the sampling clock's drift, by the pilots.
//!
//! Four pilots are too noisy to take at their word. The phase follows a Kalman filter, whose gains
//! start high and settle. The clock turns each tone in proportion to its number and to the time
//! since training, so its drift is one number for the frame: a line fitted to all symbols so far.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{UNIT_BITS, Word, down, parts, phasor, round, times, turned};
use super::equalise::{Channel, POINT_BITS, Points, STRENGTH_BITS};
use super::{DATA, TONES};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::standard::{PILOTS, SIZE, SYMBOL, polarity};

/// The angle by which a pilot has turned, for each unit of its Q.
const RADIAN: i64 = 683_565_276 >> POINT_BITS;

/// For each symbol, the shares of an error that go to the phase and to the frequency, in Q12.
/// Variances are in those of one symbol's measurement, in proportion to which the preamble errs too.
static GAINS: [[i16; 2]; 32] = {
    let (mut gains, mut index) = ([[0; 2]; 32], 0);
    let (mut phase, mut both, mut frequency) = (0.1, 0.06, 0.15);
    while index < gains.len() {
        phase += 2.0 * both + frequency + 0.01;
        both += frequency;
        frequency += 0.000_1;
        let (first, second) = (phase / (phase + 1.0), both / (phase + 1.0));
        gains[index] = [round(first * 4096.0) as i16, round(second * 4096.0) as i16];
        frequency -= second * both;
        (phase, both) = (phase - first * phase, both - first * both);
        index += 1;
    }
    gains
};

/// The error in the pilots' own channel estimates weighs as this many symbols without one.
const TRAINING_WEIGHT: i64 = 12;

/// A drift of 200 ppm, for one tone and one symbol.
const MOST_DRIFT: i64 = 1_073_742;

/// What has been learnt from a frame's symbols so far.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Tracking {
    /// The phase, unwrapped.
    phase: i64,
    /// The sum of the slopes across the tones, and that of each times its symbol's number.
    slopes: [i64; 2],
    /// The summed squares of each pilot's change in I: noise, in Q34 of a mean tone's power.
    noise: u64,
    /// How many symbols there have been, with SIGNAL.
    symbols: u32,
    /// The phase's angle per symbol.
    frequency: i32,
    /// The clock's angle per tone and symbol.
    drift: i32,
    /// Each pilot's last I.
    last: [i32; 4],
    /// Those of `symbols`, at the start, whose pilots were not looked at.
    unseen: u32,
}

/// How far a frame's pilots are believed.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Trust {
    /// Where there is little noise, a radio's own phase noise matters more: the gains' floors.
    floors: [i16; 2],
    /// How much it takes to believe in a drift: a slope's variance over that of 40 ppm.
    doubt: u32,
}

impl Trust {
    /// For `pilots` of some strength on some tone, where a strength of 1 has `snr`. Fills `weights`
    /// with what each one's error counts for in the phase, in Q12, and in the slope, in Q16.
    pub(super) fn new(pilots: &[(u16, i8)], snr: u32, weights: &mut [[i16; 2]]) -> Self {
        let pilots =
            (pilots.iter()).map(|(strength, tone)| (i64::from(*strength) + 1, i64::from(*tone)));
        let total: i64 = pilots.clone().map(|(weight, _)| weight).sum();
        // The pilots' centre of gravity, in Q4, and their moment about it, in Q18.
        let centre = pilots.clone().map(|(w, tone)| 16 * w * tone).sum::<i64>() / total.max(1);
        let arms = pilots.map(|(weight, tone)| (weight, 16 * tone - centre));
        let moment = arms.clone().map(|(w, arm)| w * arm * arm).sum::<i64>() + 1;
        for (own, (weight, arm)) in weights.iter_mut().zip(arms) {
            *own = [(weight << 12) / total, ((weight * arm) << 20) / moment].map(|x| x as i16);
        }
        // 1 / (2 · snr · moment), over the square of 2π · 40e-6 · 80 / 64.
        let doubt =
            (5_066_059_i64 << (4 + 8 + STRENGTH_BITS)) / moment.saturating_mul(snr.max(1).into());
        Self {
            floors: match snr >> 4 {
                ..30 => [0, 0],
                30..200 => [1_200, 60],
                200..800 => [1_600, 200],
                _ => [2_800, 600],
            },
            doubt: doubt.min(1 << 24) as u32,
        }
    }

    /// The likeliest drift, if one `slope` has been seen after so many `symbols`.
    pub(super) fn drift(&self, slope: i64, symbols: i64) -> i32 {
        let drift = slope * symbols / (symbols * symbols + i64::from(self.doubt));
        drift.clamp(-MOST_DRIFT, MOST_DRIFT) as i32
    }
}

impl Tracking {
    /// For a first symbol that comes so many `symbols` after training's last, with a guess at the
    /// `drift`.
    pub(super) fn after(symbols: usize, drift: i32) -> Self {
        Self {
            drift,
            symbols: symbols as u32,
            unseen: symbols as u32,
            ..Self::default()
        }
    }

    /// Moves on to the next symbol, and returns the phase and the slope that it should have.
    #[inline(always)]
    pub(super) fn predict(&mut self) -> (i32, i32) {
        self.symbols = self.symbols % 2048 + 1;
        self.phase = self.phase.wrapping_add(self.frequency.into());
        (
            self.phase as i32,
            self.drift.wrapping_mul(self.symbols as i32),
        )
    }

    /// Learns from the weighted `errors` that this symbol's pilots had with the predicted `slope`,
    /// and returns its phase and its slope.
    #[inline(always)]
    pub(super) fn learn(&mut self, slope: i32, errors: [i64; 2], trust: &Trust) -> (i32, i32) {
        let (n, unseen) = (
            i64::from(self.symbols),
            i64::from(self.unseen.min(self.symbols - 1)),
        );
        let (error, gains) = (
            (errors[0] * RADIAN) >> 12,
            GAINS[(n - unseen - 1).min(31) as usize],
        );
        let share = |which: usize| (error * i64::from(gains[which].max(trust.floors[which]))) >> 12;
        self.phase = self.phase.wrapping_add(share(0));
        self.frequency = self.frequency.wrapping_add(share(1) as i32);

        // Least squares for a slope of a + drift · n. These sums stay under 2^60 in any real frame.
        let seen = i64::from(slope) + ((errors[1] * RADIAN) >> 16);
        let [sum, moment] = &mut self.slopes;
        (*sum, *moment) = (sum.wrapping_add(seen), moment.wrapping_add(seen * n));
        let [all, none] = [n, unseen].map(|n| [n * (n + 1) / 2, n * (n + 1) * (2 * n + 1) / 6]);
        let (count, times) = (n - unseen + TRAINING_WEIGHT, all[0] - none[0]);
        let squares = all[1] - none[1] + i64::from(trust.doubt);
        let above = (moment.wrapping_mul(count)).wrapping_sub(sum.wrapping_mul(times));
        let drift = above / (count * squares - times * times).max(1);
        self.drift = drift.clamp(-MOST_DRIFT, MOST_DRIFT) as i32;
        (self.phase as i32, self.drift.wrapping_mul(n as i32))
    }

    /// The angle per sample that the preamble's estimate of the carrier left over.
    pub fn carrier(&self) -> i32 {
        // From the middle of training to the middle of the last transform.
        (self.phase / (i64::from(self.symbols) * SYMBOL as i64 + SIZE as i64 / 2)) as i32
    }

    /// [`Channel::noise`], with the pilots' evidence added.
    pub fn noise(&self, channel: &Channel) -> u32 {
        // Successive changes share their noise, so three of them are worth one complex number.
        let changes = 4 * u128::from(self.symbols.saturating_sub(1));
        let trained = 3 * u128::from(channel.evidence) + 1;
        let seen = u128::from(self.noise) * u128::from(channel.signal);
        let sum = (seen >> (2 * POINT_BITS + STRENGTH_BITS)) + trained * u128::from(channel.noise);
        let count = (changes + trained) as u64;
        u32::try_from(u64::try_from(sum).unwrap_or(u64::MAX) / count).unwrap_or(u32::MAX)
    }
}

/// Corrects one frame's symbols.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Tracker {
    /// Up to the last symbol.
    pub tracking: Tracking,
    weights: [[i16; 2]; 4],
    strengths: [u16; 4],
    trust: Trust,
}

impl Tracker {
    /// Carries on from `tracking`.
    pub fn new(channel: &Channel, tracking: Tracking) -> Self {
        let strengths: [u16; 4] = core::array::from_fn(|pilot| channel.strengths[DATA + pilot]);
        let pilots = [0, 1, 2, 3].map(|pilot| (strengths[pilot], PILOTS[pilot].0));
        let mut weights = [[0; 2]; 4];
        let trust = Trust::new(&pilots, channel.tone_snr(), &mut weights);
        Self {
            tracking,
            weights,
            strengths,
            trust,
        }
    }

    /// Corrects each of `symbols`, and keeps its data tones.
    pub fn run(&mut self, isa: Isa, symbols: &[Points], outputs: &mut [[Word; DATA]]) {
        vectorised(
            isa,
            #[inline(always)]
            || {
                for (points, output) in symbols.iter().zip(outputs) {
                    let (phase, slope) = self.follow(points);
                    correct(points, phase, slope, output);
                }
            },
        );
    }

    /// Learns from a symbol's pilots, and returns its phase and its slope.
    #[inline(always)]
    fn follow(&mut self, points: &Points) -> (i32, i32) {
        let state = &mut self.tracking;
        let (phase, slope) = state.predict();
        let index = state.symbols as usize - 1;
        let polarity = polarity(index);

        let mut errors = [0_i64; 2];
        for (pilot, (tone, sign)) in PILOTS.into_iter().enumerate() {
            let unturn = unturn(phase, slope, tone);
            let [i, q] = down(times(points[DATA + pilot], unturn), UNIT_BITS);
            let sign = i32::from(sign * polarity);
            for (error, weight) in errors.iter_mut().zip(self.weights[pilot]) {
                *error += i64::from(sign * q) * i64::from(weight);
            }
            let last = core::mem::replace(&mut state.last[pilot], sign * i);
            let change = u64::from(last.abs_diff(sign * i) as u16) * u64::from(index > 0);
            let noise = change * change * u64::from(self.strengths[pilot]);
            state.noise = state.noise.saturating_add(noise);
        }
        state.learn(slope, errors, &self.trust)
    }
}

#[inline(always)]
pub(super) fn unturn(phase: i32, slope: i32, tone: i8) -> Word {
    phasor(slope.wrapping_mul(-i32::from(tone)).wrapping_sub(phase))
}

#[inline(always)]
fn correct(points: &Points, phase: i32, slope: i32, output: &mut [Word; DATA]) {
    for index in 0..DATA {
        output[index] = unturn(phase, slope, TONES[index]);
    }
    for index in 0..DATA {
        output[index] = turned(points[index], output[index]);
    }
}

/// Whether a symbol's BPSK lies along Q, as it does in the signal fields of 802.11n and ac.
pub fn is_quadrature(points: &[Word; DATA], strengths: &[u16; TONES.len()]) -> bool {
    let along = |axis: usize| -> u64 {
        let weighed = |(point, strength): (&Word, &u16)| {
            u64::from(parts(*point)[axis].unsigned_abs()) * u64::from(*strength)
        };
        points.iter().zip(strengths).map(weighed).sum()
    };
    along(1) > along(0) + along(0) / 4
}
