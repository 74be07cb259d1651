//! `sidecore fm`.

use std::path::PathBuf;

use super::radio::after_prefix;
use super::shared::{Firmware, Recording, hertz};
use super::supervise::supervise;
use crate::radios::{self, AUDIO_RATE, Fm};
use crate::recording::audio_sink;
use crate::{AnyHandle, Result, audio};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mode {
    /// Broadcast, with a deviation of 75 kHz
    #[value(alias = "wbfm", alias = "wfm")]
    Wide,
    /// Voice, with a deviation of 5 kHz
    #[value(alias = "nbfm", alias = "nfm")]
    Narrow,
}

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    recording: Recording,

    /// The WAV file to write, 48 kHz 16-bit mono, or - for standard output. Or audio: to play it,
    /// with an ALSA device's name after the colon if not the default one
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// The kind of station
    #[arg(long, value_name = "M", default_value = "wide", ignore_case = true)]
    mode: Mode,

    /// Short for --mode narrow
    #[arg(long, conflicts_with = "mode")]
    narrow: bool,

    /// The de-emphasis in microseconds: 75 in the Americas, 50 in most other places, or 0 for none
    #[arg(long, value_name = "US", default_value = "75", value_parser = microseconds)]
    deemphasis: f64,

    /// The channel's width [default: 200k, or 22k if narrow]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    bandwidth: Option<f64>,

    /// The audio's level at full deviation, where full scale is 1
    #[arg(long, value_name = "V", default_value_t = Fm::WIDE.volume)]
    volume: f64,

    #[command(flatten)]
    firmware: Firmware,
}

/// Gives seconds.
fn microseconds(text: &str) -> Result<f64, &'static str> {
    match text.trim_end_matches(['u', 'µ', 's']).parse::<f64>() {
        Ok(time) if time == 0.0 || (1.0..=1e4).contains(&time) => Ok(time / 1e6),
        _ if text == "none" => Ok(0.0),
        _ => Err("write microseconds from 1 to 10000, such as 75 or 50, or 0 for none"),
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let Arguments {
        recording,
        output,
        firmware,
        ..
    } = arguments;
    let loudspeaker = after_prefix(output, "audio:");
    if loudspeaker.is_none() {
        recording.check_output(output, "wav")?;
    }
    let usual = match arguments.narrow || arguments.mode == Mode::Narrow {
        true => Fm::NARROW,
        false => Fm::WIDE,
    };
    let fm = Fm {
        offset: recording.offset,
        bandwidth: arguments.bandwidth.unwrap_or(usual.bandwidth),
        deemphasis: arguments.deemphasis,
        volume: arguments.volume,
        ..usual
    };
    let input = recording.open(None, None)?;
    let source = &input.source;
    let receiver = fm.receiver(radios::sample_rate(source.info())?, firmware.options())?;
    let (sink, replacing): (AnyHandle, _) = match loudspeaker {
        Some(device) => ((&audio::sink(AUDIO_RATE, device, true)?).into(), false),
        None => {
            audio_sink(output, AUDIO_RATE).map(|file| ((&file).into(), file.would_replace()))?
        }
    };

    let graph = radios::in_a_row(source, [(&receiver).into()], &sink)?;
    firmware.explain(&graph)?;
    input.conclude(supervise(&graph, source, replacing)?)
}
