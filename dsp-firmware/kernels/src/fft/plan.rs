//! The order of the passes, and the scale of each.
//!
//! A pass of radix r turns transforms of `span` points, which lie end to end, into ones r times as
//! long. Butterfly j takes sample j of each r-th part of the vector: its *legs*. It puts its results
//! `span` apart, from place j mod `span` of the longer transform j / `span`.

use super::tables::{self, Aligned};
use super::{Design, Sample, WINDOW_BITS};
use crate::OutOfMemory;

/// No scaling takes a magnitude beyond this. A pass divides by its radix, so only rounding adds to
/// a magnitude: less than 3 in each of at most 7 passes, which 16 bits still hold.
const LIMIT: u32 = 32_744;

/// The least shift of the windowed input: a single step then has the full magnitude.
const MIN_SHIFT: u32 = 2;

/// By how much a peak has to fall short of a power of 4 for a lift to keep within [`LIMIT`].
pub(super) const MARGIN: u32 = 1 << 19;

/// One vector.
pub(super) enum Input<'a> {
    Narrow(&'a [Sample]),
    Wide(&'a [i32]),
}

/// What a pass works on. `input` and `output` are equally long: a power of two, and at least four
/// times [`Passes::WIDTH`].
pub(super) struct Pass<'a> {
    pub(super) input: &'a [Sample],
    pub(super) output: &'a mut [Sample],
    /// Where each leg starts, at radix 4: a multiple of a quarter of the length.
    pub(super) legs: [usize; 4],
    /// This pass's part of [`tables::window`] or [`tables::twiddles`].
    pub(super) factors: &'a [Sample],
}

impl Pass<'_> {
    /// The length, once it is certain that the pass stays within its slices.
    #[inline(always)]
    pub(super) fn checked(&self, width: usize, span: usize, factors: usize) -> usize {
        let size = self.input.len();
        let [a, b, c, d] = self.legs;
        assert!(size.is_power_of_two() && size >= 4 * width && self.output.len() == size);
        assert!(span.is_power_of_two() && span <= size / 4 && self.factors.len() >= factors);
        assert!(a | b | c | d <= size / 4 * 3);
        size
    }
}

/// The passes on one instruction set. Holding a value is the proof that the CPU has it.
///
/// A *peak* is the largest I² + Q² of a vector. A pass may return any number of the same [`lift`].
pub(super) trait Passes: Copy {
    /// Butterflies that are computed at once.
    const WIDTH: usize;
    /// See [`tables::twiddles`].
    const FORMS: usize;

    /// Writes the top 16 of the bits that `input` uses, and returns how many bits it dropped.
    #[inline(always)]
    fn narrow(self, input: &[i32], output: &mut [i16]) -> u32 {
        let dropped = excess_bits(input.iter().fold(0, |bits, x| bits | (x ^ (x >> 31))));
        let mask = (1 << dropped) - 1;
        for (result, x) in output.iter_mut().zip(input) {
            // Rounding to odd has no bias, cannot overflow, and does the next rounding no harm.
            *result = ((x | ((x & mask) + mask)) >> dropped) as i16;
        }
        dropped
    }

    /// The peak of `samples`.
    fn peak(self, samples: &[Sample]) -> u32;

