//! CHNL: single-writer rings of descriptors.
//!
//! Head and tail count up and wrap at 2^32. Each end keeps its own count privately and only
//! publishes it, so a corrupted region can mislead an end but never move it.

use crate::Words;
use crate::descriptor::Descriptor;
use crate::layout::{
    COMMAND_HEAD, COMMAND_SLOTS, COMMAND_TAIL, REPLY_HEAD, REPLY_SLOTS, REPLY_TAIL, RING_SLOTS,
    in_channel,
};

/// Where a ring lies.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    /// Offset of the count of descriptors pushed.
    pub head: u32,
    /// Offset of the count of descriptors popped.
    pub tail: u32,
    /// Offset of the first slot.
    pub slots: u32,
    /// The number of slots: a power of two.
    pub capacity: u32,
}

/// The other end published a count that no correct end could have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a ring's head is {head} and its tail {tail}, further apart than it has slots")]
pub struct Corrupt {
    /// Descriptors pushed.
    pub head: u32,
    /// Descriptors popped.
    pub tail: u32,
}

impl Ring {
    /// The ring from the host to the firmware.
    pub const fn commands(channel: u32) -> Self {
        Self::of(channel, COMMAND_HEAD, COMMAND_TAIL, COMMAND_SLOTS)
    }

    /// The ring from the firmware to the host.
    pub const fn replies(channel: u32) -> Self {
        Self::of(channel, REPLY_HEAD, REPLY_TAIL, REPLY_SLOTS)
    }

    const fn of(channel: u32, head: u32, tail: u32, slots: u32) -> Self {
        Self {
            head: in_channel(channel, head),
            tail: in_channel(channel, tail),
            slots: in_channel(channel, slots),
            capacity: RING_SLOTS,
        }
    }

    fn slot(&self, count: u32) -> u32 {
        self.slots + (count & (self.capacity - 1)) * size_of::<Descriptor>() as u32
    }

    fn occupied(&self, head: u32, tail: u32) -> Result<u32, Corrupt> {
        Some(head.wrapping_sub(tail))
            .filter(|occupied| *occupied <= self.capacity)
            .ok_or(Corrupt { head, tail })
    }
}

/// The writing end of a ring.
#[derive(Debug)]
pub struct Producer {
    ring: Ring,
    head: u32,
}

impl Producer {
    /// The writing end of a ring whose counts are still 0.
    pub const fn new(ring: Ring) -> Self {
        Self { ring, head: 0 }
    }

    /// Publishes `descriptor` and everything written before it. False if the ring is full.
    pub fn push(&mut self, words: &impl Words, descriptor: &Descriptor) -> Result<bool, Corrupt> {
        if self.ring.occupied(self.head, words.load(self.ring.tail))? == self.ring.capacity {
            return Ok(false);
        }
        words.barrier();
        words.write(self.ring.slot(self.head), descriptor);
        words.barrier();
        self.head = self.head.wrapping_add(1);
        words.store(self.ring.head, self.head);
        Ok(true)
    }
}

/// The reading end of a ring.
#[derive(Debug)]
pub struct Consumer {
    ring: Ring,
    tail: u32,
}

impl Consumer {
    /// The reading end of a ring whose counts are still 0.
    pub const fn new(ring: Ring) -> Self {
        Self { ring, tail: 0 }
    }

    /// How many descriptors it has popped, wrapping.
    pub fn count(&self) -> u32 {
        self.tail
    }

    /// Takes the oldest descriptor. Its fields are the other side's claims: check them.
    pub fn pop(&mut self, words: &impl Words) -> Result<Option<Descriptor>, Corrupt> {
        if self.ring.occupied(words.load(self.ring.head), self.tail)? == 0 {
            return Ok(None);
        }
        words.barrier();
        let descriptor = words.read(self.ring.slot(self.tail));
        words.barrier();
        self.tail = self.tail.wrapping_add(1);
        words.store(self.ring.tail, self.tail);
        Ok(Some(descriptor))
    }
}
