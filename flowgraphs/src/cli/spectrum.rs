//! `sidecore spectrum`.

use std::path::PathBuf;

use super::shared::{Firmware, Recording, is_standard, whole_file};
use super::supervise::{keeps_old, supervise};
use super::{say, show};
use crate::{Result, radios};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    #[command(flatten)]
    recording: Recording,

    /// The PNG file to write, or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// Points in each FFT: a power of two from 16 to 8192
    #[arg(long, value_name = "N", default_value_t = 1024, alias = "fft-size")]
    size: usize,

    #[command(flatten)]
    firmware: Firmware,
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let Arguments {
        recording,
        output,
        size,
        firmware,
    } = arguments;
    recording.check_output(output, "png")?;
    let input = recording.open(None, None)?;
    let source = &input.source;
    let (graph, waterfall) = radios::spectrum(source, *size, recording.offset, firmware.options())?;
    let file = whole_file(output)?;
    let replacing = file.lock().would_replace();

    firmware.explain(&graph)?;
    let status = supervise(&graph, source, replacing)?;
    let spectrum = waterfall.lock().spectrum();
    if status != 0 && (keeps_old(source, replacing) || spectrum.is_err()) {
        return input.conclude(status);
    }
    let spectrum = spectrum?;
    spectrum.save(&file, &source.info().name)?;
    match is_standard(output) {
        true => say(&spectrum),
        false => show(&spectrum)?,
    }
    input.conclude(status)
}
