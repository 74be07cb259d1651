//! From the receiver's records to frames and counts.

use sidecore_ipc::atoms::wifi::rx::{Detection, End, Kind, Signal, Tag};
use sidecore_kernels::wifi::standard::{MAX_LENGTH, PREAMBLE, SERVICE, SYMBOL};
use zerocopy::FromBytes;

use crate::Error;
use crate::wifi::{Frame, Rate, Tally};

/// The samples by which a whole frame may seem to overrun its input, through timing and clock errors.
const OVERRUN: u64 = 10;

/// No rate loses frames to noise at this SNR, in dB.
const STRONG: f64 = 30.0;

/// Reads the output of the receiver's [program](super::program), however it is cut.
#[derive(Default)]
pub struct Parser {
    /// The start of a record.
    partial: Vec<u8>,
    open: Option<Open>,
    tally: Tally,
    /// The input's samples so far, if they are known.
    input: Option<u64>,
}

/// A frame that has yet to end.
struct Open {
    sample: u64,
    /// Its rate and length.
    signal: Option<(Rate, usize)>,
    /// SERVICE, and the PSDU so far.
    bytes: Vec<u8>,
}

impl Parser {
    /// Takes more output, and returns the frames that end in it.
    pub fn push(&mut self, bytes: &[u8]) -> Result<Vec<Frame>, Error> {
        let mut all = std::mem::take(&mut self.partial);
        all.extend_from_slice(bytes);
        let (mut rest, mut frames) = (&all[..], Vec::new());
        while let Some(code) = rest.first() {
            let nonsense =
                || Error::Firmware(format!("wrote nonsense: a Wi-Fi record of kind {code}"));
            let tag = Tag::from_code(*code).ok_or_else(nonsense)?;
            let Some((record, later)) = rest.split_at_checked(tag.size()) else {
                break;
            };
            (self.read(tag, &record[1..], &mut frames)).ok_or_else(nonsense)?;
            rest = later;
        }
        all.drain(..all.len() - rest.len());
        self.partial = all;
        Ok(frames)
    }

    /// Says that the program has had `samples`, not counting [padding](super::PADDING). A frame
    /// that goes wrong beyond them then counts as cut short, and is not returned.
    pub fn set_input(&mut self, samples: u64) {
        self.input = Some(samples);
    }

    /// Says that nothing follows.
    pub fn finish(&mut self) {
        self.tally.cut_short += u64::from(self.open.take().is_some());
    }

    /// The counts so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    /// `None` if the record cannot be right.
    fn read(&mut self, tag: Tag, body: &[u8], frames: &mut Vec<Frame>) -> Option<()> {
        let (tally, input) = (&mut self.tally, self.input);
        let overruns = |start: u64, samples: usize| {
            let end = start.saturating_add(samples as u64);
            input.is_some_and(|input| end.saturating_sub(input) > OVERRUN)
        };
        match tag {
            Tag::Dsss => tally.dsss += 1,
            Tag::Detection => {
                let detection = Detection::read_from_bytes(body).ok()?;
                tally.detections += 1;
                tally.taken_over += u64::from(self.open.is_some());
                tally.no_training += u64::from(detection.found == 0);
                tally.mirrored += u64::from(detection.mirrored != 0);
                self.open = (detection.found != 0).then(|| Open {
                    sample: detection.start.get(),
                    signal: None,
                    bytes: Vec::new(),
                });
            }
            Tag::Signal => {
                let Signal { rate, length } = Signal::read_from_bytes(body).ok()?;
                let (rate, mut open) = (*Rate::ALL.get(usize::from(rate))?, self.open.take()?);
                match usize::from(length.get()) {
                    0 if overruns(open.sample, PREAMBLE + SYMBOL) => tally.cut_short += 1,
                    0 => tally.bad_signal += 1,
                    length @ 1..=MAX_LENGTH => {
                        tally.signals += 1;
                        open.signal = Some((rate, length));
                        open.bytes.reserve(SERVICE / 8 + length);
                        self.open = Some(open);
                    }
                    _ => return None,
                }
            }
            Tag::Kind if body[0] == Kind::Legacy as u8 => {}
            Tag::Kind => {
                let is_cut = overruns(self.open.take()?.sample, PREAMBLE + 3 * SYMBOL);
                match body[0] == Kind::Ht as u8 {
                    _ if is_cut => tally.cut_short += 1,
                    true => tally.ht += 1,
                    false => tally.vht += 1,
                }
            }
            Tag::Data => {
                let open = self.open.as_mut()?;
                let missing = (SERVICE / 8 + open.signal?.1).saturating_sub(open.bytes.len());
                (open.bytes).extend_from_slice(&body[..missing.min(body.len())]);
            }
            Tag::End => {
                let frame = self.open.take()?.end(End::read_from_bytes(body).ok()?)?;
                if !frame.fcs_ok && overruns(frame.sample, frame.rate.samples(frame.psdu.len())) {
                    tally.cut_short += 1;
                    return Some(());
                }
                tally.strong_bad_fcs += u64::from(!frame.fcs_ok && frame.snr_db >= STRONG);
                tally.good += u64::from(frame.fcs_ok);
                tally.bad_fcs += u64::from(!frame.fcs_ok);
                frames.push(frame);
            }
        }
        Some(())
    }
}

impl Open {
    fn end(mut self, end: End) -> Option<Frame> {
        let (rate, length) = self.signal?;
        self.bytes.drain(..self.bytes.len().checked_sub(length)?);
        Some(Frame::new(self.sample, rate, self.bytes, end))
    }
}
