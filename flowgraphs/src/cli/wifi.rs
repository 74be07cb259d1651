//! `sidecore wifi`.

mod link;
mod mode;
mod per;
mod rx;
mod simulate;
mod stations;
mod tx;

use super::shared::hertz;
use crate::{AnyHandle, Error, Flowgraph, Result, wifi};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Receive the frames in a recording, or from a radio
    Rx(rx::Arguments),
    /// Transmit the frames of a capture file into a recording, or with a radio
    Tx(tx::Arguments),
    /// Plot packet error rate against SNR, in a simulated channel
    Per(per::Arguments),
    /// Carry a network interface's packets, over a radio or a simulated medium
    Link(link::Arguments),
    /// Run saturated senders and a receiver in a simulated medium, and count what gets through
    Simulate(simulate::Arguments),
}

#[derive(clap::Args)]
struct Width {
    /// The channel's width: 20M, 40M or 80M, or for 802.11p 10M or 5M
    #[arg(long, value_name = "HZ", default_value = "20M", value_parser = bandwidth)]
    bandwidth: f64,
}

/// Takes a small number for megahertz.
fn bandwidth(text: &str) -> Result<f64, &'static str> {
    hertz(text).map(|width| if width < 1e3 { width * 1e6 } else { width })
}

pub(super) fn run(command: &Command) -> Result<u8> {
    match command {
        Command::Rx(arguments) => rx::run(arguments),
        Command::Tx(arguments) => tx::run(arguments),
        Command::Per(arguments) => per::run(arguments),
        Command::Link(arguments) => link::run(arguments),
        Command::Simulate(arguments) => simulate::run(arguments),
    }
}

/// Connects one antenna's stream, with [slack](wifi::slack) if it `is_one_of_two_pipes`.
fn connect(
    graph: &mut Flowgraph,
    mut from: (AnyHandle, usize),
    to: (AnyHandle, usize),
    is_one_of_two_pipes: bool,
) -> Result<()> {
    if let Some(item) = from.0.output(from.1).filter(|_| is_one_of_two_pipes) {
        let slack = AnyHandle::from(&wifi::slack(item));
        graph.connect_ports(from, (slack.clone(), 0))?;
        from = (slack, 0);
    }
    graph.connect_ports(from, to).map(drop)
}

/// Refuses to write a capture over a file that is named as something else.
fn check_capture(pcap: &std::path::Path) -> Result<()> {
    match pcap.is_file() && pcap.extension().is_some() && !is_capture(pcap) {
        true => Err(Error::Invalid(format!(
            "{}: this file is not named as a capture, and would be lost. Give --pcap a .pcap file.",
            pcap.display()
        ))),
        false => Ok(()),
    }
}

/// Whether `path` is named as a capture of frames.
fn is_capture(path: &std::path::Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["pcap", "pcapng", "cap"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}
