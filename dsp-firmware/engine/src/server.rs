//! The firmware's end of the protocol.

use alloc::vec::Vec;
use core::fmt::Display;

use sidecore_ipc::identity::{CatalogueEntry, Identity, MAGIC, Text, VERSION};
use sidecore_ipc::layout::{
    CATALOGUE, CHANNELS_USED, FAULT_TEXT, FAULT_TEXT_SIZE, FAULTED, FEATURES, HEARTBEAT, IDENTITY,
    IS_LIVE, IS_LIVE_ON_CORES, KEEPS_ORDER, MAX_ATOMS, MAX_CHANNELS, METERS, RUNS_MACHINES,
    WANTED_ISA,
};
use sidecore_ipc::ring::Corrupt;
use sidecore_ipc::{Region, Words};
use sidecore_kernels::Isa;

use crate::channel::Channel;
use crate::load::Kit;
use crate::{Catalogue, Hardware};

/// Why the firmware cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message describes it")]
pub enum Fault {
    #[error("this core lacks the instruction set '{}'", .0.as_str())]
    Isa(Text<16>),
    #[error("the catalogue has more than {MAX_ATOMS} atoms")]
    Catalogue,
    #[error(transparent)]
    Ring(#[from] Corrupt),
    #[error("the host sent a command of unknown kind {0}")]
    UnknownCommand(u16),
    #[error("the host has more commands outstanding than a ring has slots")]
    TooManyCommands,
    #[error("the buffer of {length} bytes at {offset:#x} is misaligned or outside the pool")]
    Buffer { offset: u32, length: u32 },
    #[error("an input buffer overlaps an output buffer")]
    Overlap,
    #[error("a buffer does not hold a whole number of items")]
    PartialItem,
    #[error("a command that needs a program arrived before one")]
    NoProgram,
    #[error("the program takes no more input and gives no output: a wire is too short")]
    Deadlock,
}

/// What a round of turns came to. Unless it was idle, there may be more to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Activity {
    /// Nothing can be done until the host sends more.
    Idle,
    /// Work was done, but the host need not hear of it yet.
    Working,
    /// There are new replies.
    Replied,
}

/// Serves every channel of one region.
pub struct Server {
    kit: Kit,
    heartbeat: u32,
    /// Those that the host has used so far: the others take none of a small core's RAM.
    channels: Vec<Channel>,
    most_channels: u32,
}

impl Server {
    /// Announces the firmware in `region`, ready to serve up to `channels` channels.
    pub fn start(region: &Region, catalogue: Catalogue, channels: u32) -> Result<Self, Fault> {
        let wanted: Text<16> = region.read(WANTED_ISA);
        let isa = match wanted.as_str() {
            "" => Isa::best(),
            name => Isa::named(name).ok_or(Fault::Isa(wanted))?,
        };
        if catalogue.len() > MAX_ATOMS as usize {
            return Err(Fault::Catalogue);
        }
        for (atom, at) in catalogue
            .iter()
            .zip((CATALOGUE..).step_by(size_of::<CatalogueEntry>()))
        {
            region.write(
                at,
                &CatalogueEntry {
                    name: Text::new(atom.name),
                },
            );
        }
        let identity = Identity {
            magic: 0,
            version: VERSION,
            channels: channels.min(MAX_CHANNELS),
            atoms: catalogue.len() as u32,
            isa: Text::new(isa.name()),
        };
        region.write(IDENTITY, &identity);
        let live = u32::from(crate::LIVE);
        let on_cores =
            u32::from(cfg!(not(target_os = "none"))) * (KEEPS_ORDER | (live * IS_LIVE_ON_CORES));
        region.store(
            FEATURES,
            (live * IS_LIVE) | on_cores | METERS | RUNS_MACHINES,
        );
        region.barrier();
        region.store(IDENTITY, MAGIC);
        Ok(Self {
            kit: Kit::new(catalogue, isa),
            heartbeat: 0,
            channels: Vec::new(),
            most_channels: identity.channels,
        })
    }

    /// Has later programs run on the cores of `crew`, of which the caller is core 0.
    #[cfg(not(target_os = "none"))]
    pub fn employ(&mut self, crew: &'static crate::Crew) {
        self.kit.crew = Some(crew);
    }

    /// Gives each channel one turn, with a heartbeat after each.
    pub fn poll(&mut self, region: &Region, hardware: &impl Hardware) -> Result<Activity, Fault> {
        let used = region.load(CHANNELS_USED).min(self.most_channels);
        (self.channels).extend((self.channels.len() as u32..used).map(Channel::new));
        let mut activity = Activity::Idle;
        let mut beat = || {
            self.heartbeat = self.heartbeat.wrapping_add(1);
            region.store(HEARTBEAT, self.heartbeat);
        };
        beat();
        for channel in self.channels.iter_mut().take(used as usize) {
            activity = activity.max(channel.poll(region, hardware, self.kit)?);
            beat();
        }
        Ok(activity)
    }
}

/// Tells the host why the firmware has given up.
pub fn report_fault(region: &Region, reason: impl Display) {
    region.write(FAULT_TEXT, &Text::<FAULT_TEXT_SIZE>::new(reason));
    region.barrier();
    region.store(FAULTED, 1);
}
