//! Finding short training fields, by how alike the signal is to itself one period earlier.
//!
//! The *likeness* is that correlation's magnitude over the power, across eight periods. Each period
//! has its own mean taken out and all sums are exact, so neither DC nor the level changes it.

#[cfg(target_arch = "x86_64")]
mod avx2;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::complex::{Word, against, parts, power, rough_magnitude};
use crate::Isa;
use crate::shift::shifted;

/// Samples in one period of the short training field.
pub const PERIOD: usize = 16;

/// The periods that are correlated with the one before.
pub(super) const WINDOW: usize = 8;

/// A peak is reported this many periods after its window's end, if none has topped it by then.
pub(super) const DELAY: usize = 3;

/// Set in the event of every peak. White noise gives a few a second.
pub const FAINT: u8 = 1;

/// Set too if the field is stronger than all else in the channel, by about 2 dB.
pub const CLEAR: u8 = 2;

/// Set too, by [`Detector::run_branches`] only, if every one of its periods is like the one before.
/// The second short training field of 802.11n and ac is too short for that.
pub const WHOLE: u8 = 4;

/// The likeness of [`CLEAR`], in Q8. That of [`FAINT`] is a third.
const CLEAR_LIKENESS: u32 = 154;

/// If more than this share of late periods were somewhat alike, in Q16, a tone is on the air.
const STEADY: u64 = 46_000;

/// What one period adds to the sums, times 16.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Term {
    pub(super) correlation: [i64; 2],
    pub(super) power: i64,
}

#[inline(always)]
pub(super) fn sum(period: &[Word; PERIOD]) -> [i64; 2] {
    let mut sum = [0_i32; 2];
    for sample in period {
        let [i, q] = parts(*sample);
        sum = [sum[0].wrapping_add(i), sum[1].wrapping_add(q)];
    }
    [sum[0].into(), sum[1].into()]
}

/// The sum of a period's powers without its mean, times 16.
pub(crate) fn period_power(period: &[Word; PERIOD]) -> u64 {
    let total: u64 = period.iter().map(|sample| u64::from(power(*sample))).sum();
    let [i, q] = sum(period);
    PERIOD as u64 * total - (i * i + q * q) as u64
}

/// How many branches there are, a power of two up to 8, and of how many antennas.
pub type Branching = (usize, usize);

/// A period's exact sums.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// Of each sample times the conjugate of the one a period before, and then of its power.
    products: [i64; 3],
    pub(super) samples: [i64; 2],
}

impl Sums {
    #[inline(always)]
    pub(super) fn new(before: &[Word; PERIOD], now: &[Word; PERIOD]) -> Self {
        let mut sums = [0_i64; 3];
        for (now, before) in now.iter().zip(before) {
            let [across, up] = against(*now, *before);
            sums[0] = sums[0].wrapping_add(across.into());
            sums[1] = sums[1].wrapping_add(up.into());
            sums[2] = sums[2].wrapping_add(power(*now).into());
        }
        Self {
            products: sums,
            samples: sum(now),
        }
    }
}

impl Term {
    /// From a period's sums, and the [`sum`] of the period before.
    #[inline(always)]
    pub(super) fn new([re, im]: [i64; 2], sums: Sums) -> Self {
        let (n, [across, up, power], [i, q]) = (PERIOD as i64, sums.products, sums.samples);
        Self {
            correlation: [n * across - (i * re + q * im), n * up - (q * re - i * im)],
            power: n * power - (i * i + q * q),
        }
    }

    #[inline(always)]
    pub(super) fn plus(self, other: Self, sign: i64) -> Self {
        let add = |a: i64, b: i64| a.wrapping_add(b.wrapping_mul(sign));
        let (a, b) = (self.correlation, other.correlation);
        Self {
            correlation: [add(a[0], b[0]), add(a[1], b[1])],
            power: add(self.power, other.power),
        }
    }
}

/// All that the detector remembers.
#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Detector {
    /// A ring, and the place of its oldest.
    terms: [Term; WINDOW],
    oldest: u32,
    /// [`WHOLE`] if the peak below is, and else 0.
    wholeness: u32,
    /// The share of late periods that were somewhat alike, and the least power of late.
    alike: u64,
    floor: u64,
    /// The greatest likeness of late, and the periods since.
    peak: u32,
    age: u32,
}

impl Detector {
    /// Writes each period's events. `samples` starts with the period before those.
    pub fn run(&mut self, isa: Isa, samples: &[Word], events: &mut [u8]) {
        self.run_one(isa, samples, events);
        events.iter_mut().for_each(|event| *event &= !WHOLE);
    }

    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    fn run_one(&mut self, isa: Isa, samples: &[Word], events: &mut [u8]) {
        #[cfg(target_arch = "x86_64")]
        if avx2::run(self, isa, samples, events) {
            return;
        }
        self.run_with(samples, events, Sums::new);
    }

    #[inline(always)]
    fn run_with(
        &mut self,
        samples: &[Word],
        events: &mut [u8],
        sums: impl Fn(&[Word; PERIOD], &[Word; PERIOD]) -> Sums,
    ) {
        let (periods, mut state) = (samples.as_chunks().0, *self);
        let mut total = (state.terms.iter()).fold(Term::default(), |a, b| a.plus(*b, 1));
        let mut earlier = periods.first().map_or([0; 2], sum);
        for ([before, now], event) in periods.array_windows().zip(events) {
            let sums = sums(before, now);
            *event = state.step(Term::new(earlier, sums), &mut total);
            earlier = sums.samples;
        }
        *self = state;
    }

