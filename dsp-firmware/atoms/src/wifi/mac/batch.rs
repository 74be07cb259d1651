//! What the next attempt carries: a frame, an aggregate or a BlockAckReq. And what came of each part.

use sidecore_ipc::atoms::wifi::mac::{ACKNOWLEDGES, MAX_PADDED, Outcome, Purpose};
use sidecore_kernels::wifi::aggregate::DELIMITER;
use sidecore_kernels::wifi::header::{MAX_DURATION, NEXT, control_rate, is_group};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::burst::control_length;
use super::peers::Peer;
use super::{Station, airtime, mode};

/// It stays the same during an attempt.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Batch {
    /// A bit for each of its frames, by their places in the queue. A BlockAckReq has none.
    pub(super) members: u64,
    pub(super) receiver: Peer,
    /// The samples of the whole exchange, or 0 if nothing waits.
    pub(super) airtime: u32,
    length: u32,
    /// For its frames' field.
    pub(super) duration: u16,
    /// Of a BlockAckReq: the sequence number after those that were given up.
    pub(super) first: u16,
    pub(super) rate: u8,
    pub(super) wants_ack: u8,
    pub(super) wants_cts: u8,
    is_current: u8,
}

impl Batch {
    /// The queue has changed.
    pub(super) fn outdate(&mut self) {
        self.is_current = 0;
    }

    pub(super) fn is_request(&self) -> bool {
        self.members == 0 && self.receiver.is_known()
    }

    /// Whether it has several frames.
    pub(super) fn is_several(&self) -> bool {
        self.members.count_ones() > 1
    }

    /// Whether delimiters come before those, as they do before VHT's only one too.
    pub(super) fn is_aggregate(&self) -> bool {
        self.is_several() || mode(self.rate).is_ok_and(|mode| mode.is_vht())
    }

    /// Of its PSDU.
    pub(super) fn length(&self) -> usize {
        (self.length as usize).min(MAX_PADDED)
    }

    /// What answers it.
    pub(super) fn reply(&self) -> Purpose {
        match self.members.count_ones() {
            1 => Purpose::Ack,
            _ => Purpose::BlockAck,
        }
    }

    /// Its frames' places in the queue.
    pub(super) fn places(&self) -> impl Iterator<Item = usize> + use<> {
        let members = self.members;
        (0..(u64::BITS - members.leading_zeros()) as usize).filter(move |at| members >> at & 1 == 1)
    }
}

impl Station<'_, '_> {
    /// The duration field for so many `samples`.
    pub(super) fn duration(&self, samples: u32) -> u16 {
        (samples.div_ceil(self.settings.microsecond)).min(MAX_DURATION.into()) as u16
    }

    /// A SIFS, and a control frame that goes with frames at `rate`.
    pub(super) fn control_time(&self, purpose: Purpose, rate: u8) -> u32 {
        self.settings.sifs + airtime(control_rate(rate), control_length(purpose))
    }

    /// Brings the batch up to date, between attempts. A BlockAckReq goes ahead of all frames.
    pub(super) fn gather(&mut self) {
        let old = &self.memory.batch;
        if old.is_current != 0 || old.is_request() {
            return;
        }
        let mut batch = Batch::new_zeroed();
        batch.is_current = 1;
        if self.queued() > 0 {
            let head = &self.slots[self.index(0)];
            (batch.receiver, batch.rate, batch.wants_ack) =
                (head.receiver, head.rate, head.wants_ack);
            let (members, length) = self.company();
            batch.members = members;
            let length = if batch.is_aggregate() {
                length
            } else {
                head.frame().len()
            };
            let wants_cts = self.has(ACKNOWLEDGES)
                && !is_group(head.receiver.address)
                && length as u32 > self.settings.rts_threshold;
            let time = |purpose| self.control_time(purpose, batch.rate);
            let before = u32::from(wants_cts) * (time(Purpose::Rts) + time(Purpose::Cts));
            let after = u32::from(batch.wants_ack != 0) * time(batch.reply());
            batch.airtime = before + airtime(batch.rate, length) + after;
            (batch.length, batch.duration) = (length as u32, self.duration(after));
            batch.wants_cts = wants_cts.into();
        }
        self.memory.batch = batch;
    }

    /// The oldest frame and those that can go with it, and their bytes as an aggregate.
    ///
    /// Frames leave the queue in order, so these lie within a Block Ack's window.
    fn company(&self) -> (u64, usize) {
        let head = &self.slots[self.index(0)];
        let (mut members, mut length) = (1_u64, DELIMITER + head.frame().len());
        // VHT pads its last subframe too.
        let is_vht = mode(head.rate).is_ok_and(|mode| mode.is_vht());
        let padded = |length: usize| length.next_multiple_of(if is_vht { DELIMITER } else { 1 });
        let (Ok(mode), Some(most), 1) = (mode(head.rate), self.newer, head.is_sociable) else {
            return (members, padded(length));
        };
        let room = mode.max_length().min(most.bytes as usize);
        for place in 1..self.queued() {
            let slot = &self.slots[self.index(place)];
            if slot.receiver != head.receiver || !slot.is_waiting() {
                continue;
            }
            let longer = length.next_multiple_of(DELIMITER) + DELIMITER + slot.frame().len();
            let is_alike =
                (slot.rate, slot.wants_ack, slot.is_sociable) == (head.rate, head.wants_ack, 1);
            // None may overtake another of its class.
            if !is_alike || padded(longer) > room || members.count_ones() >= most.mpdus {
                break;
            }
            (members, length) = (members | 1 << place, longer);
        }
        (members, padded(length))
    }

    /// Ends an attempt. `fate` says what became of the frame with a sequence number, if it got
    /// through. True if any was given up.
    pub(super) fn settle(&mut self, fate: impl Fn(u16) -> Option<Outcome>) -> bool {
        let (batch, mut given_up) = (self.memory.batch, None);
        for place in batch.places() {
            let slot = &mut self.slots[self.index(place)];
            slot.attempts = slot.attempts.saturating_add(1);
            if let Some(outcome) = fate(slot.sequence()) {
                slot.conclude(outcome);
            } else if u32::from(slot.attempts) >= self.settings.attempts {
                slot.conclude(Outcome::GivenUp);
                given_up = Some((slot.sequence(), slot.is_sociable & slot.wants_ack));
            }
        }
        self.dequeue();
        self.memory.batch = match given_up {
            Some((last, 1)) if self.newer.is_some_and(|newer| newer.mpdus > 1) => {
                let time = |purpose| self.control_time(purpose, batch.rate);
                let after = time(Purpose::BlockAck);
                Batch {
                    members: 0,
                    airtime: time(Purpose::BlockAckRequest) - self.settings.sifs + after,
                    duration: self.duration(after),
                    first: last.wrapping_add(NEXT),
                    wants_cts: 0,
                    ..batch
                }
            }
            _ => Batch::new_zeroed(),
        };
        given_up.is_some()
    }
}
