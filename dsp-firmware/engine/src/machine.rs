//! A machine: states that take turns on one stream.
//!
//! It reads its input where that lies. Only the seam between two inputs is copied, so that a
//! firing which peeks across it sees one slice.

mod chain;
mod checkpoint;
mod load;
mod places;
#[cfg(not(target_os = "none"))]
mod spread;
#[cfg(not(target_os = "none"))]
mod stretch;
mod succession;
mod watcher;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::take;

use sidecore_ipc::live::TAP_ATOM;
use sidecore_ipc::machine::{END, Exit, MAX_IDLE_STATES};
use sidecore_ipc::program::Format;

use crate::fifo::Fifo;
use crate::{Atom, Scope, Stats, Verdict};
#[cfg(not(target_os = "none"))]
pub(crate) use chain::{Line, Shape};
use chain::{Step, Workshop};
use watcher::Watcher;

/// About how many multiplications a step's entering and leaving are worth.
const ENTRY_COST: usize = 32;

/// What a machine may use up in one call.
pub(crate) struct Turn<'a> {
    /// The room for output that is left.
    pub(crate) output: &'a mut [u8],
    pub(crate) stats: &'a mut Stats,
    /// The cost in `stats` at which the turn is over.
    pub(crate) end: usize,
}

impl<'a> Turn<'a> {
    /// Takes `bytes` off the front of the room for output.
    pub(crate) fn claim(&mut self, bytes: usize) -> &'a mut [u8] {
        let (claimed, rest) = take(&mut self.output).split_at_mut(bytes);
        self.output = rest;
        claimed
    }
}

struct State {
    /// Never empty.
    steps: Vec<Step>,
    /// One for each choice, then those for events, innermost first.
    exits: Vec<Exit>,
    /// The bits of all the events that abort it.
    events: u8,
    give_up: u16,
    times: Option<u32>,
    has_rule: bool,
    /// How many steps read numbers at the scale of the machine's input.
    scaled: usize,
}

/// What an instance is in its machine.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Role {
    /// Its place in the catalogue.
    kind: u32,
    /// Whether its input has the scale of the machine's, and its output.
    reads_input: bool,
    writes_output: bool,
}

/// How far a state has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Its first step has this many firings left.
    Firing(u32),
    /// The steps before `step` have finished.
    Ending { step: usize, is_padded: bool },
    /// As `Ending`, without padding, and on to `target`.
    Aborting { step: usize, target: u16 },
}

pub(crate) struct Machine {
    formats: (Format, Format),
    workshop: Workshop,
    /// One for each instance.
    roles: Vec<Role>,
    states: Vec<State>,
    watcher: Option<Watcher>,
    scope: Scope,
    /// The running state, or [`END`].
    current: u16,
    phase: Phase,
    /// States entered since input was last taken.
    idle: u32,
    /// The last of the input so far, from `back` before the first byte that is still wanted.
    seam: Fifo,
    /// The most bytes that anything peeks back.
    back: usize,
    /// Where the next firing's items start: in the slice that is being read, or else in `seam`.
    at: usize,
    is_drained: bool,
    /// A change of its atoms, from its loading until a little after its boundary.
    succession: Option<Box<succession::Succession>>,
    /// One for each state, or else none.
    #[cfg(not(target_os = "none"))]
    spreads: Vec<Option<Box<spread::Spread>>>,
}

/// The atoms of a machine.
type Instances = Vec<Box<dyn Atom>>;

impl Machine {
    /// Whether no more output can come without more input.
    pub(crate) fn is_drained(&self) -> bool {
        self.is_drained
    }

    /// Whether it was stopped for going round states that take no input.
    pub(crate) fn is_endless(&self) -> bool {
        self.idle > MAX_IDLE_STATES
    }

    /// Works through `input`, and returns the bytes consumed. If the input `pauses` after that,
    /// nothing waits for a whole batch.
    pub(crate) fn run(&mut self, input: &[u8], pauses: bool, turn: &mut Turn<'_>) -> usize {
        if self.is_drained && input.is_empty() {
            return 0;
        }
        let mut seam = take(&mut self.seam);
        let (consumed, is_starved) = self.run_across(&mut seam, input, pauses, turn);
        self.seam = seam;
        self.is_drained = is_starved && pauses && consumed == input.len();
        consumed
    }

