//! Changing a running machine's atoms at a boundary between states.
//!
//! The new machine takes over the stream at once, but runs the old one's states and atoms until
//! the boundary. Where that falls depends only on where in the stream the change was loaded.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::swap;

use sidecore_ipc::live::{ALTERED, IS_BOUNDARY, IS_SAME, NEW, TAP_ATOM};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::filled;
use zerocopy::IntoBytes;

use super::chain::Step;
use super::{Machine, Phase};
use crate::Tapped;
use crate::fifo::Fifo;
use crate::load::memory;

pub(super) struct Succession {
    /// Holds the states and atoms that do not run: first the new ones, and then the old.
    other: Option<Box<Machine>>,
    is_due: bool,
    /// Each new instance's ancestor among those that run, and each state's flags.
    ancestors: Vec<u32>,
    flags: Vec<u32>,
    /// What the new machine has by itself: bytes peeked back at, and values.
    back: usize,
    values: usize,
}

fn instance(ancestor: u32) -> usize {
    (ancestor & !ALTERED) as usize
}

impl Machine {
    /// Whether a change is waiting for its boundary.
    pub(crate) fn is_changing(&self) -> bool {
        self.succession.as_ref().is_some_and(|next| next.is_due)
    }

    /// Takes over `old`'s stream, and leaves `old` as it was. With no `flags`, this machine is like
    /// the last one that was loaded. [`Machine::take_over`] has to follow.
    pub(crate) fn prepare(
        &mut self,
        old: &Self,
        ancestors: &[u32],
        flags: &[u32],
    ) -> Result<(), Refusal> {
        let watcher = |machine: &Self| {
            (machine.watcher.as_ref()).map(|watcher| (watcher.instance, watcher.shape.takes))
        };
        let counts = (self.roles.len(), self.states.len());
        if (self.formats, counts.1, watcher(self)) != (old.formats, old.states.len(), watcher(old))
            || !flags.is_empty() && (ancestors.len(), flags.len()) != counts
        {
            return Err(Refusal::State);
        }
        let mut next = Succession {
            other: None,
            is_due: true,
            ancestors: filled(NEW, counts.0).map_err(memory)?,
            flags: filled(0, counts.1).map_err(memory)?,
            back: self.back,
            values: self.scope.values.len(),
        };
        // A change that still waits is folded into this one.
        let earlier = old.succession.as_ref().filter(|earlier| earlier.is_due);
        for (index, own) in next.flags.iter_mut().enumerate() {
            let before = earlier.map_or(!0, |earlier| earlier.flags[index]);
            *own = flags.get(index).unwrap_or(&!0) & before;
        }
        for (index, own) in next.ancestors.iter_mut().enumerate() {
            *own = ancestors.get(index).copied().unwrap_or(index as u32);
            let watches = watcher(old).is_some_and(|(watcher, _)| watcher == index);
            if let Some(earlier) = earlier.filter(|_| !watches) {
                *own = earlier.ancestors.get(instance(*own)).unwrap_or(&NEW) | *own & ALTERED;
            }
            if *own != NEW {
                let role = old.roles.get(instance(*own));
                (role.filter(|role| role.kind == self.roles[index].kind)).ok_or(Refusal::State)?;
                self.workshop.atoms[index].restore(old.workshop.atoms[instance(*own)].state())?;
            }
        }

        for (name, bytes) in &old.scope.values {
            self.scope.declare(name, bytes.len())?;
            let mut values = self.scope.values.iter_mut();
            if let Some((_, own)) = values.find(|(known, _)| known == name) {
                own.copy_from_slice(bytes);
            }
        }
        // Room for what either machine peeks at. What the old one did not keep is zeros.
        let zeros = self.back.saturating_sub(old.back);
        let room = (self.seam.capacity() + old.back).max(old.seam.capacity() + zeros);
        self.seam = Fifo::new(self.formats.0, 0, room).map_err(memory)?;
        self.seam.produce(zeros);
        self.seam.push(old.seam.contents());
        (self.back, self.at) = (old.back + zeros, old.at + zeros);
        if let (Some(watcher), Some(old)) = (&mut self.watcher, &old.watcher) {
            let room = watcher.events.capacity().max(old.events.capacity());
            watcher.events = Fifo::new(Format::Byte, 0, room).map_err(memory)?;
            watcher.events.push(old.events.contents());
            watcher.at = old.at + zeros;
        }
        (self.current, self.phase, self.idle) = (old.current, old.phase, old.idle);
        self.scope.position = old.scope.position;
        self.succession = Some(Box::new(next));
        Ok(())
    }

