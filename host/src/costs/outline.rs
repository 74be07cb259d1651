//! A compiled program with the cost of each step: what a schedule is made from.

use serde::{Deserialize, Serialize};

use crate::part::Atom;

/// What work is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    /// Of an emulated core.
    Instructions,
    /// Of a board's co-processor.
    Cycles,
    /// Of one of the host's cores.
    Nanoseconds,
}

impl Unit {
    /// Its name, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Instructions => "instructions",
            Self::Cycles => "cycles",
            Self::Nanoseconds => "nanoseconds",
        }
    }
}

/// The work of one atom with one set of parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cost {
    /// Of a call, whatever its firings.
    pub per_call: f64,
    /// Of each firing, on average.
    pub per_firing: f64,
    /// Of each firing, on the dearest data that was tried. At least `per_firing`.
    pub worst: f64,
    /// When its state begins.
    pub enter: f64,
    /// When its state ends.
    pub leave: f64,
}

impl Cost {
    /// Whether it depends on the data: the worst case is over 5% above the average.
    pub fn varies(&self) -> bool {
        self.worst - self.per_firing > 0.05 * (self.per_firing + self.per_call)
    }
}

/// Work that grows with the bytes that are moved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Transfer {
    /// Whatever the bytes.
    pub per_call: f64,
    /// For each of them.
    pub per_byte: f64,
}

impl Transfer {
    /// The work of moving `bytes` at once.
    pub fn of(&self, bytes: f64) -> f64 {
        self.per_call + self.per_byte * bytes
    }
}

/// The work that the engine adds to the atoms'.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Overheads {
    /// The FIFO operations around one call of an atom that is a link.
    pub link_call: f64,
    /// Those around one call of a state's first step, or of a watcher.
    pub first_call: f64,
    /// Those around one call of a later step.
    pub step_call: f64,
    /// A change of state.
    pub state: f64,
    /// What each step of the new state adds to that.
    pub state_step: f64,
    /// Copying items into a FIFO, or out of it: one end of a transfer between two cores.
    pub copy: Transfer,
    /// Taking a buffer from the host.
    pub receive: Transfer,
    /// Handing a buffer to the host.
    pub send: Transfer,
}

/// A program as it is compiled for one firmware. All work is in `unit`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Outline {
    /// What the work is counted in.
    pub unit: Unit,
    /// How many of those the core does in a second.
    pub per_second: f64,
    /// The engine's own work. Each step's `cost` includes its share.
    pub overheads: Overheads,
    /// Bytes in each buffer that crosses to the firmware.
    pub buffer: usize,
    /// In the order in which data flows.
    pub links: Vec<Link>,
}

/// An atom or a machine. An atom has one state, of one step.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Link {
    /// The atom's name, or `machine`.
    pub label: String,
    /// False for an atom.
    pub is_machine: bool,
    /// The items that it takes for each of the program's. After a machine, the most.
    pub items: f64,
    /// The atom that reads a machine's input beside its states.
    pub watcher: Option<Step>,
    /// In the order written. A machine starts in the first.
    pub states: Vec<State>,
}

/// A chain of steps.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct State {
    /// As messages give it.
    pub name: String,
    /// The firings of its first step, unless a verdict gives them.
    pub times: Option<u32>,
    /// The states that its verdict may lead to, by choice. A machine's end is left out.
    pub next: Vec<usize>,
    /// Never empty.
    pub steps: Vec<Step>,
}

/// An atom in its place.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Step {
    /// The atom's name.
    pub label: String,
    /// Its firings for each firing of its state's first step.
    pub firings: f64,
    /// The firings that it waits for.
    pub batch: u32,
    /// The firings in one call, while the input does not pause. With low latency, it pauses after
    /// each buffer.
    pub call: f64,
    /// Items that one firing takes, which may be none.
    pub takes: u32,
    /// Items after those that it needs too.
    pub ahead: u32,
    /// Items that one firing emits.
    pub emits: u32,
    /// Bytes that one firing takes.
    pub bytes_in: usize,
    /// Bytes that one firing emits.
    pub bytes_out: usize,
    /// With the FIFO operations around it.
    pub cost: Cost,
    /// The part of a firing's work that it does as the items come, with low latency.
    pub early: f64,
    #[serde(skip)]
    pub(crate) atom: Atom,
}

impl Step {
    /// The most work for each firing of its state's first step, while the input does not pause.
    pub fn work(&self) -> f64 {
        self.firings * (self.cost.worst + self.cost.per_call / self.call)
    }
}

impl State {
    /// The most work for each firing of its first step, entering and leaving aside.
    pub fn work(&self) -> f64 {
        self.steps.iter().map(Step::work).sum()
    }

