//! A compiled machine's table.

use std::collections::HashMap;

use sidecore_ipc::atoms::LOOPBACK;
use sidecore_ipc::atoms::generic::LOOK;
use sidecore_ipc::describe::{FORGETS, PERMUTES};
use sidecore_ipc::live::TAP;
use sidecore_ipc::machine::{self as table, UNWATCHED};
use zerocopy::IntoBytes;

use super::lineage::Placed;
use super::{Machine, State, Step};
use crate::Error;
use crate::part::Atom;

/// The atoms that the firmware has to make.
#[derive(Default)]
struct Instances<'a> {
    atoms: Vec<&'a Atom>,
    /// Those that states may share: by atom, by whether a change of scale reaches its input and
    /// its output, and by how many alike come before it in its state.
    shared: HashMap<(&'a Atom, (bool, bool), usize), usize>,
}

impl<'a> Instances<'a> {
    fn add(&mut self, atom: &'a Atom) -> usize {
        self.atoms.push(atom);
        self.atoms.len() - 1
    }

    fn for_step(&mut self, state: &'a State, index: usize) -> usize {
        let step = &state.steps[index];
        if !step.has(FORGETS) {
            return self.add(&step.atom);
        }
        let alike = |other: &&Step| other.atom == step.atom;
        let is_last = (state.steps[index + 1..].iter()).all(Step::is_tap);
        let ends = (index < state.scaled(), is_last);
        let key = (
            &step.atom,
            ends,
            state.steps[..index].iter().filter(alike).count(),
        );
        self.shared.get(&key).copied().unwrap_or_else(|| {
            let instance = self.add(&step.atom);
            self.shared.insert(key, instance);
            instance
        })
    }
}

impl State {
    /// How many steps read the machine's input itself, or a mere rearrangement of it.
    fn scaled(&self) -> usize {
        let moves = |step: &&Step| {
            step.has(PERMUTES) || [LOOK, LOOPBACK, TAP].contains(&&step.atom.name[..])
        };
        (self.steps.iter().take_while(moves).count() + 1).min(self.steps.len())
    }
}

impl Machine {
    /// Its watcher and its steps, with the instances that its table gives them.
    pub(super) fn placed(&self) -> Vec<Placed<'_>> {
        let mut instances = Instances::default();
        let watcher = (self.watcher.iter()).map(|step| (step, None, instances.add(&step.atom)));
        let mut placed: Vec<_> = watcher.collect();
        for (number, state) in self.states.iter().enumerate() {
            for (index, step) in state.steps.iter().enumerate() {
                placed.push((step, Some(number), instances.for_step(state, index)));
            }
        }
        placed
    }

    /// Its table, for a firmware whose atoms are `catalogue`.
    pub(crate) fn table(&self, catalogue: &[String]) -> Result<Vec<u8>, Error> {
        let mut instances = Instances::default();
        let watcher = (self.watcher.as_ref()).map(|step| (instances.add(&step.atom), step.most));
        let mut states = Vec::new();
        for state in &self.states {
            let fixed = table::State {
                exits: state.exits.len() as u16,
                steps: state.steps.len() as u16,
                give_up: state.give_up,
                scaled: state.scaled() as u16,
                is_counted: state.times.is_some().into(),
                times: state.times.unwrap_or(0),
            };
            states.extend([fixed.as_bytes(), state.exits.as_bytes()].concat());
            for (index, step) in state.steps.iter().enumerate() {
                let step = table::Step {
                    instance: instances.for_step(state, index) as u16,
                    has_view: step.view.is_some().into(),
                    capacity: step.capacity,
                    batch: step.batch,
                    most: step.most,
                    view: step.view.unwrap_or_default(),
                };
                states.extend(step.as_bytes());
            }
        }

        let header = table::Header {
            instances: (instances.atoms.len().try_into())
                .map_err(|_| Error::Invalid("a machine has at most 65,535 atoms".into()))?,
            states: self.states.len() as u16,
            watcher: watcher.map_or(UNWATCHED, |(instance, _)| instance as u16),
            watcher_most: watcher.map_or(0, |(_, most)| most as u16),
        };
        let mut table = header.as_bytes().to_vec();
        for atom in instances.atoms {
            let instance = table::Instance {
                atom: atom.place_in(catalogue)?,
                parameters: atom.parameters.len() as u32,
            };
            table.extend([instance.as_bytes(), &atom.parameters].concat());
            table.resize(table.len().next_multiple_of(4), 0);
        }
        table.extend(states);
        Ok(table)
    }
}
