//! The register-blocked filter, for any instruction set with a two-way 16-bit dot product.
//!
//! I and Q are filtered alike, so the window is treated as one flat run of numbers. Each number
//! is first paired with the same component of the next sample. A vector of that *pair stream*
//! times one broadcast pair of taps then advances a whole vector of outputs, with no shuffle.
//!
//! Everything here is inlined into a function that enables the instruction set.

use alloc::vec::Vec;

use super::plan::{Plan, Step, WIDEST, plan};
use super::{Design, TILE};
use crate::{OutOfMemory, filled, with_capacity};

/// Vectors of `i32`. A value of the implementing type proves that the instructions exist.
pub(super) trait Lanes: Copy {
    type Vector: Copy;
    const LANES: usize;

    fn splat(self, value: i32) -> Self::Vector;
    /// Reads the first [`Self::LANES`] of `from`.
    fn load(self, from: &[i32]) -> Self::Vector;
    /// Writes the first [`Self::LANES`] of `to`.
    fn store(self, to: &mut [i32], value: Self::Vector);
    /// `sum` plus the dot product of each lane's two 16-bit halves.
    fn dot(self, sum: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Wraps.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Wraps.
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shift_left(self, a: Self::Vector, bits: Self::Vector) -> Self::Vector;
    /// Keeps the sign.
    fn shift_right(self, a: Self::Vector, bits: Self::Vector) -> Self::Vector;
}

/// A loop of at most 19 turns, written out. Left to itself LLVM keeps the longer loops rolled,
/// and with them the accumulators in memory.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:expr) => {
        unrolled!($index, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18)
    };
    ($index:ident, $count:expr, $body:expr, $($turn:literal)+) => {{
        $(if const { $turn < $count } {
            let $index: usize = $turn;
            $body;
        })+
    }};
}

/// Vectors of outputs in a block at the end of a tile.
const NARROW: usize = 4;

/// The most vectors of outputs in a block.
const WIDEST_BLOCK: usize = 16;

/// Numbers in a cache line.
const SLACK: usize = 16;

pub(super) struct Filter {
    phases: Vec<Plan>,
    components: usize,
    shift: u32,
    pairs: Vec<i32>,
    /// One block's sums over its finished segments, and zeros between blocks. Kept in memory,
    /// which leaves the registers to the multiplications.
    totals: Vec<i32>,
    /// One phase's outputs, rounded but not yet saturated.
    rounded: Vec<i32>,
}

impl Filter {
    pub(super) fn new(design: &Design<'_>, lanes: usize) -> Result<Self, OutOfMemory> {
        let mut phases = with_capacity(design.interpolation)?;
        for phase in 0..design.interpolation {
            phases.push(plan(design, phase, lanes)?);
        }
        // The last block may reach past the samples. What it computes there is dropped.
        let outputs = TILE + NARROW * lanes;
        Ok(Self {
            phases,
            components: design.components,
            shift: design.shift,
            pairs: filled(0, design.span() * design.components + outputs)?,
            totals: filled(0, 2 * WIDEST_BLOCK * lanes + SLACK)?,
            rounded: filled(0, outputs)?,
        })
    }

    /// Filters the samples that follow the history in `window`, `N` vectors of outputs at a time.
    #[inline(always)]
    pub(super) fn run<L: Lanes, const N: usize>(
        &mut self,
        lanes: L,
        window: &[i16],
        output: &mut [i16],
    ) -> usize {
        pair_up(window, self.components, &mut self.pairs);
        let count = output.len() / self.phases.len();
        let mut clipped = 0;
        for (phase, plan) in self.phases.iter().enumerate() {
            let mut done = 0;
            while done < count {
                let (pairs, rounded) = (&self.pairs[done..], &mut self.rounded[done..]);
                let totals = &mut self.totals;
                done += if count - done >= N * L::LANES {
                    block::<L, N>(lanes, plan, self.shift, pairs, totals, rounded)
                } else {
                    block::<L, NARROW>(lanes, plan, self.shift, pairs, totals, rounded)
                };
            }
            let (rounded, output) = (
                &self.rounded[..count],
                &mut output[phase * self.components..],
            );
            clipped += match self.components {
                1 => saturate::<1>(rounded, output, self.phases.len()),
                _ => saturate::<2>(rounded, output, self.phases.len()),
            };
        }
        clipped
    }
}

#[inline(always)]
fn pair_up(window: &[i16], components: usize, pairs: &mut [i32]) {
    let newer = &window[components..];
    for ((pair, older), newer) in pairs.iter_mut().zip(window).zip(newer) {
        *pair = i32::from(*older as u16) | i32::from(*newer) << 16;
    }
    // The newest sample has no partner, and meets only the zero that pads an odd span.
    for (pair, older) in pairs[newer.len()..].iter_mut().zip(&window[newer.len()..]) {
        *pair = i32::from(*older as u16);
    }
}

