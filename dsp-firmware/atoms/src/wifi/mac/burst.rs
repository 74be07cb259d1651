//! Drives the transmitter, and hands its samples to the host: a tick's worth in each tick.
//!
//! The next preamble is always waiting on the wire, so a burst can start before the transmitter has
//! heard of its frame.

use sidecore_ipc::atoms::wifi::mac::{BURST, FIRST, LAST, Purpose, Report};
use sidecore_ipc::atoms::wifi::tx::{Header, MARK, SERVICE_BYTES, TAIL_BYTES};
use sidecore_kernels::wifi::header::{ACK, ACK_LENGTH, Address, CTS, FCS, RTS, RTS_LENGTH};
use sidecore_kernels::wifi::rx::Word;
use sidecore_kernels::wifi::standard::{PREAMBLE, SYMBOL};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::queue::seal;
use super::{BURSTS, PERMITS, Station, airtime, later, mode};

/// The symbols that the transmitter is given at a time.
const SYMBOLS: usize = 4;

/// The most bytes that those take, with the request's other parts.
pub(super) const REQUEST_ROOM: usize = 256;

/// The most samples that wait for the MAC: less than a tick, what the transmitter makes of one
/// helping, and the next preamble.
pub(super) fn room(tick: usize) -> usize {
    tick + (SYMBOLS + 4) * SYMBOL + PREAMBLE
}

/// A burst that is to be sent.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Plan {
    pub(super) start: u64,
    purpose: u16,
    /// These two are a control frame's. Data is the first frame in the queue.
    rate: u16,
    bytes: [u8; RTS_LENGTH],
}

impl Plan {
    pub(super) fn data(start: u64) -> Self {
        Self {
            start,
            purpose: Purpose::Data as u16,
            ..Self::new_zeroed()
        }
    }

    /// Only an RTS has the second of the `addresses`.
    pub(super) fn control(
        purpose: Purpose,
        start: u64,
        rate: u8,
        duration: u16,
        addresses: [Address; 2],
    ) -> Self {
        let mut bytes = [0; RTS_LENGTH];
        bytes[0] = match purpose {
            Purpose::Rts => RTS,
            Purpose::Cts => CTS,
            _ => ACK,
        };
        bytes[2..4].copy_from_slice(&duration.to_le_bytes());
        bytes[4..RTS_LENGTH - FCS].copy_from_slice(addresses.as_flattened());
        seal(&mut bytes[..control_length(purpose)]);
        Self {
            start,
            purpose: purpose as u16,
            rate: rate.into(),
            bytes,
        }
    }

    pub(super) fn purpose(&self) -> Purpose {
        Purpose::from_code(self.purpose as u8).unwrap_or(Purpose::Ack)
    }
}

fn control_length(purpose: Purpose) -> usize {
    match purpose {
        Purpose::Rts => RTS_LENGTH,
        _ => ACK_LENGTH,
    }
}

/// The burst that is being handed out.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Burst {
    plan: Plan,
    /// Its samples so far, those that are left, and those that this tick may still hand out.
    done: u32,
    left: u32,
    allowed: u32,
    /// The bytes of its frame that the transmitter has had.
    fed: u16,
    /// The scrambler's last seed.
    seed: u16,
}

impl Burst {
    pub(super) fn is_running(&self) -> bool {
        self.left > 0
    }

    pub(super) fn allow(&mut self, samples: u32) {
        self.allowed = samples;
    }
}

impl Station<'_, '_> {
    /// The burst's frame and its rate.
    fn outgoing(&self) -> (&[u8], u8) {
        let plan = &self.memory.burst.plan;
        match self.head().filter(|_| plan.purpose() == Purpose::Data) {
            Some(head) => (head.frame(), head.rate),
            None => (
                &plan.bytes[..control_length(plan.purpose())],
                plan.rate as u8,
            ),
        }
    }

