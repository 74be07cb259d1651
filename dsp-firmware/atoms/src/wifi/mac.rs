//! The low MAC: the hub of a station, between its receiver, its access rule and its transmitter.
//!
//! Its clock is the count of the samples that have come. In each tick it passes them to the
//! receiver, acts on the records, runs its timers, asks the rule, and hands out samples to send.

mod backoff;
mod burst;
mod exchange;
mod medium;
mod orders;
mod queue;
mod reception;
mod repeats;

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Hub, Ports, Rates, Stats, Stops};
use sidecore_ipc::atoms::wifi::mac::{
    self as layout, MAX_FRAME, MAX_QUEUE, MAX_TICK, MAX_WAIT, Note, Report, Stop,
};
use sidecore_ipc::program::Format::{Byte, Complex16};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::detect::PERIOD;
use sidecore_kernels::{Isa, filled};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::parse;
pub use backoff::BACKOFF;

/// See [`layout::MAC`].
pub const MAC: AtomType = AtomType {
    name: layout::MAC,
    build,
};

const HOST: usize = Stop::Host as usize;
const SAMPLES: usize = Stop::Samples as usize;
const RECORDS: usize = Stop::Records as usize;
const PERMITS: usize = Stop::Permits as usize;
const BURSTS: usize = Stop::Bursts as usize;

/// All that it remembers but its queue and its echo. It starts as zeros.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Memory {
    /// The samples that have come.
    now: u64,
    /// The stop that the tick has reached.
    stop: u32,
    /// What is left of an order that was refused.
    skipped: u32,
    medium: medium::Medium,
    exchange: exchange::Exchange,
    burst: burst::Burst,
    queue: queue::Queue,
    repeats: repeats::Repeats,
    reception: reception::Reception,
}

struct Mac {
    settings: layout::Mac,
    /// A [`Memory`], the queue's slots, and the echo.
    state: Vec<u64>,
}

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let settings: layout::Mac = parse(parameters)?;
    let longest = settings.delay.max(settings.sifs);
    let is_valid = (1..=MAX_TICK).contains(&settings.tick)
        && settings.tick.is_multiple_of(PERIOD as u32)
        && longest.max(settings.slot) <= MAX_WAIT
        && (1..=20).contains(&settings.microsecond)
        && (1..=255).contains(&settings.attempts)
        && (1..=MAX_QUEUE).contains(&settings.queue);
    if !is_valid {
        return Err(Refusal::Parameters);
    }
    // No sample is handed out longer before its time than this.
    let echo = match settings.flags & layout::FULL_DUPLEX {
        0 => 0,
        _ => (longest + 3 * settings.tick).next_power_of_two() as usize,
    };
    let slots = settings.queue as usize * size_of::<queue::Slot>();
    let bytes = size_of::<Memory>() + slots + echo * size_of::<Word>();
    let state = filled(0, bytes / 8).or(Err(Refusal::Memory))?;
    Ok(Box::new(Mac { settings, state }))
}

impl Atom for Mac {
    fn rates(&self) -> Rates {
        self.stop(HOST).unwrap_or_default().stops()
    }

    fn fire(&mut self, _: Ports<'_>, _: &mut Stats) {}

    fn state(&self) -> &[u8] {
        self.state.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        let own = self.state.as_mut_bytes();
        (own.len() == state.len())
            .then(|| own.copy_from_slice(state))
            .ok_or(Refusal::State)
    }

    fn hub(&mut self) -> Option<&mut dyn Hub> {
        Some(self)
    }
}

impl Hub for Mac {
    fn stop(&self, stop: usize) -> Option<Rates> {
        let tick = self.settings.tick as usize;
        // A frame, a tick's samples, and the heads of a few records.
        let (rates, record) = (Rates::default(), MAX_FRAME + 4 * tick + 128);
        Some(match stop {
            HOST => (rates.takes(record, Byte).emits(2 * tick, Complex16)).costs(200 + 2 * tick),
            SAMPLES => rates.takes(tick, Complex16).emits(tick, Complex16),
            RECORDS => rates.takes(128, Byte).emits(128, Byte),
            PERMITS => rates.takes(2, Byte).emits(burst::REQUEST_ROOM, Byte),
            BURSTS => (rates.takes(burst::room(tick), Complex16)).emits(record, Byte),
            _ => return None,
        })
    }

    fn turn(&mut self, stops: &mut Stops<'_>) -> bool {
        let (settings, bytes) = (&self.settings, self.state.as_mut_bytes());
        let parts = Memory::mut_from_prefix(bytes)
            .ok()
            .and_then(|(memory, rest)| {
                let (slots, rest) =
                    <[_]>::mut_from_prefix_with_elems(rest, settings.queue as usize).ok()?;
                Some((memory, slots, <[Word]>::mut_from_bytes(rest).ok()?))
            });
        parts.is_some_and(|(memory, slots, echo)| {
            let mut station = Station {
                settings,
                memory,
                slots,
                echo,
                stops,
            };
            station.turn()
        })
    }
}

/// The MAC during a turn.
struct Station<'a, 'b> {
    settings: &'a layout::Mac,
    memory: &'a mut Memory,
    slots: &'a mut [queue::Slot],
    /// In full duplex: each sample that is yet to go on the air, at its time modulo the length.
    echo: &'a mut [Word],
    stops: &'a mut Stops<'b>,
}

impl Station<'_, '_> {
    /// Goes on with the tick until a leg, or the host, has to take what it has sent.
    fn turn(&mut self) -> bool {
        let mut stop = self.memory.stop as usize;
        if stop == HOST {
            return self.obey();
        }
        if stop == SAMPLES && !self.sense() {
            stop = RECORDS;
        }
        if stop == RECORDS && !self.read_records() {
            self.run_timers();
            self.consult();
            stop = PERMITS;
        } else if stop >= PERMITS {
            if stop == PERMITS {
                self.read_permit();
            }
            stop = if self.transmit() { BURSTS } else { HOST };
        }
        self.memory.stop = stop as u32;
        true
    }

    fn has(&self, flag: u16) -> bool {
        self.settings.flags & flag != 0
    }

    /// The first sample at which anything can still be sent.
    fn earliest(&self) -> u64 {
        later(self.memory.now, self.settings.delay)
    }

    fn report(&mut self, (kind, detail): (u8, u8), time: u64, body: [&[u8]; 2]) {
        let head = Report {
            kind,
            detail,
            length: ((body[0].len() + body[1].len()) as u16).into(),
            time: time.into(),
        };
        (self.stops).send(BURSTS, &[head.as_bytes(), body[0], body[1]]);
    }

    fn note(&mut self, note: Note) {
        self.report((layout::NOTE, note as u8), self.memory.now, [&[], &[]]);
    }
}

/// So many `samples` after `time`.
fn later(time: u64, samples: u32) -> u64 {
    time.wrapping_add(samples.into())
}

/// The samples of a frame at the rate with this number.
fn airtime(rate: u8, length: usize) -> u32 {
    mode(rate).samples(length) as u32
}

fn mode(rate: u8) -> &'static sidecore_kernels::wifi::standard::Mode {
    let modes = &sidecore_kernels::wifi::standard::MODES;
    &modes[usize::from(rate) % modes.len()]
}
