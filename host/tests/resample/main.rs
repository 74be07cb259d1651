//! The 32-bit filters and the mixer, through a pipeline, against their definitions in `f64`.

mod filters;
mod tuning;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use sidecore_host::{Backend, Feed, OnFault, Pipeline, Processor, Stage};

const SCALE: f64 = 16_384.0;

fn open(feed: Feed, stages: Vec<Arc<dyn Stage>>) -> Pipeline {
    let processor = Processor::open(Backend::Cpu).unwrap();
    Pipeline::open(&processor, feed, stages, OnFault::Raise).unwrap()
}

fn floats(samples: &[Complex64], complex: bool) -> Vec<f32> {
    let parts = |x: &Complex64| {
        [x.re as f32, x.im as f32]
            .into_iter()
            .take(1 + usize::from(complex))
    };
    samples.iter().flat_map(parts).collect()
}

fn samples(floats: &[f32], complex: bool) -> Vec<Complex64> {
    let sample = |x: &[f32]| Complex64::new(x[0].into(), x.get(1).map_or(0.0, |q| (*q).into()));
    floats
        .chunks(1 + usize::from(complex))
        .map(sample)
        .collect()
}

/// The output for the whole of `input`, none of which may clip.
fn run(feed: Feed, stages: Vec<Arc<dyn Stage>>, input: &[Complex64]) -> Vec<Complex64> {
    let mut pipeline = open(feed, stages);
    let output = pipeline.process(&floats(input, feed.signal().is_complex()));
    assert_eq!(pipeline.channel().clipped(), 0);
    samples(&output.unwrap(), pipeline.chain().signal().is_complex())
}

/// Uniform in ±1, in steps that [`SCALE`] keeps exactly.
fn noise(seed: u32, length: usize, complex: bool) -> Vec<Complex64> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(seed), next).skip(2);
    let numbers = states.map(|state| (state as i32 >> 17) as f32 / SCALE as f32);
    let count = length * (1 + usize::from(complex));
    samples(&numbers.take(count).collect::<Vec<_>>(), complex)
}

/// exp(j · 2π · `turns`).
fn turn(turns: f64) -> Complex64 {
    Complex64::cis(TAU * turns.fract())
}

/// A Blackman-Harris low-pass with a gain of 1, whose cutoff is in cycles per sample.
fn low_pass(length: usize, cutoff: f64) -> Vec<Complex64> {
    let tap = |index: usize| {
        let time = index as f64 - (length - 1) as f64 / 2.0;
        let terms = [0.358_75, 0.488_29, 0.141_28, 0.011_68]
            .into_iter()
            .zip(0..);
        let term =
            |(weight, k): (f64, u32)| weight * turn(f64::from(k) * time / (length - 1) as f64).re;
        let angle = TAU * cutoff * time;
        terms.map(term).sum::<f64>()
            * if time == 0.0 {
                1.0
            } else {
                angle.sin() / angle
            }
    };
    let gain: f64 = (0..length).map(tap).sum();
    (0..length)
        .map(|index| (tap(index) / gain).into())
        .collect()
}

/// Sample `at` of the convolution, once `interpolation` − 1 zeros follow each of `input`.
fn convolved(
    input: &[Complex64],
    taps: &[Complex64],
    interpolation: usize,
    at: usize,
) -> Complex64 {
    let ages = (at % interpolation..taps.len().min(at + 1)).step_by(interpolation);
    ages.map(|age| taps[age] * input[(at - age) / interpolation])
        .sum()
}

/// In decibels.
fn snr(got: &[Complex64], wanted: &[Complex64]) -> f64 {
    assert_eq!(got.len(), wanted.len());
    let error: f64 = got
        .iter()
        .zip(wanted)
        .map(|(a, b)| (a - b).norm_sqr())
        .sum();
    10.0 * (wanted.iter().map(Complex64::norm_sqr).sum::<f64>() / error).log10()
}
