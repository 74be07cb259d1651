//! The low MAC: the hub of a station, between its receiver, its access rule and its transmitter.
//!
//! Its clock is the count of the samples that have come. In each tick it passes them to the
//! receiver, acts on the records, runs its timers, asks the rule, and hands out samples to send.

mod backoff;
mod batch;
mod burst;
mod exchange;
mod frames;
mod held;
mod medium;
mod orders;
mod peers;
mod queue;
mod reception;
mod reorder;
mod request;

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Hub, Ports, Rates, Stats, Stops};
use sidecore_ipc::atoms::wifi::mac::{
    self as layout, MAX_AGGREGATE, MAX_FRAME, MAX_PADDED, MAX_QUEUE, MAX_TICK, MAX_WAIT, Note,
    Report, Stop,
};
use sidecore_ipc::atoms::wifi::newer::Air;
use sidecore_ipc::program::Format::{Byte, Complex16};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::wifi::newer::{MAX_STREAMS, Mode};
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::rx::detect::PERIOD;
use sidecore_kernels::wifi::standard::{self, MODES};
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

/// What every station remembers, but for frames and its echo. It starts as zeros.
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
    batch: batch::Batch,
    repeats: peers::Numbers,
    reception: reception::Reception,
}

/// What one with the newer formats remembers besides.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Agreements {
    /// The next sequence number for each receiver and class.
    sequences: peers::Numbers,
    windows: reorder::Windows,
    held: held::Held,
}

struct Mac {
    settings: layout::Mac,
    newer: Option<layout::Newer>,
    /// A [`Memory`], the queue's slots, any [`Agreements`], the inbox and the echo.
    state: Vec<u64>,
}

/// The air of a station without the newer formats.
const PLAIN: Air = Air {
    subchannels: 1,
    antennas: 1,
};

fn air(newer: Option<layout::Newer>) -> Air {
    newer.map_or(PLAIN, |newer| newer.air)
}

/// The room for the frame that is arriving.
fn inbox(has_newer: bool) -> usize {
    (reception::BEFORE + if has_newer { MAX_PADDED } else { MAX_FRAME }).next_multiple_of(8)
}

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (settings, rest) =
        layout::Mac::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let newer: Option<layout::Newer> = (!rest.is_empty()).then(|| parse(rest)).transpose()?;
    let suits = |layout::Newer { air, mpdus, bytes }| {
        matches!(air.subchannels, 1 | 2 | 4)
            && (1..=MAX_STREAMS).contains(&air.antennas.into())
            && settings.flags & layout::FULL_DUPLEX == 0
            && (1..=MAX_QUEUE).contains(&mpdus)
            && bytes as usize <= MAX_AGGREGATE
    };
    let longest = settings.delay.max(settings.sifs);
    let is_valid = (1..=MAX_TICK).contains(&settings.tick)
        && settings.tick.is_multiple_of(PERIOD as u32)
        && longest.max(settings.slot) <= MAX_WAIT
        && (1..=20).contains(&settings.microsecond)
        && (1..=255).contains(&settings.attempts)
        && (1..=MAX_QUEUE).contains(&settings.queue)
        && newer.is_none_or(suits);
    if !is_valid {
        return Err(Refusal::Parameters);
    }
    // No sample is handed out longer before its time than this.
    let echo = match settings.flags & layout::FULL_DUPLEX {
        0 => 0,
        _ => (longest + 3 * settings.tick).next_power_of_two() as usize,
    };
    let slots = settings.queue as usize * size_of::<queue::Slot>();
    let further = usize::from(newer.is_some()) * size_of::<Agreements>() + inbox(newer.is_some());
    let bytes = size_of::<Memory>() + slots + further + echo * size_of::<Word>();
    let state = filled(0, bytes / 8).or(Err(Refusal::Memory))?;
    Ok(Box::new(Mac {
        settings,
        newer,
        state,
    }))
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
        let branches = air(self.newer).branches();
        let tick = self.settings.tick as usize * branches;
        let waiting = request::room(self.settings.tick as usize, self.newer.is_some()) * branches;
        // A frame, a tick's samples, and the heads of a few records.
        let (rates, record) = (Rates::default(), MAX_FRAME + 4 * tick + 128);
        Some(match stop {
            HOST => (rates.takes(record, Byte).emits(2 * tick, Complex16)).costs(200 + 2 * tick),
            SAMPLES => rates.takes(tick, Complex16).emits(tick, Complex16),
            RECORDS => rates.takes(128, Byte).emits(128, Byte),
            PERMITS => rates.takes(2, Byte).emits(request::ROOM, Byte),
            BURSTS => (rates.takes(waiting, Complex16)).emits(record, Byte),
            _ => return None,
        })
    }

    fn turn(&mut self, stops: &mut Stops<'_>) -> bool {
        (self.station(stops)).is_some_and(|mut station| station.turn())
    }
}

impl Mac {
    fn station<'a, 'b>(&'a mut self, stops: &'a mut Stops<'b>) -> Option<Station<'a, 'b>> {
        let (settings, newer) = (&self.settings, self.newer);
        let (memory, rest) = Memory::mut_from_prefix(self.state.as_mut_bytes()).ok()?;
        let (slots, rest) =
            <[_]>::mut_from_prefix_with_elems(rest, settings.queue as usize).ok()?;
        let (agreements, rest) =
            <[_]>::mut_from_prefix_with_elems(rest, newer.is_some().into()).ok()?;
        let (inbox, rest) = rest.split_at_mut_checked(inbox(newer.is_some()))?;
        Some(Station {
            settings,
            newer,
            memory,
            slots,
            agreements: agreements.first_mut(),
            inbox,
            echo: <[Word]>::mut_from_bytes(rest).ok()?,
            stops,
        })
    }
}

/// The MAC during a turn.
struct Station<'a, 'b> {
    settings: &'a layout::Mac,
    newer: Option<layout::Newer>,
    memory: &'a mut Memory,
    slots: &'a mut [queue::Slot],
    agreements: Option<&'a mut Agreements>,
    /// SERVICE, and what has come of the PSDU that is arriving.
    inbox: &'a mut [u8],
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
        // Each of these may fill the wire to the host, and has to finish before the next begins.
        if stop == RECORDS && !(self.release() || self.split() || self.read_records()) {
            self.run_timers();
            self.expire();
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

    /// The bytes of one sample of its clock, on all branches.
    fn sample_size(&self) -> usize {
        size_of::<Word>() * air(self.newer).branches()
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

/// The samples of a PSDU at the rate with this number.
fn airtime(rate: u8, length: usize) -> u32 {
    match mode(rate) {
        Ok(newer) => newer.steps(length) as u32,
        Err(legacy) => legacy.samples(length) as u32,
    }
}

/// A newer mode, or else 802.11a's.
fn mode(rate: u8) -> Result<Mode, &'static standard::Mode> {
    Mode::from_code(rate).ok_or(&MODES[usize::from(rate) % MODES.len()])
}
