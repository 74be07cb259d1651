//! The frames that wait for earlier ones, and those whose turn has come. All senders share the room.

use sidecore_engine::Stops;
use sidecore_ipc::atoms::wifi::mac::MAX_FRAME;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::frames::Arrival;
use super::peers::Peer;

/// Enough for two senders' whole windows, and a frame that is in turn.
const PLACES: usize = 128;

const FREE: u16 = 0;
const WAITS: u16 = 1;
const IS_DUE: u16 = 2;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Label {
    /// When it has waited long enough.
    expiry: u64,
    sender: Peer,
    arrival: Arrival,
    sequence: u16,
    length: u16,
    state: u16,
    /// Its place in the line of those that are due.
    ticket: u16,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Held {
    /// None expires sooner.
    expiry: u64,
    /// The next ticket, and the next to be served.
    issued: u16,
    served: u16,
    unused: u32,
    labels: [Label; PLACES],
    frames: [[u8; MAX_FRAME]; PLACES],
}

impl Held {
    /// False if there is no room. The last place is for a frame that `is_in_turn`, which leaves at once.
    pub(super) fn put(
        &mut self,
        (sender, sequence): (Peer, u16),
        (frame, arrival): (&[u8], Arrival),
        expiry: u64,
        is_in_turn: bool,
    ) -> bool {
        let mut free = (0..PLACES).filter(|place| self.labels[*place].state == FREE);
        let Some(place) = free
            .nth((!is_in_turn).into())
            .filter(|_| frame.len() <= MAX_FRAME)
        else {
            return false;
        };
        self.frames[place][..frame.len()].copy_from_slice(frame);
        self.labels[place] = Label {
            expiry,
            sender,
            arrival,
            sequence,
            length: frame.len() as u16,
            state: WAITS,
            ticket: 0,
        };
        self.expiry = self.expiry.min(expiry);
        true
    }

    /// The turn of this frame has come, if it is here.
    pub(super) fn call(&mut self, sender: Peer, sequence: u16) {
        let is_it =
            |it: &&mut Label| (it.state, it.sequence, it.sender) == (WAITS, sequence, sender);
        if let Some(label) = self.labels.iter_mut().find(is_it) {
            (label.state, label.ticket) = (IS_DUE, self.issued);
            self.issued = self.issued.wrapping_add(1);
        }
    }

    /// Gives the host the next frame that has been called. False if there is none.
    pub(super) fn release(&mut self, stops: &mut Stops<'_>) -> bool {
        if self.served == self.issued {
            return false;
        }
        let mut all = self.labels.iter_mut().zip(&self.frames);
        if let Some((label, frame)) =
            all.find(|(it, _)| (it.state, it.ticket) == (IS_DUE, self.served))
        {
            label.state = FREE;
            (label.arrival).deliver(&frame[..MAX_FRAME.min(label.length.into())], stops);
        }
        self.served = self.served.wrapping_add(1);
        true
    }

    /// The frame that has waited longest, if that is too long by `now`.
    pub(super) fn overdue(&mut self, now: u64) -> Option<(Peer, u16)> {
        if now < self.expiry {
            return None;
        }
        let waiting = self.labels.iter().filter(|label| label.state == WAITS);
        let oldest = waiting.min_by_key(|label| label.expiry);
        self.expiry = oldest.map_or(u64::MAX, |label| label.expiry);
        (oldest.filter(|label| label.expiry <= now)).map(|label| (label.sender, label.sequence))
    }
}
