//! `sidecore wifi link`.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use sidecore_host::{Processor, Setup};
use signal_hook::consts::SIGHUP;

use super::stations::{Mac, Simulated, object, warn};
use crate::cli::radio::{self, FrontEnd};
use crate::cli::shared::{hertz, seconds, time};
use crate::cli::supervise::catch_signals;
use crate::cli::{Placement, say};
use crate::soapy::{self, Number};
use crate::wifi::link::{self, Bridge, Tap, Transceiver};
use crate::wifi::medium::Medium;
use crate::wifi::station::{Address, Station};
use crate::{Error, Latency, Result};

/// What a radio behind USB or Ethernet is taken to need.
const RADIO_DELAY: f64 = 1e-3;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(in crate::cli) struct Arguments {
    /// The TAP devices to make or to open: one with --radio, or several to join by a simulated medium
    #[arg(value_name = "TAP", required = true)]
    taps: Vec<String>,

    /// A SoapySDR radio that transmits at given times: soapy: for the only one, or such as
    /// soapy:driver=uhd
    #[arg(long, value_name = "RADIO", conflicts_with = "medium")]
    radio: Option<String>,

    /// The channel's centre, such as 5.9G
    #[arg(long, value_name = "HZ", value_parser = hertz)]
    frequency: Option<f64>,

    #[command(flatten)]
    front_end: FrontEnd,

    /// The radio's gain in decibels when it transmits. --gain is the one when it receives
    #[arg(long, value_name = "DB", value_parser = radio::gain, requires = "radio")]
    tx_gain: Option<radio::Gain>,

    /// The connector that it transmits on. --antenna is the one that it receives on
    #[arg(long, value_name = "NAME", requires = "radio")]
    tx_antenna: Option<String>,

    /// How long after a burst's stated time the radio would hear it. Bursts go that much earlier
    #[arg(long, value_name = "TIME", value_parser = time, requires = "radio")]
    advance: Option<f64>,

    /// The devices' addresses, with commas [default: what Linux gives them]
    #[arg(long, value_name = "MAC", value_delimiter = ',')]
    address: Vec<Address>,

    /// End after so many seconds [default: at Ctrl-C]
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds: Option<f64>,

    /// At the end, print a line of JSON with each station's counts
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    placement: Placement,

    /// normal, or low: both sides spin, so that replies are sooner
    #[arg(long, value_name = "L", default_value = "normal")]
    latency: Latency,

    #[command(flatten)]
    mac: Mac,

    #[command(flatten)]
    medium: Simulated,
}

impl Arguments {
    fn check(&self) -> Result<()> {
        let mistake = match (&self.radio, self.taps.len()) {
            (Some(_), 2..) => "a radio is one station, so name one TAP device",
            (None, 1) => {
                "one station has nobody to talk to. Name a second TAP device, or add --radio soapy:"
            }
            (_, count) if ![0, count].contains(&self.address.len()) => {
                "--address needs one address for each TAP device"
            }
            _ if self.address.iter().any(|address| address.is_group()) => {
                "--address has a group's address: a station's first byte is even"
            }
            (Some(_), _) if self.frequency.is_none() => {
                "a radio needs a frequency. Add it, as in --frequency 5.9G."
            }
            (Some(_), _) => return Ok(()),
            (None, _) => return self.front_end.refuse("the simulated medium"),
        };
        Err(Error::Invalid(mistake.into()))
    }

    fn transceiver(&self, name: &str, bandwidth: f64, frequency: f64) -> Result<Transceiver> {
        let device = radio::named(Path::new(name)).unwrap_or(name);
        let (source, sink) = (soapy::source(device)?, soapy::sink(device)?);
        let sending = FrontEnd {
            gain: self.tx_gain.clone(),
            antenna: self.tx_antenna.clone(),
        };
        for (front_end, radio) in [(&self.front_end, source.radio()), (&sending, sink.radio())] {
            let actual = front_end.tune(radio, Some(bandwidth), frequency)?;
            if actual != bandwidth {
                let [rate, actual] = [bandwidth, actual].map(|rate| Number::SampleRate.show(rate));
                return Err(Error::Invalid(format!(
                    "{} makes {actual} of {rate}, and a station needs its channel's own rate",
                    radio.device().label()
                )));
            }
        }
        Transceiver::start(
            source.radio().device(),
            bandwidth,
            self.advance.unwrap_or(0.0),
        )
    }

