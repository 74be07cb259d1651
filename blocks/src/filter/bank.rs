//! Filters that each give a stream's value at one fraction of a sample.

use std::f64::consts::PI;

use num_complex::Complex32;

/// The fractions of a sample that the MMSE interpolator tells apart.
pub(crate) const MMSE_STEPS: usize = 128;

/// Its taps.
const MMSE_TAPS: usize = 8;

/// The partial sums of a product.
const LANES: usize = 8;

/// Arms of real taps, all of one length.
pub(crate) struct Bank {
    /// Each arm has a weight for each float of its window, the oldest first.
    weights: Vec<f32>,
    taps: usize,
    width: usize,
}

impl Bank {
    /// `arms` arms for samples of `width` floats. Arm a has taps a, a + `phases` and so on.
    pub(crate) fn polyphase(prototype: &[f32], phases: usize, arms: usize, width: usize) -> Self {
        let taps = prototype.len().div_ceil(phases);
        let rows = (0..arms).flat_map(|arm| {
            let places = (0..taps).rev().map(move |age| arm + age * phases);
            places.map(|place| prototype.get(place).copied().unwrap_or(0.0))
        });
        Self::new(rows, taps, width)
    }

    /// Arm a, up to `steps`, gives the value a/`steps` after the fourth of eight samples, or
    /// the `slope` there. Its squared error is the least for a flat spectrum that ends at a
    /// quarter of the sampling rate.
    pub(crate) fn mmse(steps: usize, slope: bool, width: usize) -> Self {
        let rows = (0..=steps).flat_map(|arm| {
            let time = 3.0 + arm as f64 / steps as f64;
            let wanted = if slope {
                correlation_slope
            } else {
                correlation
            };
            least_squares(|tap| wanted(time - tap as f64))
        });
        Self::new(rows, MMSE_TAPS, width)
    }

    fn new(rows: impl Iterator<Item = f32>, taps: usize, width: usize) -> Self {
        let weights = rows.flat_map(|tap| std::iter::repeat_n(tap, width));
        Self {
            weights: weights.collect(),
            taps,
            width,
        }
    }

    /// The samples that an arm reads.
    pub(crate) fn taps(&self) -> usize {
        self.taps
    }

    /// The arm that is nearest to `fraction`, where the first is at 0 and the last at 1.
    pub(crate) fn nearest(&self, fraction: f32) -> usize {
        let steps = self.weights.len() / (self.taps * self.width) - 1;
        // The sum has no bits for a fraction, so this rounds, ties to even, with no library call.
        const WHOLE: f32 = (1 << 23) as f32;
        (((fraction * steps as f32 + WHOLE) - WHOLE) as usize).min(steps)
    }

    /// Applies an arm to the start of `window`.
    #[inline]
    pub(crate) fn apply(&self, arm: usize, window: &[f32]) -> Complex32 {
        let length = self.taps * self.width;
        let (weights, last_weights) = self.weights[arm * length..][..length].as_chunks::<LANES>();
        let (floats, last_floats) = window[..length].as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        for (weights, floats) in weights.iter().zip(floats) {
            sums = super::convolver::direct::accumulate(sums, weights, floats);
        }
        let [mut even, mut odd] =
            [0, 1].map(|at| (sums[at] + sums[at + 4]) + (sums[at + 2] + sums[at + 6]));
        for (place, (weight, float)) in last_weights.iter().zip(last_floats).enumerate() {
            *(if place % 2 == 0 { &mut even } else { &mut odd }) += weight * float;
        }
        match self.width {
            1 => (even + odd).into(),
            _ => Complex32::new(even, odd),
        }
    }
}

/// The autocorrelation of the MMSE interpolator's signal.
fn correlation(lag: f64) -> f64 {
    let angle = PI / 2.0 * lag;
    if lag == 0.0 { 1.0 } else { angle.sin() / angle }
}

fn correlation_slope(lag: f64) -> f64 {
    if lag == 0.0 {
        return 0.0;
    }
    ((PI / 2.0 * lag).cos() - correlation(lag)) / lag
}

/// Solves the normal equations, given each sample's correlation with what is `wanted`. They are
/// positive definite, so elimination needs no pivoting.
fn least_squares(wanted: impl Fn(usize) -> f64) -> [f32; MMSE_TAPS] {
    let mut rows: [[f64; MMSE_TAPS + 1]; MMSE_TAPS] = std::array::from_fn(|row| {
        std::array::from_fn(|column| match column {
            MMSE_TAPS => wanted(row),
            _ => correlation(row as f64 - column as f64),
        })
    });
    for pivot in 0..MMSE_TAPS {
        let unit = rows[pivot].map(|entry| entry / rows[pivot][pivot]);
        rows = rows.map(|row| std::array::from_fn(|at| row[at] - row[pivot] * unit[at]));
        rows[pivot] = unit;
    }
    rows.map(|row| row[MMSE_TAPS] as f32)
}
