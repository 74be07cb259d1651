//! A machine's part of a checkpoint. That has parts of its own: the [`Place`], the seam, the
//! spill, the events, the running state's wires, each value, and each instance's state.

use sidecore_ipc::machine::{END, MAX_IDLE_STATES};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::filled;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::chain::Step;
use super::{Machine, Phase};
use crate::fifo::{Fifo, rescale_items};
use crate::load::{MAX_WIRE, memory};
use crate::parts::{Parts, Writer, stored_size};

/// Where a machine is.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Place {
    position: u64,
    /// Bytes into the seam: of the states, and of the watcher.
    at: u32,
    watched: u32,
    idle: u32,
    /// The firings that are left, or else the step that is finishing.
    count: u32,
    state: u16,
    /// 0 firing, 1 ending, 2 ending with that step padded, 3 aborting.
    phase: u16,
    /// When aborting, the next state.
    target: u32,
}

/// A checkpoint that has been checked against a machine.
struct Saved<'a> {
    place: Place,
    phase: Phase,
    seam: &'a [u8],
    spill: &'a [u8],
    events: &'a [u8],
    rest: Parts<'a>,
}

impl Machine {
    /// The steps of a state that have a wire before them.
    fn wired(&self, state: u16) -> &[Step] {
        (self.states.get(usize::from(state))).map_or(&[], |state| &state.steps[1..])
    }

    /// The values, and the instances' states.
    fn memories(&self) -> impl Iterator<Item = &[u8]> {
        let values = self.scope.values.iter().map(|(_, bytes)| &bytes[..]);
        values.chain(self.workshop.atoms.iter().map(|atom| atom.state()))
    }

    pub(crate) fn checkpoint_size(&self) -> usize {
        let wires = (0..self.states.len() as u16).map(|state| {
            let steps = self.wired(state).iter();
            steps
                .map(|step| stored_size(step.wire.limit - step.wire.base))
                .sum()
        });
        let events = (self.watcher.as_ref()).map_or(0, |watcher| watcher.events.capacity());
        let (seam, spill) = (self.seam.capacity(), self.workshop.spill.capacity());
        let others = [size_of::<Place>(), seam, spill, events].into_iter();
        let others = others.chain(self.memories().map(<[u8]>::len));
        others.map(stored_size).sum::<usize>() + wires.max().unwrap_or(0)
    }

    /// Writes its state to the start of `room`, and returns the length.
    pub(crate) fn save(&self, room: &mut [u8]) -> Result<usize, Refusal> {
        let (phase, count, target) = match self.phase {
            Phase::Firing(left) => (0, left, 0),
            Phase::Ending { step, is_padded } => (1 + u16::from(is_padded), step as u32, 0),
            Phase::Aborting { step, target } => (3, step as u32, target.into()),
        };
        let (watched, events) = (self.watcher.as_ref()).map_or((self.at, &[][..]), |watcher| {
            (watcher.at, watcher.events.contents())
        });
        let spent = self.spent();
        let place = Place {
            position: self.scope.position,
            at: (self.at - spent) as u32,
            watched: (watched - spent) as u32,
            idle: self.idle,
            count,
            state: self.current,
            phase,
            target,
        };
        let (seam, spill) = (
            &self.seam.contents()[spent..],
            self.workshop.spill.contents(),
        );
        let store = self.workshop.store.as_bytes();
        let wires =
            (self.wired(self.current).iter()).map(|step| &store[step.wire.start..step.wire.end]);
        let mut writer = Writer::new(room);
        ([place.as_bytes(), seam, spill, events].into_iter())
            .chain(wires)
            .chain(self.memories())
            .try_for_each(|part| writer.put(part))?;
        Ok(writer.length())
    }

    /// Whether `saved` has the right shape.
    pub(crate) fn accepts(&self, saved: &[u8]) -> bool {
        self.check(saved).is_some()
    }