/// Computes `N` vectors of outputs, and returns how many numbers that is.
///
/// The exact sum needs 46 bits. `wrapped` keeps its low 32, and `coarse` the sum of each
/// segment's top 16; together they give it back.
#[inline(always)]
fn block<L: Lanes, const N: usize>(
    lanes: L,
    plan: &Plan,
    shift: u32,
    pairs: &[i32],
    totals: &mut [i32],
    rounded: &mut [i32],
) -> usize {
    const { assert!(N <= WIDEST_BLOCK) };
    let totals = aligned(totals, 2 * N * L::LANES);
    let (wrapped, coarse) = totals.split_at_mut(N * L::LANES);
    let mut steps = plan.steps.iter();
    for [fours, twos, ones] in &plan.segments {
        let mut sums = [lanes.splat(0); N];
        for step in steps.by_ref().take(usize::from(*fours)) {
            multiply::<L, N, WIDEST>(lanes, step, pairs, &mut sums);
        }
        for step in steps.by_ref().take(usize::from(*twos)) {
            multiply::<L, N, 2>(lanes, step, pairs, &mut sums);
        }
        for step in steps.by_ref().take(usize::from(*ones)) {
            multiply::<L, N, 1>(lanes, step, pairs, &mut sums);
        }
        unrolled!(n < N => if let Some(&sum) = sums.get(n) {
            let (wrapped, coarse) = (&mut wrapped[n * L::LANES..], &mut coarse[n * L::LANES..]);
            let top = lanes.shift_right(sum, lanes.splat(16));
            lanes.store(wrapped, lanes.add(lanes.load(wrapped), sum));
            lanes.store(coarse, lanes.add(lanes.load(coarse), top));
        });
    }
    let rounded = &mut rounded[..N * L::LANES];
    for at in (0..N * L::LANES).step_by(L::LANES) {
        let (wrapped, coarse) = (&mut wrapped[at..], &mut coarse[at..]);
        let result = round(lanes, lanes.load(wrapped), lanes.load(coarse), shift);
        lanes.store(&mut rounded[at..], result);
        lanes.store(wrapped, lanes.splat(0));
        lanes.store(coarse, lanes.splat(0));
    }
    rounded.len()
}

/// `length` numbers of `buffer` that start on a cache line. It needs [`SLACK`] to spare.
#[inline(always)]
fn aligned(buffer: &mut [i32], length: usize) -> &mut [i32] {
    let skip = buffer.as_ptr().addr().wrapping_neg() / size_of::<i32>() % SLACK;
    &mut buffer[skip..][..length]
}

/// `N` × `K` multiplications from `N` + `K` − 1 loads.
#[inline(always)]
fn multiply<L: Lanes, const N: usize, const K: usize>(
    lanes: L,
    step: &Step,
    pairs: &[i32],
    sums: &mut [L::Vector; N],
) {
    let pairs = &pairs[step.offset as usize..][..(N + K - 1) * L::LANES];
    let mut taps = [lanes.splat(0); K];
    for (taps, pair) in taps.iter_mut().zip(step.pairs) {
        *taps = lanes.splat(pair);
    }
    unrolled!(load < N + K - 1 => {
        let samples = lanes.load(&pairs[load * L::LANES..]);
        for (k, taps) in taps.iter().enumerate() {
            if let Some(sum) = sums.get_mut(load.wrapping_sub(k)) {
                *sum = lanes.dot(*sum, samples, *taps);
            }
        }
    });
}

/// The exact sum over 2^`shift`, ties to even. A result past ±2^16 may come out smaller, but
/// never inside the range of `i16`.
#[inline(always)]
fn round<L: Lanes>(lanes: L, wrapped: L::Vector, coarse: L::Vector, shift: u32) -> L::Vector {
    let (one, sixteen) = (lanes.splat(1), lanes.splat(16));
    // What `coarse` left out: under 2^16 for each of at most 2^14 segments.
    let fine = lanes.sub(wrapped, lanes.shift_left(coarse, sixteen));
    let high = lanes.add(coarse, lanes.shift_right(fine, sixteen));
    let low = lanes.and(fine, lanes.splat(0xffff));

    // Fit high · 2^16 + low into 31 bits. Bits dropped below the rounding point leave a trace in
    // the lowest one kept, so that a near tie is not taken for a tie.
    let dropped = shift.saturating_sub(14).min(16) as i32;
    let limit = 1 << (14 + dropped);
    let high = lanes.max(lanes.min(high, lanes.splat(limit)), lanes.splat(-limit));
    let trace = lanes.min(lanes.and(low, lanes.splat((1 << dropped) - 1)), one);
    let sum = lanes.or(
        lanes.shift_left(high, lanes.splat(16 - dropped)),
        lanes.or(lanes.shift_right(low, lanes.splat(dropped)), trace),
    );

    let rest = shift as i32 - dropped;
    let odd = lanes.shift_right(sum, lanes.splat(rest));
    let odd = lanes.and(odd, lanes.splat(rest.min(1)));
    let nearly_half = lanes.splat(((1 << rest) - 1) / 2);
    lanes.shift_right(
        lanes.add(lanes.add(sum, nearly_half), odd),
        lanes.splat(rest),
    )
}

/// Writes every `stride`th sample of `output`, and returns how many clipped.
#[inline(always)]
fn saturate<const C: usize>(rounded: &[i32], output: &mut [i16], stride: usize) -> usize {
    let narrow = |value: i32| value.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    let excess = |value: i32| value.wrapping_add(1 << 15) >> 16;
    let (samples, _) = rounded.as_chunks::<C>();
    if stride == 1 {
        for (result, value) in output.iter_mut().zip(rounded) {
            *result = narrow(*value);
        }
    } else {
        let results = output.as_chunks_mut::<C>().0.iter_mut().step_by(stride);
        for (result, sample) in results.zip(samples) {
            *result = sample.map(narrow);
        }
    }
    let mut any = 0;
    for value in rounded {
        any |= excess(*value);
    }
    if any == 0 {
        return 0;
    }
    samples
        .iter()
        .filter(|sample| sample.map(excess) != [0; C])
        .count()
}
