//! Which of the firmware's cores runs each part of a program.

mod order;

use sidecore_ipc::cores::{MAX_CORES, Stretch};
use sidecore_ipc::machine::{Exit, Header, Instance, State, Step};
use zerocopy::{FromBytes, IntoBytes};

use crate::{Error, Processor, Program, costs};
pub use order::{LinkOrder, Order};

/// Where a link, or a step of a state, runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// On this core. Core 0 also serves the host.
    Core(usize),
    /// On this accelerator: a further core, which is issued work and later waited for.
    Accelerator(usize),
    /// On the first so many accelerators, which take a batch each in turn. Only for an atom whose
    /// batches stand alone: `viterbi`, or one that has no state.
    Turns(usize),
}

/// Where one link of a program runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkLayout {
    /// Of an atom; or of a machine's watcher, and the first step of each of its states.
    pub place: Place,
    /// For a machine on core 0: each step of each state, as [`Program::explain`] lists them. A
    /// state that has no list, or an empty one, stays with its link.
    pub states: Vec<Vec<Place>>,
}

impl From<Place> for LinkLayout {
    fn from(place: Place) -> Self {
        let states = Vec::new();
        Self { place, states }
    }
}

/// Where each part of a program runs. It changes no bit of the output.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    /// How many cores it uses, accelerators apart.
    pub cores: usize,
    /// How many accelerators. Accelerator `a` is the firmware's core `cores + a`.
    pub accelerators: usize,
    /// One for each link of the program.
    pub links: Vec<LinkLayout>,
}

impl Layout {
    /// These links, on as many cores and accelerators as they name.
    pub fn new(links: impl IntoIterator<Item = impl Into<LinkLayout>>) -> Self {
        let links: Vec<LinkLayout> = links.into_iter().map(Into::into).collect();
        let (mut cores, mut accelerators) = (1, 0);
        for place in links.iter().flat_map(LinkLayout::places) {
            match place {
                Place::Core(core) => cores = core.saturating_add(1).max(cores),
                Place::Accelerator(one) => accelerators = one.saturating_add(1).max(accelerators),
                Place::Turns(count) => accelerators = count.max(accelerators),
            }
        }
        Self {
            cores,
            accelerators,
            links,
        }
    }

    /// All of `program` on core 0.
    pub fn single(program: &Program) -> Self {
        Self::new(vec![Place::Core(0); program.link_count()])
    }

    /// How many cores the firmware needs: what to give [`Setup::cores`](crate::Setup::cores).
    pub fn firmware_cores(&self) -> usize {
        self.cores.saturating_add(self.accelerators)
    }

    /// The firmware's cores that a place stands for.
    pub fn cores_of(&self, place: Place) -> std::ops::Range<usize> {
        match place {
            Place::Core(core) => core..core + 1,
            Place::Accelerator(one) => self.cores + one..self.cores + one + 1,
            Place::Turns(count) => self.cores..self.cores + count,
        }
    }

    /// Checks all that can be known without compiling. `machines` says which links are those.
    pub(crate) fn check(&self, machines: &[bool]) -> Result<(), Error> {
        let (cores, accelerators) = (self.cores, self.accelerators);
        if cores == 0 || self.firmware_cores() > MAX_CORES {
            return Err(invalid(format!(
                "has {cores} cores and {accelerators} accelerators. It needs a core, and at most \
                 {MAX_CORES} in all."
            )));
        }
        if self.links.len() != machines.len() {
            let (placed, links) = (self.links.len(), machines.len());
            return Err(invalid(format!(
                "places {placed} links, and the program has {links}"
            )));
        }
        for (index, (link, is_machine)) in self.links.iter().zip(machines).enumerate() {
            let exists = |place: &Place| match *place {
                Place::Core(core) => core < cores,
                Place::Accelerator(one) => one < accelerators,
                Place::Turns(count) => (1..=accelerators).contains(&count),
            };
            let mut firsts = link.states.iter().filter_map(|steps| steps.first());
            let mistake = if let Some(place) = link.places().find(|place| !exists(place)) {
                format!("{place:?} is not among {cores} cores and {accelerators} accelerators")
            } else if *is_machine && matches!(link.place, Place::Turns(2..)) {
                "a whole machine cannot take turns. Give it one core.".into()
            } else if !is_machine && !link.states.is_empty() {
                "it is an atom, and has no states".into()
            } else if firsts.any(|first| *first != link.place) {
                format!("each state has to start with its link, on {:?}", link.place)
            } else if link.place != Place::Core(0) && link.places().any(|at| at != link.place) {
                "a machine whose steps are on several cores has to be on core 0".into()
            } else {
                continue;
            };
            return Err(invalid(format!("of link {index}: {mistake}")));
        }
        Ok(())
    }

