//! From the samples around a detection: whether it is a preamble, where it starts, and its offsets.

mod branches;

use core::ops::Range;

use super::complex::{
    Word, against, angle, cosine_and_sine, join, parts, power, rough_magnitude, round, times,
    turned,
};
use super::derotate::{DC_BITS, Offsets};
use super::detect::{DELAY, PERIOD, Sums, Term, WINDOW, sum};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::standard::{LONG_TRAINING, SIZE};
pub use branches::synchronise_branches;

/// The places at which a frame's start is looked for. They begin with the first sample given.
pub const PLACES: usize = 128;

/// Where a frame's first long training symbol starts.
pub const LONG: usize = 192;

/// The samples that are needed before a detection's event.
pub const BACK: usize = 272;

/// And those needed in all.
pub const SPAN: usize = PLACES + LONG + 2 * SIZE;

/// The share of the power, in Q8, that has to match the long training symbol at one delay. Noise
/// passes one time in a hundred.
const LEAST_SHARE: u64 = 36;

/// The long training symbol, at an rms of 58.
static TEMPLATE: [Word; SIZE] = {
    let (mut template, mut time) = ([0; SIZE], 0);
    while time < SIZE {
        let (mut sums, mut index) = ([0.0; 2], 0);
        while index < LONG_TRAINING.len() {
            let bin = (index + SIZE - 26) * time % SIZE;
            let [cosine, sine] = cosine_and_sine(bin as f64 / SIZE as f64);
            let tone = 8.0 * LONG_TRAINING[index] as f64;
            sums = [sums[0] + tone * cosine, sums[1] + tone * sine];
            index += 1;
        }
        template[time] = join([round(sums[0]), round(sums[1])]);
        time += 1;
    }
    template
};

const TEMPLATE_ENERGY: u64 = 8 * 8 * 52 * SIZE as u64;

/// What a detection turned out to be.
#[derive(Clone, Copy, Debug)]
pub enum Finding {
    /// No long training field follows.
    Nothing,
    /// One follows, with I and Q swapped.
    Mirrored,
    /// A preamble, whose strongest path starts at this one of the samples.
    Preamble(usize, Offsets),
}

/// Examines the samples around a detection.
pub fn synchronise(isa: Isa, samples: &[Word; SPAN]) -> Finding {
    let (total, dc) = detected(samples);
    let (rough, mut folded) = (rough_from(total, dc), [0; PLACES + SIZE]);
    fold(isa, samples, &rough, &mut folded);
    let (start, share) = best_match(isa, &folded);
    if is_mirrored(share, || {
        best_match(isa, &folded.map(|word| word.rotate_left(16))).1
    }) {
        return Finding::Mirrored;
    }
    match share {
        ..LEAST_SHARE => Finding::Nothing,
        _ => Finding::Preamble(start, fine_offsets(isa, &samples[start..], rough)),
    }
}

/// Lays one of the two long symbols on the other.
fn fold(isa: Isa, samples: &[Word; SPAN], rough: &Offsets, folded: &mut [Word; PLACES + SIZE]) {
    vectorised(
        isa,
        #[inline(always)]
        || {
            let mut still = [0; PLACES + 2 * SIZE];
            for (place, still) in still.iter_mut().enumerate() {
                let sample = rough.normalised(samples[LONG + place]);
                *still = turned(sample, rough.unturn(place as i32));
            }
            for (index, folded) in folded.iter_mut().enumerate() {
                let ([a, b], [c, d]) = (parts(still[index]), parts(still[index + SIZE]));
                *folded = join([(a + c) >> 1, (b + d) >> 1]);
            }
        },
    );
}

/// From the share that matches, and the one that does with I and Q `swapped`.
fn is_mirrored(share: u64, swapped: impl FnOnce() -> u64) -> bool {
    share < 128 && swapped() > (share + share / 2).max(2 * LEAST_SHARE)
}

/// The [`Offsets::level`] of a mean `power`.
fn level_of(power: u64) -> i32 {
    (power.max(1).ilog2() as i32 + 1) / 2
}

/// The samples in the periods that make a detection.
const DETECTED: usize = WINDOW * PERIOD;

/// The sum of those periods' terms, and their DC.
fn detected(samples: &[Word; SPAN]) -> (Term, [i32; 2]) {
    let end = BACK / PERIOD - DELAY;
    let periods = &samples.as_chunks().0[end - WINDOW - 1..end];
    let (mut total, mut dc) = (Term::default(), [0; 2]);
    for [before, now] in periods.array_windows() {
        let sums = Sums::new(before, now);
        total = total.plus(Term::new(sum(before), sums), 1);
        dc = [dc[0] + sums.samples[0], dc[1] + sums.samples[1]];
    }
    (
        total,
        dc.map(|sum| ((sum << DC_BITS) / DETECTED as i64) as i32),
    )
}

fn rough_from(total: Term, dc: [i32; 2]) -> Offsets {
    Offsets {
        dc,
        level: level_of(total.power as u64 / (DETECTED * PERIOD) as u64),
        step: angle(total.correlation) / PERIOD as i32,
    }
}

/// Where the long training symbol fits `folded` best, and its share of the power there, in Q8.
fn best_match(isa: Isa, folded: &[Word; PLACES + SIZE]) -> (usize, u64) {
    let mut strengths = [0; PLACES];
    add_strengths(isa, folded, &mut strengths);
    strongest(&strengths, |place| energy_at(folded, place))
}

