//! How much output the firmware owes, so that a reply of a wrong but possible length is caught
//! before any of it is passed on.

use std::collections::VecDeque;

/// What one firing of an atom moves, and the items of its output that are dropped at the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pace {
    pub(crate) takes: u64,
    pub(crate) emits: u64,
    pub(crate) latency: u64,
}

/// The engine's flow of items through a chain of atoms, without the items.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    /// Each atom's pace, with what is left of its latency, and the items that wait for it.
    atoms: Vec<(Pace, u64)>,
}

/// What an atom emits for `items` more.
fn fire(items: u64, (pace, waiting): &mut (Pace, u64)) -> u64 {
    let ready = waiting.saturating_add(items);
    let emitted = (ready / pace.takes).saturating_mul(pace.emits);
    let dropped = emitted.min(pace.latency);
    (*waiting, pace.latency) = (ready % pace.takes, pace.latency - dropped);
    emitted - dropped
}

impl Flow {
    pub(crate) fn new(paces: impl IntoIterator<Item = Pace>) -> Self {
        Self {
            atoms: paces.into_iter().map(|pace| (pace, 0)).collect(),
        }
    }

    /// The items that come out for `items` more in.
    pub(crate) fn feed(&mut self, items: u64) -> u64 {
        self.atoms.iter_mut().fold(items, fire)
    }

    /// The items on each wire for `items` more in.
    pub(crate) fn trace(mut self, items: u64) -> Vec<u64> {
        let later = self.atoms.iter_mut().scan(items, |items, atom| {
            *items = fire(*items, atom);
            Some(*items)
        });
        std::iter::once(items).chain(later).collect()
    }

    /// The most input whose items can be waiting on the wires.
    pub(crate) fn backlog(&self) -> f64 {
        (self.atoms.iter()).rfold(0.0, |later, (pace, _)| {
            pace.takes as f64 * (1.0 + later / pace.emits.max(1) as f64)
        })
    }

    fn inheriting(mut self, old: &Self) -> Self {
        for ((pace, waiting), (old_pace, old_waiting)) in self.atoms.iter_mut().zip(&old.atoms) {
            *waiting = *old_waiting;
            if pace.latency > 0 {
                pace.latency = old_pace.latency;
            }
        }
        self
    }
}

/// Counts are in items. A flow is `None` where the host does not know it.
pub(crate) struct Ledger {
    flow: Option<Flow>,
    /// The lengths of the inputs that await their replies.
    inputs: VecDeque<u64>,
    /// What the oldest of them is worth, once it has begun, and its output so far.
    owed: Option<u64>,
    delivered: u64,
}

impl Ledger {
    pub(crate) fn new(flow: Option<Flow>) -> Self {
        Self {
            flow,
            inputs: VecDeque::new(),
            owed: None,
            delivered: 0,
        }
    }

    /// The firmware has swapped in another program, which inherits the state.
    pub(crate) fn swapped(&mut self, flow: Option<Flow>) {
        self.flow = (flow.zip(self.flow.as_ref())).map(|(new, old)| new.inheriting(old));
    }

    pub(crate) fn input_sent(&mut self, items: usize) {
        self.inputs.push_back(items as u64);
    }

    /// False unless exactly what the input was worth has come.
    #[must_use]
    pub(crate) fn input_answered(&mut self) -> bool {
        let settled = self.owed().is_none_or(|owed| owed == self.delivered);
        self.inputs.pop_front();
        (self.owed, self.delivered) = (None, 0);
        settled
    }

    /// False if that is more than is owed, or if it is less and leaves the buffer part-filled.
    #[must_use]
    pub(crate) fn output_came(&mut self, items: usize, fills_buffer: bool) -> bool {
        self.delivered += items as u64;
        !self.inputs.is_empty()
            && (self.owed()).is_none_or(|owed| {
                self.delivered == owed || (self.delivered < owed && fills_buffer)
            })
    }

    fn owed(&mut self) -> Option<u64> {
        let (flow, items) = (self.flow.as_mut()?, *self.inputs.front()?);
        Some(*self.owed.get_or_insert_with(|| flow.feed(items)))
    }
}
