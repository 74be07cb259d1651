//! `sidecore wifi per`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use indicatif::ProgressBar;
use serde_json::json;
use sidecore_host::Setup;
use sidecore_host::wifi::Rate;

use super::Width;
use super::mode::ModeArguments;
use crate::cli::shared::{check_extension, hertz, is_standard, whole_file};
use crate::cli::supervise::catch_signals;
use crate::cli::{Placement, say, show};
use crate::radios::per::{Curve, Experiment, Sweep};
use crate::{Error, Result, radios};

/// The error rate by which 802.11 defines sensitivity.
const SENSITIVITY: f64 = 0.1;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(mut_arg("streams", |streams| streams.hide(true)))]
#[command(mut_arg("mcs", |mcs| mcs.help(
    "In place of --rate: one MCS of one stream, from 0 to 7. With --vht, from 0 to 9"
)))]
pub(in crate::cli) struct Arguments {
    /// The PNG file to write, or - for standard output [default: only print the table]
    #[arg(value_name = "OUT")]
    output: Option<PathBuf>,

    /// The rates to measure, such as 6,24,54 [default: all eight]
    #[arg(long, value_name = "MBPS", value_delimiter = ',', alias = "rates")]
    rate: Vec<f64>,

    #[command(flatten)]
    mode: ModeArguments,

    /// Bytes in each frame, with its FCS
    #[arg(long, value_name = "N", default_value_t = Experiment::default().length)]
    length: usize,

    /// Frames to send at each SNR
    #[arg(long, value_name = "N", default_value_t = Experiment::default().frames)]
    frames: u64,

    /// Go on to the next SNR once this many are lost
    #[arg(long, value_name = "N", default_value_t = Experiment::default().losses)]
    losses: u64,

    /// The first SNR: signal power over noise power in the channel [default: the rate's Shannon
    /// limit]
    #[arg(long, value_name = "DB")]
    from: Option<f64>,

    /// The last SNR [default: the first that loses nothing, or 40]
    #[arg(long, value_name = "DB")]
    to: Option<f64>,

    /// From one SNR to the next
    #[arg(long, value_name = "DB", default_value_t = 0.5)]
    step: f64,

    /// Measure at this one SNR
    #[arg(long, value_name = "DB", conflicts_with_all = ["from", "to", "step"])]
    snr: Option<f64>,

    /// The offset of carrier and clock. Frames are this much fast and slow in turn
    #[arg(long, value_name = "PPM", default_value_t = 0.0)]
    ppm: f64,

    /// The carrier that --ppm applies to
    #[arg(long, value_name = "HZ", value_parser = hertz, default_value = "5.8G")]
    frequency: f64,

    #[command(flatten)]
    width: Width,

    /// Multipath of this rms delay in nanoseconds, drawn anew for each frame. An office has 50
    #[arg(long, value_name = "NS", default_value_t = 0.0)]
    multipath: f64,

    /// The gain of the receiver's Q branch over that of I
    #[arg(long, value_name = "DB", default_value_t = 0.0)]
    iq_gain: f64,

    /// The error in the angle between them
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0)]
    iq_phase: f64,

    /// The same seed gives the same frames, echoes and noise
    #[arg(long, value_name = "N", default_value_t = Experiment::default().seed)]
    seed: u64,

    /// Print a line of JSON for each rate, in place of the table
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    placement: Placement,
}

impl Arguments {
    fn experiment(&self) -> Experiment {
        Experiment {
            length: self.length,
            frames: self.frames,
            losses: self.losses,
            ppm: self.ppm,
            frequency: self.frequency,
            bandwidth: self.width.bandwidth,
            rms_delay: self.multipath / 1e9,
            iq_gain_db: self.iq_gain,
            iq_phase_deg: self.iq_phase,
            seed: self.seed,
        }
    }

    fn sweep(&self) -> Result<Sweep> {
        let sweep = Sweep {
            from: self.snr.or(self.from),
            to: self.snr.or(self.to),
            step: self.step,
        };
        sweep.check().map(|()| sweep)
    }

    fn rates(&self) -> Result<Vec<Rate>> {
        if let Some(rate) = self.mode.rate(self.width.bandwidth)? {
            return Ok(vec![rate]);
        }
        let named = (self.rate.iter()).map(|mbps| Rate::from_mbps(*mbps, self.width.bandwidth));
        let named = named.collect::<Result<Vec<_>, _>>()?;
        let is_wanted = |rate: &Rate| named.is_empty() || named.contains(rate);
        Ok(Rate::ALL.into_iter().filter(is_wanted).collect())
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let (experiment, Placement { backend, firmware }) =
        (arguments.experiment(), &arguments.placement);
    let bench = experiment.on(Setup::from(*backend).firmware(firmware.clone()))?;
    let (sweep, rates) = (arguments.sweep()?, arguments.rates()?);
    rates.iter().try_for_each(|rate| bench.check(*rate))?;
    let output = arguments.output.as_deref();
    let open = |path| check_extension(path, "png").and_then(|()| whole_file(path));
    let file = output.map(open).transpose()?;
    let print = |text: String| match output.is_some_and(is_standard) {
        true => {
            say(text);
            Ok(())
        }
        false => show(text),
    };

    let status = catch_signals().map_err(Error::system("catch signals"))?;
    let interrupted = || status.load(Ordering::Relaxed) as u8;
    if !arguments.json {
        print(experiment.to_string())?;
    }
    let mut curves = Vec::new();
    for rate in rates {
        let (spinner, mbps) = (ProgressBar::new_spinner(), rate.mbps(experiment.bandwidth));
        let curve = bench.curve(rate, sweep, |point| {
            let (snr, lost, frames) = (point.snr_db, point.lost, point.frames);
            spinner.set_message(format!(
                "{mbps:.1} Mb/s at {snr} dB: {lost} of {frames} lost"
            ));
            match interrupted() {
                0 => Ok(()),
                _ => Err(Error::Run("interrupted".into())),
            }
        });
        spinner.finish_and_clear();
        if interrupted() != 0 {
            say("interrupted");
            return Ok(interrupted());
        }
        let curve = curve?;
        print(if arguments.json {
            line(&curve)
        } else {
            table(&curve)
        })?;
        curves.push(curve);
    }
    if let Some(file) = file {
        radios::save(experiment.png(&curves)?, &file)?;
    }
    Ok(0)
}

fn table(curve: &Curve) -> String {
    let mut text = match curve.rate.mcs() {
        Some(_) => format!("\n{}", curve.rate),
        None => format!("\n{}", curve.name()),
    };
    if let Some(snr) = curve.threshold(SENSITIVITY) {
        text += &format!(": 10% lost at {snr:.1} dB");
    }
    text += "\n  SNR, dB    frames      lost       PER";
    for point in &curve.points {
        let (snr, frames, lost) = (point.snr_db, point.frames, point.lost);
        let percent = 100.0 * point.per();
        text += &format!("\n{snr:9.2} {frames:9} {lost:9} {percent:8.3}%");
    }
    text
}

fn line(curve: &Curve) -> String {
    let points = (curve.points.iter())
        .map(|x| json!({"snr_db": x.snr_db, "frames": x.frames, "lost": x.lost, "per": x.per()}));
    let sensitivity = (curve.threshold(SENSITIVITY)).map(|snr| (snr * 100.0).round() / 100.0);
    json!({
        "rate_mbps": curve.mbps,
        "format": curve.rate.format().name(),
        "mcs": curve.rate.mcs(),
        "sensitivity_db": sensitivity,
        "points": points.collect::<Vec<_>>(),
    })
    .to_string()
}
