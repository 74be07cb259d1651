//! The conformance suite: does an image keep the protocol, and give the CPU's bits?

pub(crate) mod chains;
mod commands;
mod machines;
mod numbers;

use crate::{Error, Processor, Setup};

/// Why a check failed.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The image did something else than the protocol says.
    #[error("{0}")]
    Differs(String),
    /// The check could not be carried through.
    #[error(transparent)]
    Stopped(#[from] Error),
}

type Check = fn(&Processor) -> Result<(), Failure>;

/// The last one leaves the image unusable.
const CHECKS: &[(&str, Check)] = &[
    ("loopback returns any length unchanged", numbers::loopback),
    ("fir gives the CPU's bits and clip counts", numbers::fir),
    ("any other stock atoms give the CPU's bits", chains::stock),
    (
        "any machines give the CPU's bits and checkpoints",
        machines::states,
    ),
    ("a swap keeps the history", numbers::swap),
    ("two channels run side by side", numbers::two_channels),
    (
        "long work and idleness both keep the heartbeat",
        numbers::heartbeat,
    ),
    ("output is cut to fit any SPACE", commands::small_spaces),
    (
        "checkpoints move to and from the CPU",
        commands::checkpoints,
    ),
    ("bad tables are refused by cause", commands::refusals),
    (
        "CLOSE answers everything, and frees the channel",
        commands::close,
    ),
    (
        "a buffer outside the pool makes it give up",
        commands::give_up,
    ),
];

/// Runs each check, and gives its name and its result. The image is started again only after a
/// failure, since on a board that may mean stopping other firmware.
pub fn run(setup: &Setup) -> impl Iterator<Item = (&'static str, Result<(), Failure>)> {
    let mut running = None;
    let mut outcome = move |check: Check| {
        let processor = running
            .take()
            .map_or_else(|| Processor::open(setup.clone()), Ok)?;
        check(&processor)?;
        running = Some(processor);
        Ok(())
    };
    CHECKS
        .iter()
        .map(move |(name, check)| (*name, outcome(*check)))
}

fn require(holds: bool, otherwise: impl std::fmt::Display) -> Result<(), Failure> {
    holds
        .then_some(())
        .ok_or_else(|| Failure::Differs(otherwise.to_string()))
}

/// Full-scale noise, the same each time.
pub(crate) fn noise(seed: u32, length: usize) -> Vec<i16> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(seed), next).skip(1).take(length);
    states.map(|state| (state >> 16) as i16).collect()
}
