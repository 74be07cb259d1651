//! Compiles a machine: checks its rates, improves it, and lays out the table that the firmware runs.

pub(crate) mod cache;
mod check;
mod control;
mod copies;
mod emit;
mod lineage;
mod listing;
pub(crate) mod outline;
mod sizes;
mod tables;

use std::fmt;

use serde::{Deserialize, Serialize};
use sidecore_ipc::describe::{self, Description};
use sidecore_ipc::machine::{Exit, View};

use crate::describe::Enquiry;
use crate::part::{Atom, Part, Tree};
use crate::{Backend, Error, Format, Processor};

/// What the compiler does to a machine. None of it changes the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Optimisations {
    /// Each FIFO is as long as one batch needs. Otherwise each holds 64 KiB.
    pub size_fifos: bool,
    /// An atom does many firings in one call. Otherwise it does one.
    pub batch: bool,
    /// A table atom is replaced by a `permute` or a `lookup`.
    pub tabulate: bool,
    /// Neighbouring `permute`s and `lookup`s become one.
    pub merge_tables: bool,
    /// An atom reads its items where they lie, and not from a copy that `look` or `permute` makes.
    pub remove_copies: bool,
}

impl Optimisations {
    /// The default.
    pub const ALL: Self = Self::all(true);

    /// The machine as it was written, a firing at a time.
    pub const NONE: Self = Self::all(false);

    const fn all(on: bool) -> Self {
        Self {
            size_fifos: on,
            batch: on,
            tabulate: on,
            merge_tables: on,
            remove_copies: on,
        }
    }
}

impl Default for Optimisations {
    fn default() -> Self {
        Self::ALL
    }
}

/// A compiled machine.
pub(crate) struct Machine {
    watcher: Option<Step>,
    /// The first is where it starts.
    states: Vec<State>,
}

struct State {
    name: String,
    times: Option<u32>,
    steps: Vec<Step>,
    /// One for each choice, then those for events.
    exits: Vec<Exit>,
    give_up: u16,
}

/// An atom in its place in a state.
#[derive(Clone)]
struct Step {
    atom: Atom,
    /// The names of the atoms, as written, whose state it has.
    origins: Vec<String>,
    rates: Description,
    /// How it reads its input, if not as its rates say.
    view: Option<View>,
    /// Items on the wire before it, and the firings that it waits for and that it does at most.
    capacity: u32,
    batch: u32,
    most: u32,
}

impl Step {
    /// Asks the firmware about `atom`, which is part of `whole`.
    fn new(atom: Atom, whole: &str, enquiry: &mut Enquiry<'_>) -> Result<Self, Error> {
        let (origins, atom) = (vec![atom.label().into()], atom.bare());
        let (rates, _) = enquiry.ask(&atom, 0)?.map_err(|refusal| {
            Error::Invalid(format!(
                "{whole}: the firmware refused {} with its {} bytes of parameters: {refusal}",
                atom.name,
                atom.parameters.len()
            ))
        })?;
        Ok(Self {
            atom,
            origins,
            rates,
            view: None,
            capacity: 0,
            batch: 1,
            most: 1,
        })
    }

    fn has(&self, flag: u32) -> bool {
        self.rates.flags & flag != 0
    }

    fn is_tap(&self) -> bool {
        self.atom.name == sidecore_ipc::live::TAP
    }

    fn pads(&self) -> bool {
        self.has(describe::PADS) && self.view.is_none()
    }

    /// What a firing takes and peeks at.
    fn reads(&self) -> View {
        self.view.unwrap_or(View {
            back: self.rates.back,
            takes: self.rates.takes,
            ahead: self.rates.ahead,
            skip: 0,
        })
    }

    /// An atom without one is refused before this matters.
    fn input(&self) -> Format {
        Format::from_code(self.rates.input).unwrap_or(Format::Byte)
    }

    fn output(&self) -> Option<Format> {
        Format::from_code(self.rates.output)
    }
}

impl fmt::Display for Step {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.atom.name)
    }
}

impl fmt::Display for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "state {:?}", self.name)
    }
}

pub(crate) fn compile(
    part: &Part,
    formats: (Format, Format),
    switches: Optimisations,
    processor: &Processor,
) -> Result<Machine, Error> {
    part.check()?;
    let mut enquiry = Enquiry::new(processor)?;
    let (watcher, tree) = match &part.0 {
        Tree::Watched { by, part } => (Some(by), &**part),
        tree => (None, tree),
    };
    let watcher = watcher.map(|atom| Step::new(atom.clone(), "the watcher", &mut enquiry));
    let mut machine = Machine {
        watcher: watcher.transpose()?,
        states: control::flatten(tree, &mut enquiry)?,
    };
    check::machine(&machine, formats).map_err(Error::Invalid)?;

    for state in &mut machine.states {
        if switches.tabulate {
            tables::tabulate(state, &mut enquiry)?;
        }
        if switches.merge_tables {
            tables::merge(state, &mut enquiry)?;
        }
        if switches.remove_copies {
            copies::remove(state);
        }
    }
    let is_small = matches!(processor.backend(), Backend::Qemu | Backend::Remoteproc);
    sizes::choose(&mut machine, switches, is_small);
    Ok(machine)
}
