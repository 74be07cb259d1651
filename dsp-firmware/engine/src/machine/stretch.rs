//! The stages of a state whose steps are on several cores.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::swap;

use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::IntoBytes;

use super::Turn;
use super::chain::{Line, Step, Workshop};
use crate::cores::pipe::Mark;
use crate::cores::pipeline::Stage;
use crate::cores::turns;
use crate::fifo::Fifo;
use crate::load::memory;
use crate::{Atom, Ports, Rates, Stats, Tapped};

/// In the place of an atom that another core has.
struct Absent;

impl Atom for Absent {
    fn rates(&self) -> Rates {
        Rates::default()
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {
        unreachable!("an atom fired on a core that does not have it")
    }
}

/// How far the steps of one core have come with the end of their state.
#[derive(Clone, Copy, Default)]
pub(super) struct Ending {
    /// How many have finished, and whether the next has been padded.
    finished: usize,
    is_padded: bool,
}

impl Ending {
    /// The next of the steps from `first` on that has to fire, once it has been padded.
    pub(super) fn next(
        &mut self,
        workshop: &mut Workshop,
        steps: &mut [Step],
        first: usize,
    ) -> Option<usize> {
        loop {
            let step = steps.get_mut(first + self.finished)?;
            self.is_padded = self.is_padded || workshop.pad(step);
            if step.is_ready() {
                return Some(first + self.finished);
            }
            (self.finished, self.is_padded) = (self.finished + 1, false);
        }
    }
}

/// Neighbouring steps on one core, with a store of their own.
pub(super) struct Stretch {
    workshop: Workshop,
    /// The state's steps up to its last. Its own start at `first`.
    steps: Vec<Step>,
    first: usize,
    /// Its one step does not fire here: each batch is issued to an accelerator.
    issues: bool,
    ending: Ending,
}

impl Stretch {
    pub(super) fn new(steps: &[Step], first: usize, issues: bool) -> Result<Self, Refusal> {
        let instances = steps.iter().map(|step| step.instance + 1).max();
        let store = steps.last().map_or(0, |step| step.wire.limit);
        let workshop = Workshop {
            atoms: ((0..instances.unwrap_or(0)).map(|_| Box::new(Absent) as _)).collect(),
            store: filled(Line([0; _]), store.div_ceil(size_of::<Line>())).map_err(memory)?,
            spill: Fifo::default(),
        };
        Ok(Self {
            workshop,
            steps: steps.to_vec(),
            first,
            issues,
            ending: Ending::default(),
        })
    }

    /// Borrows its atoms and the contents of its wires from the machine, or else gives them back.
    pub(super) fn trade(&mut self, machine: &mut Workshop, steps: &mut [Step], borrows: bool) {
        self.ending = Ending::default();
        for (ours, theirs) in self.steps.iter_mut().zip(steps).skip(self.first) {
            let at = ours.instance;
            swap(&mut self.workshop.atoms[at], &mut machine.atoms[at]);
            let mut from = (&mut ours.wire, self.workshop.store.as_mut_bytes());
            let mut to = (&mut theirs.wire, machine.store.as_mut_bytes());
            if borrows {
                swap(&mut from, &mut to);
            }
            *to.0 = *from.0;
            let contents = from.0.start..from.0.end;
            to.1[contents.clone()].copy_from_slice(&from.1[contents]);
        }
    }

    /// When the input pauses: lets its atoms start on the firings that are not yet whole.
    fn anticipate(&mut self) {
        if !self.issues {
            self.workshop.anticipate(&self.steps[self.first - 1..]);
        }
    }

    /// Fires each step from `first` on once, as [`Workshop::sweep`] does.
    fn sweep(&mut self, first: usize, eager: usize, turn: &mut Turn<'_>) -> bool {
        if !self.issues {
            return self.workshop.sweep(&mut self.steps, first, eager, turn);
        }
        let step = &mut self.steps[first];
        let (wire, shape) = (&mut step.wire, &step.shape);
        let firings = (shape.firings_in(wire.end - wire.start)).min(turns::job_firings(shape));
        if firings == 0 || firings < shape.batch && first > eager {
            return false;
        }
        let atom = &mut *self.workshop.atoms[step.instance];
        let input = &self.workshop.store.as_bytes()[wire.start..];
        turns::issue(atom, shape, [firings, 0], input, turn);
        wire.start += firings * shape.takes;
        true
    }
}

impl Stage for Stretch {
    fn run(&mut self, input: &[u8], mark: Mark, turn: &mut Turn<'_>) -> (usize, bool) {
        match mark {
            Mark::More => {
                let wire = &mut self.steps[self.first].wire;
                let store = self.workshop.store.as_mut_bytes();
                let taken = wire.make_room(store).min(input.len());
                store[wire.end..][..taken].copy_from_slice(&input[..taken]);
                wire.end += taken;
                self.sweep(self.first, 0, turn);
                (taken, false)
            }
            Mark::Pause => {
                let is_finished = !self.sweep(self.first, usize::MAX, turn);
                if is_finished {
                    self.anticipate();
                }
                (0, is_finished)
            }
            Mark::End => {
                let next = (self.ending).next(&mut self.workshop, &mut self.steps, self.first);
                (0, next.map(|step| self.sweep(step, step, turn)).is_none())
            }
        }
    }

    fn taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        for step in &self.steps[self.first..] {
            let tapped = self.workshop.atoms[step.instance].tapped();
            tapped.into_iter().for_each(&mut *each);
        }
    }
}
