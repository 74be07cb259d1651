//! `sidecore wifi tx`.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use sidecore_host::grouped;

use super::{Width, is_capture};
use crate::cli::radio::{Destination, FrontEnd};
use crate::cli::say;
use crate::cli::shared::{Running, hertz, refuse_same, refuse_terminal};
use crate::cli::supervise::Watch;
use crate::recording::{Description, Format};
use crate::wifi::pcap::{self, Reader};
use crate::wifi::{self, Sending, Transmitter, Tuning};
use crate::{Error, Flowgraph, Result, dsp};

/// The most frames that are read ahead of the transmitter.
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

    /// 6, 9, 12, 18, 24, 36, 48 or 54; half of those in 10 MHz, and a quarter in 5
    #[arg(long, value_name = "MBPS", allow_negative_numbers = true)]
    rate: f64,

    /// The silence after each frame, in microseconds [default: a SIFS, which is 16 in 20 MHz]
    #[arg(long, value_name = "US", value_parser = microseconds, allow_negative_numbers = true)]
    gap: Option<f64>,

    /// The scrambler's first state in the first frame, from 1 to 127
    #[arg(long, value_name = "N", default_value_t = Sending::new(0.0).seed)]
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

/// Gives seconds.
fn microseconds(text: &str) -> Result<f64, &'static str> {
    match text.trim_end_matches("us").trim_end_matches("µs").parse() {
        Ok(time @ 0.0..=1e7) => Ok(time / 1e6),
        _ => Err("write microseconds from 0 to 10000000, such as 16"),
    }
}

/// Sends every frame of `reader`, no faster than they leave.
fn feed(mut reader: Reader, transmitter: &Transmitter) -> Result<()> {
    let mut count = 0_u64;
    for psdu in &mut reader {
        while transmitter.progress().1 >= AHEAD {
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
    let (frames, output, running) = (&arguments.frames, &arguments.output, &arguments.running);
    let bandwidth = arguments.width.bandwidth;
    let tuning = Tuning {
        sample_rate: arguments.sample_rate.unwrap_or(bandwidth),
        offset: arguments.offset,
        ..Tuning::new(bandwidth)
    };
    let usual = Sending::new(arguments.rate);
    let sending = Sending {
        gap: (arguments.gap).map_or(usual.gap, |gap| (gap * bandwidth).round() as u32),
        seed: arguments.seed,
        ..usual
    };
    let transmitter = wifi::transmitter(sending, tuning, running.options(dsp::Options::auto()))?;
    refuse_same(frames, output, "the capture")?;
    refuse_terminal(frames, io::stdin())?;
    refuse_terminal(output, io::stdout())?;
    let reader = pcap::read(frames)?;
    if is_capture(output) {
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
    let sink = Destination::open(output, about, &arguments.front_end)?;

    let mut graph = Flowgraph::new();
    graph.connect(&transmitter, &sink)?;
    running.explain(&graph)?;
    let watch = Watch {
        bar: Some(None),
        keep_old: reader.is_file() && sink.would_replace(),
    };
    // A pipe may fall silent for good, so nobody waits for this thread.
    let (fed, (report, outcome)) = (transmitter.clone(), mpsc::channel());
    (thread::Builder::new().spawn(move || report.send(feed(reader, &fed))))
        .map_err(Error::system("start a thread"))?;
    let status = watch.run(&graph, || {
        outcome.try_recv().unwrap_or(Ok(()))?;
        Ok(transmitter.stats().samples)
    })?;
    if status == 0 || !watch.keep_old {
        let (sent, rate) = (grouped(transmitter.progress().0), tuning.sample_rate / 1e6);
        say(format_args!(
            "frames: {sent} sent at {} Mb/s, as {rate} MS/s",
            sending.rate_mbps
        ));
    }
    sink.sum_up();
    Ok(status)
}