    /// Radix 4 at a span of 1, on the input times the window over 2^`shift`. Returns the peak.
    fn first(self, pass: Pass<'_>, shift: u32) -> u32;

    /// Radix 4, times 2^`lift` / 4. Returns the peak, unless it is the `LAST`.
    fn radix4<const LAST: bool>(self, pass: Pass<'_>, span: usize, lift: u32) -> u32;

    /// Radix 2 at a span of half the length, times 2^`lift` / 2.
    fn radix2(self, pass: Pass<'_>, lift: u32);
}

/// The way into an instruction set's code.
pub(super) trait Entry {
    /// [`Plan::run`], compiled for the set. Called only on a CPU that has it.
    fn transform(plan: &mut Plan, input: Input<'_>, output: &mut [Sample]) -> i32;
}

/// The bits by which numbers exceed 16, given the OR of their one's-complement magnitudes.
#[inline(always)]
pub(super) fn excess_bits(magnitudes: i32) -> u32 {
    17_u32.saturating_sub(magnitudes.leading_zeros())
}

pub(super) struct Plan {
    size: usize,
    first_legs: [usize; 4],
    legs: [usize; 4],
    /// The square of the window's largest value, taken as at least a half.
    window_peak: u32,
    window: Aligned,
    twiddles: Aligned,
    /// The passes go back and forth between these.
    scratch: [Aligned; 2],
}

impl Plan {
    pub(super) fn new<P: Passes>(design: &Design<'_>) -> Result<Self, OutOfMemory> {
        let size = design.size;
        // An inverse butterfly is a forward one with two legs exchanged.
        let order = if design.forward {
            [0, 1, 2, 3]
        } else {
            [0, 3, 2, 1]
        };
        let legs = order.map(|leg| leg * size / 4);
        let turn = usize::from(design.shift && !design.forward) * size / 2;
        let first_legs = legs.map(|leg| leg ^ turn);
        let largest = design.window.iter().map(|value| value.abs()).max();
        Ok(Self {
            size,
            first_legs,
            legs,
            window_peak: (largest.unwrap_or(i16::MAX).max(1 << 14) as u32).pow(2),
            window: tables::window(design, first_legs, P::WIDTH)?,
            twiddles: tables::twiddles(design, P::WIDTH, P::FORMS)?,
            scratch: [Aligned::new(size)?, Aligned::new(size)?],
        })
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// Transforms one vector on the set that it was planned for, and returns the exponent.
    #[inline(always)]
    pub(super) fn run<P: Passes>(&mut self, on: P, input: Input<'_>, output: &mut [Sample]) -> i32 {
        let (size, legs) = (self.size, self.legs);
        let [from, to] = &mut self.scratch;
        let (mut from, mut to) = (&mut from.get_mut()[..size], &mut to.get_mut()[..size]);
        let (input, dropped) = match input {
            Input::Narrow(samples) => (&samples[..size], 0),
            Input::Wide(numbers) => {
                let dropped = on.narrow(&numbers[..2 * size], to.as_flattened_mut());
                (&*to, dropped)
            }
        };

        let shift = first_shift(on.peak(input), self.window_peak);
        let pass = Pass {
            input,
            output: from,
            legs: self.first_legs,
            factors: &self.window.get()[..size],
        };
        let mut peak = on.first(pass, shift);
        let mut exponent = (dropped + shift) as i32 - WINDOW_BITS as i32;

        let (mut span, mut twiddles) = (4, self.twiddles.get());
        while 4 * span < size {
            let entries = 3 * tables::entries_per_leg(span, P::WIDTH, P::FORMS);
            let (factors, later) = twiddles.split_at(entries);
            let pass = Pass {
                input: from,
                output: to,
                legs,
                factors,
            };
            let lift = lift(peak);
            peak = on.radix4::<false>(pass, span, lift);
            exponent += 2 - lift as i32;
            (from, to, span, twiddles) = (to, from, 4 * span, later);
        }

        let pass = Pass {
            input: from,
            output: &mut output[..size],
            legs,
            factors: twiddles,
        };
        let lift = lift(peak);
        if 4 * span == size {
            on.radix4::<true>(pass, span, lift);
            exponent + 2 - lift as i32
        } else {
            on.radix2(pass, lift);
            exponent + 1 - lift as i32
        }
    }
}

/// The least shift that keeps four windowed samples within [`LIMIT`] together: at most 18.
#[inline(always)]
fn first_shift(peak: u32, window_peak: u32) -> u32 {
    const MOST: u64 = (LIMIT as u64 / 4).pow(2);
    let product = u64::from(peak) * u64::from(window_peak);
    let shift = MOST.leading_zeros().saturating_sub(product.leading_zeros()) / 2;
    (shift + u32::from(product > MOST << (2 * shift))).max(MIN_SHIFT)
}

/// The bits by which the next pass shifts its input up. Two are enough, since the last pass cannot
/// have lowered the peak magnitude by more.
#[inline(always)]
fn lift(peak: u32) -> u32 {
    const { assert!((1 << 30) - 4 * MARGIN <= LIMIT * LIMIT) };
    u32::from(peak < (1 << 28) - MARGIN) + u32::from(peak < (1 << 26) - MARGIN)
}
