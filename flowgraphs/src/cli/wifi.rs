//! `sidecore wifi`.

mod per;
mod rx;
mod tx;

use super::shared::hertz;
use crate::Result;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Receive the frames in a recording, or from a radio
    Rx(rx::Arguments),
    /// Transmit the frames of a capture file into a recording, or with a radio
    Tx(tx::Arguments),
    /// Plot packet error rate against SNR, in a simulated channel
    Per(per::Arguments),
}

#[derive(clap::Args)]
struct Width {
    /// The channel's width: 20M, or for 802.11p 10M or 5M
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
    }
}

/// Whether `path` is named as a capture of frames.
fn is_capture(path: &std::path::Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["pcap", "pcapng", "cap"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}
