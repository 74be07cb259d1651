//! The arguments of every command that reads a recording into the firmware.

use std::io::{self, IsTerminal};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::radio::{self, FrontEnd};
use super::{Placement, say};
use crate::blocks::{self, FileSink, Reading, Writing};
use crate::recording::{self, Description, Format, Source, parse_hertz};
use crate::{Error, Flowgraph, Handle, Latency, OnFault, Result, dsp, soapy};

#[derive(clap::Args)]
pub(super) struct Recording {
    /// The recording to read: SigMF, IQ WAV or raw samples, or - for standard input. Or a radio:
    /// soapy: for the only one, or such as soapy:driver=rtlsdr
    #[arg(value_name = "IN")]
    pub(super) input: PathBuf,

    /// The format of IN: cf32, ci16, ci8, cu8, wav or sigmf [default: by its name or its header;
    /// else cf32 for a pipe]
    #[arg(long, value_name = "F")]
    format: Option<Format>,

    /// Samples per second of IN, such as 2.4M [default: what the file says; for a radio, 2.4M or
    /// the nearest that it has]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    pub(super) sample_rate: Option<f64>,

    /// The centre frequency of IN, such as 100.1M [default: what the file says]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    pub(super) frequency: Option<f64>,

    /// How far above the centre the wanted signal lies, such as 300k or -12.5k
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    #[arg(default_value_t = 0.0)]
    pub(super) offset: f64,

    /// End after so many seconds of IN
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds: Option<f64>,

    #[command(flatten)]
    pub(super) front_end: FrontEnd,
}

/// IN, once it is open.
pub(super) struct Opened {
    pub(super) source: Source,
    radio: Option<soapy::Source>,
}

impl Opened {
    /// After the run: sums up what a radio gave, and fails if it did.
    pub(super) fn conclude(&self, status: u8) -> Result<u8> {
        let Some(radio) = &self.radio else {
            return Ok(status);
        };
        radio::sum_up_reception(radio);
        radio.take_failure().map_or(Ok(status), |failure| {
            Err(Error::Run(format!(
                "{failure} The output up to then is kept."
            )))
        })
    }
}

impl Recording {
    /// Opens IN. A pipe's header is waited for only as long as `patience`.
    ///
    /// A radio runs at `rate` unless told otherwise, or else at a usual one.
    pub(super) fn open(&self, rate: Option<f64>, patience: Option<Duration>) -> Result<Opened> {
        let Some(device) = radio::named(&self.input) else {
            self.front_end.refuse("IN")?;
            return self.open_file(patience);
        };
        if self.format.is_some() {
            return Err(Error::Invalid(
                "--format is for a recording, and IN is a radio".into(),
            ));
        }
        let frequency = radio::frequency(self.frequency, "--frequency")?;
        let radio = soapy::source(device)?;
        let rate = self
            .front_end
            .tune(radio.radio(), self.sample_rate.or(rate), frequency)?;
        self.front_end.prefer_automatic_gain(radio.radio())?;
        let source = radio.record(rate, self.length(rate))?;
        Ok(Opened {
            source,
            radio: Some(radio),
        })
    }

    /// The samples in --seconds.
    fn length(&self, rate: f64) -> Option<u64> {
        (self.seconds).map(|seconds| ((seconds * rate).round() as u64).max(1))
    }

    /// Opens IN as a recording.
    pub(super) fn open_file(&self, patience: Option<Duration>) -> Result<Opened> {
        self.open_like(&self.input, patience)
    }

    /// Opens another recording, to which the same arguments apply.
    pub(super) fn open_like(&self, path: &Path, patience: Option<Duration>) -> Result<Opened> {
        refuse_terminal(path, io::stdin())?;
        let known = Description {
            format: self.format,
            sample_rate: self.sample_rate,
            frequency: self.frequency,
        };
        let open = |rate: Option<f64>| {
            let length = rate.and_then(|rate| self.length(rate)).unwrap_or(0);
            let reading = Reading {
                length,
                ..Reading::default()
            };
            recording::source_with(path, known, reading, patience)
        };
        let mut source = open(self.sample_rate)?;
        if self.seconds.is_some() && self.sample_rate.is_none() {
            // A pipe cannot be opened again.
            let rate = source.info().samples.and(source.info().sample_rate);
            source = open(Some(rate.ok_or_else(|| {
                Error::Invalid(
                    "--seconds needs the sample rate. Add it, as in --sample-rate 2.4M.".into(),
                )
            })?))?;
        }
        Ok(Opened {
            source,
            radio: None,
        })
    }

    /// Checks that `output` is fit for a file of another kind than IN, named by `extension`.
    pub(super) fn check_output(&self, output: &Path, extension: &str) -> Result<()> {
        refuse_same(&self.input, output, "the recording")?;
        check_extension(output, extension)
    }
}

/// Checks that `output` is a file with `extension` or none, or a pipe.
pub(super) fn check_extension(output: &Path, extension: &str) -> Result<()> {
    match output.extension() {
        _ if radio::named(output).is_some() => Err(Error::Invalid(format!(
            "this command writes a .{extension} file, and OUT is a radio"
        ))),
        Some(other) if !other.eq_ignore_ascii_case(extension) => Err(Error::Invalid(format!(
            "{}: this command writes a .{extension} file. Give OUT that extension.",
            output.display()
        ))),
        _ => refuse_terminal(output, io::stdout()),
    }
}

