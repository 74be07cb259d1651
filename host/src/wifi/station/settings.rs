//! What can differ between stations, and the program that comes of it.

use sidecore_ipc::atoms::STOP;
use sidecore_ipc::atoms::wifi::mac::{self as atoms, MAX_QUEUE, MAX_TICK, MAX_WAIT};
use sidecore_kernels::wifi::cancel::STEP;
use sidecore_kernels::wifi::header::ACK_LENGTH;
use sidecore_kernels::wifi::rx::detect::PERIOD;
use zerocopy::IntoBytes;

use super::Address;
use crate::Format::{Byte, Complex16};
use crate::ledger::Pace;
use crate::wifi::{Rate, rx, tx};
use crate::{Error, Program};

/// The standard's SIFS, in samples at any width.
const SIFS: usize = 320;

/// The standard's widths, and their slots in samples: 9, 13 and 21 µs.
const SLOTS: [(f64, usize); 3] = [(20e6, 180), (10e6, 130), (5e6, 105)];

/// The tick, unless the slot is too short for it or the radio's delay is long.
const TICK: usize = 64;

/// Besides a tick and the delay, a slot holds the way through the air and two periods of sensing.
const SENSING: usize = 3 * PERIOD;

/// Besides a tick and the delay, a SIFS holds what the receiver needs after a frame's end.
const DECIDING: usize = PERIOD + 8;

/// How a station behaves. Times are in seconds, and stations that share a channel agree on them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Its own.
    pub address: Address,
    /// 20, 10 or 5 MHz, which is its sample rate too.
    pub bandwidth: f64,
    /// The radio's own delay: from a sample's arrival at the antenna until a sample that depends on
    /// it can leave. The default is the standard's turnaround of 2 µs.
    pub delay: f64,
    /// The default is the standard's.
    pub sifs: Option<f64>,
    /// The default is the standard's, or the shortest that the delay allows.
    pub slot: Option<f64>,
    /// Without this nothing is acknowledged, tried again, or preceded by an RTS.
    pub acknowledges: bool,
    /// An RTS comes before a frame of more bytes than this, with its FCS. The default is never.
    pub rts_threshold: Option<usize>,
    /// How often a frame is tried: 7.
    pub attempts: u32,
    /// The most slots of backoff before a first attempt, and before any: 15 and 1,023.
    pub window: (u32, u32),
    /// The frames that may wait: 4.
    pub queue: usize,
    /// The host gets every good frame, control frames and other stations' too.
    pub promiscuous: bool,
    /// It listens while it sends, and answers a frame with one of its own at the same time.
    pub full_duplex: bool,
    /// Of its backoff. It is mixed with the address, so stations may have the same.
    pub seed: u32,
    /// In place of the standard's access rule: takes a [`Situation`](super::Situation) in each tick,
    /// and emits a [`Permit`](super::Permit).
    pub access: Option<Program>,
    /// What the samples pass before carrier sense and the receiver, with no latency. In full duplex
    /// it takes each sample and then the one sent at that time, and stands in for the canceller.
    pub front: Option<Program>,
}

/// A station's waits, in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// Between two of its decisions.
    pub tick: usize,
    /// Nothing is sent sooner than this after the end of the last tick.
    pub delay: usize,
    /// Before a reply.
    pub sifs: usize,
    /// One step of backoff.
    pub slot: usize,
    /// Before the first slot.
    pub difs: usize,
    /// The same, after a frame that was not understood.
    pub eifs: usize,
}

impl Timing {
    /// The shortest SIFS for which every reply is in time.
    pub fn least_sifs(&self) -> usize {
        self.delay + self.tick + DECIDING
    }

    /// The shortest slot in which a station senses one that began in the slot before.
    pub fn least_slot(&self) -> usize {
        self.delay + self.tick + SENSING
    }
}

fn invalid<T>(mistake: String) -> Result<T, Error> {
    Err(Error::Invalid(mistake))
}

impl Settings {
    /// The standard's, for 20 MHz.
    pub fn new(address: Address) -> Self {
        Self {
            address,
            bandwidth: 20e6,
            delay: 2e-6,
            sifs: None,
            slot: None,
            acknowledges: true,
            rts_threshold: None,
            attempts: 7,
            window: (15, 1_023),
            queue: 4,
            promiscuous: false,
            full_duplex: false,
            seed: 0,
            access: None,
            front: None,
        }
    }

