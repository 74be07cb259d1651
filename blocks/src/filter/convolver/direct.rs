//! The direct form: one sum of products for each output that is kept. A frame is one output.
//!
//! Each output adds its products in a fixed order, wherever it falls in a call.

use num_complex::Complex32;

use super::{Format, Frame, Simd, Tap};

/// The partial sums that a decimating filter keeps for each output.
const LANES: usize = 8;

/// The outputs that it computes side by side, so that no addition waits for the one before.
const BATCH: usize = 4;

/// The output floats for which complex taps make their two passes at a time.
const TILE: usize = 256;

pub(in crate::filter) struct Direct {
    /// The taps, oldest sample's first. When decimating there is one for each float, and zeros
    /// in front make whole groups of [`LANES`].
    weights: Vec<f32>,
    /// The same for the imaginary parts of complex taps.
    imaginary: Option<Vec<f32>>,
    format: Format,
    simd: Simd,
}

impl Direct {
    /// Nanoseconds per input sample, fitted to measurements on an AMD EPYC with AVX2.
    pub(super) fn cost(taps: usize, format: Format) -> f64 {
        let floats = taps * format.width;
        match format.decimation {
            1 => 0.027 * floats as f64,
            decimation => (2.1 + 0.033 * floats.next_multiple_of(LANES) as f64) / decimation as f64,
        }
    }

    pub(in crate::filter) fn new<T: Tap>(taps: &[T], format: Format, simd: Simd) -> Self {
        let lay_out = |part: fn(Complex32) -> f32| {
            let (copies, group) = match format.decimation {
                1 => (1, 1),
                _ => (format.width, LANES),
            };
            let repeat = |&tap: &T| std::iter::repeat_n(part(tap.into()), copies);
            let mut weights: Vec<f32> = taps.iter().flat_map(repeat).collect();
            weights.resize(weights.len().next_multiple_of(group), 0.0);
            weights.reverse();
            weights
        };
        Self {
            weights: lay_out(|tap| tap.re),
            imaginary: (T::WIDTH == 2).then(|| lay_out(|tap| tap.im)),
            format,
            simd,
        }
    }

    /// The floats that an output reads before its newest sample.
    pub(in crate::filter) fn overlap(&self) -> usize {
        match self.format.decimation {
            1 => (self.weights.len() - 1) * self.format.width,
            _ => self.weights.len() - self.format.width,
        }
    }

    pub(super) fn frame(&self) -> Frame {
        Frame {
            overlap: self.overlap(),
            step: self.format.stride(),
            output: self.format.width,
        }
    }

    /// Fills `output` from `window`, which starts with the first output's overlap.
    pub(in crate::filter) fn filter(&self, window: &[f32], output: &mut [f32]) {
        let Some(imaginary) = &self.imaginary else {
            return self.weigh(&self.weights, window, output);
        };
        let mut cross = [0.0; TILE];
        for (index, tile) in output.chunks_mut(TILE).enumerate() {
            let window = &window[index * TILE * self.format.decimation..];
            self.weigh(&self.weights, window, tile);
            self.weigh(imaginary, window, &mut cross[..tile.len()]);
            for (sum, &[re, im]) in tile.as_chunks_mut().0.iter_mut().zip(cross.as_chunks().0) {
                let [first, second] = *sum;
                *sum = [first - im, second + re];
            }
        }
    }

    fn weigh(&self, weights: &[f32], window: &[f32], output: &mut [f32]) {
        let stride = self.format.stride();
        self.simd.run(
            #[inline(always)]
            || match (self.format.decimation, self.format.width) {
                (1, width) => {
                    let done = slide::<64>(weights, width, window, output, 0);
                    let done = slide::<8>(weights, width, window, output, done);
                    slide::<1>(weights, width, window, output, done);
                }
                (_, 1) => decimate::<1>(weights, stride, window, output),
                _ => decimate::<2>(weights, stride, window, output),
            },
        );
    }
}

/// Computes `output[start..]` in runs of `RUN` neighbouring floats, which share each tap, and
/// returns where the last whole run ended.
#[inline(always)]
fn slide<const RUN: usize>(
    weights: &[f32],
    width: usize,
    window: &[f32],
    output: &mut [f32],
    mut start: usize,
) -> usize {
    for run in output[start..].as_chunks_mut::<RUN>().0 {
        let mut sums = [0.0; RUN];
        for (age, weight) in weights.iter().enumerate() {
            let floats = &window[start + age * width..][..RUN];
            for (sum, float) in sums.iter_mut().zip(floats) {
                *sum += weight * float;
            }
        }
        *run = sums;
        start += RUN;
    }
    start
}

/// Computes each output sample as a dot product, `stride` floats on from the one before.
#[inline(always)]
fn decimate<const WIDTH: usize>(
    weights: &[f32],
    stride: usize,
    window: &[f32],
    output: &mut [f32],
) {
    let groups = weights.as_chunks::<LANES>().0;
    let samples = output.as_chunks_mut::<WIDTH>().0;
    let last = samples.len().saturating_sub(1);
    for (batch, samples) in samples.chunks_mut(BATCH).enumerate() {
        // A short batch repeats its last output.
        let row = |offset: usize| {
            let start = (batch * BATCH + offset).min(last) * stride;
            &window[start..].as_chunks::<LANES>().0[..groups.len()]
        };
        let rows = row(0).iter().zip(row(1)).zip(row(2).iter().zip(row(3)));
        let mut sums = [[0.0; LANES]; BATCH];
        for (weights, ((a, b), (c, d))) in groups.iter().zip(rows) {
            sums = [
                accumulate(sums[0], weights, a),
                accumulate(sums[1], weights, b),
                accumulate(sums[2], weights, c),
                accumulate(sums[3], weights, d),
            ];
        }
        // Hides the sums' use from the vectoriser, which would otherwise narrow the loop above
        // to the width of a sample.
        for (sample, sums) in samples.iter_mut().zip(&std::hint::black_box(sums)) {
            let even = (sums[0] + sums[4]) + (sums[2] + sums[6]);
            let odd = (sums[1] + sums[5]) + (sums[3] + sums[7]);
            match WIDTH {
                1 => sample[0] = even + odd,
                _ => sample.copy_from_slice(&[even, odd]),
            }
        }
    }
}

#[inline(always)]
pub(in crate::filter) fn accumulate(
    mut sums: [f32; LANES],
    weights: &[f32; LANES],
    floats: &[f32; LANES],
) -> [f32; LANES] {
    for lane in 0..LANES {
        sums[lane] += weights[lane] * floats[lane];
    }
    sums
}
