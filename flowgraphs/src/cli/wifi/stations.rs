//! The arguments of the commands that run stations.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use super::mode::ModeArguments;
use super::{Width, check_capture, is_capture};
use crate::cli::shared::{is_standard, refuse_terminal, time};
use crate::cli::{say, show};
use crate::wifi::medium::{Air, Recorder};
use crate::wifi::station::{Address, Settings};
use crate::wifi::{Rate, Tuning};
use crate::{Error, Result, recording};

/// The amplifiers' backoff in full duplex, where their distortion matters.
const DUPLEX_BACKOFF: f64 = 7.0;

#[derive(clap::Args)]
#[command(next_help_heading = "Every station")]
pub(super) struct Mac {
    /// The speed of data frames [default: 802.11a's fastest, which is 54 from 20 MHz on]
    #[arg(long, value_name = "MBPS")]
    rate: Option<f64>,

    #[command(flatten)]
    mode: ModeArguments,

    #[command(flatten)]
    width: Width,

    /// With --mcs: send up to so many waiting frames as one A-MPDU, from 1 to 64
    #[arg(long, value_name = "N", default_value_t = 1)]
    aggregate: usize,

    /// 1 or 2 [default: one for each stream]
    #[arg(long, value_name = "N")]
    antennas: Option<usize>,

    /// Send an RTS before each frame, or with BYTES before each that is longer
    #[arg(long, value_name = "BYTES", num_args = 0..=1, default_missing_value = "0")]
    rts: Option<usize>,

    /// How often a frame is tried
    #[arg(long, value_name = "N", default_value_t = 7)]
    attempts: u32,

    /// The radio's own delay, from a sample's arrival until one that depends on it can leave
    /// [default: 2us, or 1ms with --radio]
    #[arg(long, value_name = "TIME", value_parser = time)]
    delay: Option<f64>,

    /// The wait before a reply, such as 1.2ms for a slow radio [default: the standard's]
    #[arg(long, value_name = "TIME", value_parser = time)]
    sifs: Option<f64>,

    /// A step of backoff [default: the standard's, or the shortest that the delay allows]
    #[arg(long, value_name = "TIME", value_parser = time)]
    slot: Option<f64>,

    /// Neither send ACKs nor wait for them
    #[arg(long, conflicts_with_all = ["rts", "attempts"])]
    no_ack: bool,

    /// Cancel the station's own signal, and send while receiving
    #[arg(long)]
    pub(super) full_duplex: bool,

    /// The same seed gives the same backoff, echoes and noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u32,
}

impl Mac {
    /// Says what the delay will do. That is `usual` unless one was given.
    pub(super) fn settings(&self, usual: Option<f64>) -> Result<(Settings, Rate)> {
        let mut settings = Settings::new(Address::numbered(1));
        settings.bandwidth = self.width.bandwidth;
        settings.delay = self.delay.or(usual).unwrap_or(settings.delay);
        (settings.sifs, settings.slot) = (self.sifs, self.slot);
        (settings.acknowledges, settings.full_duplex) = (!self.no_ack, self.full_duplex);
        (settings.rts_threshold, settings.attempts) = (self.rts, self.attempts);
        settings.seed = self.seed;
        let mode = self.mode.rate(settings.bandwidth)?;
        settings.newer = mode.is_some();
        settings.antennas = (self.antennas).unwrap_or(mode.map_or(1, Rate::streams));
        settings.set_aggregate(self.aggregate);
        if self.aggregate > 1 && mode.is_none() {
            return Err(Error::Invalid(
                "802.11a has no aggregates. Give --aggregate a mode, as in --mcs 7.".into(),
            ));
        }
        settings.program()?;
        let rate = (self.rate).map(|mbps| Rate::from_mbps(mbps, settings.bandwidth));
        let rate = mode.or(rate.transpose()?).unwrap_or(Rate::ALL[7]);
        settings.check_rate(rate)?;
        warn(settings.warnings()?);
        Ok((settings, rate))
    }
}

pub(super) fn warn(warnings: Vec<String>) {
    (warnings.into_iter()).for_each(|warning| say(format_args!("warning: {warning}")));
}

#[derive(clap::Args)]
#[command(next_help_heading = "The simulated medium")]
#[group(id = "medium", multiple = true)]
pub(super) struct Simulated {
    /// Between two stations. The SNR is 110 dB less this
    #[arg(long, value_name = "DB", default_value_t = Air::default().loss_db)]
    path_loss: f64,