    fn samples(&self, name: &str, seconds: f64, least: usize) -> Result<usize, Error> {
        let (samples, most) = ((seconds * self.bandwidth).round(), MAX_WAIT as usize / 2);
        match (least as f64..=most as f64).contains(&samples) && seconds >= 0.0 {
            true => Ok(samples as usize),
            false => invalid(format!(
                "the {name} is {seconds} s, and must be from {} to {}",
                self.microseconds(least),
                self.microseconds(most)
            )),
        }
    }

    fn microseconds(&self, samples: usize) -> String {
        format!("{} µs", samples as f64 * 1e6 / self.bandwidth)
    }

    /// Its waits in samples, if they can be had.
    pub fn timing(&self) -> Result<Timing, Error> {
        let Some(&(_, standard)) = SLOTS.iter().find(|(width, _)| *width == self.bandwidth) else {
            return invalid(format!(
                "the bandwidth is {} Hz, and a station has 20, 10 or 5 MHz",
                self.bandwidth
            ));
        };
        let delay = self.samples("delay", self.delay, 0)?;
        let sifs = (self.sifs).map_or(Ok(SIFS), |sifs| self.samples("SIFS", sifs, PERIOD))?;
        let slot = self.slot.map(|slot| self.samples("slot", slot, PERIOD));
        let slot = slot.transpose()?;
        // Long ticks are cheaper, and cost little beside a long delay.
        let longest = (delay / 8).clamp(TICK, MAX_TICK as usize);
        let spare = slot.unwrap_or(standard).saturating_sub(delay + SENSING);
        let tick = match spare {
            ..PERIOD => longest.min(slot.unwrap_or(longest)),
            _ => longest.min(spare),
        };
        let tick = tick - tick % PERIOD;
        let slot = slot.unwrap_or(standard.max(delay + tick + SENSING));
        let difs = sifs + 2 * slot;
        Ok(Timing {
            tick,
            delay,
            sifs,
            slot,
            difs,
            eifs: sifs + Rate::ALL[0].samples(ACK_LENGTH) + difs,
        })
    }

    /// What the radio's delay does to the protocol, in sentences for the user.
    pub fn warnings(&self) -> Result<Vec<String>, Error> {
        let (timing, mut warnings) = (self.timing()?, Vec::new());
        let time = |samples| self.microseconds(samples);
        let radio = format!("A radio with a delay of {}", time(timing.delay));
        if self.acknowledges && timing.sifs < timing.least_sifs() {
            warnings.push(format!(
                "{radio} cannot meet a SIFS of {}, so replies will be late. Give every station a \
                 SIFS of {} or more, or do without ACKs.",
                time(timing.sifs),
                time(timing.least_sifs())
            ));
        }
        let is_standard = SLOTS.contains(&(self.bandwidth, timing.slot));
        if self.access.is_none() && timing.slot < timing.least_slot() {
            warnings.push(format!(
                "{radio} senses others too late for a slot of {}, so more frames will collide. It \
                 needs {}.",
                time(timing.slot),
                time(timing.least_slot())
            ));
        } else if self.access.is_none() && self.slot.is_none() && !is_standard {
            warnings.push(format!(
                "{radio} needs a slot of {}, which is longer than the standard's.",
                time(timing.slot)
            ));
        }
        Ok(warnings)
    }

    fn check(&self) -> Result<(), Error> {
        let (address, (least, most)) = (self.address, self.window);
        let formats = |leg: &Option<Program>| leg.as_ref().map(Program::formats);
        if address.is_group() {
            invalid(format!(
                "{address} is a group's address: a station's first byte is even"
            ))
        } else if address.0 == [0; 6] {
            invalid(format!("{address} is no station's address"))
        } else if !(1..=255).contains(&self.attempts) {
            invalid(format!(
                "attempts is {}, and must be from 1 to 255",
                self.attempts
            ))
        } else if !(1..=MAX_QUEUE as usize).contains(&self.queue) {
            invalid(format!(
                "the queue is {} frames, and must be from 1 to {MAX_QUEUE}",
                self.queue
            ))
        } else if least > most || most > u16::MAX.into() {
            invalid(format!(
                "the backoff window grows from {least} to {most} slots, and must not shrink or pass 65,535"
            ))
        } else if let Some((from, to)) = formats(&self.access).filter(|it| *it != (Byte, Byte)) {
            invalid(format!(
                "the access rule turns {} into {}, and has to take and emit bytes",
                from.name(),
                to.name()
            ))
        } else if let Some((from, to)) =
            formats(&self.front).filter(|it| *it != (Complex16, Complex16))
        {
            invalid(format!(
                "the front turns {} into {}, and has to take and emit complex16",
                from.name(),
                to.name()
            ))
        } else {
            self.check_front()
        }
    }

