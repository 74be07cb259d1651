//! The 802.11 programs on 1,500-byte frames back to back, in 16-bit samples.
//!
//! By itself it times both once at 54 Mb/s on `cpu`, for `./do benchmark --only wifi`. With the
//! argument `r5f` it counts the R5F's instructions under QEMU, for `scripts/count-wifi`.

#[path = "../tests/support/mod.rs"]
mod support;

use std::hint::black_box;
use std::time::Instant;

use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{Backend, Channel, Error, OnFault, Optimisations, Processor};
use sidecore_kernels::wifi::standard::SYMBOL;

use support::noise;

const LENGTH: usize = 1_500;
const FASTEST: Rate = Rate::ALL[7];

/// The R5F's clock on the J721E.
const HERTZ: f64 = 1e9;

/// Frames, as each end of the link has them.
struct Traffic {
    psdus: Vec<Vec<u8>>,
    requests: Vec<Vec<u8>>,
    samples: Vec<i16>,
}

impl Traffic {
    fn new(rate: Rate, length: usize, frames: u32) -> Result<Self, Error> {
        let psdu = |seed| noise(seed, length).iter().map(|x| *x as u8).collect();
        let psdus: Vec<Vec<u8>> = (0..frames).map(psdu).collect();
        let requests = (psdus.iter().zip((1..=127).cycle()))
            .map(|(psdu, seed)| tx::request(rate, seed, 0, psdu))
            .collect::<Result<Vec<_>, _>>()?;
        let all = [requests.concat(), tx::silence(rx::PADDING as u32)].concat();
        let mut transmitter = Processor::open(Backend::Cpu)?.load(&tx::program())?;
        Ok(Self {
            samples: transmitter.process_as(&all)?,
            psdus,
            requests,
        })
    }

    fn receive(&self, receiver: &mut Channel) -> Result<(), Error> {
        let frames = rx::Parser::default().push(&receiver.process_as(&self.samples)?)?;
        let psdus = frames.iter().map(|frame| &frame.psdu);
        assert!(psdus.eq(&self.psdus), "not every frame arrived");
        Ok(())
    }

    fn transmit(&self, transmitter: &mut Channel) -> Result<(), Error> {
        let mut numbers = 2 * rx::PADDING as usize;
        for request in &self.requests {
            numbers += black_box(transmitter.process_as::<u8, i16>(request)?).len();
        }
        assert_eq!(numbers, self.samples.len(), "not every frame was sent");
        Ok(())
    }

    /// What `measure` makes of receiving it, and of transmitting it.
    fn costs(
        &self,
        processor: &Processor,
        switches: Optimisations,
        measure: impl Fn(&Channel) -> f64,
    ) -> Result<[f64; 2], Error> {
        let cost = |program: sidecore_host::Program, run: fn(&Self, &mut Channel) -> _| {
            let mut channel = processor.load_with(&program.optimised(switches), OnFault::Raise)?;
            let before = measure(&channel);
            Result::map(run(self, &mut channel), |()| measure(&channel) - before)
        };
        Ok([
            cost(rx::program(), Self::receive)?,
            cost(tx::program(), Self::transmit)?,
        ])
    }
}

/// Prints a line for each choice of optimisations: its name, and both programs' bits a second.
fn time() -> Result<(), Error> {
    let without = |switch: fn(&mut Optimisations) -> &mut bool| {
        let mut switches = Optimisations::ALL;
        *switch(&mut switches) = false;
        switches
    };
    let (cpu, start) = (Processor::open(Backend::Cpu)?, Instant::now());
    let traffic = Traffic::new(FASTEST, LENGTH, 1_000)?;
    let seconds = |switches| traffic.costs(&cpu, switches, |_| start.elapsed().as_secs_f64());
    // The first run touches the pool's pages.
    seconds(Optimisations::ALL)?;
    for (name, switches) in [
        ("all", Optimisations::ALL),
        ("size_fifos", without(|all| &mut all.size_fifos)),
        ("batch", without(|all| &mut all.batch)),
        ("tabulate", without(|all| &mut all.tabulate)),
        ("merge_tables", without(|all| &mut all.merge_tables)),
        ("remove_copies", without(|all| &mut all.remove_copies)),
        ("none", Optimisations::NONE),
    ] {
        let bits = (8 * LENGTH * traffic.psdus.len()) as f64;
        let [receiver, transmitter] = seconds(switches)?.map(|seconds| bits / seconds);
        println!("{name} {receiver:.0} {transmitter:.0}");
    }
    Ok(())
}

fn count() -> Result<(), Error> {
    let r5f = Processor::open(Backend::Qemu)?;
    let row = |name: &str, traffic: Traffic| {
        let symbols = (traffic.samples.len() / 2 - rx::PADDING as usize) as f64 / SYMBOL as f64;
        let counts = traffic.costs(&r5f, Optimisations::ALL, |channel| channel.work() as f64)?;
        print!("{name:<22}");
        for count in counts.map(|count| count / symbols) {
            print!("{count:>12.0}{:>7.2}", HERTZ / count * SYMBOL as f64 / 1e6);
        }
        println!();
        Ok::<(), Error>(())
    };
    println!("Emulated instructions per symbol time, and the MHz that one a cycle allows at 1 GHz");
    println!(
        "{:<22}{:>12}    MHz{:>12}    MHz",
        "", "receiver", "transmitter"
    );
    for rate in Rate::ALL {
        let name = format!("{} Mb/s, {LENGTH} bytes", rate.mbps(20e6));
        row(&name, Traffic::new(rate, LENGTH, 8)?)?;
    }
    row("24 Mb/s, 14 bytes", Traffic::new(Rate::ALL[4], 14, 100)?)?;

    let mut receiver = r5f.load_with(&rx::program(), OnFault::Raise)?;
    let (before, symbols) = (receiver.work(), 2_000);
    receiver.process_as::<i16, u8>(&noise(1, 2 * SYMBOL * symbols))?;
    let count = (receiver.work() - before) as f64 / symbols as f64;
    println!(
        "{:<22}{count:>12.0}{:>7.2}",
        "noise",
        HERTZ / count * SYMBOL as f64 / 1e6
    );
    Ok(())
}

fn main() -> Result<(), Error> {
    match std::env::args().any(|argument| argument == "r5f") {
        true => count(),
        false => time(),
    }
}