    /// A link's `machine` and `state` fields. If it is a machine, its stretches are added to its `table`.
    pub(crate) fn place(
        &self,
        index: usize,
        order: &Order,
        table: &mut Vec<u8>,
    ) -> Result<(u16, u16), Error> {
        let link = &self.links[index];
        if !link.states.is_empty() {
            let counts = step_counts(table).unwrap_or_default();
            for (state, places) in link.states.iter().enumerate() {
                let (placed, steps) = (places.len(), counts.get(state).copied().unwrap_or(0));
                if placed != 0 && placed != steps {
                    return Err(invalid(format!(
                        "of link {index} places {placed} steps of state {state}, which compiles \
                         to {steps}. explain() lists them."
                    )));
                }
                for (step, [before, place]) in (1_u16..).zip(places.array_windows()) {
                    let cores = self.cores_of(*place);
                    if cores != self.cores_of(*before) || cores.len() > 1 {
                        let position = order.of_step(index, state, step.into());
                        let stretch = Stretch {
                            state: state as u16,
                            step,
                            core: u16::from_le_bytes([cores.start as u8, position]),
                            turns: cores.len() as u16,
                        };
                        table.extend(stretch.as_bytes());
                    }
                }
            }
        }
        let cores = self.cores_of(link.place);
        let cores = u16::from_le_bytes([cores.start as u8, cores.len() as u8 - 1]);
        Ok((cores, order.of_link(index).into()))
    }
}

/// The name of a compiled state, and those of its steps' atoms.
pub type StateSteps = (String, Vec<String>);

impl Program {
    /// What a [`Layout`] has to place: for each link, its states as they compile for `processor`.
    /// An atom has none.
    pub fn steps(&self, processor: &Processor) -> Result<Vec<Vec<StateSteps>>, Error> {
        let links = self.outline(processor)?.into_iter().map(|link| {
            let states = link.states.into_iter().filter(|_| link.is_machine);
            let labels = |steps: Vec<costs::Step>| steps.into_iter().map(|it| it.label).collect();
            states.map(|it| (it.name, labels(it.steps))).collect()
        });
        Ok(links.collect())
    }
}

impl LinkLayout {
    fn places(&self) -> impl Iterator<Item = Place> {
        (self.states.iter().flatten().copied()).chain([self.place])
    }
}

fn invalid(mistake: String) -> Error {
    Error::Invalid(format!("the layout {mistake}"))
}

/// How many steps each state of a machine's table has.
fn step_counts(table: &[u8]) -> Option<Vec<usize>> {
    let (header, mut rest) = Header::read_from_prefix(table).ok()?;
    for _ in 0..header.instances {
        let (instance, after) = Instance::read_from_prefix(rest).ok()?;
        rest = after.get((instance.parameters as usize).next_multiple_of(4)..)?;
    }
    let counts = (0..header.states).map(|_| {
        let (state, after) = State::read_from_prefix(rest).ok()?;
        let (exits, steps) = (usize::from(state.exits), usize::from(state.steps));
        rest = after.get(exits * size_of::<Exit>() + steps * size_of::<Step>()..)?;
        Some(steps)
    });
    counts.collect()
}

/// The layout with which `processor` is sent `program`. A firmware with one core gets none.
pub(crate) fn chosen(program: &Program, processor: &Processor) -> Result<Option<Layout>, Error> {
    match (program.layout(), processor.cores()) {
        (_, 1) => Ok(None),
        _ if program.has_hub() => Ok(None),
        (None, _) => crate::schedule::automatic(program, processor),
        (Some(layout), cores) if layout.firmware_cores() > cores => {
            let needed = layout.firmware_cores();
            Err(invalid(format!(
                "needs {needed} cores, accelerators included, and the firmware has {cores}. \
                 Start it with cores={needed}."
            )))
        }
        (Some(layout), _) => Ok(Some(layout.clone())),
    }
}
