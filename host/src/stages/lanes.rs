//! One stage's work on each of several streams, whose samples come in turn.

use std::sync::Arc;

use sidecore_ipc::atoms::{CONVERT, lanes};
use zerocopy::IntoBytes;

use crate::{Chain, Error, Stage, Step};

/// Takes out DC, shifts or resamples each stream alike. Its lengths count the samples of all.
pub struct Lanes {
    stage: Arc<dyn Stage>,
    lanes: usize,
}

impl Lanes {
    /// `stage`, on so many streams.
    pub fn new(stage: Arc<dyn Stage>, lanes: usize) -> Self {
        let lanes = lanes.max(1);
        Self { stage, lanes }
    }
}

impl Stage for Lanes {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.in_lanes(self.lanes, &*self.stage)
    }

    fn length(&self, samples: u64) -> u64 {
        let lanes = self.lanes as u64;
        self.stage.length(samples / lanes).saturating_mul(lanes)
    }

    fn memory(&self) -> u64 {
        self.stage.memory().saturating_mul(self.lanes as u64)
    }
}

/// What does `step` on so many streams. The firmware refuses it for an atom that cannot be.
pub(crate) fn spread(step: Step, count: usize) -> Step {
    // A conversion remembers nothing, so one serves them all.
    if count == 1 || step.atom == CONVERT {
        return step;
    }
    let place = lanes::ATOMS.iter().position(|atom| *atom == step.atom);
    let fixed = lanes::Lanes {
        lanes: count as u32,
        atom: place.map_or(u32::MAX, |place| place as u32),
    };
    Step {
        atom: lanes::LANES,
        parameters: [fixed.as_bytes(), &step.parameters].concat(),
        takes: count * step.takes,
        emits: count * step.emits,
        latency: count * step.latency,
        output: step.output,
    }
}