/// Adds how well it fits at each place.
fn add_strengths(isa: Isa, folded: &[Word; PLACES + SIZE], strengths: &mut [u64; PLACES]) {
    vectorised(
        isa,
        #[inline(always)]
        || {
            for (strength, samples) in strengths.iter_mut().zip(folded.array_windows::<SIZE>()) {
                let mut sum = [0_i32; 2];
                for (sample, known) in samples.iter().zip(&TEMPLATE) {
                    let [i, q] = against(*sample, *known);
                    sum = [sum[0].wrapping_add(i), sum[1].wrapping_add(q)];
                }
                *strength += (i64::from(sum[0]).pow(2) + i64::from(sum[1]).pow(2)) as u64;
            }
        },
    );
}

fn strongest(strengths: &[u64; PLACES], energy: impl Fn(usize) -> u64) -> (usize, u64) {
    let (place, strength) = (strengths.iter().copied().enumerate())
        .max_by_key(|(_, strength)| *strength)
        .unwrap_or_default();
    (
        place,
        strength / (energy(place) * TEMPLATE_ENERGY / 256 + 1),
    )
}

fn energy_at(folded: &[Word], place: usize) -> u64 {
    (folded[place..][..SIZE].iter())
        .map(|sample| u64::from(power(*sample)))
        .sum()
}

/// From a whole preamble, which `frame` starts with.
fn fine_offsets(isa: Isa, frame: &[Word], rough: Offsets) -> Offsets {
    let offsets = Offsets {
        dc: dc_under(&frame[2 * PERIOD..9 * PERIOD], &rough),
        ..rough
    };
    let mut repeats = Repeats::default();
    repeats.add(isa, frame, &offsets);
    repeats.refined(rough, repeats.plain_dc(&offsets, 1))
}

/// The correlation of the samples at `places` with those a symbol later, and their mean energy.
#[inline(always)]
fn repeated(frame: &[Word], places: Range<usize>, offsets: &Offsets) -> ([i64; 2], u64) {
    let later = &frame[places.start + SIZE..places.end + SIZE];
    let (mut i, mut q, mut energy) = (0, 0, 0);
    for (first, second) in frame[places].iter().zip(later) {
        let [first, second] = [offsets.normalised(*first), offsets.normalised(*second)];
        let [across, up] = against(second, first);
        (i, q) = (i + i64::from(across), q + i64::from(up));
        energy += (u64::from(power(first)) + u64::from(power(second))) / 2;
    }
    ([i, q], energy)
}

/// What repeats after a long symbol's time in each training field, clear of its edges.
#[derive(Default)]
struct Repeats {
    /// The short field's, and the long one's.
    correlations: [[i64; 2]; 2],
    /// These two are the long one's.
    energy: u64,
    count: u64,
}

impl Repeats {
    /// Adds those of the preamble that `frame` starts with.
    fn add(&mut self, isa: Isa, frame: &[Word], offsets: &Offsets) {
        let (short, long) = (PERIOD..90, LONG - 24..LONG + 58);
        let count = long.len() as u64;
        vectorised(
            isa,
            #[inline(always)]
            || {
                let (short, _) = repeated(frame, short, offsets);
                let (long, energy) = repeated(frame, long, offsets);
                self.merge(&Self {
                    correlations: [short, long],
                    energy,
                    count,
                });
            },
        );
    }

    fn merge(&mut self, other: &Self) {
        let parts = self.correlations.as_flattened_mut().iter_mut();
        (parts.zip(other.correlations.as_flattened())).for_each(|(own, more)| *own += more);
        (self.energy, self.count) = (self.energy + other.energy, self.count + other.count);
    }

    /// The DC of `offsets`, which so many `branches` have shown. An estimate that noise could
    /// explain is worse than none.
    fn plain_dc(&self, offsets: &Offsets, branches: usize) -> [i32; 2] {
        let signal = rough_magnitude(self.correlations[1]) / 14 * 15;
        let noise = self.energy.saturating_sub(signal) / self.count.max(1);
        match u64::from(power(offsets.normalised(0))) * (7 * PERIOD * branches) as u64 > 4 * noise {
            true => offsets.dc,
            false => [0; 2],
        }
    }

    fn refined(&self, rough: Offsets, dc: [i32; 2]) -> Offsets {
        let [short, long] = self.correlations;
        let turn = angle([short[0] + long[0], short[1] + long[1]]);
        let surplus = turn.wrapping_sub(rough.step.wrapping_mul(SIZE as i32));
        Offsets {
            dc,
            level: rough.level + level_of(self.energy / self.count.max(1)) - DC_BITS as i32,
            step: rough.step + surplus / SIZE as i32,
        }
    }
}

/// The DC under whole periods of the short training field. Derotated, a period sums to nothing,
/// whatever the channel, so only the DC is left of it.
fn dc_under(samples: &[Word], offsets: &Offsets) -> [i32; 2] {
    let (mut sums, mut gain) = ([0_i64; 2], 0);
    for (index, sample) in samples.iter().enumerate() {
        let half_steps = 2 * (index % PERIOD) as i32 - (PERIOD as i32 - 1);
        let weight = super::complex::phasor((offsets.step / -2).wrapping_mul(half_steps));
        let [i, q] = times(*sample, weight);
        sums = [sums[0] + i64::from(i), sums[1] + i64::from(q)];
        gain += i64::from(parts(weight)[0]);
    }
    sums.map(|sum| ((sum << DC_BITS) / gain.max(1)) as i32)
}
