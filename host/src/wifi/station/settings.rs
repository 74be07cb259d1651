//! What can differ between stations, and the program that comes of it.

use sidecore_ipc::atoms::STOP;
use sidecore_ipc::atoms::wifi::mac::{self as atoms, MAX_AGGREGATE, MAX_PADDED, MAX_QUEUE};
use sidecore_kernels::wifi::cancel::STEP;
use zerocopy::IntoBytes;

use super::{Address, Timing};
use crate::Format::{Byte, Complex16};
use crate::ledger::Pace;
use crate::wifi::air::SUBCHANNEL;
use crate::wifi::{Air, FrameFormat, Rate, rx, tx};
use crate::{Error, Program};

/// How a station behaves. Times are in seconds, and stations that share a channel agree on them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Its own.
    pub address: Address,
    /// 80, 40, 20, 10 or 5 MHz, which is its sample rate too.
    pub bandwidth: f64,
    /// Whether it has 802.11n and ac, with Block Ack. A wide channel, a second antenna and aggregates
    /// each imply that.
    pub newer: bool,
    /// 1 or 2.
    pub antennas: usize,
    /// The most MPDUs that it sends in one frame, up to the [queue](Self::queue): 1.
    pub aggregate: usize,
    /// The most bytes in an aggregate of several: 65,535. It receives that many in any case.
    pub aggregate_bytes: usize,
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
    /// It listens while it sends, and answers a frame with one of its own at the same time. Not
    /// with the newer formats.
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

pub(super) fn invalid<T>(mistake: String) -> Result<T, Error> {
    Err(Error::Invalid(mistake))
}

impl Settings {
    /// The standard's, for 20 MHz.
    pub fn new(address: Address) -> Self {
        Self {
            address,
            bandwidth: 20e6,
            newer: false,
            antennas: 1,
            aggregate: 1,
            aggregate_bytes: MAX_AGGREGATE,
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

    /// Has it aggregate up to so many `mpdus`, with room in the queue for the next ones too.
    pub fn set_aggregate(&mut self, mpdus: usize) {
        self.aggregate = mpdus;
        self.queue = (self.queue).max(mpdus.saturating_mul(2).min(MAX_QUEUE as usize));
    }

    /// Its channel and its antennas, if it has the newer formats.
    pub fn air(&self) -> Result<Option<Air>, Error> {
        let is_wide = self.bandwidth > SUBCHANNEL;
        let has_newer = self.newer || is_wide || self.antennas != 1 || self.aggregate > 1;
        (has_newer.then(|| Air::new(self.bandwidth, self.antennas))).transpose()
    }

    /// Says why it could not send at `rate`.
    pub fn check_rate(&self, rate: Rate) -> Result<(), Error> {
        let lack = match self.air()? {
            _ if rate.format() == FrameFormat::Legacy => return Ok(()),
            None => "802.11a only. Open it with the newer formats".into(),
            Some(air) if air.subchannels() != rate.subchannels() => {
                format!("a channel of {} MHz", air.bandwidth() / 1e6)
            }
            Some(air) if air.antennas() < rate.streams() => "one antenna".into(),
            Some(_) => return Ok(()),
        };
        invalid(format!("the rate is {rate}, and the station has {lack}"))
    }

    fn check_newer(&self) -> Result<(), Error> {
        let (mpdus, bytes) = (self.aggregate, self.aggregate_bytes);
        if !(1..=MAX_QUEUE as usize).contains(&mpdus) {
            invalid(format!(
                "an aggregate is to have {mpdus} frames, and can have from 1 to {MAX_QUEUE}"
            ))
        } else if mpdus > self.queue {
            invalid(format!(
                "an aggregate is to have {mpdus} frames, and the queue holds only {}",
                self.queue
            ))
        } else if !(1..=MAX_AGGREGATE).contains(&bytes) {
            invalid(format!(
                "an aggregate is to have {bytes} bytes, and can have from 1 to {MAX_AGGREGATE}"
            ))
        } else if self.full_duplex && self.air()?.is_some() {
            invalid("full duplex is for 802.11a with one antenna, in 20 MHz or less: the canceller knows no other signal".into())
        } else {
            Ok(())
        }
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
            self.check_newer().and_then(|()| self.check_front())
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
        let (timing, air) = (self.timing_in_steps()?, self.air()?);
        let mac = atoms::Mac {
            address: self.address.0,
            flags: (u16::from(self.acknowledges) * atoms::ACKNOWLEDGES)
                | (u16::from(self.promiscuous) * atoms::PROMISCUOUS)
                | (u16::from(self.full_duplex) * atoms::FULL_DUPLEX),
            tick: timing.tick as u32,
            delay: timing.delay as u32,
            sifs: timing.sifs as u32,
            slot: timing.slot as u32,
            microsecond: (self.step_rate() / 1e6) as u32,
            rts_threshold: (self.rts_threshold.and_then(|bytes| bytes.try_into().ok()))
                .unwrap_or(u32::MAX),
            attempts: self.attempts,
            queue: self.queue as u32,
        };
        let stop = |input, output| Program::atom(STOP, &[], input, output);
        let newer = air.map(|air| atoms::Newer {
            air: air.parameters(),
            mpdus: self.aggregate as u32,
            bytes: self.aggregate_bytes as u32,
        });
        let receiver = match air.map(rx::Newer::new) {
            Some(mut receiver) => {
                receiver.max_aggregate = MAX_PADDED;
                receiver.program()?
            }
            None => rx::program(),
        };
        let parameters = [mac.as_bytes(), newer.as_slice().as_bytes()].concat();
        let mut program = Program::atom(atoms::MAC, &parameters, Byte, Complex16);
        match &self.front {
            Some(front) => program = program >> front.clone(),
            None if self.full_duplex => program = program >> canceller(5)?,
            None => {}
        }
        Ok(program
            >> stop(Complex16, Complex16)
            >> receiver
            >> stop(Byte, Byte)
            >> (self.access.clone()).unwrap_or_else(|| self.backoff(timing))
            >> stop(Byte, Byte)
            >> tx::prepared(air)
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