/// A sink of bytes for `output`, which replaces a file only once it is whole.
pub(super) fn whole_file(output: &Path) -> Result<Handle<FileSink>> {
    match is_standard(output) {
        true => blocks::standard_output(1),
        false => blocks::file_sink(1, output, Writing::Whole),
    }
}

/// Refuses an `output` that is the file `input`, which a message calls `what`.
pub(super) fn refuse_same(input: &Path, output: &Path, what: &str) -> Result<()> {
    let identity = |path: &Path| {
        let file = path.metadata().ok().filter(|file| file.is_file())?;
        Some((file.dev(), file.ino()))
    };
    let input = match is_standard(input) {
        true => Path::new("/dev/stdin"),
        false => input,
    };
    match identity(output).is_some_and(|file| identity(input) == Some(file)) {
        true => Err(Error::Invalid(format!(
            "{}: this is {what} itself, which would be lost. Name another file.",
            output.display()
        ))),
        false => Ok(()),
    }
}

pub(super) fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// Refuses `-` if `stream`, which it would stand for, is a terminal.
pub(super) fn refuse_terminal(path: &Path, stream: impl IsTerminal) -> Result<()> {
    match is_standard(path) && stream.is_terminal() {
        true => Err(Error::Invalid(
            "- stands for a pipe, and this is a terminal. Name a file, or redirect.".into(),
        )),
        false => Ok(()),
    }
}

pub(super) fn seconds(text: &str) -> Result<f64, &'static str> {
    let parsed = text.strip_suffix('s').unwrap_or(text).parse().ok();
    (parsed.filter(|seconds: &f64| *seconds > 0.0 && seconds.is_finite()))
        .ok_or("write a number of seconds above 0, such as 10 or 0.5")
}

pub(super) fn hertz(text: &str) -> Result<f64, &'static str> {
    parse_hertz(text).ok_or("write a number of hertz, such as 2400000, 2.4e6, 2.4M or 300k")
}

#[derive(clap::Args)]
pub(super) struct Firmware {
    /// The multiplier from float to 16-bit samples, such as 8192 or 2**13, or auto
    #[arg(long, value_name = "S", default_value = "auto", value_parser = scale)]
    #[arg(allow_negative_numbers = true)]
    scale: dsp::Options,

    #[command(flatten)]
    running: Running,
}

impl Firmware {
    pub(super) fn options(&self) -> dsp::Options {
        self.running.options(self.scale.clone())
    }

    /// Explains `graph`, if that was asked for.
    pub(super) fn explain(&self, graph: &Flowgraph) -> Result<()> {
        self.running.explain(graph)
    }
}

#[derive(clap::Args)]
pub(super) struct Running {
    #[command(flatten)]
    placement: Placement,

    /// If the firmware fails: recover, on the CPU, or raise an error
    #[arg(long, value_name = "A", default_value = "recover")]
    on_fault: OnFault,

    /// normal, or low: both sides spin, and a buffer holds one OFDM symbol or less
    #[arg(long, value_name = "L", default_value = "normal")]
    latency: Latency,

    /// Count the buffers that take longer than this from publishing to reply
    #[arg(long, value_name = "SECONDS", value_parser = deadline)]
    deadline: Option<std::time::Duration>,

    /// First say, on standard error, what runs where and in what format
    #[arg(long)]
    explain: bool,
}

/// A time in seconds, which may have a unit.
pub(super) fn time(text: &str) -> Result<f64, &'static str> {
    let units = [
        ("ns", 1e9),
        ("us", 1e6),
        ("µs", 1e6),
        ("ms", 1e3),
        ("s", 1.0),
        ("", 1.0),
    ];
    let read = |(unit, parts)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? / parts);
    (units.into_iter().find_map(read)).ok_or("give a time, such as 16e-6 or 16us")
}

pub(super) fn deadline(text: &str) -> Result<Duration, String> {
    sidecore_host::deadline(time(text)?).map_err(|error| error.to_string())
}

impl Running {
    pub(super) fn options(&self, scale: dsp::Options) -> dsp::Options {
        scale
            .backend(self.placement.backend)
            .firmware(self.placement.firmware.clone())
            .on_fault(self.on_fault)
            .latency(self.latency)
            .deadline(self.deadline)
    }

    /// Explains `graph`, if that was asked for.
    pub(super) fn explain(&self, graph: &Flowgraph) -> Result<()> {
        if self.explain {
            say(graph.explain()?.trim_end());
        }
        Ok(())
    }
}

fn scale(text: &str) -> Result<dsp::Options, &'static str> {
    if text.eq_ignore_ascii_case("auto") {
        return Ok(dsp::Options::auto());
    }
    let power = text.strip_prefix("2**").or_else(|| text.strip_prefix("2^"));
    let parsed = power.map_or_else(|| text.parse(), |power| power.parse().map(f64::exp2));
    parsed.map(dsp::Options::from).or(Err(
        "write a number such as 16384, a power such as 2**14, or auto",
    ))
}
