//! Meters a running program, once the host asks: each atom is wrapped in one that times it. A
//! program that is not metered runs none of this.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem::replace;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use sidecore_ipc::machine::END;
use sidecore_ipc::meter::{ANTICIPATE, Call, ENTER, FIRE, LEAVE, PARTS, Reading, Request, Tally};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::with_capacity;
use zerocopy::{IntoBytes, transmute};

use crate::load::{memory, split};
use crate::program::Worker;
use crate::{Atom, Clock, Hardware, Hub, Ports, Program, Rates, Scope, Stats, Stops, Verdict};

const TALLY: usize = size_of::<Tally>() / 4;
const CALL: usize = size_of::<Call>() / 4;

/// What has happened since the last reading. Atoms on any core write it, and it is read only while
/// they rest.
pub(crate) struct Meter {
    clock: Clock,
    origin: u32,
    /// What the clock shows for doing nothing.
    idle: u32,
    work: AtomicU32,
    turns: AtomicU32,
    moved: AtomicU32,
    tallies: Vec<AtomicU32>,
    calls: Vec<AtomicU32>,
    /// With those for which there was no room.
    called: AtomicU32,
}

/// Replaces the request in `buffer` with a reading, and returns the length of that. The first
/// request starts the `meter`.
#[inline(never)]
pub(crate) fn read(
    meter: &mut Option<Arc<Meter>>,
    program: &mut Program,
    hardware: &impl Hardware,
    buffer: &mut [u8],
) -> Result<usize, Refusal> {
    let meter = match meter {
        Some(meter) => meter,
        none => {
            let request = split(&mut &*buffer)?;
            let clock = hardware.clock().ok_or(Refusal::Unsupported)?;
            none.insert(hardware.in_slow_memory(|| Meter::start(program, request, clock))?)
        }
    };
    meter.empty_into(buffer)
}

fn zeros(count: usize) -> Result<Vec<AtomicU32>, Refusal> {
    let mut words = with_capacity(count).map_err(memory)?;
    words.resize_with(count, AtomicU32::default);
    Ok(words)
}

/// For a word with one writer.
fn add(total: &AtomicU32, more: u32) {
    total.store(total.load(Relaxed).saturating_add(more), Relaxed);
}

impl Meter {
    fn start(program: &mut Program, request: Request, clock: Clock) -> Result<Arc<Self>, Refusal> {
        if request.turn > 0 {
            program.turn = program.turn.min(request.turn as usize);
            #[cfg(not(target_os = "none"))]
            for node in &mut program.nodes {
                if let Worker::Machine(machine) = &mut node.worker {
                    machine.unseat_riders();
                }
            }
        }
        let nodes = match request.by_step {
            0 => &mut [],
            _ => &mut program.nodes[..],
        };
        let steps = nodes.iter().map(|node| match &node.worker {
            Worker::Atom(_) => 1,
            Worker::Machine(machine) => machine.places().count(),
        });
        let idle = (0..16).map(|_| (clock.since)((clock.now)())).min();
        let meter = Arc::new(Self {
            clock,
            origin: (clock.now)(),
            idle: idle.unwrap_or(0),
            work: AtomicU32::new(0),
            turns: AtomicU32::new(0),
            moved: AtomicU32::new(0),
            tallies: zeros(steps.sum::<usize>() * TALLY)?,
            calls: zeros((request.calls as usize).saturating_mul(CALL))?,
            called: AtomicU32::new(0),
        });
        let mut first = 0;
        for node in nodes {
            let places: Vec<_> = match &node.worker {
                Worker::Atom(_) => [(0, END)].into(),
                Worker::Machine(machine) => machine.places().collect(),
            };
            let (atoms, running) = match &mut node.worker {
                Worker::Atom(atom) => (core::slice::from_mut(atom), END),
                Worker::Machine(machine) => machine.instances(),
            };
            for (instance, atom) in atoms.iter_mut().enumerate() {
                let own = (places.iter().zip(first..)).filter(|(place, _)| place.0 == instance);
                let steps = own.map(|(place, step)| (place.1, step)).collect();
                Metered::wrap(atom, meter.clone(), steps, running);
            }
            first += places.len() as u32;
        }
        Ok(meter)
    }

    /// A reading for [`Meter::count_since`].
    pub(crate) fn now(&self) -> u32 {
        (self.clock.now)()
    }

    /// Notes that the program has run a turn since `reading`, and that its wires `moved` bytes.
    pub(crate) fn count_since(&self, reading: u32, moved: usize) {
        add(&self.work, (self.clock.since)(reading));
        add(&self.turns, 1);
        add(&self.moved, moved as u32);
    }

    fn note(&self, call: Call) {
        let tally = Tally {
            calls: (call.kind == FIRE).into(),
            firings: call.firings,
            spared: call.spared,
            entries: (call.kind == ENTER).into(),
            work: call.work,
        };
        let (tally, words): ([u32; TALLY], [u32; CALL]) = (transmute!(tally), transmute!(call));
        let totals = self.tallies.iter().skip(call.step as usize * TALLY);
        totals.zip(tally).for_each(|(total, more)| add(total, more));
        if !self.calls.is_empty() {
            let place = (self.called.fetch_add(1, Relaxed) as usize).saturating_mul(CALL);
            let room = self.calls.iter().skip(place);
            room.zip(words)
                .for_each(|(to, word)| to.store(word, Relaxed));
        }
    }

