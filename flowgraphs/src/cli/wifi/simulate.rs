//! `sidecore wifi simulate`.

use std::sync::atomic::Ordering;

use indicatif::ProgressBar;
use serde_json::{Value, json};
use sidecore_host::Setup;

use super::stations::{Mac, Simulated, object, warn};
use crate::cli::shared::seconds;
use crate::cli::supervise::catch_signals;
use crate::cli::{Placement, say};
use crate::radios::saturation::{Flow, Saturation, Scenario};
use crate::wifi::station::{Note, Outcome, Purpose};
use crate::{Error, Result};

/// The seconds that are simulated between two looks at the signals.
const ROUND: f64 = 1e-3;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(in crate::cli) struct Arguments {
    /// The senders, each of which always has a frame for the one receiver
    #[arg(long, value_name = "N", default_value_t = Scenario::default().senders)]
    stations: usize,

    /// Bytes of payload in each frame. Its header and FCS add 28, or 30 with --aggregate
    #[arg(long, value_name = "BYTES", default_value_t = Scenario::default().length)]
    length: usize,

    /// The time to simulate
    #[arg(long, value_name = "S", value_parser = seconds, default_value_t = 1.0)]
    seconds: f64,

    /// The receiver always has a frame too, for each sender in turn. --full-duplex implies this
    #[arg(long)]
    two_way: bool,

    /// The senders cannot hear each other
    #[arg(long)]
    hidden: bool,

    /// Print one object of JSON, in place of the table
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    placement: Placement,

    #[command(flatten)]
    mac: Mac,

    #[command(flatten)]
    medium: Simulated,
}

impl Arguments {
    fn scenario(&self) -> Result<Scenario> {
        let mut scenario = Scenario::default();
        (scenario.settings, scenario.rate) = self.mac.settings(None)?;
        (scenario.senders, scenario.length) = (self.stations, self.length);
        (scenario.two_way, scenario.hidden) = (self.two_way || self.mac.full_duplex, self.hidden);
        scenario.air = self.medium.air(&scenario.settings, None)?;
        Ok(scenario)
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    let (scenario, Placement { backend, firmware }) = (arguments.scenario()?, &arguments.placement);
    let mut run = Saturation::start(&scenario, &Setup::from(*backend).firmware(firmware.clone()))?;
    let medium = &arguments.medium;
    if let Some(recorder) = medium.recorder(&scenario.settings, &scenario.air)? {
        run.medium().record(recorder);
    }

    let status = catch_signals().map_err(Error::system("catch signals"))?;
    let interrupted = || status.load(Ordering::Relaxed) as u8;
    let bar = ProgressBar::new((arguments.seconds / ROUND).ceil() as u64);
    while run.medium().seconds() < arguments.seconds && interrupted() == 0 {
        let next = run.medium().seconds() + ROUND;
        run.run_until(next.min(arguments.seconds))?;
        bar.inc(1);
    }
    bar.finish_and_clear();
    match interrupted() {
        0 => warn(run.medium().finish()?),
        _ if medium.would_replace() => say("interrupted: the files are as they were"),
        _ => {
            warn(run.medium().finish()?);
            say("interrupted");
        }
    }

    let report = report(&scenario, &mut run);
    let text = match arguments.json {
        true => report.to_string(),
        false => table(&report),
    };
    medium.print(text)?;
    Ok(interrupted())
}

/// The figures that are given for each station and for all, and their headings.
const COLUMNS: [(&str, &str); 5] = [
    ("delivered", "delivered"),
    ("attempts", "attempts"),
    ("collisions", "collisions"),
    ("retries", "retries"),
    ("given_up", "given up"),
];

fn figures(scenario: &Scenario, flow: &Flow) -> [(&'static str, u64); 7] {
    let counts = &flow.counts;
    let failures = counts.noted(Note::NoAck) + counts.noted(Note::NoCts);
    let given_up = counts.outcome(Outcome::GivenUp);
    let sent = counts.bursts(Purpose::Data) + counts.bursts(Purpose::BlockAckRequest);
    // An aggregate is one attempt, of which any MPDUs may be tried again.
    let (attempts, retries) = match scenario.settings.aggregate {
        1 => (counts.done() - given_up + failures, failures - given_up),
        _ => (sent + counts.noted(Note::NoCts), counts.retries()),
    };
    [
        ("delivered", flow.delivered),
        ("attempts", attempts),
        ("collisions", flow.collisions),
        ("retries", retries),
        ("given_up", given_up),
        ("out_of_order", flow.out_of_order),
        ("late_replies", counts.noted(Note::LateReply)),
    ]
}

fn report(scenario: &Scenario, run: &mut Saturation) -> Value {
    let seconds = run.medium().seconds();
    let summary = |figures: [(&str, u64); 7]| {
        let mut summary = object(figures.map(|(name, count)| (name.into(), count)));
        let mbps = (run.mbps(figures[0].1) * 1e3).round() / 1e3;
        summary.insert("throughput_mbps".into(), mbps.into());
        summary
    };
    let mut totals = figures(scenario, &Flow::default());
    let each = run.flows().map(|(address, flow)| {
        (totals.iter_mut().zip(figures(scenario, flow))).for_each(|(total, own)| total.1 += own.1);
        let mut station = summary(figures(scenario, flow));
        station.insert("address".into(), address.to_string().into());
        station.insert("counts".into(), object(flow.counts.named()).into());
        station
    });
    let each: Vec<_> = each.collect();
    let mut report = json!({
        "stations": scenario.senders,
        "rate_mbps": scenario.rate.mbps(scenario.settings.bandwidth),
        "format": scenario.rate.format().name(),
        "mcs": scenario.rate.mcs(),
        "streams": scenario.rate.streams(),
        "aggregate": scenario.settings.aggregate,
        "length": scenario.length,
        "seconds": seconds,
        "per_station": each,
    });
    for (name, total) in summary(totals) {
        report[name] = total;
    }
    report
}

fn table(report: &Value) -> String {
    let number = |value: &Value| value.as_f64().unwrap_or(0.0);
    let row = |name: &str, figures: &Value| {
        let counts = COLUMNS.map(|(key, _)| format!("{:>11}", number(&figures[key])));
        format!(
            "\n{name:<17}{:>10.2}{}",
            number(&figures["throughput_mbps"]),
            counts.concat()
        )
    };
    let mut text = format!(
        "{} simulated seconds of {}-byte payloads at {} Mb/s\n\n{:<17}{:>10}{}",
        (number(&report["seconds"]) * 1e4).round() / 1e4,
        report["length"],
        (number(&report["rate_mbps"]) * 100.0).round() / 100.0,
        "sender",
        "Mb/s",
        COLUMNS
            .map(|(_, heading)| format!("{heading:>11}"))
            .concat()
    );
    let stations = report["per_station"].as_array().into_iter().flatten();
    for (index, station) in stations.enumerate() {
        if index > 0 || number(&station["attempts"]) > 0.0 {
            text += &row(station["address"].as_str().unwrap_or_default(), station);
        }
    }
    text += &row("all", report);
    for (key, what) in [
        ("out_of_order", "Frames that arrived twice or out of turn"),
        ("late_replies", "Late replies, which were not sent"),
    ] {
        if number(&report[key]) > 0.0 {
            text += &format!("\n\n{what}: {}", report[key]);
        }
    }
    text
}
