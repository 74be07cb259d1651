//! The trip to the firmware and back, with nothing done there.

use sidecore_host::{Format, Program, Stats};

use super::Options;
use super::offload::Offload;
use crate::{Block, Context, Ending, Error, Handle, Io, Item, Result, Status};

/// Sends samples through the firmware unchanged.
pub struct Loopback {
    name: &'static str,
    offload: Offload,
}

/// Quantises complex samples, sends them through the firmware, and scales them back.
pub fn loopback_cc(options: impl Into<Options>) -> Result<Handle<Loopback>> {
    Loopback::make(
        "loopback_cc",
        Offload::floats(Format::Complex16, options.into()),
    )
}

/// Sends 16-bit I/Q through the firmware, with no conversion. The scale plays no part.
pub fn loopback_ci16(options: impl Into<Options>) -> Result<Handle<Loopback>> {
    Loopback::make(
        "loopback_ci16",
        Offload::integers(Format::Complex16, options.into()),
    )
}

impl Loopback {
    fn make(name: &'static str, offload: Result<Offload>) -> Result<Handle<Self>> {
        Ok(Handle::new(Self {
            name,
            offload: offload.map_err(Error::of(name))?,
        }))
    }

    /// The counts of the current run, or the latest.
    pub fn stats(&self) -> Stats {
        self.offload.stats.clone()
    }
}

impl Block for Loopback {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.offload.ports()
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        self.offload
            .start(context, &Program::loopback(self.offload.format))
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        self.offload.work(io, usize::MAX)
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        Ok(self.offload.finish(1.0))
    }
}