    /// Where its rates are known.
    fn check_front(&self) -> Result<(), Error> {
        const MANY: u64 = 1 << 30;
        let (takes, what) = match self.full_duplex {
            true => (2, "in full duplex it has to emit one sample for every two"),
            false => (1, "in half duplex it has to emit as many as it takes"),
        };
        let flow = self.front.as_ref().and_then(Program::flow);
        match flow.map(|mut flow| MANY as f64 / flow.feed(MANY) as f64) {
            Some(ratio) if (ratio - f64::from(takes)).abs() > 1e-3 => invalid(format!(
                "the front takes {ratio:.2} samples for each that it emits, and {what}"
            )),
            _ => Ok(()),
        }
    }

    /// The program that a [`Station`](super::Station) runs. It takes and emits the records of
    /// [`sidecore_ipc::atoms::wifi::mac`].
    pub fn program(&self) -> Result<Program, Error> {
        self.check()?;
        let timing = self.timing()?;
        let mac = atoms::Mac {
            address: self.address.0,
            flags: (u16::from(self.acknowledges) * atoms::ACKNOWLEDGES)
                | (u16::from(self.promiscuous) * atoms::PROMISCUOUS)
                | (u16::from(self.full_duplex) * atoms::FULL_DUPLEX),
            tick: timing.tick as u32,
            delay: timing.delay as u32,
            sifs: timing.sifs as u32,
            slot: timing.slot as u32,
            microsecond: (self.bandwidth / 1e6) as u32,
            rts_threshold: (self.rts_threshold.and_then(|bytes| bytes.try_into().ok()))
                .unwrap_or(u32::MAX),
            attempts: self.attempts,
            queue: self.queue as u32,
        };
        let stop = |input, output| Program::atom(STOP, &[], input, output);
        let mut program = Program::atom(atoms::MAC, mac.as_bytes(), Byte, Complex16);
        match &self.front {
            Some(front) => program = program >> front.clone(),
            None if self.full_duplex => program = program >> canceller(5)?,
            None => {}
        }
        Ok(program
            >> stop(Complex16, Complex16)
            >> rx::program()
            >> stop(Byte, Byte)
            >> (self.access.clone()).unwrap_or_else(|| self.backoff(timing))
            >> stop(Byte, Byte)
            >> tx::prepared(None)
            >> stop(Complex16, Byte))
    }

    pub(crate) fn backoff(&self, timing: Timing) -> Program {
        let mixer = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
        let backoff = atoms::Backoff {
            tick: timing.tick as u32,
            slot: timing.slot as u32,
            difs: timing.difs as u32,
            eifs: timing.eifs as u32,
            cw_min: self.window.0,
            cw_max: self.window.1,
            seed: mixer.checksum(&self.address.0) ^ self.seed,
        };
        Program::atom(atoms::BACKOFF, backoff.as_bytes(), Byte, Byte)
    }
}

/// The front of a full-duplex station. It cancels the signal's echo, and an amplifier's distortion up
/// to `order`, which is 1, 3 or 5.
pub fn canceller(order: u32) -> Result<Program, Error> {
    let pace = Pace {
        takes: 2 * STEP as u64,
        emits: STEP as u64,
        latency: 0,
    };
    let atom = Program::atom(atoms::CANCEL, order.as_bytes(), Complex16, Complex16);
    match order {
        1 | 3 | 5 => Ok(atom.paced(pace)),
        _ => invalid(format!("the order is {order}, and must be 1, 3 or 5")),
    }
}