    /// The items that it emits for each firing of its first step.
    fn emits(&self) -> f64 {
        (self.steps.last()).map_or(0.0, |last| last.firings * f64::from(last.emits))
    }
}

impl Link {
    /// The states that take input, and of those the ones without a count of their own, if any.
    fn lasting(&self) -> impl Iterator<Item = &State> {
        let taking = || self.states.iter().filter(|state| state.steps[0].takes > 0);
        let has_open = taking().any(|state| state.times.is_none());
        taking().filter(move |state| state.times.is_none() || !has_open)
    }

    /// The most of `measure` in those, for each item taken.
    fn most_per_item(&self, measure: impl Fn(&State) -> f64) -> f64 {
        self.lasting()
            .map(|state| measure(state) / f64::from(state.steps[0].takes))
            .fold(0.0, f64::max)
    }

    /// The work for each item that it takes. For a machine that is in its dearest state, of those
    /// that have no count of their own.
    pub fn work_per_item(&self) -> f64 {
        let watcher = self.watcher.as_ref();
        self.most_per_item(State::work)
            + watcher.map_or(0.0, |step| step.work() / f64::from(step.takes))
    }

    /// The most items that it emits for each that it takes, in those states.
    pub fn gain(&self) -> f64 {
        self.most_per_item(State::emits)
    }

    /// Its watcher, and then each state's steps.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        (self.watcher.iter()).chain(self.states.iter().flat_map(|state| &state.steps))
    }
}

impl Outline {
    /// How long `work` takes.
    pub fn seconds(&self, work: f64) -> f64 {
        work / self.per_second
    }

    /// The most items of output for each of input.
    pub fn gain(&self) -> f64 {
        (self.links.last()).map_or(1.0, |last| last.items * last.gain())
    }

    /// Bytes in an item of output.
    fn output_size(&self) -> f64 {
        let states = self
            .links
            .iter()
            .rev()
            .take(1)
            .flat_map(|link| &link.states);
        let last = (states.filter_map(|state| state.steps.last())).find(|step| step.emits > 0);
        last.map_or(0.0, |step| step.bytes_out as f64 / f64::from(step.emits))
    }

    /// Bytes in an item of input.
    pub(crate) fn input_size(&self) -> f64 {
        let states = self.links.iter().take(1).flat_map(|link| &link.states);
        let first = states.map(|state| &state.steps[0]);
        let mut taking = first.filter(|step| step.takes > 0);
        (taking.next()).map_or(1.0, |step| step.bytes_in as f64 / f64::from(step.takes))
    }

    /// Shows `visit` each step that input drives, and the firings that one buffer leads to.
    pub(super) fn for_each_buffer(&mut self, visit: impl Fn(&mut Step, f64)) {
        let items = self.buffer as f64 / self.input_size();
        for link in &mut self.links {
            let states = link.states.iter_mut().map(|state| &mut state.steps[..]);
            for steps in states.chain(link.watcher.iter_mut().map(std::slice::from_mut)) {
                let takes = f64::from(steps[0].takes);
                for step in steps.iter_mut().filter(|_| takes > 0.0) {
                    let firings = items * link.items / takes * step.firings;
                    visit(step, firings);
                }
            }
        }
    }

    /// One core's work for each item of input, with the transfers from and to the host.
    pub fn work_per_item(&self) -> f64 {
        let (Overheads { receive, send, .. }, buffer) = (self.overheads, self.buffer as f64);
        let links = (self.links.iter()).map(|link| link.items * link.work_per_item());
        links.sum::<f64>()
            + self.input_size() * receive.of(buffer) / buffer
            + self.output_size() * self.gain() * send.of(buffer) / buffer
    }

    /// The items of input in a second that one core sustains.
    pub fn sample_rate(&self) -> f64 {
        self.per_second / self.work_per_item()
    }

    /// The same in items of output, which is what counts for a transmitter.
    pub fn output_rate(&self) -> f64 {
        let (mut items, mut work) = (1.0, 0.0);
        for link in self.links.iter().rev() {
            let emitting = link.lasting().filter(|state| state.emits() > 0.0);
            let per_output = |state: &State| {
                let takes = f64::from(state.steps[0].takes);
                (state.work() / state.emits(), takes / state.emits())
            };
            let (dearest, takes) = (emitting.map(per_output)).fold((0.0, 0.0), |most, each| {
                (each.0.max(most.0), each.1.max(most.1))
            });
            (work, items) = (work + items * dearest, items * takes);
        }
        let (buffer, send) = (self.buffer as f64, self.overheads.send);
        self.per_second / (work + self.output_size() * send.of(buffer) / buffer)
    }
}
