//! From a station's reports to events and counts.

use std::ops::Range;

use sidecore_ipc::atoms::wifi::mac::{
    AGGREGATE, BURST, DONE, FIRST, LAST, MPDU, NOTE, Note, Outcome, Purpose, RECEIVED, Report,
};
use sidecore_ipc::atoms::wifi::rx::End;
use sidecore_kernels::wifi::standard::SERVICE;
use zerocopy::{FromBytes, IntoBytes};

use crate::Error;
use crate::wifi::{Air, Frame, Rate, tx};

/// What a station has to say. Times are on its clock.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Samples to send.
    Burst(Burst<'a>),
    /// A good frame for this station or a group, that has not come before.
    Received(Frame),
    /// The oldest frame that was [sent](super::Station::send) has left the queue.
    Done {
        /// When.
        at: u64,
        /// Why.
        outcome: Outcome,
        /// How often it was tried.
        attempts: u8,
    },
    /// Something went wrong, or a frame was dropped.
    Noted {
        /// When.
        at: u64,
        /// What.
        note: Note,
    },
}

impl Event<'_> {
    /// The same, to keep, unless it is a burst.
    pub fn into_owned(self) -> Option<Event<'static>> {
        match self {
            Self::Burst(_) => None,
            Self::Received(frame) => Some(Event::Received(frame)),
            Self::Done {
                at,
                outcome,
                attempts,
            } => Some(Event::Done {
                at,
                outcome,
                attempts,
            }),
            Self::Noted { at, note } => Some(Event::Noted { at, note }),
        }
    }
}

/// A piece of a transmission. The pieces of one follow each other without a gap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Burst<'a> {
    /// When its first sample is due on the air.
    pub at: u64,
    /// I and Q of each antenna in turn, at [`SCALE`](crate::wifi::tx::SCALE).
    pub samples: &'a [i16],
    /// What the transmission is.
    pub purpose: Purpose,
    /// Whether it starts here.
    pub is_first: bool,
    /// Whether it ends here. Its last [step](super::Timing::step) lies after the frame's end, and
    /// closes the window.
    pub is_last: bool,
    /// In its first piece: what it carries, if that is several frames.
    pub aggregate: Option<Aggregate<'a>>,
}

/// The MPDUs of one transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Aggregate<'a> {
    /// Of them all.
    pub rate: Rate,
    /// Of each, with its FCS.
    pub lengths: &'a [u16],
}

impl Aggregate<'_> {
    /// For each MPDU, the samples of the symbol that carries its middle, from the transmission's start.
    pub fn middles(&self) -> impl Iterator<Item = Range<usize>> {
        let (mode, step) = (self.rate.mode().ok(), self.rate.subchannels());
        self.lengths.iter().scan(0, move |end, length| {
            let (mode, length) = (mode?, usize::from(*length));
            *end = tx::aggregate_length(*end, length);
            let symbol = (SERVICE + 8 * *end - 4 * length) / mode.data_bits();
            let start = mode.preamble() + symbol * mode.symbol();
            Some(start * step..(start + mode.symbol()) * step)
        })
    }
}

/// How often each thing has happened to a station.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    received: u64,
    retries: u64,
    aggregates: u64,
    aggregated: u64,
    bursts: [u64; Purpose::ALL.len()],
    outcomes: [u64; Outcome::ALL.len()],
    notes: [u64; Note::ALL.len()],
}

impl Counts {
    /// The frames that the host was given.
    pub fn received(&self) -> u64 {
        self.received
    }

    /// The attempts after the first, of the frames that are done.
    pub fn retries(&self) -> u64 {
        self.retries
    }

    /// The transmissions that had several frames, and how many those had in all.
    pub fn aggregates(&self) -> (u64, u64) {
        (self.aggregates, self.aggregated)
    }

    /// The frames that have left the queue.
    pub fn done(&self) -> u64 {
        self.outcomes.iter().sum()
    }

    /// Those that left it so.
    pub fn outcome(&self, outcome: Outcome) -> u64 {
        self.outcomes[outcome as usize]
    }

    /// The transmissions of this kind.
    pub fn bursts(&self, purpose: Purpose) -> u64 {
        self.bursts[purpose as usize]
    }

    /// How often this was noted.
    pub fn noted(&self, note: Note) -> u64 {
        self.notes[note as usize]
    }

