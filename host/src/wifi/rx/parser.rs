//! From the receiver's records to frames and counts.

use std::sync::Arc;

use sidecore_ipc::atoms::wifi::newer::rx::{ANNOUNCEMENT, Announcement, Estimate, record_size};
use sidecore_ipc::atoms::wifi::rx::{Detection, End, Kind, Signal, Tag};
use sidecore_kernels::wifi::aggregate::{Piece, Splitter};
use sidecore_kernels::wifi::newer::signal::Flaw;
use sidecore_kernels::wifi::newer::{ANNOUNCED, MAX_VHT_LENGTH};
use sidecore_kernels::wifi::standard::{MAX_LENGTH, PREAMBLE, SERVICE, SYMBOL};
use zerocopy::FromBytes;

use crate::Error;
use crate::wifi::{Air, Csi, Frame, FrameFormat, Rate, Tally};

/// The steps by which a whole frame may seem to overrun its input, through timing and clock errors.
const OVERRUN: u64 = 10;

/// No rate of 802.11a loses frames to noise at this SNR, in dB.
const STRONG: f64 = 30.0;

/// The most rows in a channel estimate.
const MAX_ROWS: usize = 16;

/// Reads the output of the receiver's [program](super::program), however it is cut.
#[derive(Default)]
pub struct Parser {
    air: Air,
    /// The start of a record.
    partial: Vec<u8>,
    open: Option<Open>,
    tally: Tally,
    /// The input's steps of 50 ns so far, if they are known.
    input: Option<u64>,
}

/// A frame that has yet to end.
#[derive(Default)]
struct Open {
    /// Its first step.
    start: u64,
    /// Its rate and length.
    signal: Option<(Rate, usize)>,
    /// If it is an aggregate: what its preamble has shown.
    aggregate: Option<End>,
    /// SERVICE, and the PSDU so far.
    bytes: Vec<u8>,
    channel: Vec<Estimate>,
}

impl Parser {
    pub(super) fn new(air: Air) -> Self {
        Self {
            air,
            ..Self::default()
        }
    }

    /// Takes more output, and returns the frames that end in it.
    pub fn push(&mut self, bytes: &[u8]) -> Result<Vec<Frame>, Error> {
        let mut all = std::mem::take(&mut self.partial);
        all.extend_from_slice(bytes);
        let (mut rest, mut frames) = (&all[..], Vec::new());
        while let Some(code) = rest.first() {
            let nonsense =
                || Error::Firmware(format!("wrote nonsense: a Wi-Fi record of kind {code}"));
            let size = record_size(*code).ok_or_else(nonsense)?;
            let Some((record, later)) = rest.split_at_checked(size) else {
                break;
            };
            (self.read(*code, &record[1..], &mut frames)).ok_or_else(nonsense)?;
            rest = later;
        }
        all.drain(..all.len() - rest.len());
        self.partial = all;
        Ok(frames)
    }

    /// Says that the program has had `samples` of each antenna, not counting
    /// [padding](super::PADDING). A frame that goes wrong beyond them then counts as cut short, and
    /// is not returned.
    pub fn set_input(&mut self, samples: u64) {
        self.input = Some(samples.div_ceil(self.air.subchannels() as u64));
    }

    /// Says that nothing follows.
    pub fn finish(&mut self) {
        self.conclude();
    }

    /// As [`Parser::finish`], and returns the good MPDUs of an aggregate that this cuts off.
    pub fn conclude(&mut self) -> Vec<Frame> {
        let mut frames = Vec::new();
        self.tally.cut_short += self.break_off(&mut frames);
        frames
    }

