//! `sidecore wifi rx`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use sidecore_host::grouped;

use super::{Width, check_capture, connect, is_capture};
use crate::blocks::{self, Writing};
use crate::cli::shared::{Recording, Running, is_standard, refuse_same, refuse_terminal};
use crate::cli::supervise::{Watch, keeps_old};
use crate::cli::{radio, say};
use crate::recording::{Info, Source};
use crate::wifi::{self, Listing, Reception, Tuning};
use crate::{AnyHandle, Error, Flowgraph, Result, dsp};

#[derive(clap::Args)]
#[command(mut_arg("sample_rate", |rate| rate.help(
    "Samples per second of IN, such as 25M [default: what the file says, else the bandwidth]"
)))]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    recording: Recording,

    /// A second antenna's recording, of the same samples' times
    #[arg(value_name = "IN2")]
    second: Option<PathBuf>,

    /// Write the frames as pcap with radiotap headers: to a file, a named pipe, or - for standard
    /// output
    #[arg(long, value_name = "OUT")]
    pcap: Option<PathBuf>,

    /// Print a line of JSON for each frame, or for each MPDU of an aggregate
    #[arg(long)]
    json: bool,

    /// Add the channel estimate of each subcarrier to the JSON
    #[arg(long, requires = "json")]
    csi: bool,

    /// Drop and count aggregates of more bytes than this [default: the standard's 1048575]
    #[arg(long, value_name = "N")]
    max_aggregate: Option<usize>,

    #[command(flatten)]
    width: Width,

    /// IN has I and Q in each other's place
    #[arg(long)]
    swap_iq: bool,

    /// How many of the firmware's cores to use. Only the process back end has several
    #[arg(long, value_name = "N", default_value_t = 1)]
    cores: usize,

    #[command(flatten)]
    running: Running,
}

impl Arguments {
    fn inputs(&self) -> impl Iterator<Item = &Path> {
        (std::iter::once(&self.recording.input).chain(&self.second)).map(PathBuf::as_path)
    }

    fn check_inputs(&self) -> Result<()> {
        let problem = match &self.second {
            None => return Ok(()),
            Some(second) if is_capture(second) => format!(
                "{}: IN2 is a second antenna's samples. To write frames there, use --pcap.",
                second.display()
            ),
            _ if self.inputs().any(|path| radio::named(path).is_some()) => {
                "two antennas have to be recordings or pipes, since two radios share no clock"
                    .into()
            }
            _ if self.inputs().all(is_standard) => "IN and IN2 cannot share standard input".into(),
            _ => return Ok(()),
        };
        Err(Error::Invalid(problem))
    }

    /// The form of each output, and where it goes.
    fn outputs(&self) -> Result<Vec<(Listing, &Path)>> {
        let standard = Path::new("-");
        let Some(pcap) = &self.pcap else {
            let listing = if self.json {
                Listing::Json
            } else {
                Listing::Text
            };
            return Ok(vec![(listing, standard)]);
        };
        (self.inputs()).try_for_each(|input| refuse_same(input, pcap, "the recording"))?;
        refuse_terminal(pcap, io::stdout())?;
        check_capture(pcap)?;
        if self.json && (is_standard(pcap) || pcap == Path::new("/dev/stdout")) {
            return Err(Error::Invalid(
                "--json and --pcap cannot share standard output. Give --pcap a file.".into(),
            ));
        }
        let json = self.json.then_some((Listing::Json, standard));
        Ok([(Listing::Pcap, &**pcap)].into_iter().chain(json).collect())
    }
}

/// What two antennas' recordings say between them. They have to agree, but in format and length.
fn common(first: &Info, second: &Info) -> Result<Info> {
    let one = |what: &str, unit: &str, said: [Option<f64>; 2]| match said {
        [Some(ours), Some(theirs)] if ours != theirs => Err(Error::Invalid(format!(
            "the {what} of {} is {} {unit}, and that of {} is {} {unit}. Both antennas need the same.",
            first.name,
            ours / 1e6,
            second.name,
            theirs / 1e6
        ))),
        [ours, theirs] => Ok(ours.or(theirs)),
    };
    let mut info = first.clone();
    info.sample_rate = one(
        "sample rate",
        "MS/s",
        [first.sample_rate, second.sample_rate],
    )?;
    info.frequency = one("frequency", "MHz", [first.frequency, second.frequency])?;
    let lengths = first.samples.zip(second.samples);
    if let Some((ours, theirs)) = lengths.filter(|(ours, theirs)| ours != theirs) {
        say(format_args!(
            "warning: {} has {} samples and {} has {}, so the rest of the longer is left out",
            first.name,
            grouped(ours),
            second.name,
            grouped(theirs)
        ));
    }
    info.samples = lengths.map(|(ours, theirs)| ours.min(theirs));
    Ok(info)
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let (recording, running) = (&arguments.recording, &arguments.running);
    let (listings, paths): (Vec<_>, Vec<_>) = arguments.outputs()?.into_iter().unzip();
    let bandwidth = arguments.width.bandwidth;
    arguments.check_inputs()?;
    let input = recording.open(Some(bandwidth), None)?;
    let open = |path: &PathBuf| recording.open_like(path, None).map(|opened| opened.source);
    let (source, second) = (
        &input.source,
        arguments.second.as_ref().map(open).transpose()?,
    );
    let info = match &second {
        Some(second) => common(source.info(), second.info())?,
        None => source.info().clone(),
    };
    let sources: Vec<&Source> = std::iter::once(source).chain(&second).collect();
    let tuning = Tuning {
        bandwidth,
        sample_rate: info.sample_rate.unwrap_or(bandwidth),
        offset: recording.offset,
        swap_iq: arguments.swap_iq,
        frequency: info.frequency,
    };
    let mut reception = Reception::default();
    (reception.antennas, reception.csi) = (sources.len(), arguments.csi);
    reception.max_aggregate = arguments.max_aggregate;
    let options = running.options(dsp::Options::auto()).cores(arguments.cores);
    let receiver = wifi::receiver_for(reception, tuning, options, &listings)?;

    let (mut graph, mut replacing) = (Flowgraph::new(), false);
    let (feeds, block) = receiver.fed_by(&Vec::from_iter(
        sources.iter().copied().map(AnyHandle::from),
    ))?;
    let pipes = sources
        .iter()
        .filter(|it| it.info().samples.is_none())
        .count();
    for (port, feed) in feeds.into_iter().enumerate() {
        connect(&mut graph, (feed, 0), (block.clone(), port), pipes == 2)?;
    }
    for (port, path) in paths.iter().enumerate() {
        let sink = match info.samples {
            _ if is_standard(path) => blocks::standard_output(1)?,
            Some(_) => blocks::file_sink(1, path, Writing::Whole)?,
            // A live capture can be read while it grows.
            None => blocks::file_sink(1, path, Writing::Replace)?,
        };
        replacing |= sink.lock().would_replace();
        graph.connect_ports((block.clone(), port), ((&sink).into(), 0))?;
    }
    running.explain(&graph)?;

    let prints = paths.iter().any(|path| is_standard(path)) && io::stdout().is_terminal();
    let watch = Watch {
        bar: (!prints).then(|| source.progress().1),
        keep_old: sources.iter().all(|source| keeps_old(source, replacing)),
    };
    let status = watch.run(&graph, || Ok(source.progress().0));
    let summary = receiver.summary();
    if status.is_ok() || summary.stats.samples > 0 {
        say(summary);
    }
    input.conclude(status?)
}
