//! The frames that wait to be sent.

use core::ops::Range;

use sidecore_ipc::atoms::wifi::mac::{ACKNOWLEDGES, MAX_FRAME};
use sidecore_kernels::wifi::header::{
    ACK_LENGTH, Address, DURATION, FCS, Header, MAX_DURATION, RECEIVER, RETRY, RTS_LENGTH,
    SEQUENCE, TRANSMITTER, control_rate, is_group,
};
use sidecore_kernels::wifi::rx::payload::fcs;
use sidecore_kernels::wifi::standard::MODES;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{HOST, Station, airtime};

/// Which slots are in use.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Queue {
    first: u16,
    count: u16,
    /// The next frame's sequence number, in its field's upper 12 bits.
    sequence: u32,
}

/// A frame that is ready to go.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Slot {
    /// The samples of the whole exchange.
    pub(super) airtime: u32,
    length: u16,
    pub(super) rate: u8,
    pub(super) wants_ack: u8,
    pub(super) wants_cts: u8,
    bytes: [u8; MAX_FRAME.next_multiple_of(8) - 1],
}

impl Slot {
    /// With its FCS.
    pub(super) fn frame(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length).clamp(FCS, MAX_FRAME)]
    }

    pub(super) fn receiver(&self) -> Address {
        core::array::from_fn(|index| self.bytes[RECEIVER + index])
    }

    /// Says that it has been sent before.
    pub(super) fn mark_retry(&mut self) {
        if self.bytes[1] & RETRY == 0 {
            self.bytes[1] |= RETRY;
            self.seal();
        }
    }

    fn seal(&mut self) {
        let length = self.frame().len();
        seal(&mut self.bytes[..length]);
    }
}

/// Writes the FCS at the end of `frame`.
pub(super) fn seal(frame: &mut [u8]) {
    if let Some((body, end)) = frame.split_last_chunk_mut() {
        *end = fcs(body);
    }
}

impl Station<'_, '_> {
    fn first_slot(&self) -> usize {
        usize::from(self.memory.queue.first) % self.slots.len()
    }

    /// The frame that has waited longest.
    pub(super) fn head(&self) -> Option<&Slot> {
        (self.memory.queue.count > 0).then(|| &self.slots[self.first_slot()])
    }

    pub(super) fn head_mut(&mut self) -> &mut Slot {
        &mut self.slots[self.first_slot()]
    }

    pub(super) fn dequeue(&mut self) {
        let first = (self.first_slot() + 1) as u16;
        let queue = &mut self.memory.queue;
        (queue.first, queue.count) = (first, queue.count.saturating_sub(1));
    }

    /// The duration field for so many `samples`.
    pub(super) fn duration(&self, samples: u32) -> u16 {
        (samples.div_ceil(self.settings.microsecond)).min(MAX_DURATION.into()) as u16
    }

    /// From the end of a frame at `rate` to that of its ACK or CTS.
    pub(super) fn reply_time(&self, rate: u8) -> u32 {
        self.settings.sifs + airtime(control_rate(rate), ACK_LENGTH)
    }

    /// Queues the frame that is these `bytes` of the host's order. False if it cannot.
    pub(super) fn enqueue(&mut self, rate: u8, bytes: Range<usize>) -> bool {
        let (frame, count) = (&self.stops.arrived(HOST)[bytes], self.memory.queue.count);
        let has_room = usize::from(count) < self.slots.len() && usize::from(rate) < MODES.len();
        let header = Header::parse(frame).ok();
        let Some(header) = header.filter(|header| has_room && !header.is_control()) else {
            return false;
        };
        let (length, replies) = (frame.len() + FCS, self.has(ACKNOWLEDGES));
        let wants_ack = replies && header.wants_ack;
        let wants_cts =
            replies && !is_group(header.receiver) && length as u32 > self.settings.rts_threshold;
        let after = u32::from(wants_ack) * self.reply_time(rate);
        let rts = airtime(control_rate(rate), RTS_LENGTH);
        let before = u32::from(wants_cts) * (rts + self.reply_time(rate) + self.settings.sifs);
        let (duration, sequence) = (self.duration(after), self.memory.queue.sequence as u16);

        let slot = &mut self.slots[(self.first_slot() + usize::from(count)) % self.slots.len()];
        slot.airtime = before + airtime(rate, length) + after;
        (slot.length, slot.rate) = (length as u16, rate);
        (slot.wants_ack, slot.wants_cts) = (wants_ack.into(), wants_cts.into());
        slot.bytes[..frame.len()].copy_from_slice(frame);
        slot.bytes[1] &= !RETRY;
        slot.bytes[DURATION..][..2].copy_from_slice(&duration.to_le_bytes());
        slot.bytes[TRANSMITTER..][..6].copy_from_slice(&self.settings.address);
        slot.bytes[SEQUENCE..][..2].copy_from_slice(&sequence.to_le_bytes());
        slot.seal();
        let queue = &mut self.memory.queue;
        (queue.count, queue.sequence) = (count + 1, sequence.wrapping_add(16).into());
        true
    }
}
