//! The frames that wait to be sent.

use core::ops::Range;

use sidecore_ipc::atoms::wifi::mac::{ACKNOWLEDGES, DONE, MAX_FRAME, Outcome};
use sidecore_kernels::wifi::header::{
    DURATION, FCS, HEADER, Header, NEXT, QOS_DATA, RETRY, SEQUENCE, TRANSMITTER, is_group,
};
use sidecore_kernels::wifi::rx::payload::fcs;
use sidecore_kernels::wifi::standard::MODES;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::peers::Peer;
use super::{HOST, Station, mode};

/// Which slots are in use.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Queue {
    first: u16,
    count: u16,
    /// The next sequence number of frames that are under no agreement, as in its field.
    sequence: u32,
}

/// A frame that is ready to go.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Slot {
    pub(super) receiver: Peer,
    length: u16,
    pub(super) rate: u8,
    pub(super) wants_ack: u8,
    /// 1 for QoS data for one station, which may share an aggregate.
    pub(super) is_sociable: u8,
    /// Those that have ended.
    pub(super) attempts: u8,
    was_sent: u8,
    /// 0 while it waits, and else an [`Outcome`] plus 1.
    outcome: u8,
    bytes: [u8; MAX_FRAME.next_multiple_of(8)],
}

impl Slot {
    /// With its FCS.
    pub(super) fn frame(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length).clamp(HEADER, MAX_FRAME)]
    }

    pub(super) fn sequence(&self) -> u16 {
        u16::from_le_bytes([self.bytes[SEQUENCE], self.bytes[SEQUENCE + 1]])
    }

    /// Completes it as it goes out: with a `duration`, whether it has gone before, and its FCS.
    pub(super) fn stamp(&mut self, duration: u16) {
        self.bytes[1] |= u8::from(core::mem::replace(&mut self.was_sent, 1) != 0) * RETRY;
        self.bytes[DURATION..][..2].copy_from_slice(&duration.to_le_bytes());
        let length = self.frame().len();
        seal(&mut self.bytes[..length]);
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.outcome == 0
    }

    /// It leaves the queue once all before it have.
    pub(super) fn conclude(&mut self, outcome: Outcome) {
        self.outcome = 1 + outcome as u8;
    }
}

/// Writes the FCS at the end of `frame`.
pub(super) fn seal(frame: &mut [u8]) {
    if let Some((body, end)) = frame.split_last_chunk_mut() {
        *end = fcs(body);
    }
}

impl Station<'_, '_> {
    /// The slot of the frame that has so many before it.
    pub(super) fn index(&self, place: usize) -> usize {
        (usize::from(self.memory.queue.first) + place) % self.slots.len()
    }

    pub(super) fn queued(&self) -> usize {
        usize::from(self.memory.queue.count).min(self.slots.len())
    }

    /// Reports the oldest frames, as far as they are concluded.
    pub(super) fn dequeue(&mut self) {
        while self.queued() > 0
            && let head = &self.slots[self.index(0)]
            && let Some(outcome) = head.outcome.checked_sub(1)
        {
            let (attempts, first, count) = (head.attempts, self.index(1), self.queued() - 1);
            (self.memory.queue.first, self.memory.queue.count) = (first as u16, count as u16);
            self.report((DONE, outcome), self.memory.now, [&[attempts], &[]]);
        }
    }

    /// Whether its transmitter has this `rate`.
    fn can_send(&self, rate: u8) -> bool {
        match (mode(rate), self.newer) {
            (Ok(mode), Some(newer)) => {
                mode.width().subchannels() == newer.air.subchannels.into()
                    && mode.streams() <= newer.air.antennas.into()
            }
            _ => usize::from(rate) < MODES.len(),
        }
    }

    /// Queues the frame that is these `bytes` of the host's order. False if it cannot.
    pub(super) fn enqueue(&mut self, rate: u8, bytes: Range<usize>) -> bool {
        let (frame, count) = (&self.stops.arrived(HOST)[bytes], self.queued());
        let has_room = count < self.slots.len() && self.can_send(rate);
        let header = Header::parse(frame).ok();
        let Some(header) = header.filter(|header| has_room && !header.is_control()) else {
            return false;
        };
        let (index, wants_ack) = (
            self.index(count),
            self.has(ACKNOWLEDGES) && header.wants_ack,
        );
        let is_sociable = header.kind == QOS_DATA && !is_group(header.receiver);
        let (receiver, queue) = (
            Peer::new(header.receiver, header.class),
            &mut self.memory.queue,
        );
        // A receiver that puts frames in order must find no gaps in their numbers.
        let sequence = match &mut self.agreements {
            Some(agreements) if is_sociable && wants_ack => agreements.sequences.draw(receiver),
            _ => {
                let sequence = queue.sequence as u16;
                queue.sequence = sequence.wrapping_add(NEXT).into();
                sequence
            }
        };
        queue.count = count as u16 + 1;

        let slot = &mut self.slots[index];
        (slot.receiver, slot.length, slot.rate) = (receiver, (frame.len() + FCS) as u16, rate);
        (slot.wants_ack, slot.is_sociable) = (wants_ack.into(), is_sociable.into());
        (slot.attempts, slot.was_sent, slot.outcome) = (0, 0, 0);
        slot.bytes[..frame.len()].copy_from_slice(frame);
        slot.bytes[1] &= !RETRY;
        slot.bytes[TRANSMITTER..][..6].copy_from_slice(&self.settings.address);
        slot.bytes[SEQUENCE..][..2].copy_from_slice(&sequence.to_le_bytes());
        self.memory.batch.outdate();
        true
    }
}
