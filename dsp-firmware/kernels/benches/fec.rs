//! The Viterbi decoder alone, on each instruction set: `cargo bench -p sidecore-kernels --bench fec`.
//!
//! `fec ISA FIRINGS` instead decodes that many firings at rate 1/2, and prints how many bits that
//! is, for an emulator that counts instructions.

#[allow(dead_code)]
mod signals;

use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::Isa;
use sidecore_kernels::fec::{Code, Decoder, Design, Encoder, Frame, Pattern, Viterbi};

use signals::noise;

/// Prints the best speed of the work that `prepare` returns, which makes `bits`.
fn row<F: FnMut()>(name: &str, bits: usize, prepare: impl Fn(Isa) -> F) {
    print!("{name:>34}");
    for isa in Isa::available() {
        let (mut work, repeats) = (prepare(isa), 30_000_usize.div_ceil(bits));
        let times = (0..200).map(|_| {
            let start = Instant::now();
            (0..repeats).for_each(|_| work());
            start.elapsed().as_secs_f64()
        });
        let best = times.fold(f64::MAX, f64::min);
        print!(
            "{:>10} {:7.1}",
            isa.name(),
            (bits * repeats) as f64 / best / 1e6
        );
    }
    println!();
}

fn streaming(polynomials: &[i32], mask: u64, length: usize) -> Design {
    let code = Pattern::new(mask, length).and_then(|pattern| Code::new(polynomials, pattern));
    (code.and_then(|code| Design::streaming(code, 0))).expect("the design is within the limits")
}

/// Decodes `firings` of noise at each call. The time does not depend on the values.
fn decoding(isa: Isa, design: &Design, firings: usize) -> impl FnMut() + use<> {
    let (takes, emits) = design.decoder_rates();
    let (input, mut output) = (noise(firings * takes), vec![0; firings * emits]);
    let mut decoder = Decoder::new(isa, design).expect("there is memory");
    move || decoder.run(black_box(&input), black_box(&mut output))
}

fn main() {
    let half = streaming(&[109, 79], 1, 1);
    if let [_, isa, firings] = &std::env::args().collect::<Vec<_>>()[..]
        && let (Some(isa), Ok(firings)) = (Isa::named(isa), firings.parse::<usize>())
    {
        let mut work = decoding(isa, &half, 1);
        (0..firings).for_each(|_| work());
        return println!("{}", firings * half.decoder_rates().1);
    }
    println!("million bits/s, best of 200");
    for (name, design) in [
        ("stream, rate 1/2", half),
        ("stream, rate 2/3", streaming(&[109, 79], 0b0111, 4)),
        ("stream, rate 3/4", streaming(&[109, 79], 0b10_0111, 6)),
        ("stream, rate 1/3", streaming(&[109, 79, 87], 1, 1)),
    ] {
        let bits = 8 * design.decoder_rates().1;
        row(name, bits, |isa| decoding(isa, &design, 8));
    }
    for bits in [18, 112, 800, 1_600, 12_000, 33_000] {
        let (frame, code) = (Frame::terminated(bits), half.code());
        row(
            &format!("one quantised frame of {bits} bits"),
            bits,
            |isa| {
                let soft: Vec<_> =
                    (noise(2 * frame.steps()).iter().map(|x| (x >> 11) as i8)).collect();
                let mut viterbi = Viterbi::new(isa, code).expect("there is memory");
                let mut output = vec![0; bits];
                move || viterbi.decode(&frame, black_box(&soft), black_box(&mut output))
            },
        );
    }
    row("encoder, rate 1/2", 30_000, |_| {
        let bits: Vec<_> = noise(30_000).iter().map(|x| *x as u8).collect();
        let (mut encoder, mut output) = (Encoder::new(&half), vec![0; 60_000]);
        move || _ = encoder.run(black_box(&bits), black_box(&mut output))
    });
}
