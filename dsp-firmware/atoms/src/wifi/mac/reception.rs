//! From the receiver's records to frames, and what each frame asks of the station.

use sidecore_ipc::atoms::wifi::mac::{
    ACKNOWLEDGES, FULL_DUPLEX, MAX_FRAME, Note, PROMISCUOUS, Purpose, RECEIVED, Report,
};
use sidecore_ipc::atoms::wifi::rx::{Data, Detection, End, Kind, Signal, Tag};
use sidecore_kernels::wifi::header::{ACK, CTS, FCS, Flaw, Header, RTS, is_group};
use sidecore_kernels::wifi::standard::{PREAMBLE, SERVICE, SYMBOL};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{BURSTS, RECORDS, Station, airtime, later};

/// The bytes before a frame's first.
const BEFORE: usize = SERVICE / 8;

/// The frame that is arriving.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Reception {
    start: u64,
    /// As SIGNAL says, or 0 until then.
    length: u16,
    /// The bytes so far, with SERVICE.
    filled: u16,
    rate: u16,
    is_open: u16,
    bytes: [u8; (BEFORE + MAX_FRAME).next_multiple_of(8)],
}

impl Reception {
    /// When it began, if one is arriving.
    pub(super) fn began(&self) -> Option<u64> {
        (self.is_open != 0).then_some(self.start)
    }

    /// What has come of it and has found room.
    fn frame(&self) -> &[u8] {
        let filled = usize::from(self.filled).clamp(BEFORE, self.bytes.len());
        &self.bytes[BEFORE..filled.min(BEFORE + usize::from(self.length))]
    }

    fn append(&mut self, data: &[u8]) {
        let room = self.bytes.get_mut(self.filled.into()..).unwrap_or_default();
        let fitting = data.len().min(room.len());
        room[..fitting].copy_from_slice(&data[..fitting]);
        self.filled += fitting as u16;
    }
}

impl Station<'_, '_> {
    /// Reads records up to the first that may have led to a report. False if none had come.
    pub(super) fn read_records(&mut self) -> bool {
        let mut has_read = false;
        while let Some((code, rest)) = self.stops.arrived(RECORDS).split_first() {
            let tag = Tag::from_code(*code).unwrap_or(Tag::Dsss);
            let Some(body) = rest.get(..tag.size() - 1) else {
                break;
            };
            let mut copy: Data = [0; _];
            copy[..body.len()].copy_from_slice(body);
            self.stops.take(RECORDS, tag.size());
            has_read = true;
            match tag {
                Tag::Detection => self.on_detection(read(&copy)),
                _ if self.memory.reception.is_open == 0 => {}
                Tag::Signal => self.on_signal(read(&copy)),
                Tag::Kind if copy[0] != Kind::Legacy as u8 => self.lose(Note::Unsupported),
                Tag::Data => self.on_data(&copy),
                Tag::End => self.on_end(read(&copy)),
                Tag::Kind | Tag::Dsss => {}
            }
            if tag != Tag::Data {
                break;
            }
        }
        has_read
    }

    /// The frame was not understood.
    fn lose(&mut self, why: Note) {
        (
            self.memory.reception.is_open,
            self.memory.medium.after_error,
        ) = (0, 1);
        self.note(why);
    }

    fn on_detection(&mut self, detection: Detection) {
        if self.memory.reception.is_open != 0 {
            self.lose(Note::TakenOver);
        }
        if detection.found != 0 {
            let (reception, start) = (&mut self.memory.reception, detection.start.get());
            (reception.start, reception.is_open) = (start, 1);
            (reception.length, reception.filled) = (0, 0);
            self.memory.medium.frame_end = later(start, (PREAMBLE + SYMBOL) as u32);
        }
    }

    fn on_signal(&mut self, Signal { rate, length }: Signal) {
        let reception = &mut self.memory.reception;
        (reception.rate, reception.length) = (rate.into(), length.get());
        if length == 0 {
            reception.is_open = 0;
            return self.note(Note::BadSignal);
        }
        let start = reception.start;
        self.memory.medium.frame_end = later(start, airtime(rate, length.get().into()));
        if self.has(FULL_DUPLEX) {
            self.wait_out(start..self.memory.medium.frame_end);
        }
    }

    fn on_data(&mut self, data: &Data) {
        let is_first = self.memory.reception.filled == 0;
        self.memory.reception.append(data);
        if is_first
            && self.has(FULL_DUPLEX)
            && let Ok(header) = Header::parse(self.memory.reception.frame())
            && header.receiver == self.settings.address
            && !header.is_control()
        {
            self.join(header.transmitter);
        }
    }

    fn on_end(&mut self, end: End) {
        if end.fcs_ok != 1 {
            return self.lose(Note::BadFcs);
        }
        let reception = &mut self.memory.reception;
        (reception.is_open, self.memory.medium.after_error) = (0, 0);
        let frame = reception.frame();
        let header = match Header::parse(&frame[..frame.len().saturating_sub(FCS)]) {
            _ if usize::from(reception.length) > MAX_FRAME => Err(Note::Oversized),
            Err(Flaw::Truncated) => Err(Note::Truncated),
            // A control frame's transmitter may have the group bit, to signal its bandwidth.
            Ok(header) if header.is_control() || !is_group(header.transmitter) => Ok(header),
            _ => Err(Note::Malformed),
        };
        match header.and_then(|header| self.heed(&header)) {
            Ok(true) => self.deliver(end),
            Ok(false) => {}
            Err(why) => self.note(why),
        }
    }

    /// Does what a good frame asks for, and says whether the host gets it.
    fn heed(&mut self, header: &Header) -> Result<bool, Note> {
        let (own, end) = (self.settings.address, self.memory.medium.frame_end);
        let (rate, wants_all) = (self.memory.reception.rate as u8, self.has(PROMISCUOUS));
        if header.transmitter == own {
            return Err(Note::Elsewhere);
        }
        if header.receiver != own {
            let reserved = later(end, u32::from(header.duration) * self.settings.microsecond);
            self.memory.medium.nav = self.memory.medium.nav.max(reserved);
            let is_wanted = wants_all || is_group(header.receiver) && !header.is_control();
            return is_wanted.then_some(true).ok_or(Note::Elsewhere);
        }
        let replies = self.has(ACKNOWLEDGES);
        match header.kind {
            ACK => self.on_reply(Purpose::Ack, end),
            CTS => self.on_reply(Purpose::Cts, end),
            RTS if replies && self.memory.medium.nav <= end => {
                self.answer(Purpose::Cts, header, rate, end);
            }
            _ if replies && header.wants_ack => self.answer(Purpose::Ack, header, rate, end),
            _ => {}
        }
        match header.is_control() {
            true => Ok(wants_all),
            false if self.memory.repeats.is_repeat(header) => Err(Note::Duplicate),
            false => Ok(true),
        }
    }

    fn deliver(&mut self, end: End) {
        let reception = &self.memory.reception;
        let head = Report {
            kind: RECEIVED,
            detail: reception.rate as u8,
            length: ((size_of::<End>() + reception.frame().len()) as u16).into(),
            time: reception.start.into(),
        };
        (self.stops).send(
            BURSTS,
            &[head.as_bytes(), end.as_bytes(), reception.frame()],
        );
    }
}

fn read<T: FromBytes>(body: &Data) -> T {
    T::read_from_prefix(body).map_or_else(|_| T::new_zeroed(), |(record, _)| record)
}
