//! The receiver on frames of 802.11n and ac back to back, in 16-bit samples, with their MPDUs
//! split and checked. It is for `./do benchmark --only wifi-newer`.
//!
//! Each argument is a case, such as `vht,9,2,80,64,2`: the format, the MCS, the streams, the
//! megahertz, the most MPDUs in a frame, and the cores. Each prints a line with the receiver's bits a
//! second, the transmitter's, and those on the air.

#[path = "../tests/support/mod.rs"]
mod support;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use sidecore_host::wifi::{Air, Rate, rx, tx};
use sidecore_host::{Backend, Processor, Setup};
use sidecore_kernels::wifi::rx::payload::fcs;
use zerocopy::IntoBytes;

const LENGTH: usize = 1_500;

/// The most bytes in an aggregate.
const AGGREGATE: usize = 65_535;

/// About the samples that are received over and over, and all that are, on all antennas.
const DIFFERENT: usize = 1 << 21;
const SAMPLES: usize = 1 << 24;

fn mpdu(seed: usize) -> Vec<u8> {
    let body = support::noise(seed as u32, LENGTH / 2 - 2);
    [body.as_bytes(), &fcs(body.as_bytes())].concat()
}

fn time(case: &str) -> Result<[f64; 3], Box<dyn Error>> {
    let [format, numbers @ ..] = &case.split(',').collect::<Vec<_>>()[..] else {
        return Err("a case is empty".into());
    };
    let numbers: Result<Vec<usize>, _> = numbers.iter().map(|it| it.parse()).collect();
    let [mcs, streams, megahertz, most, cores] = numbers?[..] else {
        return Err("a case has a format and five numbers".into());
    };
    let air = Air::new(megahertz as f64 * 1e6, streams)?;
    let rate = Rate::from_mcs(format.parse()?, mcs, Some(streams), air.bandwidth(), false)?;
    let count = most.min(rate.max_psdu().min(AGGREGATE) / tx::aggregate_length(0, LENGTH));

    let cpu = Processor::open(Backend::Cpu)?;
    let mut transmitter = cpu.load(&tx::program_for(air))?;
    let (mut numbers, mut mpdus, mut sending) = (Vec::<i16>::new(), Vec::new(), 0.0);
    while numbers.len() < 2 * DIFFERENT {
        let own: Vec<_> = (mpdus.len()..mpdus.len() + count).map(mpdu).collect();
        let seed = (1 + mpdus.len() % 127) as u8;
        let request = match most {
            1 => tx::request(rate, seed, 0, &own[0])?,
            _ => tx::aggregate_request(rate, seed, 0, &own)?,
        };
        let start = Instant::now();
        let samples: Vec<i16> = black_box(transmitter.process_as(&request)?);
        sending += start.elapsed().as_secs_f64();
        numbers.extend(samples);
        mpdus.extend(own);
    }

    let (design, two) = (
        rx::Newer::new(air),
        Setup::from(Backend::Process).cores(cores),
    );
    let processor = if cores == 1 {
        cpu
    } else {
        Processor::open(two)?
    };
    let mut receiver = processor.load(&design.program()?)?;
    let mut parser = design.parser();
    let mut receive = || -> Result<(), sidecore_host::Error> {
        let frames = parser.push(&receiver.process_as(&numbers)?)?;
        let good = frames.iter().filter(|it| it.fcs_ok).map(|it| &it.psdu);
        assert!(good.eq(&mpdus), "not every MPDU arrived");
        Ok(())
    };
    // The first round touches the pool's pages.
    receive()?;
    let (start, rounds) = (Instant::now(), (2 * SAMPLES / numbers.len()).max(1));
    (0..rounds).try_for_each(|_| receive())?;
    let receiving = start.elapsed().as_secs_f64() / rounds as f64;
    assert!(receiver.recovered_from().is_none(), "the firmware failed");
    let on_the_air = (numbers.len() / 2 / streams) as f64 / air.bandwidth();
    Ok([receiving, sending, on_the_air].map(|seconds| (8 * LENGTH * mpdus.len()) as f64 / seconds))
}

fn main() -> Result<(), Box<dyn Error>> {
    for case in std::env::args().skip(1).filter(|it| it != "--bench") {
        let [receiver, transmitter, air] = time(&case)?;
        println!("{receiver:.0} {transmitter:.0} {air:.0}");
    }
    Ok(())
}
