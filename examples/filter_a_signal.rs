//! Removes one of two tones with a low-pass filter that runs in the firmware.

use std::error::Error;
use std::f32::consts::TAU;

use sidecore::filter::{Window, firdes};
use sidecore::{Backend, Complex32, Flowgraph, blocks, dsp};

const RATE: usize = 1_000_000;

fn tone(hertz: usize, time: usize) -> Complex32 {
    Complex32::cis(TAU * (hertz as u64 * time as u64 % RATE as u64) as f32 / RATE as f32)
}

fn main() -> Result<(), Box<dyn Error>> {
    let signal = (0..RATE).map(|time| 0.5 * (tone(20_000, time) + tone(300_000, time)));
    let taps = firdes::low_pass(1.0, RATE as f64, 100e3, 8e3, Window::Hamming)?;

    let source = blocks::vector_source(signal.collect(), false, 1)?;
    let fir = dsp::fir_ccf_dsp(
        &taps,
        dsp::Options::from(16_384.0).backend(Backend::Process),
        1,
    )?;
    let sink = blocks::vector_sink::<Complex32>(1)?;
    Flowgraph::new()
        .connect(&source, &fir)?
        .connect(&fir, &sink)?
        .run()?;

    let sink = sink.lock();
    for hertz in [20_000, 300_000] {
        let mixed = sink
            .data()
            .iter()
            .enumerate()
            .map(|(time, y)| y * tone(hertz, time).conj());
        let gain = mixed.sum::<Complex32>().norm() / (0.5 * RATE as f32);
        println!("{hertz:>7} Hz: {:6.1} dB", 20.0 * gain.log10());
    }
    println!("{:?}", fir.lock().stats());
    Ok(())
}