    pub(super) fn begin(&mut self, plan: Plan) {
        self.memory.burst.plan = plan;
        let (frame, rate) = self.outgoing();
        let samples = airtime(rate, frame.len());
        // Stations that count in step must not scramble alike: a canceller would confuse them.
        let stride = 1 + u16::from(frame[frame.len() - 1]) % 126;
        let (burst, medium) = (&mut self.memory.burst, &mut self.memory.medium);
        // One sample more holds the end of the last symbol's window.
        (burst.done, burst.left, burst.fed) = (0, samples + 1, 0);
        (burst.allowed, burst.seed) = (
            self.settings.tick,
            (burst.seed % 127 + stride - 1) % 127 + 1,
        );
        (medium.own, medium.after_error) = ([plan.start, later(plan.start, samples)], 0);
    }

    /// Does the next piece of this tick's sending. False if there is none.
    pub(super) fn transmit(&mut self) -> bool {
        let burst = &self.memory.burst;
        let wanted = burst.left.min(burst.allowed) as usize;
        match wanted {
            0 => self.launch_next(),
            _ if self.stops.arrived(BURSTS).len() < 4 * wanted && self.feed() => true,
            _ => {
                if !self.hand_out() {
                    // Only a transmitter that has been changed makes too few.
                    self.memory.burst.left = 0;
                }
                true
            }
        }
    }

    /// Gives the transmitter a few more symbols' worth. False if it has had all.
    fn feed(&mut self) -> bool {
        let ((frame, rate), fed) = (self.outgoing(), usize::from(self.memory.burst.fed));
        let rest = frame.get(fed..).unwrap_or_default();
        let length = rest.len().min(SYMBOLS * mode(rate).data_bits / 8);
        let mut helping = [0; REQUEST_ROOM];
        let header = Header {
            mark: MARK,
            rate,
            seed: self.memory.burst.seed as u8,
            length: frame.len() as u16,
            gap: 1,
        };
        let before = usize::from(fed == 0) * (size_of::<Header>() + SERVICE_BYTES);
        let after = usize::from(length == rest.len()) * TAIL_BYTES;
        if fed == 0 {
            helping[..size_of::<Header>()].copy_from_slice(header.as_bytes());
        }
        helping[before..][..length].copy_from_slice(&rest[..length]);
        self.memory.burst.fed += length as u16;
        length > 0 && (self.stops).send(PERMITS, &[&helping[..before + length + after]])
    }

    /// Reports as many of the transmitter's samples as this tick may. False if that is none.
    pub(super) fn hand_out(&mut self) -> bool {
        let (burst, echo, mut count) = (&mut self.memory.burst, &mut *self.echo, 0);
        self.stops.pass((BURSTS, BURSTS), |samples, room| {
            let Some((head, room)) = room.split_at_mut_checked(size_of::<Report>()) else {
                return (0, 0);
            };
            let most = (samples.len().min(room.len()) / 4) as u32;
            count = burst.left.min(burst.allowed).min(most);
            let (samples, time) = (
                &samples[..4 * count as usize],
                later(burst.plan.start, burst.done),
            );
            let report = Report {
                kind: BURST,
                detail: burst.plan.purpose() as u8
                    | (u8::from(burst.done == 0) * FIRST)
                    | (u8::from(burst.left == count) * LAST),
                length: (samples.len() as u16).into(),
                time: time.into(),
            };
            head.copy_from_slice(report.as_bytes());
            room[..samples.len()].copy_from_slice(samples);
            if let Some(mask) = echo.len().checked_sub(1) {
                for (index, sample) in samples.as_chunks().0.iter().enumerate() {
                    echo[(time as usize).wrapping_add(index) & mask] = Word::from_le_bytes(*sample);
                }
            }
            (
                samples.len(),
                usize::from(count > 0) * (head.len() + samples.len()),
            )
        });
        burst.done = burst.done.wrapping_add(count);
        (burst.left, burst.allowed) = (burst.left - count, burst.allowed - count);
        count > 0
    }
}