    /// As [`Detector::run`], on so many `branches` in turn. Those of two `antennas` alternate, and
    /// each antenna has a mean of its own.
    pub fn run_branches(&mut self, isa: Isa, air: Branching, samples: &[Word], events: &mut [u8]) {
        if air.0 == 1 {
            return self.run_one(isa, samples, events);
        }
        #[cfg(target_arch = "x86_64")]
        if avx2::run_branches(self, isa, air, samples, events) {
            return;
        }
        self.run_branches_with(air, samples, events, |before, now| {
            let (mut all, mut alternating) = (Sums::default(), [0; 2]);
            for (before, now) in before.iter().zip(now) {
                let Sums { products, samples } = Sums::new(before, now);
                all.products = [0, 1, 2].map(|index| all.products[index] + products[index]);
                all.samples = [0, 1].map(|axis| all.samples[axis] + samples[axis]);
                for [even, odd] in now.as_chunks().0.iter().map(|pair| pair.map(parts)) {
                    alternating = [0, 1].map(|axis| alternating[axis] + even[axis] - odd[axis]);
                }
            }
            (all, alternating)
        });
    }

    /// `sums` gives a period's, and that of its samples with alternating signs.
    #[inline(always)]
    fn run_branches_with(
        &mut self,
        (branches, antennas): Branching,
        samples: &[Word],
        events: &mut [u8],
        sums: impl Fn(&[[Word; PERIOD]], &[[Word; PERIOD]]) -> (Sums, [i32; 2]),
    ) {
        let (mut periods, mut state) = (samples.as_chunks().0.chunks_exact(branches), *self);
        let mut total = (state.terms.iter()).fold(Term::default(), |a, b| a.plus(*b, 1));
        let mut before = periods.next().unwrap_or_default();
        let (mut earlier, bits) = (sums(before, before), 2 * branches.ilog2());
        for (now, event) in periods.zip(events) {
            let (mut own, alternating) = sums(before, now);
            own.products = own.products.map(|sum| sum * branches as i64);
            let mut term = Term::new(earlier.0.samples, own);
            if antennas == 2 {
                let (products, samples) = ([0; 3], alternating.map(i64::from));
                term = term.plus(
                    Term::new(earlier.1.map(i64::from), Sums { products, samples }),
                    1,
                );
            }
            (term.correlation, term.power) =
                (term.correlation.map(|it| it >> bits), term.power >> bits);
            *event = state.step(term, &mut total);
            (before, earlier) = (now, (own, alternating));
        }
        *self = state;
    }

    #[inline(always)]
    fn step(&mut self, new: Term, total: &mut Term) -> u8 {
        let old = core::mem::replace(&mut self.terms[self.oldest as usize % WINDOW], new);
        self.oldest = self.oldest.wrapping_add(1);
        *total = total.plus(new, 1).plus(old, -1);
        // The mean of the two spans that were correlated.
        let power = (total.power).wrapping_add(old.power.wrapping_sub(new.power) >> 1) as u64;
        let magnitude = rough_magnitude(total.correlation);

        self.age = self.age.saturating_add(1);
        if self.age >= WINDOW as u32 {
            self.peak = 0;
        }
        let is_alike = u64::from(magnitude.wrapping_mul(5) > power);
        self.alike = self.alike - (self.alike >> 6) + (is_alike << 10);
        self.floor = self.floor.min(power);
        self.floor += (power - self.floor) >> 5;
        // A tone is always like itself, so a frame has to rise above it. And when a burst ends, the
        // few periods that are left can be alike by chance.
        if magnitude.wrapping_mul(3) > power
            && (self.alike < STEADY || power - self.floor > self.floor / 2)
            && new.power as u64 > power / 64
        {
            let likeness = (magnitude << 16).checked_div(power).unwrap_or(0) as u32;
            if likeness > self.peak {
                (self.peak, self.age) = (likeness, 0);
                self.wholeness = (u8::from(self.is_whole(total, magnitude)) * WHOLE).into();
            }
        }
        match self.peak >> 8 {
            _ if self.age != DELAY as u32 => 0,
            0 => 0,
            1..CLEAR_LIKENESS => FAINT,
            _ => FAINT | CLEAR | self.wholeness as u8 & WHOLE,
        }
    }

    /// Whether each period has two fifths of its power along the `total` correlation.
    #[cold]
    fn is_whole(&self, total: &Term, magnitude: u64) -> bool {
        let bits = (magnitude | 1).ilog2().saturating_sub(8);
        let ([re, im], unit) = (
            total.correlation.map(|it| it >> bits),
            (magnitude >> bits) as i64,
        );
        self.terms.iter().all(|term| {
            let [i, q] = term.correlation;
            let along = i.wrapping_mul(re).wrapping_add(q.wrapping_mul(im));
            along.wrapping_mul(5) > term.power.wrapping_mul(2 * unit)
        })
    }

    /// Follows the samples' becoming 2^`bits` times as large.
    pub fn rescale(&mut self, bits: i32) {
        // As large as a period's sums can be.
        let scaled = |sum: i64| shifted(sum, bits.saturating_mul(2)).clamp(-1 << 39, 1 << 39);
        self.floor = shifted(self.floor as i64, bits.saturating_mul(2)) as u64;
        for term in &mut self.terms {
            (term.correlation, term.power) = (term.correlation.map(scaled), scaled(term.power));
        }
    }
}