    fn report(&self, station: &Station, bridge: &Bridge, troubles: &[(&str, u64)]) -> Result<()> {
        let (traffic, tap, mut counts) = (bridge.traffic(), bridge.tap(), Vec::new());
        let own = [
            ("packets_out", traffic.packets_out),
            ("packets_in", traffic.packets_in),
            ("unsendable", traffic.unsendable),
            ("not_ethernet", traffic.not_ethernet),
            ("undelivered", traffic.undelivered),
        ];
        counts.extend(own.map(|(name, count)| (name.to_string(), count)));
        counts.extend(station.counts().named());
        for &(name, count) in troubles {
            match counts.iter_mut().find(|(known, _)| known == name) {
                Some((_, total)) => *total += count,
                None => counts.push((name.into(), count)),
            }
        }
        if self.json {
            let mut line = object(counts);
            line.insert("device".into(), tap.name().into());
            line.insert("address".into(), tap.address().to_string().into());
            return self.medium.print(serde_json::Value::from(line));
        }
        let shown = counts
            .iter()
            .enumerate()
            .filter(|(place, (_, count))| *place < 2 || *count > 0);
        let each = shown.map(|(_, (name, count))| format!("{} {count}", name.replace('_', " ")));
        say(format_args!(
            "{}: {}",
            tap.name(),
            each.collect::<Vec<_>>().join(", ")
        ));
        Ok(())
    }
}

/// Has a terminal that closes end the link as Ctrl-C does, unless `nohup` has said to ignore that.
/// The signal may come twice, from the shell and from the kernel.
fn catch_hangup(status: Arc<AtomicUsize>) -> std::io::Result<Arc<AtomicUsize>> {
    let own = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = own.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    if ignored.unwrap_or(0) >> (SIGHUP - 1) & 1 == 0 {
        signal_hook::flag::register_usize(SIGHUP, status.clone(), 128 + SIGHUP as usize)?;
    }
    Ok(status)
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    arguments.check()?;
    let usual = arguments.radio.as_ref().map(|_| RADIO_DELAY);
    let (mut settings, rate) = arguments.mac.settings(usual)?;
    if arguments.radio.is_some() {
        Transceiver::check(&settings)?;
    }
    let Placement { backend, firmware } = &arguments.placement;
    let setup = (Setup::from(*backend).firmware(firmware.clone())).latency(arguments.latency);
    let air = arguments.medium.air(&settings, arguments.frequency)?;
    let recorder = arguments.medium.recorder(&settings, &air)?;
    let (mut stations, mut bridges) = (Vec::new(), Vec::new());
    for (index, name) in arguments.taps.iter().enumerate() {
        let tap = Tap::open(name, arguments.address.get(index).copied())?;
        settings.address = tap.address();
        stations.push(Station::open(&Processor::open(setup.clone())?, &settings)?);
        bridges.push(Bridge::new(tap, rate));
    }

    let status = catch_signals().and_then(catch_hangup);
    let status = status.map_err(Error::system("catch signals"))?;
    let interrupted = || status.load(Ordering::Relaxed) as u8;
    let ready = |bridges: &[Bridge], over: &str| {
        for tap in bridges.iter().map(Bridge::tap) {
            say(format_args!(
                "{} is station {}, on {over}",
                tap.name(),
                tap.address()
            ));
        }
        let (start, limit) = (Instant::now(), arguments.seconds.unwrap_or(f64::INFINITY));
        move || interrupted() == 0 && start.elapsed().as_secs_f64() < limit
    };
    let (mut troubles, bandwidth) = (Vec::new(), settings.bandwidth);
    let outcome = if let Some(name) = &arguments.radio {
        let mut radio = arguments.transceiver(name, bandwidth, air.frequency)?;
        let goes_on = ready(&bridges, "the radio");
        let outcome = link::over_radio(&mut radio, &mut stations[0], &mut bridges[0], goes_on);
        troubles.extend(radio.troubles());
        troubles.push(("clipped", radio.clipped()));
        if let count @ 1.. = radio.clipped() {
            warn(vec![format!(
                "{count} of the radio's samples clipped. Lower --gain."
            )]);
        }
        outcome
    } else {
        let mut medium = Medium::new(&stations, &air)?;
        if let Some(recorder) = recorder {
            medium.record(recorder);
        }
        let goes_on = ready(&bridges, "a simulated medium");
        let outcome = link::over_medium(&mut medium, &mut stations, &mut bridges, goes_on);
        // What was on the air is worth keeping, whatever has become of a device.
        let finished = medium.finish().map(warn);
        outcome.and(finished)
    };
    for (station, bridge) in stations.iter().zip(&bridges) {
        arguments.report(station, bridge, &troubles)?;
    }
    outcome.map(|()| interrupted())
}
