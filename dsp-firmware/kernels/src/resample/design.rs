//! What a filter computes, its limits, and which taps meet which samples.

use crate::Error;
use crate::fir::{MAX_INTERPOLATION, MAX_TAPS};

/// The largest decimation.
pub const MAX_DECIMATION: usize = 65_536;

/// The largest shift: beyond it, every output would be 0.
pub const MAX_SHIFT: u32 = 62;

/// The largest tap: what two 16-bit pieces hold.
pub const MAX_TAP: u32 = (1 << 30) - 1;

/// The most that the magnitudes of one phase's taps add up to, real and imaginary parts together.
/// The sum of products then stays within 2^62.
pub const MAX_WEIGHT: u64 = 1 << 31;

/// The input samples, the output samples and the least firings of a pass: enough to spread the cost
/// of copying the history and to fill a kernel's tiles, few enough to stay in a first-level cache
/// or a small core's fast memory.
const PASS: [usize; 3] = if cfg!(target_os = "none") {
    [768, 128, 1]
} else {
    [4_096, 1_024, 16]
};

/// What a filter computes.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a> {
    /// The impulse response, in its natural order.
    pub taps: &'a [i32],
    /// Whether `taps` are pairs: the real part, then the imaginary.
    pub complex_taps: bool,
    /// Whether input samples are pairs.
    pub complex: bool,
    /// A tap's value is its integer over 2 to this power.
    pub shift: u32,
    /// L.
    pub interpolation: usize,
    /// D.
    pub decimation: usize,
    /// The first output's place in the convolution: less than D.
    pub offset: usize,
}

/// The fewest whole samples that go in, and that come out, at this ratio. Neither argument is 0.
pub fn firing(interpolation: usize, decimation: usize) -> (usize, usize) {
    let (mut common, mut rest) = (interpolation, decimation);
    while rest != 0 {
        (common, rest) = (rest, common % rest);
    }
    (decimation / common, interpolation / common)
}

impl Design<'_> {
    pub(super) fn check(&self) -> Result<(), Error> {
        let parts = self.components()[1];
        let weight = |phase: usize| {
            let taps = self.taps.chunks(parts).skip(phase);
            let numbers = taps.step_by(self.interpolation).flatten();
            numbers.fold(0, |sum, tap| sum + u64::from(tap.unsigned_abs()))
        };
        let valid = self.taps.len().is_multiple_of(parts)
            && (1..=MAX_TAPS).contains(&(self.taps.len() / parts))
            && self.taps.iter().all(|tap| tap.unsigned_abs() <= MAX_TAP)
            && self.shift <= MAX_SHIFT
            && (1..=MAX_INTERPOLATION).contains(&self.interpolation)
            && (1..=MAX_DECIMATION).contains(&self.decimation)
            && self.offset < self.decimation
            && (0..self.interpolation).all(|phase| weight(phase) <= MAX_WEIGHT);
        valid.then_some(()).ok_or(Error::OutOfRange)
    }

    /// Numbers in an input sample, in a tap, and in an output sample.
    pub fn components(&self) -> [usize; 3] {
        let either = self.complex || self.complex_taps;
        [self.complex, self.complex_taps, either].map(|complex| 1 + usize::from(complex))
    }

    /// Taps in each phase, once zeros have padded the end.
    pub fn span(&self) -> usize {
        (self.taps.len() / self.components()[1]).div_ceil(self.interpolation)
    }

    /// See [`firing`].
    pub fn firing(&self) -> (usize, usize) {
        firing(self.interpolation, self.decimation)
    }

    /// The most firings that a kernel runs at once.
    pub(super) fn pass(&self) -> usize {
        let ((takes, emits), [inputs, outputs, least]) = (self.firing(), PASS);
        1 << (inputs / takes).min(outputs / emits).max(least).ilog2()
    }

    /// For one of a pass's outputs: where its span starts, in samples from the start of the
    /// history, and its phase.
    pub(super) fn place(&self, output: usize) -> (usize, usize) {
        let (takes, emits) = self.firing();
        let at = self.offset + output % emits * self.decimation;
        (
            output / emits * takes + at / self.interpolation,
            at % self.interpolation,
        )
    }

    /// One part of the tap of `phase` that multiplies the sample `age` before the newest.
    pub(super) fn tap(&self, phase: usize, age: usize, part: usize) -> i32 {
        let index = (age * self.interpolation + phase) * self.components()[1] + part;
        self.taps.get(index).map_or(0, |tap| *tap)
    }
}
