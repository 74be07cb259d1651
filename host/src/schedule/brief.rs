//! The states that run once, on their machine's core, and what they add to the others' latency.

use super::graph::{spread, streams};
use super::{Slot, Timeline, most};
use crate::Layout;
use crate::costs::{Link, Outline, State, Step};

/// The longest run of states without input that is followed.
const DEEPEST: usize = 256;

/// What follows each state of the spread machine before more input is taken.
pub(super) struct Endings<'a> {
    outline: &'a Outline,
    machine: Option<(usize, &'a Link)>,
    /// For each state: the most work in a run of states after it that take no input.
    runs: Vec<Option<f64>>,
}

impl<'a> Endings<'a> {
    pub fn of(outline: &'a Outline) -> Self {
        let machine = spread(outline).map(|index| (index, &outline.links[index]));
        let states = machine.map_or(&[][..], |(_, link)| &link.states);
        let runs = vec![None; states.len()];
        let mut endings = Self {
            outline,
            machine,
            runs,
        };
        for state in 0..states.len() {
            endings.follow(states, state, DEEPEST);
        }
        endings
    }

    fn follow(&mut self, states: &[State], state: usize, depth: usize) -> f64 {
        if self.runs[state].is_none() && depth > 0 {
            // A loop of such states counts once.
            self.runs[state] = Some(0.0);
            let next = states[state].next.iter().copied();
            let runs = next.filter(|x| states[*x].steps[0].takes == 0).map(|next| {
                let state = &states[next];
                let work: f64 = state.steps.iter().map(|step| once(state, step)).sum();
                work + self.change(state) + self.follow(states, next, depth - 1)
            });
            let longest = most(runs);
            self.runs[state] = Some(longest);
        }
        self.runs[state].unwrap_or(0.0)
    }

    /// The work of entering `state` and of leaving it.
    fn change(&self, state: &State) -> f64 {
        let overheads = &self.outline.overheads;
        let step = |step: &Step| overheads.state_step + step.cost.enter + step.cost.leave;
        overheads.state + state.steps.iter().map(step).sum::<f64>()
    }

    /// The seconds from the last firing in `state` until the machine is ready for input.
    pub fn after(&self, state: usize) -> f64 {
        let change = (self.machine).map_or(0.0, |(_, link)| self.change(&link.states[state]));
        (self.outline).seconds(change + self.runs[state].unwrap_or(0.0))
    }

    /// The timeline of each state that does not stream, with its number.
    pub fn brief_states(&self, layout: &Layout) -> Vec<(Option<usize>, Timeline)> {
        let Some((index, link)) = self.machine else {
            return Vec::new();
        };
        let core = layout.cores_of(layout.links[index].place).start;
        let timeline = |(number, state): (usize, &State)| {
            let mut end = 0.0;
            let slot = |step: &Step| {
                let (start, time) = (end, self.outline.seconds(once(state, step)));
                end += time;
                Slot {
                    atom: step.label.clone(),
                    action: "run",
                    core,
                    turns: 1,
                    start,
                    time,
                }
            };
            let (slots, ending) = (state.steps.iter().map(slot).collect(), self.after(number));
            let timeline = Timeline {
                name: state.name.clone(),
                period: None,
                latency: end + ending,
                ending,
                simulated: None,
                loads: Vec::new(),
                slots,
                is_last_buffer: false,
            };
            (Some(number), timeline)
        };
        let states = link.states.iter().enumerate();
        states
            .filter(|x| !streams(link, x.1))
            .map(timeline)
            .collect()
    }
}

/// The work of `step` in one visit to `state`. A count that a verdict gives is taken to be 1.
fn once(state: &State, step: &Step) -> f64 {
    let filled = f64::from(state.times.unwrap_or(1)) * step.firings;
    let firings = filled.ceil();
    // Nothing is done early for the items that only pad a firing.
    let spared = step.early * (firings - filled);
    firings * step.cost.worst + (firings / step.call).ceil() * step.cost.per_call - spared
}
