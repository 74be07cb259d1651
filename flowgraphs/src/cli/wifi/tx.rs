//! `sidecore wifi tx`.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use sidecore_host::grouped;

use super::mode::ModeArguments;
use super::{Width, connect, is_capture};
use crate::cli::radio::{self, Destination, FrontEnd};
use crate::cli::say;
use crate::cli::shared::{Running, hertz, is_standard, refuse_same, refuse_terminal};
use crate::cli::supervise::Watch;
use crate::recording::{Description, Format};
use crate::wifi::pcap::{self, Reader};
use crate::wifi::{self, Rate, Transmission, Transmitter, Tuning};
use crate::{Error, Flowgraph, Result, dsp};

/// The most frames that are read ahead of the transmitter, unless an aggregate has more.
const AHEAD: usize = 4_096;

#[derive(clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The frames to send: pcap or pcapng, 802.11 with or without radiotap headers and FCS, or -
    /// for standard input
    #[arg(value_name = "FRAMES")]
    frames: PathBuf,

    /// The recording to write, or - for standard output. Or a radio: soapy: for the only one, or
    /// such as soapy:driver=hackrf
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// The recording of the second antenna, if there are two streams
    #[arg(value_name = "OUT2")]
    second: Option<PathBuf>,

    /// 6, 9, 12, 18, 24, 36, 48 or 54; half of those in 10 MHz, and a quarter in 5
    #[arg(long, value_name = "MBPS", allow_negative_numbers = true)]
    rate: Option<f64>,

    #[command(flatten)]
    mode: ModeArguments,

    /// Pack up to this many of the frames in one A-MPDU, as far as they fit
    #[arg(long, value_name = "N", default_value_t = 1)]
    aggregate: usize,

    /// The silence after each frame, in microseconds [default: a SIFS, which is 16 from 20 MHz up]
    #[arg(long, value_name = "US", value_parser = microseconds, allow_negative_numbers = true)]
    gap: Option<f64>,

    /// The scrambler's first state in the first frame, from 1 to 127
    #[arg(long, value_name = "N", default_value_t = Transmission::SEED)]
    seed: u8,

    /// The format of OUT: cf32, ci16, ci8, cu8, wav or sigmf [default: by its extension; cf32,
    /// but ci16 in a WAV]
    #[arg(long, value_name = "F", visible_alias = "output-format")]
    format: Option<Format>,

    /// Samples per second of OUT, such as 40M [default: the bandwidth]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    sample_rate: Option<f64>,

    /// The centre frequency of OUT: for a radio to transmit on, or a SigMF or WAV file to note
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    frequency: Option<f64>,

    /// How far above the centre of OUT the channel lies, such as 5M or -10M
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    #[arg(default_value_t = 0.0)]
    offset: f64,

    #[command(flatten)]
    front_end: FrontEnd,

    #[command(flatten)]
    width: Width,

    #[command(flatten)]
    running: Running,
}

impl Arguments {
    fn rate(&self, tuning: &Tuning) -> Result<Rate> {
        tuning.least_rate()?;
        match self.mode.rate(tuning.bandwidth)? {
            Some(rate) => Ok(rate),
            None => {
                let advice = "give --rate for 802.11a, such as 54, or --mcs for 802.11n and ac";
                let mbps = self.rate.ok_or_else(|| Error::Invalid(advice.into()))?;
                Ok(Rate::from_mbps(mbps, tuning.bandwidth)?)
            }
        }
    }

    /// One for each stream of `rate`.
    fn outputs(&self, rate: Rate) -> Result<Vec<&Path>> {
        let all = std::iter::once(&self.output).chain(&self.second);
        let outputs: Vec<_> = all.map(PathBuf::as_path).collect();
        for output in &outputs {
            refuse_same(&self.frames, output, "the capture")?;
            refuse_terminal(output, io::stdout())?;
        }
        let problem = match outputs[..] {
            [_] if rate.streams() == 2 => {
                format!("{rate} needs a recording for each antenna. Add OUT2.")
            }
            [_, _] if rate.streams() == 1 => format!(
                "{rate} has one stream, so there is nothing for OUT2. For two, use --mcs 8 to 15, or \
                 --vht --streams 2."
            ),
            [_, _] if outputs.iter().any(|path| radio::named(path).is_some()) => {
                "two streams have to go to recordings or pipes, since two radios share no clock"
                    .into()
            }
            [first, second] if place(first) == place(second) => {
                format!("OUT and OUT2 are both {}. Name two files.", first.display())
            }
            _ => return Ok(outputs),
        };
        Err(Error::Invalid(problem))
    }
}

