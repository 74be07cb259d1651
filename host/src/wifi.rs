//! The 802.11a/g/p/n/ac transmitter, receiver and station, as programs.

mod air;
mod csi;
mod frame;
mod rate;
pub mod rx;
pub mod station;
pub mod tx;

use sidecore_ipc::atoms::wifi::tx::MAX_PREFIX;

use crate::part::Part;
use crate::{Error, Format, Program};
pub use air::{Air, SUBCHANNEL};
pub use csi::Csi;
pub use frame::{Frame, Tally};
pub use rate::{FrameFormat, Rate};

/// The standard's SIFS, in samples of a channel of 20 MHz or less. A wider one has so many for each
/// subchannel.
pub const SIFS: usize = 320;

/// What the data state for the shape of `rate` is called, at either end.
fn state_name(rate: Rate) -> String {
    let (megahertz, streams) = (20 * rate.subchannels(), rate.streams());
    let guard = ["", " short"][usize::from(rate.short_gi())];
    format!(
        "mcs {} {megahertz}x{streams}{guard}",
        rate.mcs().unwrap_or(0)
    )
}

/// The machine that `build` makes for `prefix`, with that as a parameter which can be tweaked.
fn with_prefix(
    prefix: usize,
    (input, output): (Format, Format),
    build: impl Fn(usize) -> Part + Send + Sync + 'static,
) -> Program {
    let (program, range) = (
        Program::machine(build(prefix), input, output),
        1..=MAX_PREFIX as i64,
    );
    program.with_parameter("prefix", range, prefix as i64, move |x| build(x as usize))
}

fn check_prefix(samples: usize) -> Result<(), Error> {
    if !(1..=MAX_PREFIX).contains(&samples) {
        return Err(Error::Invalid(format!(
            "the prefix is {samples} samples, and must be from 1 to {MAX_PREFIX}"
        )));
    }
    Ok(())
}
