//! One block's place in a running program, and how a change of its arguments gets there.

use std::sync::Arc;

use sidecore_host::{Processor, Stage};

use crate::Result;
use crate::dsp::Member;
use crate::dsp::member::Work;

pub(super) struct Seat {
    pub(super) member: Member,
    /// What the firmware has.
    loaded: Work,
    /// How many of the samples before the next one it remembers, and how many it has seen.
    remembered: u64,
    seen: u64,
    /// The worst gain of any interpolator that this run has used.
    pub(super) gain: f64,
}

impl Seat {
    /// Takes the member's work as it is now, for a stream that has yet to start.
    pub(super) fn new(member: &Member) -> Self {
        let loaded = member.state.lock().work.clone();
        let gain = match &loaded {
            Work::Interpolator(filter) => filter.worst_gain(),
            Work::Stage(_) => 1.0,
        };
        Self {
            member: member.clone(),
            loaded,
            // Everything before the first sample is known: it is zero.
            remembered: u64::MAX,
            seen: 0,
            gain,
        }
    }

    /// The same, with any [stand-in](Stage::stand_in) that `processor` calls for.
    pub(super) fn on(mut self, processor: &Processor) -> Self {
        if let Work::Stage(stage) = &self.loaded
            && let Some(other) = stage.stand_in(processor.catalogue())
        {
            self.loaded = Work::Stage(other);
        }
        self
    }

    pub(super) fn is_interpolator(&self) -> bool {
        matches!(self.loaded, Work::Interpolator(_))
    }

    /// `narrow` is the scale of an interpolator whose output stays 16 bits wide.
    pub(super) fn stage(&self, narrow: Option<f64>) -> Result<Arc<dyn Stage>> {
        match &self.loaded {
            Work::Stage(stage) => Ok(stage.clone()),
            Work::Interpolator(filter) => filter.stage(narrow),
        }
    }

    /// Notes that `samples` have reached it in all.
    pub(super) fn see(&mut self, samples: u64) {
        if let (Work::Interpolator(filter), true) = (&self.loaded, samples > self.seen) {
            self.remembered =
                (self.remembered.saturating_add(samples - self.seen)).min(filter.history());
        }
        self.seen = samples;
    }

    /// Moves toward the member's work. Returns whether the stage has changed, and how many samples
    /// may reach it before the next move.
    pub(super) fn follow(&mut self) -> (bool, u64) {
        let mut state = self.member.state.lock();
        if !state.changed {
            return (false, u64::MAX);
        }
        if let (Work::Interpolator(loaded), Work::Interpolator(wanted)) =
            (&mut self.loaded, &state.work)
        {
            let missing = wanted.history().saturating_sub(self.remembered);
            if missing > 0 {
                let grows = loaded.history() < wanted.history();
                if grows {
                    *loaded = loaded.padded_like(wanted);
                }
                return (grows, missing);
            }
            self.gain = self.gain.max(wanted.worst_gain());
        }
        (self.loaded, state.changed) = (state.work.clone(), false);
        (true, u64::MAX)
    }
}
