//! `sidecore filter`.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use super::radio::{self, Destination, FrontEnd, Gain, gain};
use super::shared::{Firmware, Recording, hertz, refuse_terminal};
use super::supervise::supervise;
use crate::recording::{Description, Format};
use crate::{AnyHandle, Complex32, Error, Result, Rounding, dsp, radios, taps_file};

/// How long a pipe has to show a header, when nothing depends on one. The firmware is then ready
/// before a slow radio's first sample.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(mut_arg("scale", |scale| scale.default_value("16384")))]
pub(super) struct Arguments {
    #[command(flatten)]
    recording: Recording,

    /// Where to write, or - for standard output. Or a radio, named as for IN
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// A text file of real or complex taps: a column, a row, a Python list or GNU Radio's export
    #[arg(long, value_name = "FILE")]
    taps: PathBuf,

    /// Output samples per input sample
    #[arg(long, value_name = "L", default_value_t = 1)]
    interp: usize,

    /// The format of OUT: cf32, ci16, ci8, cu8, wav or sigmf [default: by its extension; cf32,
    /// but ci16 in a WAV]
    #[arg(long, value_name = "F")]
    output_format: Option<Format>,

    /// The frequency to transmit on, if OUT is a radio [default: --frequency plus the offset, unless
    /// IN is a radio too]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    output_frequency: Option<f64>,

    /// As --gain, for OUT
    #[arg(long, value_name = "DB", value_parser = gain, allow_hyphen_values = true)]
    output_gain: Option<Gain>,

    /// As --antenna, for OUT
    #[arg(long, value_name = "NAME")]
    output_antenna: Option<String>,

    #[command(flatten)]
    firmware: Firmware,

    /// How scaled samples become integers: nearest or truncate
    #[arg(long, value_name = "R", default_value = "nearest")]
    rounding: Rounding,
}

fn filter(arguments: &Arguments, options: dsp::Options) -> Result<AnyHandle> {
    let taps = taps_file::read_complex(&arguments.taps)
        .map_err(|error| Error::Invalid(error.to_string()))?;
    if taps.iter().all(|tap| tap.im == 0.0) {
        let taps: Vec<f64> = taps.iter().map(|tap| tap.re).collect();
        return Ok((&dsp::fir_ccf_dsp(&taps, options, arguments.interp)?).into());
    }
    let taps: Vec<Complex32> = (taps.iter())
        .map(|tap| Complex32::new(tap.re as f32, tap.im as f32))
        .collect();
    Ok(match arguments.interp {
        1 => (&dsp::fir_filter_ccc_dsp(1, &taps, options)?).into(),
        interp => (&dsp::interp_fir_filter_ccc_dsp(interp, &taps, options)?).into(),
    })
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let Arguments {
        recording,
        output,
        firmware,
        ..
    } = arguments;
    let options = firmware.options().rounding(arguments.rounding);
    let filter = filter(arguments, options.clone())?;
    refuse_terminal(output, io::stdout())?;

    let needs_header = recording.offset != 0.0 && recording.sample_rate.is_none();
    let (receives, transmits) = (
        radio::named(&recording.input).is_some(),
        radio::named(output).is_some(),
    );
    let patience = Some(PATIENCE).filter(|_| !needs_header && !transmits);
    let mut front_end = FrontEnd {
        gain: arguments.output_gain.clone(),
        antenna: arguments.output_antenna.clone(),
    };
    let mut frequency = arguments.output_frequency;
    // With one radio, the plain options are its own. But no file says where to transmit.
    let input = if transmits && !receives {
        front_end = front_end.or(&recording.front_end);
        frequency = frequency.or(recording.frequency.map(|centre| centre + recording.offset));
        recording.open_file(patience)?
    } else {
        recording.open(None, patience)?
    };
    let source = &input.source;
    let info = source.info();
    let tuner = radios::tuner(info, recording.offset, &options)?;
    let about = Description {
        format: arguments.output_format,
        sample_rate: (info.sample_rate).map(|rate| rate * arguments.interp as f64),
        frequency: match transmits {
            true => Some(radio::frequency(frequency, "--output-frequency")?),
            false => frequency.or(info.frequency.map(|centre| centre + recording.offset)),
        },
    };
    let sink = Destination::open(output, about, &front_end)?;

    let graph = radios::in_a_row(source, tuner.into_iter().chain([filter]), &sink)?;
    firmware.explain(&graph)?;
    let status = supervise(&graph, source, sink.would_replace())?;
    sink.sum_up();
    input.conclude(status)
}