    /// The way between two stations, which light takes 1 µs for each 300 m of
    #[arg(long, value_name = "METRES", value_parser = metres, default_value_t = 0.0)]
    distance: f64,

    /// Multipath of this rms delay in nanoseconds, drawn once for each pair. An office has 50
    #[arg(long, value_name = "NS", default_value_t = 0.0)]
    multipath: f64,

    /// The chance that a station loses any one frame, or MPDU of an aggregate, such as 0.1
    #[arg(long, value_name = "P", default_value_t = 0.0)]
    frame_loss: f64,

    /// Each station's carrier is off by up to this
    #[arg(long, value_name = "PPM", default_value_t = Air::default().ppm)]
    ppm: f64,

    /// How far above its noise a full-duplex station hears itself
    #[arg(long, value_name = "DB", default_value_t = Air::default().self_interference_db)]
    #[arg(requires = "full_duplex")]
    self_interference: f64,

    /// How far below its limit each amplifier runs [default: 7 in full duplex, else it is linear]
    #[arg(long, value_name = "DB")]
    amplifier: Option<f64>,

    /// Record the air's samples, as SigMF, WAV or raw by the file's name. Give it twice for two
    /// antennas
    #[arg(long, value_name = "FILE")]
    record: Vec<PathBuf>,

    /// Write the good frames on the air as pcap with radiotap headers
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

impl Simulated {
    pub(super) fn air(&self, settings: &Settings, frequency: Option<f64>) -> Result<Air> {
        let mut air = Air::default();
        (air.loss_db, air.delay) = (self.path_loss, self.distance / 299_792_458.0);
        (air.rms_delay, air.frame_loss) = (self.multipath / 1e9, self.frame_loss);
        (air.ppm, air.frequency) = (self.ppm, frequency.unwrap_or(air.frequency));
        air.self_interference_db = self.self_interference;
        air.backoff_db = (self.amplifier).or(settings.full_duplex.then_some(DUPLEX_BACKOFF));
        air.seed = settings.seed.into();
        air.check().map(|()| air)
    }

    /// Prints a report: on standard error, if a file goes to standard output.
    pub(super) fn print(&self, report: impl Display) -> Result<()> {
        if !self.files().any(|path| is_standard(&path)) {
            return show(report);
        }
        say(report);
        Ok(())
    }

    /// Those that it writes.
    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let samples = self.record.iter().flat_map(|path| recording::files(path));
        samples.chain(self.pcap.clone())
    }

    /// What records the air, if that was asked for.
    pub(super) fn recorder(&self, settings: &Settings, air: &Air) -> Result<Option<Recorder>> {
        let mut samples: Vec<_> = self.record.iter().map(PathBuf::as_path).collect();
        let frames = (self.pcap.as_deref()).or_else(|| samples.pop_if(|last| is_capture(last)));
        let places: Vec<_> = self.files().map(|path| place(&path)).collect();
        let is_shared = (1..places.len()).any(|last| places[..last].contains(&places[last]));
        if is_shared || samples.iter().any(|path| is_capture(path)) {
            return Err(Error::Invalid(
                "--record takes the samples, and --pcap the frames. Give each --record a name of its \
                 own, such as air.sigmf-meta."
                    .into(),
            ));
        }
        (samples.iter().chain(&frames)).try_for_each(|path| refuse_terminal(path, io::stdout()))?;
        frames.map_or(Ok(()), check_capture)?;
        let mut tuning = Tuning::new(settings.bandwidth);
        tuning.frequency = Some(air.frequency);
        let recorder = || Recorder::for_air(settings.air()?, &samples, frames, tuning);
        (!places.is_empty()).then(recorder).transpose()
    }

    /// Whether a file that is there would be replaced.
    pub(super) fn would_replace(&self) -> bool {
        self.files().any(|path| path.is_file())
    }
}

/// Where a file is or will be, however `path` spells that.
fn place(path: &Path) -> PathBuf {
    let in_folder = || {
        let folder = Path::new(".").join(path.parent()?).canonicalize().ok()?;
        Some(folder.join(path.file_name()?))
    };
    (path.canonicalize().ok().or_else(in_folder)).unwrap_or_else(|| path.into())
}

fn metres(text: &str) -> Result<f64, &'static str> {
    let metres = text.parse().ok().filter(|it| (0.0..=250e3).contains(it));
    metres.ok_or("give metres, from 0 to 250000")
}

/// Counts as the keys of an object.
pub(super) fn object(counts: impl IntoIterator<Item = (String, u64)>) -> Map<String, Value> {
    (counts.into_iter().map(|(name, count)| (name, count.into()))).collect()
}