/// The same for all names of a file, which need not exist yet.
fn place(path: &Path) -> PathBuf {
    let path = match path.extension().and_then(|it| it.to_str()) {
        _ if is_standard(path) => "/dev/stdout".into(),
        // Either name stands for both files.
        Some("sigmf-meta") => path.with_extension("sigmf-data"),
        _ => path.to_owned(),
    };
    let path = path.as_path();
    let unborn = |_| {
        let whole = std::path::absolute(path)?;
        let folder = whole.parent().unwrap_or(&whole).canonicalize()?;
        io::Result::Ok(folder.join(whole.file_name().unwrap_or_default()))
    };
    (path.canonicalize().or_else(unborn)).unwrap_or_else(|_| path.into())
}

/// Gives seconds.
fn microseconds(text: &str) -> Result<f64, &'static str> {
    match text.trim_end_matches("us").trim_end_matches("µs").parse() {
        Ok(time @ 0.0..=1e7) => Ok(time / 1e6),
        _ => Err("write microseconds from 0 to 10000000, such as 16"),
    }
}

/// Sends every frame of `reader`, with no more than `ahead` waiting.
fn feed(mut reader: Reader, transmitter: &Transmitter, ahead: usize) -> Result<()> {
    let mut count = 0_u64;
    for psdu in &mut reader {
        while transmitter.progress().1 >= ahead {
            thread::sleep(Duration::from_millis(1));
        }
        transmitter.send(&psdu?)?;
        count += 1;
    }
    if count == 0 {
        return Err(Error::Invalid(format!("{} holds no frame", reader.name())));
    }
    transmitter.close();
    Ok(())
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let (frames, running) = (&arguments.frames, &arguments.running);
    let bandwidth = arguments.width.bandwidth;
    let tuning = Tuning {
        sample_rate: arguments.sample_rate.unwrap_or(bandwidth),
        offset: arguments.offset,
        ..Tuning::new(bandwidth)
    };
    let rate = arguments.rate(&tuning)?;
    let outputs = arguments.outputs(rate)?;
    refuse_terminal(frames, io::stdin())?;
    let mut how = Transmission::new(rate);
    how.gap = (arguments.gap).map(|gap| (gap * bandwidth).round() as u32);
    (how.seed, how.aggregate) = (arguments.seed, arguments.aggregate);
    // From a pipe, frames are sent as they come.
    let file = if is_standard(frames) {
        Path::new("/dev/stdin")
    } else {
        frames
    };
    how.is_patient = file.is_file();
    let transmitter = wifi::transmitter_for(how, tuning, running.options(dsp::Options::auto()))?;
    let reader = pcap::read(frames)?.carried_by(rate, how.aggregate > 1);
    if let Some(output) = outputs.iter().find(|output| is_capture(output)) {
        return Err(Error::Invalid(format!(
            "{}: this command writes samples, not a capture. Give OUT an extension such as .cf32.",
            output.display()
        )));
    }
    let about = Description {
        format: arguments.format,
        sample_rate: Some(tuning.sample_rate),
        frequency: arguments.frequency,
    };
    let is_pipe = |path: &&&Path| is_standard(path) || path.exists() && !path.is_file();
    let pipes = outputs.iter().filter(is_pipe).count();
    let open = |output| Destination::open(output, about, &arguments.front_end);
    let sinks = outputs.into_iter().map(open).collect::<Result<Vec<_>>>()?;

    let mut graph = Flowgraph::new();
    for (port, sink) in sinks.iter().enumerate() {
        let from = ((&transmitter).into(), port);
        connect(&mut graph, from, (sink.into(), 0), pipes == 2)?;
    }
    running.explain(&graph)?;
    let watch = Watch {
        bar: Some(None),
        keep_old: reader.is_file() && sinks.iter().any(Destination::would_replace),
    };
    let ahead = AHEAD.max(how.aggregate);
    // A pipe may fall silent for good, so nobody waits for this thread.
    let (fed, (report, outcome)) = (transmitter.clone(), mpsc::channel());
    (thread::Builder::new().spawn(move || report.send(feed(reader, &fed, ahead))))
        .map_err(Error::system("start a thread"))?;
    let status = watch.run(&graph, || {
        outcome.try_recv().unwrap_or(Ok(()))?;
        Ok(transmitter.stats().samples)
    })?;
    if status == 0 || !watch.keep_old {
        let speed = match (rate.mbps(bandwidth), rate.mcs()) {
            (mbps, None) => format!("{mbps} Mb/s"),
            (mbps, Some(_)) => format!("{mbps:.1} Mb/s ({rate})"),
        };
        say(format_args!(
            "frames: {} sent at {speed}, as {} MS/s",
            grouped(transmitter.progress().0),
            tuning.sample_rate / 1e6
        ));
    }
    sinks.iter().for_each(Destination::sum_up);
    Ok(status)
}
