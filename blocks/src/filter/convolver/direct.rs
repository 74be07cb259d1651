//! The direct form: one sum of products for each output that is kept. A frame is one output.
//!
//! Each output adds its products in a fixed order, wherever it falls in a call.

use super::{Format, Frame, Simd};

/// The partial sums that a decimating filter keeps for each output.
const LANES: usize = 8;

/// The outputs that it computes side by side, so that no addition waits for the one before.
const BATCH: usize = 4;

pub(super) struct Direct {
    /// The taps, oldest sample's first. When decimating there is one for each float, and zeros
    /// in front make whole groups of [`LANES`].
    weights: Vec<f32>,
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

    pub(super) fn new(taps: &[f32], format: Format, simd: Simd) -> Self {
        let mut weights = taps.to_vec();
        if format.decimation > 1 {
            let repeat = |&tap| std::iter::repeat_n(tap, format.width);
            weights = taps.iter().flat_map(repeat).collect();
            weights.resize(weights.len().next_multiple_of(LANES), 0.0);
        }
        weights.reverse();
        Self {
            weights,
            format,
            simd,
        }
    }

    pub(super) fn frame(&self) -> Frame {
        let Format { width, decimation } = self.format;
        Frame {
            overlap: match decimation {
                1 => (self.weights.len() - 1) * width,
                _ => self.weights.len() - width,
            },
            step: self.format.stride(),
            output: width,
        }
    }

    pub(super) fn filter(&self, window: &[f32], output: &mut [f32]) {
        let (weights, stride) = (&self.weights[..], self.format.stride());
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
fn accumulate(
    mut sums: [f32; LANES],
    weights: &[f32; LANES],
    floats: &[f32; LANES],
) -> [f32; LANES] {
    for lane in 0..LANES {
        sums[lane] += weights[lane] * floats[lane];
    }
    sums
}