    fn check<'a>(&self, saved: &'a [u8]) -> Option<Saved<'a>> {
        let mut parts = Parts(saved);
        let place = Place::read_from_bytes(parts.next()?).ok()?;
        let (seam, spill, events) = (parts.next()?, parts.next()?, parts.next()?);
        let rest = parts.clone();
        let is_state = |state: u16| state == END || usize::from(state) < self.states.len();
        let step = place.count as usize;
        let phase = match place.phase {
            0 => Phase::Firing(place.count),
            _ if step == 0 => return None,
            1 | 2 => Phase::Ending {
                step,
                is_padded: place.phase == 2,
            },
            3 => Phase::Aborting {
                step,
                target: place.target.try_into().ok().filter(|to| is_state(*to))?,
            },
            _ => return None,
        };

        let holds = |room: usize, format: Format, bytes: usize| {
            bytes <= room && bytes.is_multiple_of(format.size())
        };
        let (input, output) = self.formats;
        let (at, watched) = (place.at as usize, place.watched as usize);
        let is_in_step = match &self.watcher {
            None => events.is_empty() && watched == at,
            // The next event cannot lie behind the states.
            Some(watcher) => {
                holds(8 * MAX_WIRE, input, watched)
                    && events.len() <= watcher.events.capacity()
                    && (watched + watcher.shape.takes)
                        .checked_sub(events.len().checked_mul(watcher.shape.takes)?)?
                        >= at
            }
        };
        let suits = is_state(place.state)
            && is_in_step
            && place.idle <= MAX_IDLE_STATES + u32::from(place.state == END)
            && at.min(watched) >= self.back
            && holds(seam.len(), input, at)
            && holds(self.seam.capacity(), input, seam.len())
            && holds(self.workshop.spill.capacity(), output, spill.len())
            && self.wired(place.state).iter().all(|step| {
                let room = step.wire.limit - step.wire.base;
                (parts.next()).is_some_and(|part| holds(room, step.format, part.len()))
            })
            && (self.scope.values.iter())
                .all(|(_, value)| parts.next().is_some_and(|part| part.len() == value.len()))
            && self.workshop.atoms.iter().all(|_| parts.next().is_some())
            && parts.0.is_empty();
        suits.then_some(Saved {
            place,
            phase,
            seam,
            spill,
            events,
            rest,
        })
    }

    /// Continues from what the same machine saved, on any core.
    pub(crate) fn restore(&mut self, saved: &[u8]) -> Result<(), Refusal> {
        let mut saved = self.check(saved).ok_or(Refusal::State)?;
        let place = saved.place;
        let before = self.wired(place.state).len() + self.scope.values.len();
        for (atom, state) in (self.workshop.atoms.iter_mut()).zip(saved.rest.clone().skip(before)) {
            atom.restore(state)?;
        }
        (self.current, self.phase, self.idle) = (place.state, saved.phase, place.idle);
        (self.at, self.scope.position) = (place.at as usize, place.position);
        self.is_drained = false;
        let refill = |fifo: &mut Fifo, contents| {
            fifo.clear();
            fifo.push(contents);
        };
        refill(&mut self.seam, saved.seam);
        refill(&mut self.workshop.spill, saved.spill);
        if let Some(watcher) = &mut self.watcher {
            watcher.at = place.watched as usize;
            refill(&mut watcher.events, saved.events);
        }
        if let Some(state) = self.states.get_mut(usize::from(place.state)) {
            for (Step { wire, .. }, contents) in state.steps[1..].iter_mut().zip(&mut saved.rest) {
                (wire.start, wire.end) = (wire.base, wire.base + contents.len());
                self.workshop.store.as_mut_bytes()[wire.start..wire.end].copy_from_slice(contents);
            }
        }
        for ((_, value), bytes) in self.scope.values.iter_mut().zip(saved.rest) {
            value.copy_from_slice(bytes);
        }
        Ok(())
    }

    /// Continues where `old` stopped: the same states and atoms, perhaps with other parameters.
    pub(crate) fn inherit(&mut self, old: &Self) -> Result<(), Refusal> {
        fn instances(steps: &[Step]) -> impl Iterator<Item = usize> {
            steps.iter().map(|step| step.instance)
        }
        let is_alike = self.roles == old.roles
            && self.states.len() == old.states.len()
            && (self.states.iter().zip(&old.states))
                .all(|(new, old)| instances(&new.steps).eq(instances(&old.steps)));
        if !is_alike {
            return Err(Refusal::State);
        }
        let mut saved = filled(0_u32, old.checkpoint_size() / 4).map_err(memory)?;
        let length = old.save(saved.as_mut_bytes())?;
        self.restore(&saved.as_bytes()[..length])
    }

    /// The numbers of its input, and of its output, are from now on 2 to these powers as large.
    pub(crate) fn rescale(&mut self, input: i32, output: i32) {
        if (input, output) == (0, 0) {
            return;
        }
        self.seam.rescale(input);
        self.workshop.spill.rescale(output);
        if let Some(state) = self.states.get(usize::from(self.current)) {
            for step in state.steps.iter().take(state.scaled).skip(1) {
                let items = &mut self.workshop.store.as_mut_bytes()[step.wire.start..step.wire.end];
                rescale_items(items, step.format, input);
            }
        }
        for (atom, role) in self.workshop.atoms.iter_mut().zip(&self.roles) {
            let (reads, writes) = (i32::from(role.reads_input), i32::from(role.writes_output));
            atom.rescale(reads * input, writes * output);
        }
    }
}
