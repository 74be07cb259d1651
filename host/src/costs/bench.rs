//! Runs a program's table on a channel of its own, one buffer at a time, and reads the meter.

use sidecore_ipc::descriptor::Kind;
use sidecore_ipc::meter::{Call, PARTS, Reading, Request, Tally};
use zerocopy::{FromBytes, IntoBytes};

use super::Unit;
use crate::session::Session;
use crate::{Error, Processor, Refusal};

/// The most calls that are recorded for one buffer.
const MOST_CALLS: u32 = 1 << 14;

/// And for a run, whose trace has to fit in memory.
const MOST_IN_ALL: usize = 1 << 17;

/// The least bytes in a buffer for what taps keep.
const TAP_ROOM: usize = 24 << 10;

/// How closely a run is watched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Detail {
    /// Only its total work, which leaves the atoms as they are.
    Whole,
    /// The totals of each step.
    Steps,
    /// And every call.
    Calls,
}

/// A table, and what running it takes.
pub(super) struct Bench<'a> {
    pub(super) processor: &'a Processor,
    pub(super) table: Vec<u8>,
    pub(super) steps: usize,
    /// Bytes in each buffer for output.
    pub(super) buffer: usize,
    /// Whether it needs room for what taps keep.
    pub(super) has_taps: bool,
    /// See [`Request::turn`].
    pub(super) turn: u32,
}

/// One step's totals for a run.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub(super) calls: u64,
    pub(super) firings: u64,
    /// The firings, less the parts that were spared.
    pub(super) needed: f64,
    pub(super) entries: u64,
    pub(super) work: u64,
}

/// What a run came to.
#[derive(Default)]
pub(super) struct Run {
    pub(super) work: u64,
    pub(super) steps: Vec<Totals>,
    /// For each buffer of input.
    pub(super) calls: Vec<Vec<Call>>,
    /// How many calls those are, and how many more there were.
    kept: usize,
    pub(super) dropped: u64,
    /// Those after each buffer's first.
    pub(super) further_turns: u64,
    /// Bytes that wires moved to make room.
    pub(super) moved: u64,
    /// The buffers of output, and the bytes in them.
    pub(super) sent: (u64, u64),
    /// The bytes that taps have sent.
    pub(super) tapped: u64,
    pub(super) is_endless: bool,
}

/// The firings that a call or a tally had need of.
pub(super) fn needed(firings: u32, spared: u32) -> f64 {
    (f64::from(firings) - f64::from(spared) / f64::from(PARTS)).max(0.0)
}

impl Bench<'_> {
    /// Sends each of `pieces`, which are whole items, as one buffer.
    pub(super) fn run<'p>(
        &self,
        pieces: impl IntoIterator<Item = &'p [u8]>,
        detail: Detail,
    ) -> Result<Run, Error> {
        // A co-processor counts its work in every reply, unasked.
        let is_timed = Unit::of(self.processor) == Unit::Nanoseconds;
        let is_metered = is_timed || detail != Detail::Whole;
        let mut session = Session::open(self.processor)?;
        session.issue_bytes(Kind::Load, 0, &self.table)?;
        accepted(session.next()?.descriptor.status)?;
        let mut run = Run::default();
        if is_metered {
            self.read(&mut session, detail, &mut Run::default())?;
        }
        session.issue_room(Kind::Space, self.buffer)?;
        let tap_room = self.buffer.max(TAP_ROOM);
        if self.has_taps {
            session.issue_room(Kind::Tap, tap_room)?;
        }
        for piece in pieces {
            session.issue_bytes(Kind::Data, 0, piece)?;
            loop {
                let reply = session.next()?;
                run.work += u64::from(reply.descriptor.work);
                if reply.kind == Kind::Data {
                    run.is_endless |= reply.descriptor.status != 0;
                    break;
                }
                let length = u64::from(reply.descriptor.length);
                if reply.kind == Kind::Tap {
                    run.tapped += length;
                    session.issue(Kind::Tap, 0, reply.buffer, tap_room);
                } else {
                    run.sent = (run.sent.0 + 1, run.sent.1 + length);
                    session.issue(reply.kind, 0, reply.buffer, self.buffer);
                }
            }
            if is_metered {
                run.work += u64::from(is_timed) * self.read(&mut session, detail, &mut run)?;
            }
        }
        Ok(run)
    }

    /// Adds a reading's steps and calls to `run`, and returns its work.
    fn read(&self, session: &mut Session, detail: Detail, run: &mut Run) -> Result<u64, Error> {
        let request = Request {
            by_step: (detail != Detail::Whole).into(),
            calls: u32::from(detail == Detail::Calls) * MOST_CALLS,
            turn: self.turn,
        };
        let steps = request.by_step as usize * self.steps;
        let room = size_of::<Reading>()
            + steps * size_of::<Tally>()
            + request.calls as usize * size_of::<Call>();
        let mut buffer = session.link().pool.allocate(room)?;
        buffer.fill(request.as_bytes());
        session.issue(Kind::Meter, 0, Some(buffer), room);
        let reply = session.next()?;
        accepted(reply.descriptor.status)?;
        let bytes: Vec<u8> = (reply.buffer)
            .map(|buffer| buffer.to_vec(reply.descriptor.length as usize))
            .unwrap_or_default();
        let (reading, tallies, mut calls) = parse(&bytes, steps)
            .ok_or_else(|| session.nonsense("a reading of its meter that cannot be"))?;
        run.steps.resize(steps, Totals::default());
        for (totals, tally) in run.steps.iter_mut().zip(tallies) {
            totals.calls += u64::from(tally.calls);
            totals.firings += u64::from(tally.firings);
            totals.needed += needed(tally.firings, tally.spared);
            totals.entries += u64::from(tally.entries);
            totals.work += u64::from(tally.work);
        }
        let beyond = calls.split_off(calls.len().min(MOST_IN_ALL - run.kept));
        calls.shrink_to_fit();
        run.kept += calls.len();
        run.calls.push(calls);
        run.moved += u64::from(reading.moved);
        run.further_turns += u64::from(reading.turns.saturating_sub(1));
        run.dropped += u64::from(reading.dropped) + beyond.len() as u64;
        Ok(reading.work.into())
    }
}

fn accepted(status: u32) -> Result<(), Error> {
    Refusal::from_code(status).map_or(Ok(()), |refusal| Err(refusal.into()))
}

fn parse(bytes: &[u8], steps: usize) -> Option<(Reading, Vec<Tally>, Vec<Call>)> {
    fn records<T: FromBytes>(bytes: &[u8]) -> Option<Vec<T>> {
        let each = bytes.chunks(size_of::<T>());
        each.map(|bytes| T::read_from_bytes(bytes).ok()).collect()
    }
    let (reading, rest) = Reading::read_from_prefix(bytes).ok()?;
    let (tallies, calls) = rest.split_at_checked(steps * size_of::<Tally>())?;
    let (tallies, calls): (_, Vec<Call>) = (records(tallies)?, records(calls)?);
    let is_possible = (reading.tallies as usize, reading.calls as usize) == (steps, calls.len())
        && calls.iter().all(|call| (call.step as usize) < steps);
    is_possible.then_some((reading, tallies, calls))
}
