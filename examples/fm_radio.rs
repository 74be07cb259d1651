//! Receives a broadcast FM station on the DSP: `fm_radio [RECORDING OFFSET_HZ OUT.wav]`.
//!
//! With no arguments it makes a recording of a station that plays 1 kHz.

use std::error::Error;
use std::f64::consts::TAU;
use std::path::Path;

use sidecore::radios::{self, AUDIO_RATE, Fm};
use sidecore::recording::{self, Description};
use sidecore::{Complex32, Flowgraph, blocks, dsp};

fn receive(input: &Path, offset: f64, output: &Path) -> sidecore::Result<()> {
    let source = recording::source(input, Description::default())?;
    let station = Fm { offset, ..Fm::WIDE };
    let receiver = station.receiver(radios::sample_rate(source.info())?, dsp::Options::auto())?;
    let speaker = recording::audio_sink(output, AUDIO_RATE)?;

    let mut graph = Flowgraph::new();
    graph
        .connect(&source, &receiver)?
        .connect(&receiver, &speaker)?;
    println!("{}", graph.explain()?);
    graph.run()
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, input, offset, output] = &std::env::args().collect::<Vec<_>>()[..] {
        return Ok(receive(input.as_ref(), offset.parse()?, output.as_ref())?);
    }
    let folder = tempfile::tempdir()?;
    let (input, output) = (
        folder.path().join("fm_2.4MSps.ci16"),
        folder.path().join("fm.wav"),
    );
    let station = (0..2_400_000).map(|sample| {
        let time = f64::from(sample) / 2.4e6;
        let phase = TAU * 300e3 * time + 75.0 * (TAU * 1e3 * time).sin();
        Complex32::from_polar(0.5, (phase % TAU) as f32)
    });
    let station = blocks::vector_source(station.collect(), false, 1)?;
    let file = recording::sink(&input, Description::default())?;
    Flowgraph::new().connect(&station, &file)?.run()?;

    receive(&input, 300e3, &output)?;
    let audio = recording::source(&output, Description::default())?;
    println!("{} samples of audio", audio.info().samples.unwrap_or(0));
    Ok(())
}
