//! Drives the transmitter, and hands its samples to the host: a tick's worth in each tick.
//!
//! The next preamble is always waiting on the wire, so a burst can start before the transmitter has
//! heard of its frame.

use sidecore_ipc::atoms::wifi::mac::{AGGREGATE, BURST, FIRST, LAST, MAX_QUEUE, Purpose, Report};
use sidecore_kernels::wifi::header::{
    ACK, ACK_LENGTH, Address, BLOCK_ACK, BLOCK_ACK_LENGTH, BLOCK_ACK_REQUEST,
    BLOCK_ACK_REQUEST_LENGTH, Block, CTS, DURATION, RECEIVER, RTS, RTS_LENGTH, TRANSMITTER,
};
use sidecore_kernels::wifi::rx::Word;
use zerocopy::little_endian::U16;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::queue::seal;
use super::request::Request;
use super::{BURSTS, Station, airtime, later};

/// A burst that is to be sent.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Plan {
    pub(super) start: u64,
    purpose: u32,
    /// These two are a control frame's. Data is the batch.
    rate: u32,
    bytes: [u8; BLOCK_ACK_LENGTH],
}

impl Plan {
    pub(super) fn data(start: u64) -> Self {
        Self {
            start,
            purpose: Purpose::Data as u32,
            ..Self::new_zeroed()
        }
    }

    /// A control frame has as much of `block` as it is long enough for.
    pub(super) fn control(
        (purpose, rate): (Purpose, u8),
        start: u64,
        duration: u16,
        receiver: Address,
        block: &Block,
    ) -> Self {
        let (mut bytes, (kind, length)) = ([0; BLOCK_ACK_LENGTH], control_frame(purpose));
        bytes[0] = kind;
        bytes[DURATION..RECEIVER].copy_from_slice(&duration.to_le_bytes());
        bytes[RECEIVER..TRANSMITTER].copy_from_slice(&receiver);
        block.write(&mut bytes);
        seal(&mut bytes[..length]);
        Self {
            start,
            purpose: purpose as u32,
            rate: rate.into(),
            bytes,
        }
    }

    pub(super) fn purpose(&self) -> Purpose {
        Purpose::from_code(self.purpose as u8).unwrap_or(Purpose::Ack)
    }

    /// Its frame and its rate, unless it is data.
    pub(super) fn frame(&self) -> Option<(&[u8], u8)> {
        let frame = &self.bytes[..control_length(self.purpose())];
        (self.purpose() != Purpose::Data).then_some((frame, self.rate as u8))
    }
}

/// Its first byte and its length.
fn control_frame(purpose: Purpose) -> (u8, usize) {
    match purpose {
        Purpose::Rts => (RTS, RTS_LENGTH),
        Purpose::Cts => (CTS, ACK_LENGTH),
        Purpose::BlockAck => (BLOCK_ACK, BLOCK_ACK_LENGTH),
        Purpose::BlockAckRequest => (BLOCK_ACK_REQUEST, BLOCK_ACK_REQUEST_LENGTH),
        _ => (ACK, ACK_LENGTH),
    }
}

pub(super) fn control_length(purpose: Purpose) -> usize {
    control_frame(purpose).1
}

/// The burst that is being handed out.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Burst {
    pub(super) plan: Plan,
    pub(super) request: Request,
    /// Its samples so far, those that are left, and those that this tick may still hand out.
    done: u32,
    left: u32,
    allowed: u32,
    /// The scrambler's last seed.
    pub(super) seed: u32,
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
    pub(super) fn begin(&mut self, plan: Plan) {
        self.memory.burst.plan = plan;
        let batch = self.memory.batch;
        let (frame, samples) = match plan.frame() {
            Some((frame, rate)) => (frame, airtime(rate, frame.len())),
            None => {
                self.announce(plan.start);
                let head = &mut self.slots[self.index(0)];
                head.stamp(batch.duration);
                (head.frame(), airtime(batch.rate, batch.length()))
            }
        };
        // Stations that count in step must not scramble alike: a canceller would confuse them.
        let stride = 1 + u32::from(frame[frame.len() - 1]) % 126;
        let (burst, medium) = (&mut self.memory.burst, &mut self.memory.medium);
        // One sample more holds the end of the last symbol's window.
        (burst.done, burst.left, burst.request) = (0, samples + 1, Request::new_zeroed());
        (burst.allowed, burst.seed) = (
            self.settings.tick,
            (burst.seed % 127 + stride - 1) % 127 + 1,
        );
        (medium.own, medium.after_error) = ([plan.start, later(plan.start, samples)], 0);
    }

    /// Tells the host what the batch holds, if that is several frames.
    fn announce(&mut self, start: u64) {
        let (batch, mut lengths) = (self.memory.batch, [U16::ZERO; MAX_QUEUE as usize]);
        if batch.is_several() {
            for (length, place) in lengths.iter_mut().zip(batch.places()) {
                length.set(self.slots[self.index(place)].frame().len() as u16);
            }
            let lengths = &lengths[..batch.members.count_ones() as usize];
            self.report((AGGREGATE, batch.rate), start, [lengths.as_bytes(), &[]]);
        }
    }

    /// Does the next piece of this tick's sending. False if there is none.
    pub(super) fn transmit(&mut self) -> bool {
        let burst = &self.memory.burst;
        let wanted = burst.left.min(burst.allowed).min(self.settings.tick) as usize;
        match wanted {
            0 => self.launch_next(),
            _ if self.stops.arrived(BURSTS).len() < self.sample_size() * wanted && self.feed() => {
                true
            }
            _ => {
                if !self.hand_out() {
                    // Only a transmitter that has been changed makes too few.
                    self.memory.burst.left = 0;
                }
                true
            }
        }
    }

    /// Reports as many of the transmitter's samples as this tick may. False if that is none.
    pub(super) fn hand_out(&mut self) -> bool {
        let size = self.sample_size();
        let (burst, echo, mut count) = (&mut self.memory.burst, &mut *self.echo, 0);
        self.stops.pass((BURSTS, BURSTS), |samples, room| {
            let Some((head, room)) = room.split_at_mut_checked(size_of::<Report>()) else {
                return (0, 0);
            };
            let most = (samples.len().min(room.len()) / size) as u32;
            count = burst.left.min(burst.allowed).min(most);
            let (samples, time) = (
                &samples[..size * count as usize],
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
