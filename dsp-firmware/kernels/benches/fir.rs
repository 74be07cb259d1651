//! The FIR kernel alone, on each instruction set: `cargo bench -p sidecore-kernels`.

mod signals;

use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::Isa;
use sidecore_kernels::fir::{Design, Fir};

use signals::{low_pass, noise};

const SAMPLES: usize = 32_768;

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
