//! From the samples around a detection: whether it is a preamble, where it starts, and its offsets.

use super::complex::{
    Word, against, angle, cosine_and_sine, join, parts, power, rough_magnitude, round, times,
    turned,
};
use super::derotate::{DC_BITS, Offsets};
use super::detect::{DELAY, PERIOD, Sums, Term, WINDOW, sum};
use crate::Isa;
use crate::vectorised::vectorised;
use crate::wifi::standard::{LONG_TRAINING, SIZE};

/// The places at which a frame's start is looked for. They begin with the first sample given.
const PLACES: usize = 128;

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
    let rough = rough_offsets(samples);
    // The two long symbols, one laid on the other.
    let mut folded = [0; PLACES + SIZE];
    for (index, folded) in folded.iter_mut().enumerate() {
        let [[a, b], [c, d]] = [index, index + SIZE].map(|place| {
            let sample = rough.normalised(samples[LONG + place]);
            parts(turned(sample, rough.unturn(place as i32)))
        });
        *folded = join([(a + c) >> 1, (b + d) >> 1]);
    }
    let (start, share) = best_match(isa, &folded);
    if share < 128 {
        let swapped = folded.map(|word| word.rotate_left(16));
        if best_match(isa, &swapped).1 > (share + share / 2).max(2 * LEAST_SHARE) {
            return Finding::Mirrored;
        }
    }
    match share {
        ..LEAST_SHARE => Finding::Nothing,
        _ => Finding::Preamble(start, fine_offsets(&samples[start..], rough)),
    }
}

/// The [`Offsets::level`] of a mean `power`.
fn level_of(power: u64) -> i32 {
    (power.max(1).ilog2() as i32 + 1) / 2
}

/// From the periods that made the detection.
fn rough_offsets(samples: &[Word; SPAN]) -> Offsets {
    let end = BACK / PERIOD - DELAY;
    let periods = &samples.as_chunks().0[end - WINDOW - 1..end];
    let (mut total, mut dc) = (Term::default(), [0; 2]);
    for [before, now] in periods.array_windows() {
        let sums = Sums::new(before, now);
        total = total.plus(Term::new(sum(before), sums), 1);
        dc = [dc[0] + sums.samples[0], dc[1] + sums.samples[1]];
    }
    let count = (WINDOW * PERIOD) as i64;
    Offsets {
        dc: dc.map(|sum| ((sum << DC_BITS) / count) as i32),
        level: level_of(total.power as u64 / (count as u64 * PERIOD as u64)),
        step: angle(total.correlation) / PERIOD as i32,
    }
}

/// Where the long training symbol fits `folded` best, and its share of the power there, in Q8.
fn best_match(isa: Isa, folded: &[Word; PLACES + SIZE]) -> (usize, u64) {
    let mut strengths = [0_u64; PLACES];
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
                *strength = (i64::from(sum[0]).pow(2) + i64::from(sum[1]).pow(2)) as u64;
            }
        },
    );
    let (place, strength) = (strengths.into_iter().enumerate())
        .max_by_key(|(_, strength)| *strength)
        .unwrap_or_default();
    let energy: u64 = (folded[place..][..SIZE].iter())
        .map(|sample| u64::from(power(*sample)))
        .sum();
    (place, strength / (energy * TEMPLATE_ENERGY / 256 + 1))
}

/// From a whole preamble, which `frame` starts with.
fn fine_offsets(frame: &[Word], rough: Offsets) -> Offsets {
    let offsets = Offsets {
        dc: dc_under(&frame[2 * PERIOD..9 * PERIOD], &rough),
        ..rough
    };
    // What repeats after a long symbol's time in each field, clear of its edges: the correlation,
    // the energy and the count.
    let [short, long] = [PERIOD..90, LONG - 24..LONG + 58].map(|places| {
        places.fold(([0_i64; 2], 0, 0), |([i, q], energy, count), place| {
            let [first, second] = [place, place + SIZE].map(|at| offsets.normalised(frame[at]));
            let [across, up] = against(second, first).map(i64::from);
            let powers = u64::from(power(first)) + u64::from(power(second));
            ([i + across, q + up], energy + powers / 2, count + 1)
        })
    });
    let turn = angle([short.0[0] + long.0[0], short.0[1] + long.0[1]]);
    let surplus = turn.wrapping_sub(rough.step.wrapping_mul(SIZE as i32));

    // An estimate that noise could explain is worse than none.
    let (correlation, energy, count) = long;
    let noise = energy.saturating_sub(rough_magnitude(correlation) / 14 * 15) / count;
    let is_plain = u64::from(power(offsets.normalised(0))) * 7 * PERIOD as u64 > 4 * noise;
    Offsets {
        dc: if is_plain { offsets.dc } else { [0; 2] },
        level: rough.level + level_of(energy / count) - DC_BITS as i32,
        step: rough.step + surplus / SIZE as i32,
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
