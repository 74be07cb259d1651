//! From the receiver's records to frames: one, or each of an aggregate as its bytes come.

use core::ops::Range;

use sidecore_ipc::atoms::wifi::mac::{FULL_DUPLEX, Note, Purpose};
use sidecore_ipc::atoms::wifi::newer::rx::{ANNOUNCEMENT, Announcement};
use sidecore_ipc::atoms::wifi::rx::{Data, Detection, End, Kind, Signal, Tag};
use sidecore_kernels::wifi::aggregate::{DELIMITER, Piece, Splitter};
use sidecore_kernels::wifi::header::Header;
use sidecore_kernels::wifi::newer::signal::Flaw;
use sidecore_kernels::wifi::standard::{PREAMBLE, SERVICE, SYMBOL};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use super::frames::Arrival;
use super::peers::Peer;
use super::reorder::Standing;
use super::{RECORDS, Station, airtime, later};

/// The bytes before a PSDU's first.
pub(super) const BEFORE: usize = SERVICE / 8;

/// The frame that is arriving.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Reception {
    start: u64,
    /// As its signal fields say, or 0 until then.
    length: u32,
    /// The bytes in the inbox.
    filled: u32,
    /// These are an aggregate's.
    splitter: Splitter,
    /// Whom it has to be answered to, if anyone, and the duration that its frames have.
    pub(super) sender: Peer,
    pub(super) duration: u16,
    /// Its MPDUs so far, and whether any was good.
    mpdus: u16,
    has_good: u8,
    /// What its preamble has shown.
    so_far: End,
    is_aggregate: u8,
    pub(super) rate: u8,
    is_open: u32,
}

impl Reception {
    /// When it began, if one is arriving.
    pub(super) fn began(&self) -> Option<u64> {
        (self.is_open != 0).then_some(self.start)
    }

    /// What has come of its PSDU and has found room.
    pub(super) fn psdu<'a>(&self, inbox: &'a [u8]) -> &'a [u8] {
        let come = &inbox[BEFORE..(self.filled as usize).clamp(BEFORE, inbox.len())];
        &come[..come.len().min(self.length as usize)]
    }

    fn append(&mut self, inbox: &mut [u8], data: &[u8]) {
        let room = inbox.get_mut(self.filled as usize..).unwrap_or_default();
        let fitting = data.len().min(room.len());
        room[..fitting].copy_from_slice(&data[..fitting]);
        self.filled += fitting as u32;
    }

    fn arrival(&self, end: End) -> Arrival {
        Arrival {
            start: self.start.into(),
            count: self.mpdus.into(),
            end,
            rate: self.rate,
        }
    }
}

