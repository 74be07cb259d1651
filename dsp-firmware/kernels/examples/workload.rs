//! A known amount of filtering, for `scripts/count-instructions` to count.
//!
//! - `workload` lists this CPU's instruction sets.
//! - `workload ISA low-pass|random TILES` filters that many tiles of complex samples with 300 taps,
//!   and prints how many real multiply-accumulates that is. Nothing else depends on `TILES`.

#[path = "../benches/signals/mod.rs"]
mod signals;

use std::hint::black_box;

use sidecore_kernels::Isa;
use sidecore_kernels::fir::{Design, Fir};

use signals::{low_pass, noise};

const TAPS: usize = 300;

/// Numbers in a call: 1,536 complex samples.
const TILE: usize = 3_072;

fn main() -> Result<(), String> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.as_slice() {
        [] => Isa::available().for_each(|isa| println!("{}", isa.name())),
        [isa, filter, tiles] => println!("{}", run(isa, filter, tiles)?),
        _ => return Err("usage: workload [ISA low-pass|random TILES]".into()),
    }
    Ok(())
}

fn run(isa: &str, filter: &str, tiles: &str) -> Result<usize, String> {
    let isa = Isa::named(isa).ok_or(format!("this CPU has no instruction set {isa}"))?;
    let tiles: usize = tiles.parse().or(Err(format!("{tiles} is not a count")))?;
    let (taps, shift) = match filter {
        "low-pass" => (low_pass(TAPS), 17),
        "random" => (noise(TAPS), 20),
        _ => {
            return Err(format!(
                "there is no filter {filter}: use low-pass or random"
            ));
        }
    };
    let design = Design {
        taps: &taps,
        shift,
        interpolation: 1,
        components: 2,
    };
    let mut fir = Fir::new(isa, &design).expect("the design is within the limits");
    let input: Vec<i16> = noise(TILE).iter().map(|part| part / 4).collect();
    let mut output = vec![0; TILE];
    for _ in 0..tiles {
        black_box(fir.run(black_box(&input), black_box(&mut output)));
    }
    Ok(tiles * TILE * TAPS)
}
