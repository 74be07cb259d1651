//! Ethernet packets in 802.11 data frames, as RFC 1042 has it.

use std::collections::HashMap;

use sidecore_host::wifi::station::header::{
    DATA, FCS, HEADER, QOS_CONTROL, QOS_DATA, RECEIVER, SEQUENCE, THIRD, TRANSMITTER,
};
use sidecore_host::wifi::station::{Address, MAX_FRAME};

/// What comes before an Ethernet type in a frame's body.
const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];

/// An Ethernet type is at least this. A lesser number is a length.
const FIRST_TYPE: usize = 0x600;

/// The most hosts behind other stations that are remembered.
const MOST_HOSTS: usize = 4_096;

/// Translates both ways for one station.
pub(super) struct Translator {
    own: Address,
    /// The station behind which each bridged host was last heard.
    hosts: HashMap<Address, Address>,
}

fn address(bytes: &[u8], at: usize) -> Option<Address> {
    Some(Address(*bytes.get(at..)?.first_chunk()?))
}

impl Translator {
    pub(super) fn new(own: Address) -> Self {
        let hosts = HashMap::new();
        Self { own, hosts }
    }

    /// The frame for `packet`, if it can be one. A packet that is bridged needs four addresses.
    /// With `is_qos` it is of the class for best effort, and may go in an aggregate.
    pub(super) fn wrap_packet(&self, packet: &[u8], is_qos: bool) -> Option<Vec<u8>> {
        let (to, from) = (address(packet, 0)?, address(packet, 6)?);
        let (kind, payload) = packet[12..].split_first_chunk()?;
        let body = match usize::from(u16::from_be_bytes(*kind)) {
            length @ ..FIRST_TYPE => payload.get(..length)?.to_vec(),
            _ => [&SNAP, &packet[12..]].concat(),
        };
        let receiver = self.hosts.get(&to).copied().unwrap_or(to);
        let mut frame = match is_qos {
            true => self.own.qos_frame_to(receiver, 0, &body),
            false => self.own.frame_to(receiver, &body),
        };
        if (receiver, from) != (to, self.own) {
            frame[1] = 3;
            frame[THIRD..SEQUENCE].copy_from_slice(&to.0);
            frame.splice(HEADER..HEADER, from.0);
        }
        (frame.len() + FCS <= MAX_FRAME).then_some(frame)
    }

    /// The packet in `psdu`, which has its FCS, if it holds a whole one in the clear.
    pub(super) fn unwrap_frame(&mut self, psdu: &[u8]) -> Option<Vec<u8>> {
        let frame = &psdu[..psdu.len().checked_sub(FCS)?];
        let &[kind @ (DATA | QOS_DATA), flags] = frame.first_chunk()? else {
            return None;
        };
        let (to, from, mut header) = match flags & 3 {
            0 => (RECEIVER, TRANSMITTER, HEADER),
            1 => (THIRD, TRANSMITTER, HEADER),
            2 => (RECEIVER, THIRD, HEADER),
            _ => (THIRD, HEADER, HEADER + size_of::<Address>()),
        };
        if kind == QOS_DATA {
            // The top bit marks an A-MSDU, and the Order flag four more bytes of header.
            (frame.get(header)? & 0x80 == 0).then_some(())?;
            header += QOS_CONTROL + 4 * usize::from(flags >> 7);
        }
        let is_whole_and_clear = flags & 0x44 == 0 && frame.get(SEQUENCE)? & 0x0f == 0;
        let body = frame.get(header..).filter(|_| is_whole_and_clear)?;
        let (to, from, sender) = (
            address(frame, to)?,
            address(frame, from)?,
            address(frame, TRANSMITTER)?,
        );
        if self.hosts.len() >= MOST_HOSTS {
            self.hosts.clear();
        }
        match from == sender || from.is_group() {
            true => self.hosts.remove(&from),
            false => self.hosts.insert(from, sender),
        };
        let length = (body.len() as u16).to_be_bytes();
        Some(match body.strip_prefix(&SNAP) {
            Some(typed @ [6..=0xff, _, ..]) => [&to.0, &from.0, typed].concat(),
            _ if (3..FIRST_TYPE).contains(&body.len()) => {
                [&to.0[..], &from.0, &length, body].concat()
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::wifi::with_fcs;

    fn packet(to: u32, from: u32, rest: &[u8]) -> Vec<u8> {
        [&Address::numbered(to).0, &Address::numbered(from).0, rest].concat()
    }

    #[test]
    fn packets_cross_whole_and_a_bridged_hosts_replies_find_its_station() {
        let [mut one, mut two] = [1, 2].map(|own| Translator::new(Address::numbered(own)));
        for (packet, length) in [
            (packet(2, 1, b"\x08\x00an IP packet"), 24 + 8 + 12),
            (packet(2, 1, b"\x00\x05\x42\x42\x03ab"), 24 + 5),
            (packet(2, 77, b"\x86\xddbridged"), 30 + 8 + 7),
        ] {
            for is_qos in [false, true] {
                let frame = one.wrap_packet(&packet, is_qos).unwrap();
                assert_eq!(frame.len(), length + 2 * usize::from(is_qos));
                assert_eq!(two.unwrap_frame(&with_fcs(&frame)).as_ref(), Some(&packet));
            }
        }
        let reply = packet(77, 2, b"\x86\xddreply");
        let frame = two.wrap_packet(&reply, false).unwrap();
        assert_eq!(address(&frame, 4), Some(Address::numbered(1)));
        assert_eq!(one.unwrap_frame(&with_fcs(&frame)), Some(reply));
    }

    #[test]
    fn what_is_no_packet_is_refused() {
        let mut one = Translator::new(Address::numbered(1));
        let sized = |length| packet(2, 1, &vec![8; length]);
        assert!(one.wrap_packet(&sized(2_312), false).is_some());
        for bad in [sized(2_313), sized(1), packet(2, 1, b"\x00\x09short")] {
            assert_eq!(one.wrap_packet(&bad, false), None);
        }
        let good = one.wrap_packet(&sized(50), false).unwrap();
        // A beacon, a null frame, encryption, and a first and a later fragment.
        for (place, byte) in [(0, 0x80), (0, 0x48), (1, 0x40), (1, 0x04), (22, 1)] {
            let mut bad = good.clone();
            bad[place] = byte;
            assert_eq!(one.unwrap_frame(&with_fcs(&bad)), None);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_bytes_give_nothing_or_something_whole(
            kind in prop::sample::select(vec![0x08, 0x88]),
            rest in prop::collection::vec(any::<u8>().prop_map(|x| x & 0xb3), 0..60),
        ) {
            let (mut one, bytes) = (Translator::new(Address::numbered(1)), [vec![kind], rest].concat());
            prop_assert!(one.unwrap_frame(&bytes).is_none_or(|packet| packet.len() >= 14));
            prop_assert!(one.wrap_packet(&bytes, kind == QOS_DATA).is_none_or(|frame| frame.len() >= 24));
        }
    }
}
