//! A known number of transforms, whose instructions can be counted under qemu-user.
//!
//! `fft_workload ISA SIZE VECTORS` transforms that many windowed vectors of noise, and prints how
//! many samples that is. Nothing else depends on `VECTORS`.

#[allow(dead_code)]
#[path = "../benches/signals/mod.rs"]
mod signals;

use std::hint::black_box;

use sidecore_kernels::Isa;
use sidecore_kernels::fft::{Design, Fft, has_size};

use signals::noise;

fn main() -> Result<(), String> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [isa, size, vectors] = arguments.as_slice() else {
        return Err("usage: fft_workload ISA SIZE VECTORS".into());
    };
    let isa = Isa::named(isa).ok_or(format!("this CPU has no instruction set {isa}"))?;
    let size = (size.parse().ok().filter(|size| has_size(*size)))
        .ok_or(format!("{size} is not a power of two from 16 to 8192"))?;
    let vectors: usize = vectors
        .parse()
        .or(Err(format!("{vectors} is not a count")))?;
    let design = Design {
        size,
        forward: true,
        window: &noise(size),
        shift: true,
    };
    let mut fft = Fft::new(isa, &design).expect("the design is within the limits");
    let (input, mut output) = (noise(2 * size), vec![0; 2 * size]);
    for _ in 0..vectors {
        black_box(fft.run(black_box(&input), black_box(&mut output)));
    }
    println!("{}", vectors * size);
    Ok(())
}
