//! The `sidecore` command.

mod conform;
mod doctor;
mod filter;
mod fm;
mod profile;
mod radio;
mod run;
mod schedule;
mod shared;
mod spectrum;
mod supervise;
mod wifi;

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use clap::{Parser, Subcommand};

use crate::{Backend, Error, Result};

/// Software radio for boards that have a DSP beside the CPU.
#[derive(Parser)]
#[command(name = "sidecore", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Filter a recording or a radio's signal with a fixed-point FIR filter in the firmware
    Filter(filter::Arguments),
    /// Receive an FM station from a recording or a radio, into a WAV file or a loudspeaker
    Fm(fm::Arguments),
    /// Draw a recording's or a radio's spectrum and waterfall as a PNG file
    Spectrum(spectrum::Arguments),
    /// Receive and transmit 802.11a/g/p/n/ac
    #[command(subcommand)]
    Wifi(wifi::Command),
    /// Run a GNU Radio Companion file
    Run(run::Arguments),
    /// Lay a program out over cores, and predict its latency, headroom and load
    Schedule(schedule::Arguments),
    /// Show the cores, images, instruction sets and radios here, test them, and say what is missing
    Doctor(Placement),
    /// Check that a firmware image keeps the protocol and gives the CPU's bits
    Conform(conform::Arguments),
    /// Measure every atom, FIFO operation and transfer on a back end, and store the table
    Profile(profile::Arguments),
}

#[derive(clap::Args)]
struct Placement {
    /// Where the firmware runs: cpu, process, qemu, remoteproc, or auto, which follows
    /// SIDECORE_BACKEND
    #[arg(long, value_name = "B", default_value_t = Backend::Auto)]
    backend: Backend,

    /// A stock image's name or any image's path, in place of the back end's usual one
    #[arg(long, value_name = "IMAGE")]
    firmware: Option<PathBuf>,
}

/// What a shell reports for a process that SIGPIPE ended.
const READER_LEFT: u8 = 141;

/// Runs the command with `arguments`, which leave out its name, and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let parsed =
        match Arguments::try_parse_from(std::iter::once("sidecore".into()).chain(arguments)) {
            Ok(parsed) => parsed,
            Err(error) => {
                let _ = error.print();
                return error.exit_code() as u8;
            }
        };
    let result = match parsed.command {
        Command::Filter(arguments) => filter::run(&arguments),
        Command::Fm(arguments) => fm::run(&arguments),
        Command::Spectrum(arguments) => spectrum::run(&arguments),
        Command::Wifi(command) => wifi::run(&command),
        Command::Run(arguments) => run::run(&arguments),
        Command::Schedule(arguments) => schedule::run(&arguments),
        Command::Doctor(placement) => doctor::run(&placement),
        Command::Conform(arguments) => conform::run(arguments),
        Command::Profile(arguments) => profile::run(arguments),
    };
    result.unwrap_or_else(|error| match error {
        Error::System { cause, .. } if cause.kind() == ErrorKind::BrokenPipe => READER_LEFT,
        error => {
            say(format_args!("error: {error}"));
            1
        }
    })
}

/// Prints a line on standard error, if that is still there.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Prints a line of a report on standard output.
fn show(line: impl std::fmt::Display) -> Result<()> {
    writeln!(io::stdout(), "{line}").map_err(Error::system("write standard output"))
}
