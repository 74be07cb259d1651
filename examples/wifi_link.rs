//! Receives 802.11a frames on the DSP: `wifi_link [RECORDING]`.
//!
//! With no argument it transmits its own, 5 MHz off the centre of 40 MS/s.

use sidecore::recording::{self, Description};
use sidecore::wifi::{self, Tuning};
use sidecore::{AnyHandle, Backend, Flowgraph, Result, blocks};

fn main() -> Result<()> {
    let mut tuning = Tuning::default();
    let source: AnyHandle = if let Some(path) = std::env::args_os().nth(1) {
        let source = recording::source(path, Description::default())?;
        tuning.sample_rate = source.info().sample_rate.unwrap_or(tuning.bandwidth);
        (&source).into()
    } else {
        (tuning.sample_rate, tuning.offset) = (40e6, 5e6);
        let psdus = [0, 1, 2].map(|number| wifi::with_fcs(format!("frame {number}").as_bytes()));
        let samples = wifi::transmitter(36.0, tuning, Backend::Auto)?.process(&psdus)?;
        (&blocks::vector_source(samples, false, 1)?).into()
    };

    let receiver = wifi::receiver(tuning, Backend::Auto)?;
    receiver.on_frame(|frame| {
        let body = &frame.psdu[..frame.psdu.len().saturating_sub(4)];
        println!("{frame}: {}", body.escape_ascii());
        Ok(())
    });
    let mut graph = Flowgraph::new();
    println!("{}", graph.connect(source, &receiver)?.explain()?);
    graph.run()?;
    println!("{}", receiver.summary());
    Ok(())
}
