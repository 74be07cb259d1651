//! The atom that taps a wire: it passes items on, and keeps them until the channel sends them off.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_ipc::live::{self, Record, Visit};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{filled, with_capacity};
use zerocopy::{FromBytes, IntoBytes};

use crate::fifo::Fifo;
use crate::load::{Kit, MAX_WIRE, memory, split, split_parameters};
use crate::program::TURN;
use crate::{Atom, Ports, Rates, Scope, Stats};

/// A tap declares a cost that makes this many bytes a whole turn. The channel empties it between
/// turns, so it never overflows.
const TURN_BYTES: usize = if cfg!(target_os = "none") {
    4 << 10
} else {
    32 << 10
};

/// About the bytes that go through the probes in one call.
const PROBED: usize = TURN_BYTES / 8;

const HEADER: usize = size_of::<Record>();

/// The records that a tap holds.
pub struct Tapped {
    bytes: Fifo,
    /// The length of the last record's items, if more may be added to them.
    open: Option<usize>,
}

struct Probe {
    atom: Box<dyn Atom>,
    /// What it emits in a call, and the bytes of that for each of the tap's firings.
    output: Vec<u32>,
    bytes: usize,
}

struct Tap {
    rates: Rates,
    /// Bytes that a firing passes on.
    passes: usize,
    /// How many firings go through the probes at a time.
    batch: usize,
    probes: Vec<Probe>,
    /// How its next record starts.
    record: Record,
    /// A copy of that record's visit, and of each probe's state.
    state: Vec<u32>,
    tapped: Tapped,
}

pub(crate) fn build(mut parameters: &[u8], kit: Kit) -> Result<Box<dyn Atom>, Refusal> {
    let fixed: live::Tap = split(&mut parameters)?;
    let format = Format::from_code(fixed.format).ok_or(Refusal::Parameters)?;
    let (items, is_sized) = (fixed.items as usize, |bytes: &usize| {
        (1..=MAX_WIRE).contains(bytes)
    });
    let passes = (items.checked_mul(format.size()).filter(is_sized)).ok_or(Refusal::Parameters)?;
    let mut rates = Rates::default().takes(items, format).emits(items, format);
    (rates.forgets, rates.strides) = (true, true);

    let mut probes = with_capacity(fixed.probes.min(256) as usize).map_err(memory)?;
    let (mut format, mut bytes, mut state) = (format, passes, size_of::<Visit>());
    let (mut firing, batch) = (passes, (PROBED / passes).clamp(1, 16));
    for _ in 0..fixed.probes.min(256) {
        let probe: live::Probe = split(&mut parameters)?;
        let place = (kit.catalogue.iter()).position(|kind| kind.name == probe.name.as_str());
        let own = split_parameters(&mut parameters, probe.parameters)?;
        let atom = kit.build(place.ok_or(Refusal::UnknownAtom)? as u32, own)?;
        let its = atom.rates();
        let (input, output) = its.inputs[0].zip(its.outputs[0]).ok_or(Refusal::Wiring)?;
        let suits = its.suits_a_state() && its.peek == (0, 0) && input.format == format;
        if !suits || !bytes.is_multiple_of(input.bytes) {
            return Err(Refusal::Wiring);
        }
        let firings = bytes / input.bytes;
        firing = output.bytes;
        bytes = (firings.checked_mul(output.bytes).filter(is_sized)).ok_or(Refusal::Memory)?;
        (format, state) = (
            output.format,
            state + atom.state().len().next_multiple_of(4),
        );
        rates.cost = rates.cost.saturating_add(firings.saturating_mul(its.cost));
        rates.forgets &= its.forgets || atom.state().is_empty();
        for value in its.values.into_iter().flatten() {
            let mut slots = rates.values.iter_mut();
            let slot = slots.find(|slot| slot.is_none_or(|known| known == value));
            *slot.ok_or(Refusal::Unsupported)? = Some(value);
        }
        let output = filled(0, (batch * bytes).div_ceil(4)).map_err(memory)?;
        probes.push(Probe {
            atom,
            output,
            bytes,
        });
    }
    if !parameters.is_empty() {
        return Err(Refusal::Parameters);
    }
    // Entering a state costs too, which bounds the headers.
    let share = bytes.clamp(HEADER, TURN_BYTES);
    rates.cost = rates.cost.max(share * (TURN / TURN_BYTES));
    let room = 2 * bytes.max(TURN_BYTES) + HEADER * (2 * TURN_BYTES / share + 2);
    let mut tap = Tap {
        rates,
        passes,
        batch,
        probes,
        record: Record {
            visit: Visit::default(),
            tap: fixed.tap,
            format: format as u32,
            width: (firing / format.size()) as u32,
            bytes: 0,
        },
        state: filled(0, state / 4).map_err(memory)?,
        tapped: Tapped {
            bytes: Fifo::new(Format::Byte, 0, room).map_err(memory)?,
            open: None,
        },
    };
    tap.remember();
    Ok(Box::new(tap))
}

