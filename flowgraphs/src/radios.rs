//! Ready radios: an FM receiver, a spectrum analyser, and Wi-Fi experiments in a simulated channel.

mod canvas;
mod fm;
pub mod per;
mod picture;
pub mod saturation;
mod spectrum;
mod timeline;
mod waterfall;

use std::f64::consts::TAU;

pub use fm::{AUDIO_RATE, Fm};
pub use spectrum::{Peak, Spectrum, spectrum};
pub(crate) use timeline::timeline;
pub use waterfall::{Waterfall, waterfall};

use crate::recording::Info;
use crate::{AnyHandle, Error, Flowgraph, Handle, Result, blocks, dsp};

/// A recording's sample rate, or an error that asks for it.
pub fn sample_rate(info: &Info) -> Result<f64> {
    info.sample_rate.ok_or_else(|| {
        Error::Invalid(format!(
            "{} does not say what its sample rate is. Add it, as in --sample-rate 2.4M.",
            info.name
        ))
    })
}

fn check_offset(offset: f64, rate: f64) -> Result<()> {
    if offset.abs() <= rate / 2.0 {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "the offset is {offset} Hz, and a sample rate of {rate} reaches only ±{} Hz. It counts \
         from the recording's centre.",
        rate / 2.0
    )))
}

/// The block that brings a signal at `offset` to the centre, if it is not there.
pub(crate) fn tuner(info: &Info, offset: f64, options: &dsp::Options) -> Result<Option<AnyHandle>> {
    if offset == 0.0 {
        return Ok(None);
    }
    let rate = sample_rate(info)?;
    check_offset(offset, rate)?;
    let rotator = dsp::rotator_cc_dsp(-TAU * offset / rate, options.clone())?;
    Ok(Some((&rotator).into()))
}

/// Writes `bytes` to `file`.
pub(crate) fn save(bytes: Vec<u8>, file: &Handle<blocks::FileSink>) -> Result<()> {
    in_a_row(&blocks::vector_source(bytes, false, 1)?, [], file)?.run()
}

/// A flowgraph from `source` through `blocks` to `sink`.
pub(crate) fn in_a_row(
    source: impl Into<AnyHandle>,
    blocks: impl IntoIterator<Item = AnyHandle>,
    sink: impl Into<AnyHandle>,
) -> Result<Flowgraph> {
    let (mut graph, mut last) = (Flowgraph::new(), source.into());
    for next in blocks.into_iter().chain([sink.into()]) {
        graph.connect(last, &next)?;
        last = next;
    }
    Ok(graph)
}
