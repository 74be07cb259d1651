//! Knows a frame that comes again because its ACK was lost.

use sidecore_kernels::wifi::header::{Address, Header};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// The transmitters, or their traffic classes, that are remembered.
const KEPT: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Sender {
    address: Address,
    class: u8,
    is_known: u8,
}

/// Each sender's last sequence and fragment numbers, the latest first.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Repeats {
    senders: [Sender; KEPT],
    sequences: [u16; KEPT],
}

impl Repeats {
    /// Notes a frame, and says whether it is its sender's last one again.
    pub(super) fn is_repeat(&mut self, header: &Header) -> bool {
        let sender = Sender {
            address: header.transmitter,
            class: header.class,
            is_known: 1,
        };
        let place = self.senders.iter().position(|known| *known == sender);
        let is_same = place.is_some_and(|place| self.sequences[place] == header.sequence);
        let newer = ..place.unwrap_or(KEPT - 1);
        self.senders.copy_within(newer, 1);
        self.sequences.copy_within(newer, 1);
        (self.senders[0], self.sequences[0]) = (sender, header.sequence);
        is_same && header.is_retry
    }
}
