//! What a good frame asks of the station, and its way to the host.

use core::ops::Range;

use sidecore_engine::Stops;
use sidecore_ipc::atoms::wifi::mac::{
    ACKNOWLEDGES, MAX_FRAME, MPDU, Note, PROMISCUOUS, Purpose, RECEIVED, Report,
};
use sidecore_ipc::atoms::wifi::rx::End;
use sidecore_kernels::wifi::header::{
    ACK, BLOCK_ACK, Block, CTS, FCS, Flaw, Header, NEXT, QOS_DATA, RTS, is_group,
};
use zerocopy::little_endian::{U16, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::peers::Peer;
use super::reorder::Standing;
use super::{BURSTS, Station, later};

/// What only a Block Ack has.
const NO_SCORE: (u16, u64) = (0, 0);

/// How a frame came.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Arrival {
    pub(super) start: U64,
    /// The MPDUs of its aggregate, up to itself. 0 if it was in none.
    pub(super) count: U16,
    pub(super) end: End,
    pub(super) rate: u8,
}

impl Arrival {
    /// Gives `frame` to the host.
    pub(super) fn deliver(&self, frame: &[u8], stops: &mut Stops<'_>) {
        let index = self.count.get().checked_sub(1).map(U16::new);
        let place = index.as_slice().as_bytes();
        let head = Report {
            kind: index.map_or(RECEIVED, |_| MPDU),
            detail: self.rate,
            length: ((place.len() + size_of::<End>() + frame.len()) as u16).into(),
            time: self.start,
        };
        stops.send(
            BURSTS,
            &[head.as_bytes(), place, self.end.as_bytes(), frame],
        );
    }
}

/// A good frame in the inbox.
pub(super) struct Found {
    pub(super) header: Header,
    block: Option<Block>,
    /// Its place in the PSDU.
    pub(super) bytes: Range<usize>,
    pub(super) standing: Standing,
    pub(super) arrival: Arrival,
}

impl Station<'_, '_> {
    /// The frame at these `bytes` of the PSDU, or nothing if they have not come.
    fn frame(&self, bytes: &Range<usize>) -> &[u8] {
        (self.memory.reception.psdu(self.inbox).get(bytes.clone())).unwrap_or_default()
    }

    /// These `bytes` of the PSDU end with their FCS.
    pub(super) fn on_frame(&mut self, bytes: Range<usize>, standing: Standing, arrival: Arrival) {
        let frame = self.frame(&bytes);
        let frame = &frame[..frame.len().saturating_sub(FCS)];
        let header = match Header::parse(frame) {
            _ if bytes.len() > MAX_FRAME => return self.note(Note::Oversized),
            Err(Flaw::Truncated) => return self.note(Note::Truncated),
            // A control frame's transmitter may have the group bit, to signal its bandwidth.
            Ok(header) if header.is_control() || !is_group(header.transmitter) => header,
            _ => return self.note(Note::Malformed),
        };
        let found = Found {
            header,
            block: Block::parse(frame),
            bytes,
            standing,
            arrival,
        };
        match self.heed(&found) {
            Ok(true) => {
                let frame = self.memory.reception.psdu(self.inbox).get(found.bytes);
                arrival.deliver(frame.unwrap_or_default(), self.stops);
            }
            Ok(false) => {}
            Err(why) => self.note(why),
        }
    }

    /// Does what a good frame asks for, and says whether the host gets it now.
    fn heed(&mut self, found: &Found) -> Result<bool, Note> {
        let (own, end) = (self.settings.address, self.memory.medium.frame_end);
        let (header, wants_all) = (&found.header, self.has(PROMISCUOUS));
        if header.transmitter == own {
            return Err(Note::Elsewhere);
        }
        if header.receiver != own {
            let reserved = later(end, u32::from(header.duration) * self.settings.microsecond);
            self.memory.medium.nav = self.memory.medium.nav.max(reserved);
            let is_wanted = wants_all || is_group(header.receiver) && !header.is_control();
            return is_wanted.then_some(true).ok_or(Note::Elsewhere);
        }
        if header.is_control() {
            self.on_control(found);
            return Ok(wants_all);
        }
        let sender = Peer::new(header.transmitter, header.class);
        let wants_reply = self.has(ACKNOWLEDGES) && header.wants_ack;
        let is_ordered = self.newer.is_some()
            && wants_reply
            && header.kind == QOS_DATA
            && header.sequence.is_multiple_of(NEXT);
        let fate = match is_ordered {
            true => self.admit(sender, found).map(|()| false),
            false if self.memory.repeats.is_repeat(header) => Err(Note::Duplicate),
            false => Ok(true),
        };
        let reception = &mut self.memory.reception;
        match found.standing {
            Standing::Alone if wants_reply && matches!(fate, Ok(_) | Err(Note::Duplicate)) => {
                self.answer(Purpose::Ack, sender, header.duration, NO_SCORE);
            }
            Standing::First | Standing::Later if is_ordered => {
                (reception.sender, reception.duration) = (sender, header.duration);
            }
            _ => {}
        }
        fate
    }

    fn on_control(&mut self, Found { header, block, .. }: &Found) {
        let (replies, end) = (self.has(ACKNOWLEDGES), self.memory.medium.frame_end);
        match (header.kind, block, &mut self.agreements) {
            (ACK, ..) => self.on_reply(Purpose::Ack, end),
            (CTS, ..) => self.on_reply(Purpose::Cts, end),
            (RTS, ..) if replies && self.memory.medium.nav <= end => {
                let sender = Peer::new(header.transmitter, 0);
                self.answer(Purpose::Cts, sender, header.duration, NO_SCORE);
            }
            (BLOCK_ACK, Some(block), _) => self.on_block_ack(block, end),
            (_, Some(request), Some(agreements)) if replies => {
                let sender = Peer::new(request.transmitter, request.class);
                let score = agreements.skip_to(sender, request.first);
                self.answer(Purpose::BlockAck, sender, header.duration, score);
            }
            _ => {}
        }
    }
}
