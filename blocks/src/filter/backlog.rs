//! What the blocks share that move along their input by fractions of a sample.

use num_complex::Complex32;

use crate::{Input, Output};

/// The samples that are taken at a time, if they are there.
const LUMP: usize = 4096;

/// A block's own copy of the input from its cursor on, so that it can look further ahead than
/// a connection holds.
pub(crate) struct Backlog {
    floats: Vec<f32>,
    width: usize,
    /// In floats. It may lie beyond those that have arrived.
    cursor: usize,
    /// The samples that the cursor has passed.
    position: u64,
}

impl Backlog {
    /// For samples of `width` floats, which so many `zeros` precede.
    pub(crate) fn new(width: usize, zeros: usize) -> Self {
        Self {
            floats: vec![0.0; zeros * width],
            width,
            cursor: 0,
            position: 0,
        }
    }

    /// Whether it has `samples` from the cursor on, after taking what it needs of `input`.
    #[inline]
    pub(crate) fn reaches(&mut self, samples: usize, input: &mut Input<'_>) -> bool {
        while self.floats.len() < self.cursor + samples * self.width {
            if !self.take(input) {
                return false;
            }
        }
        true
    }

    fn take(&mut self, input: &mut Input<'_>) -> bool {
        let (fresh, passed) = (input.slice::<f32>(), self.cursor.min(self.floats.len()));
        let count = fresh.len().min(LUMP * self.width);
        self.floats.drain(..passed);
        self.cursor -= passed;
        self.floats.extend_from_slice(&fresh[..count]);
        input.consume::<f32>(count);
        count > 0
    }

    /// The floats from `ahead` samples after the cursor on, which it has to reach.
    #[inline]
    pub(crate) fn window(&self, ahead: usize) -> &[f32] {
        &self.floats[self.cursor + ahead * self.width..]
    }

    #[inline]
    pub(crate) fn advance(&mut self, samples: usize) {
        self.cursor += samples * self.width;
        self.position += samples as u64;
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// Puts so many `zeros` in front of the cursor's sample, and the cursor on the first.
    pub(crate) fn lengthen(&mut self, zeros: usize) {
        let (at, zeros) = (self.cursor.min(self.floats.len()), zeros * self.width);
        self.floats.splice(at..at, std::iter::repeat_n(0.0, zeros));
    }

    /// Produces `sample`, or its real part if the samples are real. There has to be room.
    #[inline]
    pub(crate) fn emit(&self, sample: Complex32, output: &mut Output<'_>) {
        match self.width {
            1 => output.slice()[0] = sample.re,
            _ => output.slice()[0] = sample,
        }
        output.produce::<f32>(self.width);
    }
}

/// Where tags go in a stream whose rate can change.
#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    /// An offset of the input, and that of the output which belongs to it.
    pub(super) input: f64,
    pub(super) output: f64,
    /// The outputs for each input since then.
    pub(super) rate: f64,
}

impl Pace {
    pub(super) fn starting(rate: f64) -> Self {
        Self {
            rate,
            ..Self::default()
        }
    }

    /// Changes the rate from input offset `at` on.
    pub(super) fn change(&mut self, rate: f64, at: u64) {
        *self = Self {
            input: at as f64,
            output: self.exactly(at),
            rate,
        };
    }

    /// The output that is nearest to input `offset`.
    pub(super) fn carry(&self, offset: u64) -> u64 {
        self.exactly(offset).round() as u64
    }

    fn exactly(&self, offset: u64) -> f64 {
        self.output + (offset as f64 - self.input) * self.rate
    }
}
