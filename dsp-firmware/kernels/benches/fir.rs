//! The FIR kernel alone, on each instruction set: `cargo bench -p sidecore-kernels`.

use std::f64::consts::PI;
use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::Isa;
use sidecore_kernels::fir::{Design, Fir};

const SAMPLES: usize = 32_768;

fn noise(length: usize) -> Vec<i16> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(1), next).take(length);
    states.map(|state| (state >> 16) as i16 | 1).collect()
}

/// A Hamming-windowed sinc with its cutoff at a fifth of the band, over 2^17.
fn low_pass(length: usize) -> Vec<i16> {
    let tap = |index| {
        let time = index as f64 - (length - 1) as f64 / 2.0;
        let window = 0.54 + 0.46 * (2.0 * PI * time / length as f64).cos();
        ((0.2 * PI * time).sin() / (PI * time) * window * 131_072.0) as i16
    };
    (0..length).map(tap).collect()
}

fn main() {
    let input: Vec<i16> = noise(2 * SAMPLES).iter().map(|part| part / 4).collect();
    let mut output = vec![0; input.len()];
    println!("million complex samples/s, best of 50");
    for (name, taps, shift) in [
        ("16 low-pass taps", low_pass(16), 17),
        ("300 low-pass taps", low_pass(300), 17),
        ("300 random taps", noise(300), 20),
        ("4,096 low-pass taps", low_pass(4096), 17),
    ] {
        print!("{name:>20}");
        let design = Design {
            taps: &taps,
            shift,
            interpolation: 1,
            components: 2,
        };
        for isa in Isa::available() {
            let mut fir = Fir::new(isa, &design).expect("the design is within the limits");
            let times = (0..50).map(|_| {
                let start = Instant::now();
                black_box(fir.run(&input, &mut output));
                start.elapsed().as_secs_f64()
            });
            let best = times.fold(f64::MAX, f64::min);
            print!("{:>10} {:7.1}", isa.name(), SAMPLES as f64 / best / 1e6);
        }
        println!();
    }
}
