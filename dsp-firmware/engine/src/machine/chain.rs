//! A state's chain of atoms, and the wires between them. All the states' wires share one store.

use alloc::vec::Vec;

use sidecore_ipc::program::Format;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Instances, Turn};
use crate::fifo::Fifo;
use crate::{Atom, Ports, Stats};

/// The unit of the wires' store: the widest vector, and most cores' cache line.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub(crate) [u8; 64]);

/// What an atom's firings read and write, in bytes, and how many go into a call.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) back: usize,
    pub(crate) takes: usize,
    pub(crate) ahead: usize,
    /// The atom sees `sees` of those, after the first `skip`.
    pub(crate) skip: usize,
    pub(crate) sees: usize,
    /// For [`Ports::firings`].
    pub(crate) stride: usize,
    pub(crate) emits: usize,
    /// These three are at least 1.
    pub(crate) batch: usize,
    pub(crate) most: usize,
    pub(crate) cost: usize,
}

impl Shape {
    /// The bytes that one firing needs.
    pub(crate) fn span(&self) -> usize {
        self.back + self.takes + self.ahead
    }

    /// How many firings `bytes` are enough for.
    pub(crate) fn firings_in(&self, bytes: usize) -> usize {
        (bytes.checked_sub(self.span()))
            .map_or(0, |more| 1 + more.checked_div(self.takes).unwrap_or(0))
    }

    /// Whole batches of `firings`, if they make any.
    pub(crate) fn batched(&self, firings: usize) -> usize {
        match self.batch > 1 && firings > self.batch {
            true => firings - firings % self.batch,
            false => firings,
        }
    }

    /// Runs `firings`, at least one, over the start of `input`.
    #[inline]
    pub(crate) fn fire(
        &self,
        atom: &mut dyn Atom,
        firings: usize,
        (input, output): (&[u8], &mut [u8]),
        stats: &mut Stats,
    ) {
        let input = &input[self.skip..][..(firings - 1) * self.takes + self.sees];
        let mut ports = Ports::new(input, output);
        ports.stride = self.stride;
        atom.fire(ports, stats);
        stats.cost += firings * self.cost;
    }
}

/// The wire before a step, as places in the store. A state's first step has an empty one.
#[derive(Clone, Copy, Default)]
pub(super) struct Wire {
    pub(super) base: usize,
    pub(super) limit: usize,
    /// Its contents, which include what its reader peeks back at.
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Wire {
    /// Moves the contents to the front, and returns the bytes that are free.
    pub(super) fn make_room(&mut self, store: &mut [u8]) -> usize {
        if self.start > self.base {
            let length = self.end - self.start;
            if length > 0 {
                store.copy_within(self.start..self.end, self.base);
            }
            (self.start, self.end) = (self.base, self.base + length);
        }
        self.limit - self.end
    }
}

#[derive(Clone)]
pub(super) struct Step {
    pub(super) instance: usize,
    pub(super) shape: Shape,
    pub(super) wire: Wire,
    /// Of its input.
    pub(super) format: Format,
    pub(super) pads: bool,
    /// It is a tap that fires with the step before, and reads that one's output where it lies.
    pub(super) rides: bool,
}

/// Whether taps may ride. On a bare-metal core, each step keeps the cost that it has by itself.
pub(super) const RIDES: bool = cfg!(not(target_os = "none"));

/// How many of `later` fire with the step before them. Items that a checkpoint has left on a tap's
/// own wire have to pass first.
#[inline]
fn riders(later: &[Step]) -> usize {
    let rides = |step: &&Step| RIDES && step.rides && step.wire.start == step.wire.end;
    later.iter().take_while(rides).count()
}

impl Step {
    /// Whether its wire holds a firing.
    pub(super) fn is_ready(&self) -> bool {
        self.wire.end - self.wire.start >= self.shape.span()
    }
}

/// What the states share.
pub(super) struct Workshop {
    pub(super) atoms: Instances,
    pub(super) store: Vec<Line>,
    /// The output of a firing for which the turn had too little room.
    pub(super) spill: Fifo,
}

impl Workshop {
    /// Passes on what was spilt. False if some is left.
    pub(super) fn hand_over(&mut self, turn: &mut Turn<'_>) -> bool {
        if !self.spill.is_empty() {
            let moved = self.spill.pop(turn.output);
            turn.claim(moved);
        }
        self.spill.is_empty()
    }