    /// Every count, under the name that Python and JSON give it.
    pub fn named(&self) -> Vec<(String, u64)> {
        let outcomes = Outcome::ALL.iter().map(|one| one.name().into());
        let bursts = (Purpose::ALL.iter()).map(|one| format!("{}_bursts", one.name()));
        let notes = Note::ALL.iter().map(|one| one.name().into());
        [
            ("received".into(), self.received),
            ("retries".into(), self.retries),
            ("aggregates".into(), self.aggregates),
            ("aggregated".into(), self.aggregated),
        ]
        .into_iter()
        .chain(outcomes.zip(self.outcomes))
        .chain(bursts.zip(self.bursts))
        .chain(notes.zip(self.notes))
        .collect()
    }

    fn add(&mut self, event: &Event<'_>) {
        match *event {
            Event::Burst(burst) => {
                self.bursts[burst.purpose as usize] += u64::from(burst.is_first);
                self.aggregates += u64::from(burst.aggregate.is_some());
                self.aggregated += burst.aggregate.map_or(0, |it| it.lengths.len() as u64);
            }
            Event::Received(_) => self.received += 1,
            Event::Done {
                outcome, attempts, ..
            } => {
                self.outcomes[outcome as usize] += 1;
                self.retries += u64::from(attempts.saturating_sub(1));
            }
            Event::Noted { note, .. } => self.notes[note as usize] += 1,
        }
    }
}

/// Reads a station's output, however it is cut.
#[derive(Default)]
pub(super) struct Reader {
    pub(super) counts: Counts,
    unread: Vec<u8>,
    decoder: Decoder,
}

#[derive(Default)]
struct Decoder {
    air: Air,
    /// A burst's, aligned.
    samples: Vec<i16>,
    /// The next burst's rate, if it is an aggregate, and its lengths.
    announced: Option<Rate>,
    lengths: Vec<u16>,
}

impl Reader {
    pub(super) fn new(air: Air) -> Self {
        let mut reader = Self::default();
        reader.decoder.air = air;
        reader
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.unread.extend_from_slice(bytes);
    }

    /// Shows `each` the reports that have come whole.
    pub(super) fn read(&mut self, each: &mut dyn FnMut(Event<'_>)) -> Result<(), Error> {
        let mut rest = &self.unread[..];
        while let Ok((head, after)) = Report::read_from_prefix(rest)
            && let Some((body, later)) = after.split_at_checked(head.length.get().into())
        {
            let nonsense = || {
                Error::Firmware(format!(
                    "wrote nonsense: a station's report of kind {}",
                    head.kind
                ))
            };
            if head.kind == AGGREGATE {
                self.decoder.announce(&head, body).ok_or_else(nonsense)?;
            } else {
                let event = self.decoder.event(&head, body).ok_or_else(nonsense)?;
                self.counts.add(&event);
                each(event);
            }
            rest = later;
        }
        self.unread.drain(..self.unread.len() - rest.len());
        Ok(())
    }
}

/// Each gives `None` if the report cannot be right.
impl Decoder {
    fn announce(&mut self, head: &Report, body: &[u8]) -> Option<()> {
        let (lengths, []) = body.as_chunks() else {
            return None;
        };
        self.lengths = lengths.iter().copied().map(u16::from_le_bytes).collect();
        self.announced = Some(Rate::from_index(head.detail)?);
        Some(())
    }

    fn event(&mut self, head: &Report, body: &[u8]) -> Option<Event<'_>> {
        let (air, detail) = (self.air, head.detail);
        let at = head.time.get().wrapping_mul(air.subchannels() as u64);
        let frame = |body| {
            let (end, psdu) = End::read_from_prefix(body).ok()?;
            Some(Frame::new(
                air,
                at,
                Rate::from_index(detail)?,
                psdu.into(),
                end,
            ))
        };
        Some(match head.kind {
            BURST if body.len().is_multiple_of(4 * air.branches()) => {
                self.samples.resize(body.len() / 2, 0);
                self.samples.as_mut_bytes().copy_from_slice(body);
                let lengths = &self.lengths;
                Event::Burst(Burst {
                    at,
                    samples: &self.samples,
                    purpose: Purpose::from_code(detail & !(FIRST | LAST))?,
                    is_first: detail & FIRST != 0,
                    is_last: detail & LAST != 0,
                    aggregate: (self.announced.take()).map(|rate| Aggregate { rate, lengths }),
                })
            }
            RECEIVED => Event::Received(frame(body)?),
            MPDU => {
                let (index, rest) = body.split_first_chunk()?;
                Event::Received(Frame {
                    ampdu_index: Some(u16::from_le_bytes(*index).into()),
                    ..frame(rest)?
                })
            }
            DONE => Event::Done {
                at,
                outcome: Outcome::from_code(detail)?,
                attempts: *body.first()?,
            },
            NOTE => Event::Noted {
                at,
                note: Note::from_code(detail)?,
            },
            _ => return None,
        })
    }
}
