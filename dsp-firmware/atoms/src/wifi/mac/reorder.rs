//! A receiver's side of Block Ack: which frames of each sender and class have come, and their order.
//!
//! Nothing is negotiated. A window finds its place from the frames themselves, since a sender's oldest
//! goes alone or first in an aggregate.

use sidecore_ipc::atoms::wifi::mac::{Note, PATIENCE, PATIENT_SLOTS};
use sidecore_kernels::wifi::header::{NEXT, WINDOW, distance};
use zerocopy::little_endian::U128;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::frames::Found;
use super::held::Held;
use super::peers::{KEPT, Peer, Peers};
use super::{Agreements, Station, later};

/// Where a frame stood in its PSDU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// It is answered with an ACK.
    Alone,
    First,
    Later,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Window {
    /// The frames that have come: a window's worth before `next`, and one from it on, which wait.
    seen: U128,
    /// The sequence number whose turn it is.
    next: u16,
    /// 1 once the sender is known to use Block Ack, and `next` to be no guess.
    is_agreed: u16,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Windows {
    peers: Peers,
    windows: [Window; KEPT],
}

/// The sequence number so many `frames` after `sequence`.
fn after(sequence: u16, frames: i16) -> u16 {
    sequence.wrapping_add((frames as u16).wrapping_mul(NEXT))
}

impl Window {
    /// As a Block Ack that starts at `first` has it.
    fn bitmap(&self, first: u16) -> u64 {
        let place = distance(self.next, first) + WINDOW;
        self.seen.get().checked_shr(place as u32).unwrap_or(0) as u64
    }

    fn has(&self, sequence: u16) -> bool {
        self.bitmap(sequence) & 1 == 1
    }

    /// Whether a sender that has not started afresh is likely to be at `sequence`.
    fn is_near(&self, sequence: u16) -> bool {
        (-WINDOW..2 * WINDOW).contains(&distance(self.next, sequence))
    }

    /// Waits for nothing before `first`, and calls the frames whose turn that brings.
    fn advance(&mut self, first: u16, sender: Peer, held: &mut Held) {
        while self.has(self.next) || distance(self.next, first) > 0 {
            if self.has(self.next) {
                held.call(sender, self.next);
            }
            (self.seen, self.next) = ((self.seen.get() >> 1).into(), after(self.next, 1));
        }
    }

    /// Calls all that waits, and starts again at `next`.
    fn restart(&mut self, next: u16, sender: Peer, held: &mut Held) {
        self.advance(after(self.next, WINDOW), sender, held);
        (self.seen, self.next, self.is_agreed) = (U128::ZERO, next, 0);
    }
}

impl Windows {
    fn find(&mut self, sender: Peer) -> (&mut Window, bool) {
        self.peers.find(&mut self.windows, sender)
    }

    /// The start and the bitmap of a Block Ack that ends with the newest frame of `sender`.
    pub(super) fn score(&mut self, sender: Peer) -> (u16, u64) {
        let (window, _) = self.find(sender);
        let first = after(
            window.next,
            -(window.bitmap(window.next).leading_zeros() as i16),
        );
        (first, window.bitmap(first))
    }
}

impl Agreements {
    /// Does as a BlockAckReq says, and returns the start and the bitmap of its answer.
    pub(super) fn skip_to(&mut self, sender: Peer, first: u16) -> (u16, u64) {
        let (window, is_known) = self.windows.find(sender);
        if !is_known || !window.is_near(first) {
            window.restart(first, sender, &mut self.held);
        }
        window.advance(first, sender, &mut self.held);
        (first, window.bitmap(first))
    }
}

impl Station<'_, '_> {
    /// Keeps a frame until its turn, which may be now.
    pub(super) fn admit(&mut self, sender: Peer, found: &Found) -> Result<(), Note> {
        let Agreements { windows, held, .. } = self.agreements.as_mut().ok_or(Note::NoRoom)?;
        let ((window, is_known), sequence) = (windows.find(sender), found.header.sequence);
        let earliest = after(sequence, 1 - WINDOW);
        // Only a sender that has started afresh uses an old number in a first attempt.
        let is_old = window.has(sequence) || distance(window.next, sequence) < 0;
        if !is_known || !window.is_near(sequence) || is_old && !found.header.is_retry {
            window.restart(earliest, sender, held);
        }
        let is_oldest = window.is_agreed == 0 && found.standing != Standing::Later;
        window.advance(if is_oldest { sequence } else { earliest }, sender, held);
        window.is_agreed |= u16::from(found.standing == Standing::First);

        let place = match distance(window.next, sequence) {
            _ if window.has(sequence) => return Err(Note::Duplicate),
            place @ 0..WINDOW => place,
            _ => return Err(Note::TooLate),
        };
        let frame = self
            .memory
            .reception
            .psdu(self.inbox)
            .get(found.bytes.clone());
        let frame = (frame.unwrap_or_default(), found.arrival);
        let expiry = later(
            self.memory.now,
            PATIENCE.max(PATIENT_SLOTS * self.settings.slot),
        );
        if !held.put((sender, sequence), frame, expiry, place == 0) {
            return Err(Note::NoRoom);
        }
        window.seen |= 1 << (WINDOW + place);
        window.advance(window.next, sender, held);
        Ok(())
    }

    /// Gives the host a frame whose turn has come. False if there is none.
    pub(super) fn release(&mut self) -> bool {
        (self.agreements.as_mut()).is_some_and(|agreements| agreements.held.release(self.stops))
    }

    /// Stops waiting for what a frame has waited for too long.
    pub(super) fn expire(&mut self) {
        if let Some(Agreements { windows, held, .. }) = self.agreements.as_mut()
            && let Some((sender, sequence)) = held.overdue(self.memory.now)
        {
            windows.find(sender).0.advance(sequence, sender, held);
            // Its window may have been forgotten.
            held.call(sender, sequence);
            self.note(Note::ReorderTimeout);
        }
    }
}
