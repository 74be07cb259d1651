//! Filters a stream as if it were stuffed with zeros, computing only the outputs that are kept.
//!
//! With L/D in its lowest terms, every Lth output uses the same taps, D input samples further on.
//! Each such series is therefore a decimating filter in direct form.

use super::convolver::direct::Direct;
use super::convolver::{Format, Tap};
use crate::math::simd::Simd;

/// The outputs that one branch computes at a time.
const SERIES: usize = 256;

/// The fewest and the most input samples that are held at a time, besides the history.
const HELD: (usize, usize) = (4096, 1 << 16);

pub(super) struct Polyphase {
    interpolation: u64,
    decimation: u64,
    /// Outputs until a branch is used again.
    period: usize,
    /// What each branch sees: its decimation is the input samples in a period.
    format: Format,
    /// Branch p has taps p, p + L, p + 2L and so on.
    branches: Vec<Direct>,
    /// `overlap` floats of history, then newer input.
    held: Vec<f32>,
    overlap: usize,
    /// The next output's place in the stuffed stream, counted from the end of the history.
    next: u64,
}

/// A ratio of numbers above zero, in its lowest terms.
pub(crate) fn reduced(up: usize, down: usize) -> (usize, usize) {
    let (mut common, mut rest) = (up, down);
    while rest > 0 {
        (common, rest) = (rest, common % rest);
    }
    (up / common, down / common)
}

impl Polyphase {
    /// A filter for samples of `width` floats. It needs [`set_taps`](Self::set_taps) next.
    pub(super) fn new((interpolation, decimation): (usize, usize), width: usize) -> Self {
        let (period, stride) = reduced(interpolation, decimation);
        Self {
            interpolation: interpolation as u64,
            decimation: decimation as u64,
            period,
            format: Format {
                width,
                decimation: stride,
            },
            branches: Vec::new(),
            held: Vec::new(),
            overlap: 0,
            next: 0,
        }
    }

    /// Takes a multiple of L taps. A longer filter sees zeros beyond the history that is held.
    pub(super) fn set_taps<T: Tap>(&mut self, taps: &[T]) {
        let (count, simd) = (self.interpolation as usize, Simd::detect());
        let branch = |first: usize| {
            let taps: Vec<T> = taps[first..].iter().step_by(count).copied().collect();
            Direct::new(&taps, self.format, simd)
        };
        self.branches = (0..count).map(branch).collect();
        let overlap = self.branches[0].overlap();
        let zeros = std::iter::repeat_n(0.0, overlap.saturating_sub(self.overlap));
        self.held
            .splice(..self.overlap.saturating_sub(overlap), zeros);
        self.overlap = overlap;
    }

    /// Starts a new stream, whose first output is sample `first` of the stuffed convolution.
    pub(super) fn reset(&mut self, first: usize) {
        self.held.clear();
        self.held.resize(self.overlap, 0.0);
        self.next = first as u64;
    }

    /// The outputs that the input consumed so far is still worth.
    pub(super) fn owed(&self) -> u64 {
        self.end()
            .saturating_sub(self.next)
            .div_ceil(self.decimation)
    }

    /// Filters whole samples from `input` into `output`. Returns the floats consumed and produced.
    pub(super) fn run(&mut self, input: &[f32], output: &mut [f32]) -> (usize, usize) {
        let Format { width, decimation } = self.format;
        let most = decimation.saturating_mul(32).clamp(HELD.0, HELD.1) * width;
        let (mut consumed, mut produced) = (0, 0);
        loop {
            let room = ((output.len() - produced) / width).min(SERIES * self.period);
            let count = self.owed().min(room as u64) as usize;
            if count > 0 {
                let output = &mut output[produced..][..count * width];
                match width {
                    1 => self.emit::<1>(output.as_chunks_mut().0),
                    _ => self.emit::<2>(output.as_chunks_mut().0),
                }
                produced += count * width;
            } else if self.owed() == 0 && consumed < input.len() {
                let fresh = &input[consumed..input.len().min(consumed + most)];
                self.next -= self.end();
                self.held.drain(..self.held.len() - self.overlap);
                self.held.extend_from_slice(fresh);
                consumed += fresh.len();
            } else {
                return (consumed, produced);
            }
        }
    }

    /// Where the held input ends in the stuffed stream.
    fn end(&self) -> u64 {
        ((self.held.len() - self.overlap) / self.format.width) as u64 * self.interpolation
    }

    /// Computes the next outputs: at most [`SERIES`] periods of them, all owed.
    fn emit<const WIDTH: usize>(&mut self, output: &mut [[f32; WIDTH]]) {
        let mut series = [[0.0; WIDTH]; SERIES];
        for first in 0..self.period.min(output.len()) {
            let place = self.next + first as u64 * self.decimation;
            let window = &self.held[(place / self.interpolation) as usize * WIDTH..];
            let series = &mut series[..(output.len() - first).div_ceil(self.period)];
            let branch = &self.branches[(place % self.interpolation) as usize];
            branch.filter(window, series.as_flattened_mut());
            for (index, sample) in series.iter().enumerate() {
                output[first + index * self.period] = *sample;
            }
        }
        self.next += output.len() as u64 * self.decimation;
    }
}
