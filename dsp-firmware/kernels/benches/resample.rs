//! The resampling filter and the mixer alone, on each instruction set:
//! `cargo bench -p sidecore-kernels --bench resample`.
//!
//! With the arguments `ISA CASE CALLS` it times nothing: it makes that many calls of the case with
//! that number, for an emulator to count, and prints the input samples in a call.

use std::f64::consts::{PI, TAU};
use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::Isa;
use sidecore_kernels::resample::{Design, Input, Resampler};
use sidecore_kernels::rotate::Rotator;

#[allow(dead_code)]
mod signals;

/// Input samples in a call, and the call.
type Work = (usize, Box<dyn FnMut() -> usize>);

/// Input, output and taps are each `c` for complex or `f` for real. Then come the taps' number and
/// bits, L and D.
type Filter = (&'static str, usize, i32, usize, usize);

const FILTERS: [Filter; 14] = [
    ("ccc", 401, 19, 1, 10),
    ("ccc", 401, 18, 1, 10),
    ("ccc", 401, 16, 1, 10),
    ("ccc", 401, 19, 1, 8),
    ("ccc", 401, 18, 1, 5),
    ("ccf", 401, 19, 1, 10),
    ("ccf", 65, 16, 1, 2),
    ("ccc", 300, 16, 1, 1),
    ("ccf", 300, 16, 1, 1),
    ("fff", 16, 16, 1, 1),
    ("fff", 165, 16, 1, 5),
    ("ccf", 132, 16, 4, 1),
    ("fff", 5_292, 16, 147, 160),
    ("ccf", 32_768, 16, 1, 4_096),
];

/// A Blackman-Harris low-pass that suits the ratio. Complex taps move it by an eighth of the rate.
fn taps((kinds, length, bits, interpolation, decimation): Filter) -> Vec<i32> {
    let cutoff = 0.42 / interpolation.max(decimation).max(4) as f64;
    let tap = |index: usize| {
        let time = index as f64 - (length - 1) as f64 / 2.0 + 1e-9;
        let terms = [0.358_75, 0.488_29, 0.141_28, 0.011_68]
            .into_iter()
            .zip(0..);
        let cosine =
            |(weight, k): (f64, i32)| weight * (TAU * f64::from(k) * time / length as f64).cos();
        let sinc = (TAU * cutoff * time).sin() / (TAU * cutoff * time);
        let size = sinc * terms.map(cosine).sum::<f64>() * 0.667 * 2_f64.powi(bits - 1);
        match kinds.ends_with('c') {
            true => vec![
                size * (PI / 4.0 * time).cos(),
                size * (PI / 4.0 * time).sin(),
            ],
            false => vec![size],
        }
    };
    (0..length)
        .flat_map(tap)
        .map(|tap| tap.round() as i32)
        .collect()
}

/// Calls are as long as the engine's: a buffer of 16-bit samples, or a wire of 32-bit ones.
fn filter<T: Input + From<i16>>(isa: Isa, filter: Filter, samples: usize) -> Work {
    let (kinds, _, _, interpolation, decimation) = filter;
    let design = Design {
        taps: &taps(filter),
        complex_taps: kinds.ends_with('c'),
        complex: kinds.starts_with('c'),
        shift: 20,
        interpolation,
        decimation,
        offset: 0,
    };
    let mut kernel = Resampler::<T>::new(isa, &design).expect("the design is within the limits");
    let ((takes, emits), [inputs, _, outputs]) = (design.firing(), design.components());
    let firings = (samples / takes).clamp(1, 1_536 / emits);
    let noise = signals::noise(firings * takes * inputs);
    let input: Vec<T> = noise.into_iter().map(T::from).collect();
    let mut output = vec![0; firings * emits * outputs];
    let call = move || kernel.run(black_box(&input), black_box(&mut output));
    (firings * takes, Box::new(call))
}

fn mixer(isa: Isa) -> Work {
    let mut kernel = Rotator::new(isa, u64::MAX / 7, 0).expect("the shift is within the limit");
    let input: Vec<i32> = signals::noise(3_072).into_iter().map(i32::from).collect();
    let mut output = input.clone();
    let call = move || kernel.run(black_box(&input), black_box(&mut output));
    (1_536, Box::new(call))
}

/// The name and the work of each case in turn.
fn case(isa: Isa, number: usize) -> (String, Work) {
    let Some(&design) = FILTERS.get(number / 2) else {
        return ("mixer".into(), mixer(isa));
    };
    let (kinds, length, bits, interpolation, decimation) = design;
    let (input, work) = match number % 2 {
        0 => ("i16", filter::<i16>(isa, design, 24_576)),
        _ => ("i32", filter::<i32>(isa, design, 1_536)),
    };
    let name = format!("{kinds} {interpolation}/{decimation}, {length} {bits}-bit taps, {input}");
    (name, work)
}

fn count(isa: &str, number: &str, calls: &str) -> Option<usize> {
    let (_, (samples, mut call)) = case(Isa::named(isa)?, number.parse().ok()?);
    (0..calls.parse().ok()?).for_each(|_: usize| _ = black_box(call()));
    Some(samples)
}

fn main() {
    if let [_, isa, number, calls] = &std::env::args().collect::<Vec<_>>()[..] {
        let samples = count(isa, number, calls).expect("usage: resample [ISA CASE CALLS]");
        return println!("{samples}");
    }
    println!("million input samples/s, best of 200");
    for number in 0..=2 * FILTERS.len() {
        print!("{number:2} {:>40}", case(Isa::PORTABLE, number).0);
        for isa in Isa::available() {
            let (_, (samples, mut call)) = case(isa, number);
            let times = (0..200).map(|_| {
                let start = Instant::now();
                black_box(call());
                start.elapsed().as_secs_f64()
            });
            let best = times.fold(f64::MAX, f64::min);
            print!("{:>10} {:7.1}", isa.name(), samples as f64 / best / 1e6);
        }
        println!();
    }
}