    fn run_across(
        &mut self,
        seam: &mut Fifo,
        input: &[u8],
        pauses: bool,
        turn: &mut Turn<'_>,
    ) -> (usize, bool) {
        let (mut earlier, mut copied) = (seam.contents().len(), 0);
        while self.spent() < earlier {
            let spent = self.spent();
            self.forget(spent);
            seam.consume(spent);
            earlier -= spent;
            let pushed = seam.push(&input[copied..]);
            copied += pushed;
            let is_all = copied == input.len();
            let is_starved = self.work(seam.contents(), pauses && is_all, turn);
            if !is_starved || is_all || pushed + self.spent() == 0 {
                return (copied, is_starved);
            }
        }
        self.forget(earlier);
        seam.clear();
        let is_starved = self.work(input, pauses, turn);
        let (spent, end) = (self.spent(), if is_starved { input.len() } else { self.at });
        self.forget(spent);
        (spent + seam.push(&input[spent..end]), is_starved)
    }

    /// The bytes at the start of the slice that nothing will read again.
    fn spent(&self) -> usize {
        let watched = self.watcher.as_ref().map_or(self.at, |watcher| watcher.at);
        self.at.min(watched) - self.back
    }

    /// The slice starts `bytes` later from now on.
    fn forget(&mut self, bytes: usize) {
        self.at -= bytes;
        if let Some(watcher) = &mut self.watcher {
            watcher.at -= bytes;
        }
    }

    /// Runs states over `items`. True if it stopped for want of input, and false if for want of
    /// room or time.
    fn work(&mut self, items: &[u8], pauses: bool, turn: &mut Turn<'_>) -> bool {
        loop {
            if !self.workshop.hand_over(turn) || turn.stats.cost >= turn.end {
                return false;
            }
            if self.current == END {
                self.at = items.len();
                if let Some(watcher) = &mut self.watcher {
                    watcher.skip_to(self.at);
                }
                return true;
            }
            #[cfg(not(target_os = "none"))]
            if self.is_spread()
                && let Some(is_starved) = self.work_spread(items, pauses, turn)
            {
                return is_starved;
            }
            match self.phase {
                Phase::Firing(0) => {
                    self.phase = Phase::Ending {
                        step: 1,
                        is_padded: false,
                    };
                }
                Phase::Firing(left) => {
                    let moved = self.feed(items, left, turn) | self.sweep(0, turn)
                        || pauses && self.catch_up(items, turn);
                    if !moved {
                        if pauses {
                            let state = &self.states[usize::from(self.current)];
                            self.workshop.anticipate(&state.steps);
                        }
                        return true;
                    }
                }
                Phase::Ending { .. } | Phase::Aborting { .. } => self.wind_up(turn),
            }
        }
    }

    /// Fires the state's first step, or applies an event. False if it could do neither.
    fn feed(&mut self, items: &[u8], left: u32, turn: &mut Turn<'_>) -> bool {
        let state = &mut self.states[usize::from(self.current)];
        let first = state.steps[0].shape;
        let ready = first.firings_in(items.len() + first.back - self.at);
        let mut firings = ready.min(first.most).min(left as usize);
        firings = first.batched(firings.min(self.workshop.room(&mut state.steps, 0, turn)));

        let mut has_watched = false;
        if let Some(watcher) = self.watcher.as_mut().filter(|_| first.takes > 0) {
            let wanted = self.at + firings.max(1) * first.takes;
            let (mut clear, mut event) = watcher.search(wanted, state.events);
            if clear < wanted && event == 0 {
                has_watched = watcher.fire(&mut self.workshop.atoms, items, turn.stats);
                (clear, event) = watcher.search(wanted, state.events);
            }
            if event != 0 && clear - self.at < first.takes && clear <= items.len() {
                watcher.events.consume(1);
                let exit = (state.exits.iter()).find(|exit| exit.events & u16::from(event) != 0);
                let target = exit.map_or(END, |exit| exit.target);
                self.phase = Phase::Aborting { step: 1, target };
                self.advance(clear - self.at);
                return true;
            }
            if clear < wanted {
                firings = firings.min((clear - self.at) / first.takes);
            }
        }
        if firings == 0 {
            return has_watched;
        }
        let input = &items[self.at - first.back..];
        (self.workshop).fire(&mut state.steps, 0, Some(input), firings, turn);
        self.phase = Phase::Firing(left - firings as u32);
        self.advance(firings * first.takes);
        true
    }

