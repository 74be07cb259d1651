//! The stream kernels alone, on each instruction set: `cargo bench -p sidecore-kernels --bench stream`.
//!
//! Given `ISA KERNEL BATCHES` it runs that many batches and prints their samples instead, so that
//! an emulator can count instructions. Nothing else depends on `BATCHES`.

#[expect(dead_code, reason = "there are no taps here")]
mod signals;

use std::hint::black_box;
use std::time::Instant;

use sidecore_kernels::agc::{self, Agc, Real};
use sidecore_kernels::dc::{self, DcBlocker};
use sidecore_kernels::demod::Demodulator;
use sidecore_kernels::iir::{self, Alpha, Averager, Section};
use sidecore_kernels::{Error, Isa, power};

/// Samples in a call, as on a wire between two atoms.
const BATCH: usize = 1_536;

const KERNELS: [&str; 13] = [
    "demodulate",
    "deemphasis",
    "single-pole-cc",
    "single-pole-1e-6",
    "single-pole-vectors",
    "average-blocks",
    "dc-32-cc",
    "dc-1024-cc",
    "agc-cc",
    "agc-ff",
    "power-16",
    "power-32",
    "copy",
];

/// Takes two numbers for each sample, and has as much room.
type Kernel = Box<dyn FnMut(&[i32], &mut [i32])>;

fn kernel(name: &str, isa: Isa) -> Result<Kernel, Error> {
    let alpha = |shift| Alpha {
        mantissa: 930_000_000,
        shift,
    };
    let section = |shift, zero, width, numbers| -> Result<Kernel, Error> {
        let alpha = alpha(shift);
        let mut section = Section::new(isa, iir::Design { alpha, zero, width })?;
        Ok(Box::new(move |x, y| {
            section.run(&x[..numbers], &mut y[..numbers])
        }))
    };
    let blocker = |length| -> Result<Kernel, Error> {
        let mut blocker = DcBlocker::new(dc::Design {
            length,
            long_form: true,
            components: 2,
        })?;
        Ok(Box::new(move |x, y| blocker.run(x, y)))
    };
    let agc = |complex, numbers| -> Result<Kernel, Error> {
        let [rate, increment, gain, limit] = [-42, -21, -8, 8].map(|power| Real::new(1, power));
        let mut agc = Agc::new(
            isa,
            agc::Design {
                rate,
                increment,
                gain,
                limit,
                complex,
            },
        )?;
        Ok(Box::new(move |x, y| {
            _ = agc.run(&x[..numbers], &mut y[..numbers])
        }))
    };
    Ok(match name {
        "demodulate" => {
            let mut demodulator = Demodulator::new(isa, 1 << 30)?;
            Box::new(move |x, y| demodulator.run(x.as_chunks().0, &mut y[..BATCH]))
        }
        "deemphasis" => section(4, true, 1, BATCH)?,
        "single-pole-cc" => section(4, false, 2, 2 * BATCH)?,
        "single-pole-1e-6" => section(20, false, 1, BATCH)?,
        "single-pole-vectors" => section(4, false, 512, BATCH)?,
        "average-blocks" => {
            let mut averager = Averager::new(isa, alpha(4), BATCH - 1)?;
            Box::new(move |x, y| averager.run(&x[..BATCH], &mut y[..BATCH]))
        }
        "dc-32-cc" => blocker(32)?,
        "dc-1024-cc" => blocker(1_024)?,
        "agc-cc" => agc(true, 2 * BATCH)?,
        "agc-ff" => agc(false, BATCH)?,
        "power-16" => {
            let narrow = signals::noise(2 * BATCH);
            Box::new(move |_, y| power::narrow(isa, narrow.as_chunks().0, &mut y[..BATCH], 1))
        }
        "power-32" => {
            Box::new(move |x, y| _ = power::wide(isa, x.as_chunks().0, &mut y[..BATCH], 31))
        }
        "copy" => Box::new(|x, y| y[..BATCH].copy_from_slice(&x[..BATCH])),
        _ => return Err(Error::OutOfRange),
    })
}

fn main() {
    let input: Vec<_> = (signals::noise(2 * BATCH).into_iter())
        .map(|part| i32::from(part) * 32_767)
        .collect();
    let mut output = vec![0; input.len()];
    let mut run = |kernel: &mut Kernel, batches| {
        (0..batches).for_each(|_| kernel(black_box(&input), black_box(&mut output)));
        batches * BATCH
    };
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [isa, name, batches] = arguments.as_slice() {
        let isa = Isa::named(isa).expect("this CPU lacks that instruction set");
        let mut kernel = kernel(name, isa).expect("there is no such kernel");
        return println!(
            "{}",
            run(&mut kernel, batches.parse().expect("that is not a count"))
        );
    }
    println!("nanoseconds per sample, best of 300");
    for name in KERNELS {
        print!("{name:>20}");
        for isa in Isa::available() {
            let mut kernel = kernel(name, isa).expect("the design is within the limits");
            let times = (0..300).map(|_| {
                let start = Instant::now();
                let samples = run(&mut kernel, 16);
                start.elapsed().as_secs_f64() / samples as f64
            });
            print!(
                "{:>10} {:6.3}",
                isa.name(),
                times.fold(f64::MAX, f64::min) * 1e9
            );
        }
        println!();
    }
}
