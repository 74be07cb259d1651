//! Where a machine's atoms stand, for the meter.

use alloc::boxed::Box;

use sidecore_ipc::machine::END;

use super::Machine;
use crate::Atom;

impl Machine {
    /// The instance and the state of its watcher, which has none, and then of each step.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, u16)> {
        let steps = (self.states.iter().zip(0..)).flat_map(|(state, number)| {
            state.steps.iter().map(move |step| (step.instance, number))
        });
        (self.watcher.iter().map(|watcher| (watcher.instance, END))).chain(steps)
    }

    /// Its atoms, and the running state.
    pub(crate) fn instances(&mut self) -> (&mut [Box<dyn Atom>], u16) {
        (&mut self.workshop.atoms, self.current)
    }
}
