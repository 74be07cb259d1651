//! A lock-free FIFO with one writer and one reader, whose slots are filled and read in place.
//!
//! Like CHNL's rings, it needs only aligned 32-bit loads, stores and barriers. Each count has one
//! writer, counts up, and wraps at 2^32.
#![allow(unsafe_code)]

use super::Apart;
use super::shared::{Arc, AtomicU32, Cell, Ordering, fence};

struct Ring<T> {
    /// Slots published, and slots released.
    head: Apart<AtomicU32>,
    tail: Apart<AtomicU32>,
    slots: alloc::vec::Vec<Apart<Cell<T>>>,
}

// SAFETY: the counts give each slot to one end at a time.
unsafe impl<T: Send> Sync for Ring<T> {}

/// What either end knows: its own count, and how far that may go without asking the other end.
struct End<T> {
    ring: Arc<Ring<T>>,
    count: u32,
    limit: u32,
}

pub(super) struct Sender<T>(End<T>);
pub(super) struct Receiver<T>(End<T>);

/// A FIFO with these slots: a power of two of them.
pub(super) fn ring<T>(slots: impl IntoIterator<Item = T>) -> (Sender<T>, Receiver<T>) {
    let ring = Arc::new(Ring {
        head: Apart(AtomicU32::new(0)),
        tail: Apart(AtomicU32::new(0)),
        slots: (slots.into_iter().map(|slot| Apart(Cell::new(slot)))).collect(),
    });
    assert!(ring.slots.len().is_power_of_two());
    let end = |ring| End {
        ring,
        count: 0,
        limit: 0,
    };
    (Sender(end(ring.clone())), Receiver(end(ring)))
}

impl<T> End<T> {
    fn slot(&mut self, limit: impl FnOnce(&Ring<T>) -> u32) -> Option<&mut T> {
        if self.count == self.limit {
            self.limit = limit(&self.ring);
            if self.count == self.limit {
                return None;
            }
            fence(Ordering::Acquire);
        }
        let Apart(slot) = &self.ring.slots[self.count as usize & (self.ring.slots.len() - 1)];
        // SAFETY: the other end has passed this slot on, and keeps off it until `pass_on`, which
        // cannot be called while the result is in use.
        Some(slot.with_mut(|slot| unsafe { &mut *slot }))
    }

    fn pass_on(&mut self, count: impl FnOnce(&Ring<T>) -> &AtomicU32) {
        assert!(self.count != self.limit, "a FIFO's end has no slot");
        self.count = self.count.wrapping_add(1);
        fence(Ordering::Release);
        count(&self.ring).store(self.count, Ordering::Relaxed);
    }
}

impl<T> Sender<T> {
    /// The slot to fill next, unless the FIFO is full.
    pub(super) fn slot(&mut self) -> Option<&mut T> {
        (self.0).slot(|ring| {
            (ring.tail.0.load(Ordering::Relaxed)).wrapping_add(ring.slots.len() as u32)
        })
    }

    /// Hands that slot to the reader.
    pub(super) fn publish(&mut self) {
        self.0.pass_on(|ring| &ring.head.0);
    }
}

impl<T> Receiver<T> {
    /// The oldest slot that has been published.
    pub(super) fn peek(&mut self) -> Option<&mut T> {
        self.0.slot(|ring| ring.head.0.load(Ordering::Relaxed))
    }

    /// Hands that slot back to the writer.
    pub(super) fn release(&mut self) {
        self.0.pass_on(|ring| &ring.tail.0);
    }
}