impl Station<'_, '_> {
    /// Reads data records, or one that may lead to a report. False if none had come.
    pub(super) fn read_records(&mut self) -> bool {
        let mut has_read = false;
        while let Some((&code, rest)) = self.stops.arrived(RECORDS).split_first() {
            let tag = Tag::from_code(code).unwrap_or(Tag::Dsss);
            let size = match code {
                ANNOUNCEMENT => size_of::<Announcement>(),
                _ => tag.size() - 1,
            };
            // An aggregate is split as far as it has come before anything can end it.
            let has_to_wait =
                has_read && tag != Tag::Data && self.memory.reception.is_aggregate != 0;
            let Some(body) = rest.get(..size).filter(|_| !has_to_wait) else {
                break;
            };
            let mut copy: Data = [0; _];
            copy[..size].copy_from_slice(body);
            self.stops.take(RECORDS, 1 + size);
            has_read = true;
            match tag {
                Tag::Detection => self.on_detection(read(&copy)),
                _ if self.memory.reception.is_open == 0 => {}
                _ if code == ANNOUNCEMENT => self.on_announcement(read(&copy)),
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

    fn close(&mut self, is_understood: bool) {
        self.memory.reception.is_open = 0;
        self.memory.medium.after_error = (!is_understood).into();
    }

    /// The frame was not understood.
    fn lose(&mut self, why: Note) {
        self.close(false);
        self.note(why);
    }

    fn on_detection(&mut self, detection: Detection) {
        if self.memory.reception.is_open != 0 {
            self.lose(Note::TakenOver);
        }
        if detection.found != 0 {
            let start = detection.start.get();
            self.memory.reception = Reception {
                start,
                is_open: 1,
                ..Reception::new_zeroed()
            };
            self.memory.medium.frame_end = later(start, (PREAMBLE + SYMBOL) as u32);
        }
    }

    fn on_signal(&mut self, Signal { rate, length }: Signal) {
        let reception = &mut self.memory.reception;
        (reception.rate, reception.length) = (rate, length.get().into());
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

    /// A frame that is not decoded keeps the time that SIGNAL gave it.
    fn on_announcement(&mut self, said: Announcement) {
        if said.flaw != 0 {
            return self.lose(match Flaw::from_code(said.flaw) {
                Some(Flaw::BadCrc) => Note::BadSignal,
                Some(Flaw::Ldpc) => Note::Ldpc,
                Some(Flaw::Stbc) => Note::Stbc,
                Some(Flaw::TooManyStreams) => Note::TooManyStreams,
                Some(Flaw::TooWide) => Note::TooWide,
                Some(Flaw::MultiUser) => Note::MultiUser,
                Some(Flaw::FalseLength) => Note::FalseLength,
                Some(Flaw::Oversized) => Note::Oversized,
                _ => Note::Unsupported,
            });
        }
        let reception = &mut self.memory.reception;
        (reception.rate, reception.length) = (said.mode, said.length.get());
        (reception.is_aggregate, reception.so_far) = (said.is_aggregate, said.so_far);
        reception.so_far.fcs_ok = 1;
        reception.splitter = Splitter::new(reception.length as usize, said.is_vht != 0);
        self.memory.medium.frame_end = later(reception.start, said.steps.get());
    }

    fn on_data(&mut self, data: &Data) {
        let reception = &mut self.memory.reception;
        let is_first = reception.filled == 0;
        reception.append(self.inbox, data);
        if is_first
            && self.has(FULL_DUPLEX)
            && let Ok(header) = Header::parse(self.memory.reception.psdu(self.inbox))
            && header.receiver == self.settings.address
            && !header.is_control()
        {
            self.join(header.transmitter);
        }
    }

    /// Deals with the next piece of an aggregate. False if none is known yet.
    pub(super) fn split(&mut self) -> bool {
        let reception = &mut self.memory.reception;
        let come = reception.psdu(self.inbox);
        let is_arriving = reception.is_open != 0 && reception.is_aggregate != 0;
        match is_arriving.then(|| reception.splitter.next(come)).flatten() {
            None => return false,
            Some(Piece::BadDelimiter) => self.note(Note::BadDelimiter),
            Some(Piece::FalseLength) => self.note(Note::FalseLength),
            Some(Piece::Oversized) => self.note(Note::Oversized),
            Some(Piece::Mpdu {
                bytes,
                is_good,
                is_alone,
            }) => {
                reception.mpdus = reception.mpdus.saturating_add(1);
                reception.has_good |= u8::from(is_good);
                match is_good {
                    true => self.on_mpdu(bytes, is_alone),
                    false => self.note(Note::BadFcs),
                }
            }
        }
        true
    }

    fn on_mpdu(&mut self, bytes: Range<usize>, is_alone: bool) {
        let standing = match bytes.start {
            DELIMITER if is_alone => Standing::Alone,
            DELIMITER => Standing::First,
            _ => Standing::Later,
        };
        let reception = &self.memory.reception;
        self.on_frame(bytes, standing, reception.arrival(reception.so_far));
    }

    fn on_end(&mut self, end: End) {
        let reception = &self.memory.reception;
        if reception.is_aggregate != 0 {
            let (sender, duration) = (reception.sender, reception.duration);
            self.close(reception.has_good != 0);
            if let Some(agreements) = self.agreements.as_mut().filter(|_| sender.is_known()) {
                let score = agreements.windows.score(sender);
                self.answer(Purpose::BlockAck, sender, duration, score);
            }
        } else if end.fcs_ok == 1 {
            let (bytes, arrival) = (0..reception.length as usize, reception.arrival(end));
            self.close(true);
            self.on_frame(bytes, Standing::Alone, arrival);
        } else {
            self.lose(Note::BadFcs);
        }
    }
}

fn read<T: FromBytes>(body: &Data) -> T {
    T::read_from_prefix(body).map_or_else(|_| T::new_zeroed(), |(record, _)| record)
}
