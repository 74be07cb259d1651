//! The atom that reads a machine's input beside its states, and the events that it has emitted.

use super::Instances;
use super::chain::Shape;
use crate::Stats;
use crate::fifo::Fifo;

pub(super) struct Watcher {
    pub(super) instance: usize,
    pub(super) shape: Shape,
    /// Where its next firing's items start.
    pub(super) at: usize,
    /// A byte for each of its last firings, from the first whose items the states have not passed.
    pub(super) events: Fifo,
}

impl Watcher {
    /// Fires over as much of `items` as one call can. False if that is nothing.
    pub(super) fn fire(&mut self, atoms: &mut Instances, items: &[u8], stats: &mut Stats) -> bool {
        let input = items.get(self.at - self.shape.back..).unwrap_or_default();
        let ready = self.shape.firings_in(input.len()).min(self.shape.most);
        let firings = ready.min(self.events.room().len());
        if firings > 0 {
            let slices = (input, self.events.append(firings));
            (self.shape).fire(&mut *atoms[self.instance], firings, slices, stats);
            self.at += firings * self.shape.takes;
        }
        firings > 0
    }

    /// Drops the events before `end` up to the first that has a bit of `mask`. Returns where that
    /// one happens and its byte, or else how far there is known to be none, and 0.
    pub(super) fn search(&mut self, end: usize, mask: u8) -> (usize, u8) {
        let (events, takes) = (self.events.contents(), self.shape.takes);
        let first = self.at + takes - events.len() * takes;
        let due = &events[..events.len().min(end.saturating_sub(first).div_ceil(takes))];
        let found = due.iter().position(|event| event & mask != 0);
        let (passed, event) = found.map_or((due.len(), 0), |place| (place, due[place]));
        self.events.consume(passed);
        (first + passed * takes, event)
    }

    /// Goes to `at` without firing.
    pub(super) fn skip_to(&mut self, at: usize) {
        self.events.clear();
        self.at = at;
    }
}
