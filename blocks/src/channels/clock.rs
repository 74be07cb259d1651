//! Sampling a stream again, by a clock that is a little off.

use std::f64::consts::PI;
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::filter::Window;
use crate::math::simd::Simd;

/// An output reads this many samples before its instant, and as many from there on.
const REACH: usize = 12;
const TAPS: usize = 2 * REACH;

/// Instants are rounded to one of 2^this between two samples.
const PHASE_BITS: u32 = 11;
const PHASES: usize = 1 << PHASE_BITS;

/// The Kaiser window's β that suits a signal in the middle 83% of the band.
const BETA: f64 = 6.3;

/// One sample, in the units of a position.
const ONE: u128 = 1 << 64;

/// Each tap twice, for I and for Q.
type Row = [f32; 2 * TAPS];

/// Row p gives the signal p / `PHASES` of a sample before sample `REACH` of those that it reads.
static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let window = Window::Kaiser(BETA).build(TAPS * PHASES + 1);
    let tap = |place: usize| match place as f64 / PHASES as f64 - REACH as f64 {
        0.0 => 1.0,
        distance => (window[place] * (PI * distance).sin() / (PI * distance)) as f32,
    };
    (0..=PHASES)
        .map(|phase| std::array::from_fn(|float| tap(float / 2 * PHASES + phase)))
        .collect()
});

/// Output n is the input at the instant n·`step` − `delay`, with zeros before and after it.
pub(super) struct Clock {
    step: u128,
    /// The next instant, counted from `held[REACH]`, plus `ONE` − 1. So the whole part is the first
    /// sample to read, and the complement of the fraction picks the row.
    position: u128,
    held: Vec<Complex32>,
    ended: bool,
    simd: Simd,
}

impl Clock {
    /// `step` is at most `REACH`, and `delay` lies from 0 to below 1.
    pub(super) fn new(step: f64, delay: f64) -> Self {
        Self {
            step: fixed(step),
            position: ONE - 1 - fixed(delay),
            held: vec![Complex32::ZERO; REACH],
            ended: false,
            simd: Simd::detect(),
        }
    }

    /// Changes the time from the next output to the one after it, and so on.
    pub(super) fn set_step(&mut self, step: f64) {
        self.step = fixed(step);
    }

    /// Replaces `output` with all that `input` completes.
    pub(super) fn push(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        self.held.extend_from_slice(input);
        let end = self.held.len().saturating_sub(TAPS - 1) as u128 * ONE;
        let count = end.saturating_sub(self.position).div_ceil(self.step) as usize;
        output.resize(count, Complex32::ZERO);
        if self.step == ONE && self.position == ONE - 1 {
            output.copy_from_slice(&self.held[REACH..][..count]);
        } else {
            self.simd.run(
                #[inline(always)]
                || self.interpolate(output),
            );
        }
        self.position += count as u128 * self.step;
        self.held.drain(..(self.position / ONE) as usize);
        self.position %= ONE;
    }

    /// Replaces `output` with the rest: the instants up to that of the last input.
    pub(super) fn finish(&mut self, output: &mut Vec<Complex32>) {
        self.ended = true;
        self.push(&[Complex32::ZERO; REACH - 1], output);
    }

    pub(super) fn has_finished(&self) -> bool {
        self.ended
    }

    #[inline(always)]
    fn interpolate(&self, output: &mut [Complex32]) {
        let (rows, floats) = (&**ROWS, bytemuck::cast_slice::<_, f32>(&self.held));
        let (mut position, mut batch) = (self.position, [[0.0_f32; 8]; 64]);
        // In one loop, the compiler would narrow the products to the width of a sample.
        for output in output.chunks_mut(batch.len()) {
            for sums in &mut batch[..output.len()] {
                let halves = !(position as u64) >> (63 - PHASE_BITS);
                let row = rows[halves.div_ceil(2) as usize].as_chunks::<8>().0;
                let read = &floats[2 * (position / ONE) as usize..][..2 * TAPS];
                let add = |sums: [f32; 8], (taps, values): (&[f32; 8], &[f32; 8])| {
                    std::array::from_fn(|lane| sums[lane] + taps[lane] * values[lane])
                };
                *sums = row.iter().zip(read.as_chunks().0).fold([0.0; 8], add);
                position += self.step;
            }
            for (sample, sums) in output.iter_mut().zip(&batch) {
                let four: [f32; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
                *sample = Complex32::new(four[0] + four[2], four[1] + four[3]);
            }
        }
    }
}

fn fixed(samples: f64) -> u128 {
    (samples * ONE as f64) as u128
}
