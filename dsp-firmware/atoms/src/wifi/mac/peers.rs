//! What is remembered of other stations, for each of their traffic classes.

use sidecore_kernels::wifi::header::{Address, Header, NEXT};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// The stations, or their traffic classes, that are remembered.
pub(super) const KEPT: usize = 256;

/// A station and a class.
#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Peer {
    pub(super) address: Address,
    pub(super) class: u8,
    is_known: u8,
}

impl Peer {
    pub(super) fn new(address: Address, class: u8) -> Self {
        Self {
            address,
            class,
            is_known: 1,
        }
    }

    /// False if it is all zeros, and stands for none.
    pub(super) fn is_known(self) -> bool {
        self.is_known != 0
    }
}

/// The keys of a table, the latest first.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Peers([Peer; KEPT]);

impl Peers {
    /// The one of `values` that is for `peer`, and whether that was known. If not, it takes the
    /// oldest one's place, and its value is zeros.
    pub(super) fn find<'a, T: Copy + FromBytes>(
        &mut self,
        values: &'a mut [T; KEPT],
        peer: Peer,
    ) -> (&'a mut T, bool) {
        let place = self.0.iter().position(|known| *known == peer);
        let value = place.map_or_else(T::new_zeroed, |place| values[place]);
        let newer = ..place.unwrap_or(KEPT - 1);
        self.0.copy_within(newer, 1);
        values.copy_within(newer, 1);
        (self.0[0], values[0]) = (peer, value);
        (&mut values[0], place.is_some())
    }
}

/// Sequence and fragment numbers, one field for each peer.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Numbers {
    peers: Peers,
    sequences: [u16; KEPT],
}

impl Numbers {
    /// Notes a frame, and says whether it is its sender's last one again, as when its ACK was lost.
    pub(super) fn is_repeat(&mut self, header: &Header) -> bool {
        let sender = Peer::new(header.transmitter, header.class);
        let (last, is_known) = self.peers.find(&mut self.sequences, sender);
        core::mem::replace(last, header.sequence) == header.sequence && is_known && header.is_retry
    }

    /// The field of the next frame for `receiver`.
    pub(super) fn draw(&mut self, receiver: Peer) -> u16 {
        let (next, _) = self.peers.find(&mut self.sequences, receiver);
        core::mem::replace(next, next.wrapping_add(NEXT))
    }
}