    /// Empties the wires, but for the zeros that their readers peek back at.
    pub(super) fn clear(&mut self, steps: &mut [Step]) {
        for Step { wire, shape, .. } in &mut steps[1..] {
            (wire.start, wire.end) = (wire.base, wire.base + shape.back);
            if shape.back > 0 {
                self.store.as_mut_bytes()[wire.start..wire.end].fill(0);
            }
        }
    }

    /// Adds the zeros that complete a step's last firing. False if it has to fire first.
    pub(super) fn pad(&mut self, step: &mut Step) -> bool {
        let (wire, shape, store) = (&mut step.wire, &step.shape, self.store.as_mut_bytes());
        let waiting = (wire.end - wire.start).saturating_sub(shape.back);
        if waiting == 0 || !step.pads {
            return true;
        }
        let zeros = waiting.next_multiple_of(shape.takes) - waiting + shape.ahead;
        if wire.make_room(store) < zeros {
            return false;
        }
        store[wire.end..][..zeros].fill(0);
        wire.end += zeros;
        true
    }

    /// For how many firings of a step there is room.
    #[inline]
    pub(super) fn room(&mut self, steps: &mut [Step], index: usize, turn: &Turn<'_>) -> usize {
        let emits = steps[index].shape.emits;
        let next = index + 1 + riders(&steps[index + 1..]);
        match steps.get_mut(next) {
            Some(next) => next.wire.make_room(self.store.as_mut_bytes()) / emits,
            None if emits == 0 => usize::MAX,
            None if self.spill.is_empty() => (turn.output.len() / emits).max(1),
            None => 0,
        }
    }

    /// Fires a step, for which there is [room](Self::room), over `input` or else its own wire.
    #[inline]
    pub(super) fn fire(
        &mut self,
        steps: &mut [Step],
        index: usize,
        input: Option<&[u8]>,
        firings: usize,
        turn: &mut Turn<'_>,
    ) {
        let [step, later @ ..] = &mut steps[index..] else {
            return;
        };
        // Wires lie in the store in the order of their steps.
        let (earlier, rest) = self.store.as_mut_bytes().split_at_mut(step.wire.limit);
        let bytes = firings * step.shape.emits;
        let (taps, later) = later.split_at_mut(riders(later));
        let output = match later.first_mut() {
            Some(Step { wire, .. }) => {
                wire.end += bytes;
                &mut rest[wire.end - bytes - step.wire.limit..][..bytes]
            }
            None if bytes <= turn.output.len() => turn.claim(bytes),
            None => self.spill.append(bytes),
        };
        let input = input.unwrap_or_else(|| {
            let contents = &earlier[step.wire.start..step.wire.end];
            step.wire.start += firings * step.shape.takes;
            contents
        });
        let atom = &mut *self.atoms[step.instance];
        step.shape.fire(atom, firings, (input, output), turn.stats);
        for tap in taps {
            let atom = &mut *self.atoms[tap.instance];
            tap.shape.fire(atom, firings, (output, &mut []), turn.stats);
        }
    }

    /// Shows each later step the part of a firing that waits for it.
    pub(super) fn anticipate(&mut self, steps: &[Step]) {
        for Step {
            instance,
            wire,
            shape,
            ..
        } in &steps[1..]
        {
            if wire.end > wire.start && shape.stride == 0 {
                self.atoms[*instance].anticipate(&self.store.as_bytes()[wire.start..wire.end]);
            }
        }
    }

    /// Fires each step once, from `first` on and while the turn lasts. False if none could.
    /// Those up to `eager` do
    /// not wait for a whole batch.
    pub(super) fn sweep(
        &mut self,
        steps: &mut [Step],
        first: usize,
        eager: usize,
        turn: &mut Turn<'_>,
    ) -> bool {
        let mut fired = false;
        for index in first..steps.len() {
            let Step { wire, shape, .. } = &steps[index];
            let ready = shape.firings_in(wire.end - wire.start);
            if ready == 0 || ready < shape.batch && index > eager {
                continue;
            }
            let firings = ready.min(shape.most).min(self.room(steps, index, turn));
            if firings > 0 {
                let firings = match index > eager {
                    true => steps[index].shape.batched(firings),
                    false => firings,
                };
                self.fire(steps, index, None, firings, turn);
                fired = true;
                if turn.stats.cost >= turn.end {
                    break;
                }
            }
        }
        fired
    }
}
