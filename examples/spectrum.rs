//! Draws a recording's spectrum and waterfall, with FFTs on the DSP: `spectrum [RECORDING OUT.png]`.
//!
//! With no arguments it makes a recording of a tone, and draws `spectrum.png`.

use std::error::Error;
use std::f32::consts::TAU;
use std::path::Path;

use sidecore::recording::{self, Description};
use sidecore::{Complex32, Flowgraph, blocks, dsp, radios};

fn draw(input: &Path, output: &Path) -> Result<(), Box<dyn Error>> {
    let source = recording::source(input, Description::default())?;
    let (graph, waterfall) = radios::spectrum(&source, 1024, 0.0, dsp::Options::auto())?;
    graph.run()?;

    let spectrum = waterfall.lock().spectrum()?;
    println!("{spectrum}");
    Ok(std::fs::write(output, spectrum.png(&source.info().name)?)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, input, output] = &std::env::args_os().collect::<Vec<_>>()[..] {
        return draw(input.as_ref(), output.as_ref());
    }
    let folder = tempfile::tempdir()?;
    let input = folder.path().join("tone.sigmf");
    let tone = (0..500_000).map(|time| Complex32::from_polar(0.1, TAU * (time % 5) as f32 / 5.0));
    let tone = blocks::vector_source(tone.collect(), false, 1)?;
    let about = Description {
        sample_rate: Some(1e6),
        frequency: Some(433.92e6),
        ..Description::default()
    };
    let file = recording::sink(&input, about)?;
    Flowgraph::new().connect(&tone, &file)?.run()?;
    draw(&input, "spectrum.png".as_ref())
}
