//! A complex oscillator whose phase is a 64-bit fraction of a turn.
//!
//! Each phasor is the product of two that are rounded from `f64`: one for the start of its span
//! of samples, and one for its place in the span. So no error builds up, and the spans lie where
//! they do however the stream is cut.

use std::f64::consts::TAU;
use std::ops::Mul;

use num_complex::{Complex32, Complex64};

use super::simd::Simd;

/// Samples in a span.
const SPAN: usize = 512;

/// One turn of the phase.
const TURN: f64 = (1_u128 << 64) as f64;

pub(crate) struct Oscillator {
    /// The phase at the start of the span, and its change per sample.
    phase: u64,
    step: u64,
    /// Samples of the span that are done.
    done: usize,
    /// The phasor of each multiple of `step`.
    table: Vec<Complex32>,
    simd: Simd,
}

impl Oscillator {
    /// An oscillator that stands at 1.
    pub(crate) fn new() -> Self {
        Self {
            phase: 0,
            step: 0,
            done: 0,
            table: vec![Complex32::ONE; SPAN],
            simd: Simd::detect(),
        }
    }

    /// Sets the turns per sample. The next sample keeps the phase that it was due.
    pub(crate) fn tune(&mut self, turns: f64) {
        self.end_span();
        self.step = fraction(turns);
        for (place, slot) in (0..).zip(&mut self.table) {
            *slot = phasor(self.step.wrapping_mul(place));
        }
    }

    /// Adds to the next sample's phase, in turns.
    pub(crate) fn advance(&mut self, turns: f64) {
        self.phase = self.phase.wrapping_add(fraction(turns));
    }

    /// Sets the next sample's phase, in turns.
    pub(crate) fn restart(&mut self, turns: f64) {
        (self.phase, self.done) = (fraction(turns), 0);
    }

    /// Fills `output` with as many real or complex samples of `input`, each times its phasor.
    pub(crate) fn mix<S: Copy>(&mut self, mut input: &[S], mut output: &mut [Complex32])
    where
        Complex32: Mul<S, Output = Complex32>,
    {
        while !input.is_empty() {
            let (start, table) = (phasor(self.phase), &self.table[self.done..]);
            let count = input.len().min(table.len());
            self.simd.run(
                #[inline(always)]
                || turn(start, table, input, output),
            );
            (input, output) = (&input[count..], &mut output[count..]);
            self.done += count;
            if self.done == SPAN {
                self.end_span();
            }
        }
    }

    /// The next sample's phase, in turns from −1/2 to 1/2.
    pub(crate) fn turns(&self) -> f64 {
        let advance = self.step.wrapping_mul(self.done as u64);
        self.phase.wrapping_add(advance).cast_signed() as f64 / TURN
    }

    /// Moves on by `count` samples, and gives their phases, in 2⁻⁶⁴ of a turn.
    pub(crate) fn phases(&mut self, count: usize) -> impl Iterator<Item = u64> + use<> {
        self.end_span();
        let (first, step) = (self.phase, self.step);
        self.phase = first.wrapping_add(step.wrapping_mul(count as u64));
        (0..count as u64).map(move |index| first.wrapping_add(step.wrapping_mul(index)))
    }

    fn end_span(&mut self) {
        let advance = self.step.wrapping_mul(self.done as u64);
        (self.phase, self.done) = (self.phase.wrapping_add(advance), 0);
    }
}

#[inline(always)]
fn turn<S: Copy>(start: Complex32, table: &[Complex32], input: &[S], output: &mut [Complex32])
where
    Complex32: Mul<S, Output = Complex32>,
{
    for ((mixed, &sample), &place) in output.iter_mut().zip(input).zip(table) {
        *mixed = <Complex32 as Mul>::mul(start, place) * sample;
    }
}

/// `turns` as a phase. Whole turns fall away.
fn fraction(turns: f64) -> u64 {
    (turns.fract() * TURN) as i128 as u64
}

fn phasor(phase: u64) -> Complex32 {
    let exact = Complex64::cis(phase.cast_signed() as f64 * (TAU / TURN));
    Complex32::new(exact.re as f32, exact.im as f32)
}