    /// Runs `old`'s states until the boundary, which may be now. The stream's numbers are from now
    /// on 2 to the powers `scales` as large.
    pub(crate) fn take_over(&mut self, mut old: Box<Self>, scales: (i32, i32)) {
        old.succession = None;
        // Only a machine that is spread itself is sure to be on core 0, which alone may wait.
        #[cfg(not(target_os = "none"))]
        if !self.is_spread() {
            old.spreads.clear();
        }
        self.exchange(&mut old);
        self.rescale(scales.0, scales.1);
        let Some(next) = &mut self.succession else {
            return;
        };
        let current = usize::from(self.current);
        let (Some(running), Some(wanted)) = (self.states.get(current), old.states.get(current))
        else {
            next.other = Some(old);
            return self.change_over();
        };
        let (flags, room) = (next.flags[current], |step: &Step| step.wire.limit);
        let is_same = flags & IS_SAME != 0
            && (running.steps.iter().map(room)).eq(wanted.steps.iter().map(room));
        // A drained machine has entered its next state already.
        let has_yet_to_fire =
            matches!(self.phase, Phase::Firing(_)) && (self.idle > 0 || self.scope.position == 0);
        next.other = Some(old);
        if flags & IS_BOUNDARY != 0 && (is_same || has_yet_to_fire) {
            self.change_over();
            self.resume(is_same);
        }
    }

    /// Swaps states and atoms. The watcher stays: it is ahead of the states, so it changes at once.
    fn exchange(&mut self, other: &mut Self) {
        swap(&mut self.states, &mut other.states);
        swap(&mut self.workshop, &mut other.workshop);
        swap(&mut self.roles, &mut other.roles);
        #[cfg(not(target_os = "none"))]
        swap(&mut self.spreads, &mut other.spreads);
        if let Some(watcher) = self.watcher.as_ref().map(|watcher| watcher.instance) {
            let atoms = (&mut self.workshop.atoms, &mut other.workshop.atoms);
            swap(&mut atoms.0[watcher], &mut atoms.1[watcher]);
            swap(&mut self.roles[watcher], &mut other.roles[watcher]);
        }
    }

    /// Makes the change that waits, if it may take effect on entering `state`.
    #[cold]
    pub(super) fn reach(&mut self, state: u16) {
        let is_boundary = |next: &Succession| {
            (next.flags.get(usize::from(state))).is_none_or(|flags| flags & IS_BOUNDARY != 0)
        };
        if self.is_changing() && self.succession.as_deref().is_some_and(is_boundary) {
            self.change_over();
        }
    }

    fn change_over(&mut self) {
        let Some(mut next) = self.succession.take() else {
            return;
        };
        if let Some(old) = &mut next.other {
            self.exchange(old);
            let watcher = self.watcher.as_ref().map(|watcher| watcher.instance);
            for (index, atom) in self.workshop.atoms.iter_mut().enumerate() {
                let ancestor = old.workshop.atoms.get(instance(next.ancestors[index]));
                if let Some(ancestor) = ancestor.filter(|_| Some(index) != watcher) {
                    // It accepted that atom's state when it was loaded.
                    let _ = atom.restore(ancestor.state());
                }
            }
        }
        self.scope.values.truncate(next.values);
        (self.back, next.is_due) = (next.back, false);
        self.succession = Some(next);
    }

    /// After a change in the running state, which `is_same` or else has yet to fire.
    fn resume(&mut self, is_same: bool) {
        let Some(next) = &self.succession else {
            return;
        };
        let current = usize::from(self.current);
        let (steps, workshop) = (&mut self.states[current].steps, &mut self.workshop);
        if let Some(old) = next.other.as_ref().filter(|_| is_same) {
            for (step, old_step) in steps.iter_mut().zip(&old.states[current].steps) {
                let state = old.workshop.atoms[old_step.instance].state();
                let _ = workshop.atoms[step.instance].restore(state);
                step.wire = old_step.wire;
                let items = step.wire.start..step.wire.end;
                workshop.store.as_mut_bytes()[items.clone()]
                    .copy_from_slice(&old.workshop.store.as_bytes()[items]);
            }
            return;
        }
        workshop.clear(steps);
        (self.scope.state, self.scope.idle) = (self.current, self.idle);
        for step in steps {
            let atom = &mut workshop.atoms[step.instance];
            // The others have entered, through their ancestors.
            if next.ancestors[step.instance] & ALTERED != 0 || atom.rates().forgets {
                atom.enter(&self.scope);
            }
        }
    }

    /// Frees the old atoms, once a change has been made and their taps have been emptied.
    pub(crate) fn retire(&mut self) {
        self.succession.take_if(|next| !next.is_due);
    }

    /// Shows `each` the records of every tap, the old atoms' first.
    pub(crate) fn taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        if let Some(other) = self
            .succession
            .as_mut()
            .and_then(|next| next.other.as_mut())
        {
            other.taps(each);
        }
        #[cfg(not(target_os = "none"))]
        self.lent_taps(each);
        let atoms = self.workshop.atoms.iter_mut().zip(&self.roles);
        let taps = atoms.filter(|(_, role)| role.kind == TAP_ATOM);
        taps.filter_map(|(atom, _)| atom.tapped()).for_each(each);
    }
}