    fn empty_into(&self, buffer: &mut [u8]) -> Result<usize, Refusal> {
        let called = self.called.load(Relaxed);
        let calls = (called as usize).min(self.calls.len() / CALL);
        let length = size_of::<Reading>() + 4 * (self.tallies.len() + calls * CALL);
        let room = buffer.get_mut(..length).ok_or(Refusal::Memory)?;
        let (head, rest) = room.split_at_mut(size_of::<Reading>());
        let reading = Reading {
            tallies: (self.tallies.len() / TALLY) as u32,
            calls: calls as u32,
            dropped: called - calls as u32,
            work: self.work.load(Relaxed),
            turns: self.turns.load(Relaxed),
            moved: self.moved.load(Relaxed),
        };
        head.copy_from_slice(reading.as_bytes());
        for (to, word) in (rest.chunks_mut(4)).zip(self.tallies.iter().chain(&self.calls)) {
            to.copy_from_slice(word.load(Relaxed).as_bytes());
            word.store(0, Relaxed);
        }
        self.called.store(0, Relaxed);
        self.work.store(0, Relaxed);
        self.turns.store(0, Relaxed);
        self.moved.store(0, Relaxed);
        Ok(length)
    }
}

/// An atom, timed.
struct Metered {
    atom: Box<dyn Atom>,
    meter: Arc<Meter>,
    /// Each state that has it, and its step's number there.
    steps: Vec<(u16, u32)>,
    /// The one of those that it is now.
    step: u32,
    /// Bytes that one firing takes, and that it sees.
    takes: usize,
    sees: usize,
    cost: usize,
}

/// Holds an atom's place while it is being wrapped.
struct Gap;

impl Atom for Gap {
    fn rates(&self) -> Rates {
        Rates::default()
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}
}

impl Metered {
    fn wrap(place: &mut Box<dyn Atom>, meter: Arc<Meter>, steps: Vec<(u16, u32)>, running: u16) {
        let rates = place.rates();
        let (takes, size) = rates.inputs[0].map_or((0, 0), |rate| (rate.bytes, rate.format.size()));
        let mut metered = Self {
            atom: replace(place, Box::new(Gap)),
            meter,
            step: steps.first().map_or(0, |(_, step)| *step),
            steps,
            takes,
            sees: takes + (rates.peek.0 + rates.peek.1) * size,
            cost: rates.cost.max(1),
        };
        metered.move_to(running);
        *place = Box::new(metered);
    }

    fn move_to(&mut self, state: u16) {
        let found = self.steps.iter().find(|(known, _)| *known == state);
        self.step = found.map_or(self.step, |(_, step)| *step);
    }

    #[inline]
    fn timed(&mut self, kind: u32, run: impl FnOnce(&mut dyn Atom)) -> Call {
        let Clock { now, since } = self.meter.clock;
        let start = since(self.meter.origin);
        let reading = now();
        run(&mut *self.atom);
        Call {
            work: since(reading).saturating_sub(self.meter.idle),
            step: self.step,
            kind,
            start,
            ..Call::default()
        }
    }
}

impl Atom for Metered {
    fn rates(&self) -> Rates {
        self.atom.rates()
    }

    fn fire(&mut self, ports: Ports<'_>, stats: &mut Stats) {
        let apart = match ports.stride {
            0 => self.takes,
            stride => stride,
        };
        let later = ports.inputs[0].len().saturating_sub(self.sees);
        stats.spared = 0;
        let call = self.timed(FIRE, |atom| atom.fire(ports, stats));
        self.meter.note(Call {
            firings: 1 + later.checked_div(apart).unwrap_or(0) as u32,
            spared: (stats.spared as u64 * u64::from(PARTS) / self.cost as u64) as u32,
            ..call
        });
    }

    #[cfg(not(target_os = "none"))]
    fn pass(&mut self, input: &[u8]) -> bool {
        self.atom.pass(input)
    }

    fn anticipate(&mut self, waiting: &[u8]) {
        let call = self.timed(ANTICIPATE, |atom| atom.anticipate(waiting));
        self.meter.note(call);
    }

    fn state(&self) -> &[u8] {
        self.atom.state()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.atom.restore(state)
    }

    fn rescale(&mut self, input: i32, output: i32) {
        self.atom.rescale(input, output);
    }

    fn enter(&mut self, scope: &Scope) {
        self.move_to(scope.state);
        let call = self.timed(ENTER, |atom| atom.enter(scope));
        self.meter.note(call);
    }

    fn leave(&mut self, scope: &mut Scope) {
        let call = self.timed(LEAVE, |atom| atom.leave(scope));
        self.meter.note(call);
    }

    fn verdict(&self) -> Verdict {
        self.atom.verdict()
    }

    fn tapped(&mut self) -> Option<&mut crate::Tapped> {
        self.atom.tapped()
    }

    fn hub(&mut self) -> Option<&mut dyn Hub> {
        match crate::LIVE && self.atom.hub().is_some() {
            true => Some(self),
            false => None,
        }
    }
}

/// Each turn counts as a firing.
impl Hub for Metered {
    /// Only loading asks, and that comes before metering.
    fn stop(&self, _: usize) -> Option<Rates> {
        None
    }

    fn turn(&mut self, stops: &mut Stops<'_>) -> bool {
        let mut has_worked = false;
        let call = self.timed(FIRE, |atom| {
            has_worked = atom.hub().is_some_and(|hub| hub.turn(stops));
        });
        self.meter.note(Call { firings: 1, ..call });
        has_worked
    }
}