    fn advance(&mut self, bytes: usize) {
        if bytes > 0 {
            // Every format's size is a power of two.
            let items = bytes >> self.formats.0.size().trailing_zeros();
            self.scope.position = self.scope.position.wrapping_add(items as u64);
            (self.at, self.idle) = (self.at + bytes, 0);
        }
    }

    /// Fires each later step once. Those up to `eager` do not wait for a whole batch.
    fn sweep(&mut self, eager: usize, turn: &mut Turn<'_>) -> bool {
        let steps = &mut self.states[usize::from(self.current)].steps;
        self.workshop.sweep(steps, 1, eager, turn)
    }

    /// Does what was put off for the sake of batches. False if there was nothing.
    fn catch_up(&mut self, items: &[u8], turn: &mut Turn<'_>) -> bool {
        let atoms = &mut self.workshop.atoms;
        (self.watcher.as_mut()).is_some_and(|watcher| watcher.fire(atoms, items, turn.stats))
            | self.sweep(usize::MAX, turn)
    }

    /// Finishes the state's steps one by one, as far as one sweep goes, and then leaves it.
    fn wind_up(&mut self, turn: &mut Turn<'_>) {
        let steps = &mut self.states[usize::from(self.current)].steps;
        let (mut index, mut is_padded, target) = match self.phase {
            Phase::Ending { step, is_padded } => (step, is_padded, None),
            Phase::Aborting { step, target } => (step, true, Some(target)),
            Phase::Firing(_) => return,
        };
        while let Some(step) = steps.get_mut(index) {
            is_padded = is_padded || self.workshop.pad(step);
            if step.is_ready() {
                self.workshop.sweep(steps, index, index, turn);
                self.phase = match target {
                    None => Phase::Ending {
                        step: index,
                        is_padded,
                    },
                    Some(target) => Phase::Aborting {
                        step: index,
                        target,
                    },
                };
                return;
            }
            (index, is_padded) = (index + 1, target.is_some());
        }
        turn.stats.cost += ENTRY_COST * steps.len();
        let (next, firings) = target.map_or_else(|| self.leave(), |target| (target, 1));
        self.idle += 1;
        self.enter(if self.is_endless() { END } else { next }, firings);
    }

    /// Has every atom leave, and returns the next state and its count.
    fn leave(&mut self) -> (u16, u32) {
        let (state, atoms) = (
            &self.states[usize::from(self.current)],
            &mut self.workshop.atoms,
        );
        for step in &state.steps {
            atoms[step.instance].leave(&mut self.scope);
        }
        // Only taps come after a rule.
        let is_rule = |step: &&Step| state.has_rule && self.roles[step.instance].kind != TAP_ATOM;
        let verdict = match state.steps.iter().rfind(is_rule) {
            Some(rule) => atoms[rule.instance].verdict(),
            None => Verdict::Return {
                choice: 0,
                firings: 1,
            },
        };
        match verdict {
            Verdict::Again(firings) => (self.current, firings),
            Verdict::Return { choice, firings } => match state.exits.get(choice as usize) {
                Some(exit) if exit.events == 0 => (exit.target, firings),
                _ => (state.give_up, 1),
            },
            Verdict::GiveUp => (state.give_up, 1),
        }
    }

    fn enter(&mut self, next: u16, firings: u32) {
        if crate::LIVE && self.succession.is_some() {
            self.reach(next);
        }
        (self.scope.state, self.scope.idle) = (next, self.idle);
        (self.current, self.phase) = (next, Phase::Firing(0));
        if let Some(state) = self.states.get_mut(usize::from(next)) {
            self.phase = Phase::Firing(state.times.unwrap_or(firings));
            self.workshop.clear(&mut state.steps);
            for step in &state.steps {
                self.workshop.atoms[step.instance].enter(&self.scope);
            }
        }
    }
}
