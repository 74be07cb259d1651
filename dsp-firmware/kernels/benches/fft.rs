//! The FFT kernel alone, on each instruction set: `cargo bench -p sidecore-kernels --bench fft`.

#[allow(dead_code)]
mod signals;

use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::Isa;
use sidecore_kernels::fft::{Design, Fft};

use signals::noise;

const SAMPLES: usize = 24_576;

fn main() {
    let narrow: Vec<i16> = noise(2 * SAMPLES).iter().map(|part| part / 4).collect();
    let wide: Vec<i32> = narrow.iter().map(|part| i32::from(*part) * 999).collect();
    println!("million complex samples/s with a window, best of 500");
    for size in (4..=13).map(|bits| 1 << bits) {
        measure(size, &narrow, Fft::run);
    }
    measure(1_024, &wide, Fft::run_wide);
}

fn measure<T>(size: usize, input: &[T], run: fn(&mut Fft, &[T], &mut [i16]) -> i32) {
    print!("{size:>5} points of {} bits", 8 * size_of::<T>());
    let design = Design {
        size,
        forward: true,
        window: &noise(size),
        shift: true,
    };
    // As on a wire, where an exponent comes before each vector.
    let mut output = vec![0; SAMPLES / size * (2 * size + 2)];
    for isa in Isa::available() {
        let mut fft = Fft::new(isa, &design).expect("the design is within the limits");
        let times = (0..500).map(|_| {
            let start = Instant::now();
            for (input, output) in input.chunks(2 * size).zip(output.chunks_mut(2 * size + 2)) {
                black_box(run(&mut fft, input, &mut output[2..]));
            }
            start.elapsed().as_secs_f64()
        });
        let best = times.fold(f64::MAX, f64::min);
        print!("{:>10} {:7.1}", isa.name(), SAMPLES as f64 / best / 1e6);
    }
    println!();
}
