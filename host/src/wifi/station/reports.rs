//! From a station's reports to events and counts.

use sidecore_ipc::atoms::wifi::mac::{
    BURST, DONE, FIRST, LAST, NOTE, Note, Outcome, Purpose, RECEIVED, Report,
};
use sidecore_ipc::atoms::wifi::rx::End;
use zerocopy::{FromBytes, IntoBytes};

use crate::Error;
use crate::wifi::{Air, Frame, Rate};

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
    /// I and Q in turn, at [`SCALE`](crate::wifi::tx::SCALE).
    pub samples: &'a [i16],
    /// What the transmission is.
    pub purpose: Purpose,
    /// Whether it starts here.
    pub is_first: bool,
    /// Whether it ends here. Its last sample lies after the frame's end, and closes the window.
    pub is_last: bool,
}

/// How often each thing has happened to a station.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    received: u64,
    retries: u64,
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
        ]
        .into_iter()
        .chain(outcomes.zip(self.outcomes))
        .chain(bursts.zip(self.bursts))
        .chain(notes.zip(self.notes))
        .collect()
    }

    fn add(&mut self, event: &Event<'_>) {
        match *event {
            Event::Burst(burst) => self.bursts[burst.purpose as usize] += u64::from(burst.is_first),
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
    /// A burst's, aligned.
    samples: Vec<i16>,
}

impl Reader {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.unread.extend_from_slice(bytes);
    }

    /// Shows `each` the reports that have come whole.
    pub(super) fn read(&mut self, each: &mut dyn FnMut(Event<'_>)) -> Result<(), Error> {
        let mut rest = &self.unread[..];
        while let Ok((head, after)) = Report::read_from_prefix(rest)
            && let Some((body, later)) = after.split_at_checked(head.length.get().into())
        {
            let event = event(&head, body, &mut self.samples).ok_or_else(|| {
                Error::Firmware(format!(
                    "wrote nonsense: a station's report of kind {}",
                    head.kind
                ))
            })?;
            self.counts.add(&event);
            each(event);
            rest = later;
        }
        self.unread.drain(..self.unread.len() - rest.len());
        Ok(())
    }
}

/// `None` if the report cannot be right.
fn event<'a>(head: &Report, body: &[u8], samples: &'a mut Vec<i16>) -> Option<Event<'a>> {
    let (at, detail) = (head.time.get(), head.detail);
    Some(match head.kind {
        BURST if body.len().is_multiple_of(4) => {
            samples.resize(body.len() / 2, 0);
            samples.as_mut_bytes().copy_from_slice(body);
            Event::Burst(Burst {
                at,
                samples,
                purpose: Purpose::from_code(detail & !(FIRST | LAST))?,
                is_first: detail & FIRST != 0,
                is_last: detail & LAST != 0,
            })
        }
        RECEIVED => {
            let (end, psdu) = End::read_from_prefix(body).ok()?;
            let rate = *Rate::ALL.get(usize::from(detail))?;
            Event::Received(Frame::new(Air::default(), at, rate, psdu.into(), end))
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
