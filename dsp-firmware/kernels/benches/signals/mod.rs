//! The taps and samples that measurements use.

use std::f64::consts::PI;

/// The same odd numbers every time, over the whole range.
pub fn noise(length: usize) -> Vec<i16> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(1), next).take(length);
    states.map(|state| (state >> 16) as i16 | 1).collect()
}

/// A Hamming-windowed sinc with its cutoff at a fifth of the band, over 2^17.
pub fn low_pass(length: usize) -> Vec<i16> {
    let tap = |index| {
        let time = index as f64 - (length - 1) as f64 / 2.0;
        let window = 0.54 + 0.46 * (2.0 * PI * time / length as f64).cos();
        ((0.2 * PI * time).sin() / (PI * time) * window * 131_072.0) as i16
    };
    (0..length).map(tap).collect()
}
