//! `sidecore wifi rx`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::{Width, check_capture};
use crate::blocks::{self, Writing};
use crate::cli::say;
use crate::cli::shared::{Recording, Running, is_standard, refuse_same, refuse_terminal};
use crate::cli::supervise::{Watch, keeps_old};
use crate::wifi::{self, Listing, Tuning};
use crate::{Error, Flowgraph, Result, dsp};

#[derive(clap::Args)]
#[command(mut_arg("sample_rate", |rate| rate.help(
    "Samples per second of IN, such as 25M [default: what the file says, else the bandwidth]"
)))]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    recording: Recording,

    /// Write the frames as pcap with radiotap headers: to a file, a named pipe, or - for standard
    /// output
    #[arg(long, value_name = "OUT")]
    pcap: Option<PathBuf>,

    /// Print a line of JSON for each frame
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    width: Width,

    /// IN has I and Q in each other's place
    #[arg(long)]
    swap_iq: bool,

    #[command(flatten)]
    running: Running,
}

impl Arguments {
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
        refuse_same(&self.recording.input, pcap, "the recording")?;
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

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let (recording, running) = (&arguments.recording, &arguments.running);
    let (listings, paths): (Vec<_>, Vec<_>) = arguments.outputs()?.into_iter().unzip();
    let bandwidth = arguments.width.bandwidth;
    let input = recording.open(Some(bandwidth), None)?;
    let (source, info) = (&input.source, input.source.info());
    let tuning = Tuning {
        bandwidth,
        sample_rate: info.sample_rate.unwrap_or(bandwidth),
        offset: recording.offset,
        swap_iq: arguments.swap_iq,
        frequency: info.frequency,
    };
    let receiver = wifi::receiver_with(tuning, running.options(dsp::Options::auto()), &listings)?;

    let (mut graph, mut replacing) = (Flowgraph::new(), false);
    graph.connect(source, &receiver)?;
    for (port, path) in paths.iter().enumerate() {
        let sink = match info.samples {
            _ if is_standard(path) => blocks::standard_output(1)?,
            Some(_) => blocks::file_sink(1, path, Writing::Whole)?,
            // A live capture can be read while it grows.
            None => blocks::file_sink(1, path, Writing::Replace)?,
        };
        replacing |= sink.lock().would_replace();
        graph.connect_ports(((&receiver).into(), port), ((&sink).into(), 0))?;
    }
    running.explain(&graph)?;

    let prints = paths.iter().any(|path| is_standard(path)) && io::stdout().is_terminal();
    let watch = Watch {
        bar: (!prints).then(|| source.progress().1),
        keep_old: keeps_old(source, replacing),
    };
    let status = watch.run(&graph, || Ok(source.progress().0));
    let summary = receiver.summary();
    if status.is_ok() || summary.stats.samples > 0 {
        say(summary);
    }
    input.conclude(status?)
}
