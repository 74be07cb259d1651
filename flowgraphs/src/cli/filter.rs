//! `sidecore filter`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::Placement;
use super::format::Format;
use super::supervise::supervise;
use crate::blocks::{self, Reading, Writing};
use crate::{
    AnyHandle, DEFAULT_SCALE, Error, Flowgraph, OnFault, Result, Rounding, dsp, taps_file,
};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The recording to read, or - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// Where to write, or - for standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// A text file of real taps: a column, a row, a Python list or GNU Radio's export
    #[arg(long, value_name = "FILE")]
    taps: PathBuf,

    /// The multiplier from float to 16-bit samples, such as 8192 or 2**13
    #[arg(long, value_name = "S", default_value_t = DEFAULT_SCALE, value_parser = parse_scale)]
    scale: f64,

    /// Output samples per input sample
    #[arg(long, value_name = "L", default_value_t = 1)]
    interp: usize,

    #[command(flatten)]
    placement: Placement,

    /// If the firmware fails: recover, on the CPU, or raise an error
    #[arg(long, value_name = "A", default_value = "recover")]
    on_fault: OnFault,

    /// The format of IN [default: by its extension; cf32 for a pipe]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// The format of OUT [default: by its extension, else cf32]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    output_format: Option<Format>,

    /// How scaled samples become integers: nearest or truncate
    #[arg(long, value_name = "R", default_value = "nearest")]
    rounding: Rounding,
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    let power = text.strip_prefix("2**").or_else(|| text.strip_prefix("2^"));
    let parsed = power.map_or_else(|| text.parse(), |power| power.parse().map(f64::exp2));
    parsed.or(Err(
        "write a number such as 16384, or a power such as 2**14",
    ))
}

fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

fn input_format(Arguments { input, format, .. }: &Arguments) -> Result<Format> {
    if let Some(format) =
        format.map_or_else(|| Format::named_by(input), |format| Ok(Some(format)))?
    {
        return Ok(format);
    }
    if is_standard(input) || !input.is_file() {
        return Ok(Format::Cf32);
    }
    Err(Error::Invalid(format!(
        "the name {} does not say what its samples are. Add --format cf32 or --format ci16.",
        input.display()
    )))
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let Arguments { input, output, .. } = arguments;
    let taps =
        taps_file::read(&arguments.taps).map_err(|error| Error::Invalid(error.to_string()))?;
    let options = dsp::Options::from(arguments.scale)
        .rounding(arguments.rounding)
        .backend(arguments.placement.backend)
        .firmware(arguments.placement.firmware.clone())
        .on_fault(arguments.on_fault);
    let fir = dsp::fir_ccf_dsp(&taps, options, arguments.interp)?;

    let (from, to) = (
        input_format(arguments)?,
        match arguments.output_format {
            Some(format) => format,
            None => Format::named_by(output)?.unwrap_or(Format::Cf32),
        },
    );
    if (is_standard(input) && io::stdin().is_terminal())
        || (is_standard(output) && io::stdout().is_terminal())
    {
        return Err(Error::Invalid(
            "- stands for a pipe, and this is a terminal. Name a file, or redirect.".into(),
        ));
    }
    let source = match is_standard(input) {
        true => blocks::standard_input(from.size())?,
        false => blocks::file_source(from.size(), input, Reading::default())?,
    };
    let sink = match is_standard(output) {
        true => blocks::standard_output(to.size())?,
        false => blocks::file_sink(to.size(), output, Writing::Whole)?,
    };

    let mut chain: Vec<AnyHandle> = vec![(&source).into()];
    if from == Format::Ci16 {
        chain.push((&blocks::ci16_to_complex()?).into());
    }
    chain.push((&fir).into());
    if to == Format::Ci16 {
        chain.push((&blocks::complex_to_ci16()?).into());
    }
    chain.push((&sink).into());
    let mut graph = Flowgraph::new();
    for [from, to] in chain.array_windows() {
        graph.connect(from, to)?;
    }
    supervise(&graph, &source, &sink)
}