    /// The counts so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    fn overruns(&self, start: u64, steps: usize) -> bool {
        let end = start.saturating_add(steps as u64);
        (self.input).is_some_and(|input| end.saturating_sub(input) > OVERRUN)
    }

    /// `None` if the record cannot be right.
    fn read(&mut self, code: u8, body: &[u8], frames: &mut Vec<Frame>) -> Option<()> {
        match Tag::from_code(code) {
            Some(Tag::Dsss) => self.tally.dsss += 1,
            Some(Tag::Detection) => {
                let detection = Detection::read_from_bytes(body).ok()?;
                self.tally.taken_over += self.break_off(frames);
                self.tally.detections += 1;
                self.tally.no_training += u64::from(detection.found == 0);
                self.tally.mirrored += u64::from(detection.mirrored != 0);
                self.open = (detection.found != 0).then(|| Open {
                    start: detection.start.get(),
                    ..Open::default()
                });
            }
            Some(Tag::Signal) => {
                let Signal { rate, length } = Signal::read_from_bytes(body).ok()?;
                let (rate, open) = (*Rate::ALL.get(usize::from(rate))?, self.open.take()?);
                match usize::from(length.get()) {
                    0 if self.overruns(open.start, PREAMBLE + SYMBOL) => self.tally.cut_short += 1,
                    0 => self.tally.bad_signal += 1,
                    length @ 1..=MAX_LENGTH => {
                        self.tally.signals += 1;
                        self.open = Some(open.of(rate, length));
                    }
                    _ => return None,
                }
            }
            Some(Tag::Kind) if body[0] == Kind::Legacy as u8 => {}
            Some(Tag::Kind) => self.skip(body[0] != Kind::Ht as u8, None)?,
            Some(Tag::Data) => {
                let open = self.open.as_mut()?;
                let missing = (SERVICE / 8 + open.signal?.1).saturating_sub(open.bytes.len());
                (open.bytes).extend_from_slice(&body[..missing.min(body.len())]);
            }
            Some(Tag::End) => self.end(End::read_from_bytes(body).ok()?, frames)?,
            None if code == ANNOUNCEMENT => {
                self.announce(Announcement::read_from_bytes(body).ok()?)?;
            }
            None => {
                let rows = &mut self.open.as_mut()?.channel;
                (rows.len() < MAX_ROWS).then_some(())?;
                rows.push(Estimate::read_from_bytes(body).ok()?);
            }
        }
        Some(())
    }

    fn announce(&mut self, said: Announcement) -> Option<()> {
        if said.flaw != 0 {
            return self.skip(said.is_vht != 0, Some(Flaw::from_code(said.flaw)?));
        }
        let length = Some(said.length.get() as usize).filter(|it| *it <= MAX_VHT_LENGTH)?;
        let mut open = self.open.take()?.of(Rate::from_index(said.mode)?, length);
        open.aggregate = (said.is_aggregate != 0).then_some(said.so_far);
        self.open = Some(open);
        Some(())
    }

    /// The open frame is a newer one, and is not decoded.
    fn skip(&mut self, is_vht: bool, why: Option<Flaw>) -> Option<()> {
        let start = self.open.take()?.start;
        let (is_cut, tally) = (self.overruns(start, ANNOUNCED), &mut self.tally);
        match why {
            _ if is_cut => tally.cut_short += 1,
            Some(Flaw::BadCrc) => tally.bad_signal += 1,
            _ if is_vht => tally.vht += 1,
            _ => tally.ht += 1,
        }
        match why.filter(|_| !is_cut) {
            None | Some(Flaw::BadCrc) => {}
            Some(Flaw::Ldpc) => tally.ldpc += 1,
            Some(Flaw::Stbc) => tally.stbc += 1,
            Some(Flaw::TooManyStreams) => tally.too_many_streams += 1,
            Some(Flaw::TooWide) => tally.too_wide += 1,
            Some(Flaw::MultiUser) => tally.multi_user += 1,
            Some(Flaw::FalseLength) => tally.false_length += 1,
            Some(Flaw::Oversized) => tally.oversized += 1,
            Some(_) => tally.unsupported += 1,
        }
        Some(())
    }

    fn end(&mut self, end: End, frames: &mut Vec<Frame>) -> Option<()> {
        let mut open = self.open.take()?;
        let (rate, length) = open.signal?;
        (open.bytes.len() == SERVICE / 8 + length).then_some(())?;
        let is_cut = self.overruns(open.start, rate.psdu_samples(length) / rate.subchannels());
        let mut frame = open.frame(self.air, end)?;
        if open.aggregate.is_some() {
            self.tally.cut_short += u64::from(is_cut);
            self.tally.aggregates += u64::from(!is_cut);
            self.split(&open, &frame, !is_cut, frames);
        } else if is_cut && !frame.fcs_ok {
            self.tally.cut_short += 1;
        } else {
            open.bytes.drain(..SERVICE / 8);
            frame.psdu = open.bytes;
            self.deliver(frame, frames);
        }
        Some(())
    }

    /// Keeps what is good of the open frame, and returns 1 if there was one.
    fn break_off(&mut self, frames: &mut Vec<Frame>) -> u64 {
        let Some(open) = self.open.take() else {
            return 0;
        };
        if let Some(frame) = open.aggregate.and_then(|end| open.frame(self.air, end)) {
            self.split(&open, &frame, false, frames);
        }
        1
    }

    /// Delivers an aggregate's MPDUs, each as `like`. Unless it `is_whole`, only good ones count.
    fn split(&mut self, open: &Open, like: &Frame, is_whole: bool, frames: &mut Vec<Frame>) {
        let psdu = open.bytes.get(SERVICE / 8..).unwrap_or_default();
        let mut splitter = Splitter::new(psdu.len(), like.rate.format() == FrameFormat::Vht);
        let first = frames.len();
        while let Some(piece) = splitter.next(psdu) {
            match piece {
                Piece::Mpdu { bytes, is_good, .. } if is_good || is_whole => {
                    let frame = Frame {
                        psdu: psdu[bytes].into(),
                        fcs_ok: is_good,
                        ampdu_index: Some(frames.len() - first),
                        ..like.clone()
                    };
                    self.tally.mpdus += 1;
                    self.deliver(frame, frames);
                }
                Piece::BadDelimiter if is_whole => self.tally.bad_delimiters += 1,
                Piece::FalseLength if is_whole => self.tally.false_length += 1,
                Piece::Oversized if is_whole => self.tally.oversized += 1,
                _ => {}
            }
        }
    }

    fn deliver(&mut self, frame: Frame, frames: &mut Vec<Frame>) {
        let tally = &mut self.tally;
        let is_strong = frame.snr_db >= STRONG + 10.0 * f64::from(frame.rate.mcs().is_some());
        tally.strong_bad_fcs += u64::from(!frame.fcs_ok && is_strong);
        tally.good += u64::from(frame.fcs_ok);
        tally.bad_fcs += u64::from(!frame.fcs_ok);
        frames.push(frame);
    }
}

impl Open {
    /// The same, once its rate and its length are known.
    fn of(mut self, rate: Rate, length: usize) -> Self {
        self.signal = Some((rate, length));
        self.bytes.reserve(SERVICE / 8 + length);
        self
    }

    /// Without its bytes.
    fn frame(&self, air: Air, end: End) -> Option<Frame> {
        let (rate, sample) = (
            self.signal?.0,
            self.start.wrapping_mul(air.subchannels() as u64),
        );
        Some(Frame {
            csi: Csi::new(air, rate, &self.channel).map(Arc::new),
            ..Frame::new(air, sample, rate, Vec::new(), end)
        })
    }
}
