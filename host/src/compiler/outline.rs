//! A compiled machine's steps, for [`crate::costs`] to put a price on.

use sidecore_ipc::machine::END;

use super::{Machine, State, Step};
use crate::describe::Enquiry;
use crate::part::Atom;
use crate::{Error, costs};

impl Machine {
    /// Its watcher and its states, at no cost yet.
    pub(crate) fn outline(&self) -> (Option<costs::Step>, Vec<costs::State>) {
        let watcher = (self.watcher.as_ref()).map(|step| step.outline(1.0, step.most.into()));
        (watcher, self.states.iter().map(State::outline).collect())
    }
}

impl State {
    fn outline(&self) -> costs::State {
        // The first step fires as often in a call as the wire after it has room for.
        let room = (self.steps.get(1)).map_or(u32::MAX, |next| {
            let reads = next.reads();
            next.capacity.saturating_sub(reads.back + reads.ahead)
                / self.steps[0].rates.emits.max(1)
        });
        let first = f64::from(room.min(self.times.unwrap_or(u32::MAX)).max(1));
        let (mut firings, mut call, mut emits) = (1.0, first, None);
        let steps = self.steps.iter().map(|step| {
            let ratio = emits.map_or(1.0, |emits: f64| emits / f64::from(step.reads().takes));
            emits = Some(step.rates.emits.into());
            firings *= ratio;
            call = (call * ratio).max(step.batch.into()).min(step.most.into());
            step.outline(firings, call)
        });
        let choices = (self.exits.iter()).filter(|exit| exit.events == 0 && exit.target != END);
        costs::State {
            name: self.name.clone(),
            times: self.times,
            next: choices.map(|exit| exit.target.into()).collect(),
            steps: steps.collect(),
        }
    }
}

impl Step {
    fn outline(&self, firings: f64, call: f64) -> costs::Step {
        let (reads, emits) = (self.reads(), self.rates.emits);
        costs::Step {
            label: self.atom.name.clone(),
            firings,
            batch: self.batch,
            call,
            takes: reads.takes,
            ahead: reads.ahead,
            emits,
            bytes_in: reads.takes as usize * self.input().size(),
            bytes_out: (self.output()).map_or(0, |format| emits as usize * format.size()),
            cost: costs::Cost::default(),
            early: 0.0,
            atom: self.atom.clone(),
        }
    }
}

/// An atom that is a link by itself, firing once in a call.
pub(crate) fn lone(atom: &Atom, enquiry: &mut Enquiry<'_>) -> Result<costs::Step, Error> {
    Ok(Step::new(atom.clone(), "the program", enquiry)?.outline(1.0, 1.0))
}