impl Tapped {
    /// Moves as much as fits into `room`, and returns how much that was.
    pub(crate) fn pop(&mut self, room: &mut [u8]) -> usize {
        self.open = None;
        self.bytes.pop(room)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    fn add(&mut self, record: Record, items: &[u8]) {
        // Only where no channel empties it.
        if self.bytes.room().len() < HEADER + items.len() {
            return;
        }
        let earlier = self.open.unwrap_or_else(|| {
            self.bytes.produce(HEADER);
            0
        });
        self.bytes.push(items);
        let length = *self.open.insert(earlier + items.len());
        let bytes = length as u32;
        let _ = Record { bytes, ..record }.write_to_prefix(self.bytes.last(HEADER + length));
    }
}

impl Tap {
    fn remember(&mut self) {
        let states = self.probes.iter().map(|probe| probe.atom.state());
        let mut at = 0;
        for state in [self.record.visit.as_bytes()].into_iter().chain(states) {
            if let Some(room) = self.state.as_mut_bytes().get_mut(at..at + state.len()) {
                room.copy_from_slice(state);
            }
            at += state.len().next_multiple_of(4);
        }
    }
}

impl Atom for Tap {
    fn rates(&self) -> Rates {
        self.rates
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let (mut input, output) = (ports.inputs[0], ports.output(0));
        if output.is_empty() {
            // It rides on the step before, which has passed the items on itself.
        } else if ports.stride == 0 {
            output.copy_from_slice(input);
        } else {
            let firings = input.chunks(ports.stride);
            for (to, from) in output.chunks_exact_mut(self.passes).zip(firings) {
                to.copy_from_slice(&from[..self.passes]);
            }
            input = output;
        }
        if self.probes.is_empty() {
            return self.tapped.add(self.record, input);
        }
        for mut items in input.chunks(self.batch * self.passes) {
            let firings = items.len() / self.passes;
            for probe in &mut self.probes {
                let output = &mut probe.output.as_mut_bytes()[..firings * probe.bytes];
                // What clips here is no part of the program's output.
                (probe.atom).fire(Ports::new(items, output), &mut Stats::default());
                items = output;
            }
            self.tapped.add(self.record, items);
        }
        if self.state.as_bytes().len() > size_of::<Visit>() {
            self.remember();
        }
    }

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let (visit, mut rest) = Visit::read_from_prefix(state).or(Err(Refusal::State))?;
        // A tweak may have given the probes other sizes. They then start afresh.
        if state.len() == self.state.as_bytes().len() {
            for Probe { atom, .. } in &mut self.probes {
                atom.restore(split_parameters(&mut rest, atom.state().len() as u32)?)?;
            }
        }
        self.record.visit = visit;
        self.remember();
        Ok(())
    }

    fn rescale(&mut self, input: i32, _: i32) {
        if let Some(first) = self.probes.first_mut() {
            first.atom.rescale(input, 0);
        }
        self.remember();
    }

    fn enter(&mut self, scope: &Scope) {
        (self.record.visit, self.tapped.open) = (scope.visit(), None);
        for probe in &mut self.probes {
            probe.atom.enter(scope);
        }
        self.remember();
    }

    fn tapped(&mut self) -> Option<&mut Tapped> {
        Some(&mut self.tapped)
    }
}
