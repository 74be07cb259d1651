//! The thread that keeps a run's timers, and notices when it has stalled.
//!
//! An island of connected blocks has stalled when nothing in it moves, and none of its blocks is at
//! work or expects anything from outside. Blocks whose streams stand still are first hurried, which
//! may free them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::control::Control;
use crate::{AnyHandle, Error, Result};

/// The time between two looks. Looks are counted, so that a suspended process is not a stalled one.
const TICK: Duration = Duration::from_millis(250);

const REMEDY: &str = "If it is meant to wait, use set_stall_timeout.";

/// What a block was last seen doing.
#[derive(Clone)]
pub(super) enum Pulse {
    Moved,
    /// It took messages, and its streams did not move.
    Heard,
    /// Inside `work`. A source may stay there for as long as it likes, and others are `urged`.
    Working {
        urged: bool,
    },
    Expecting,
    /// Only another block can give it more to do. It is `held` if an output has no room.
    Idle {
        held: bool,
        inputs: Vec<Backlog>,
    },
    Ended,
}

/// What waits at an input.
#[derive(Clone, Copy)]
pub(super) struct Backlog {
    pub(super) items: u64,
    /// No more can come, since the buffer is full or the stream has ended.
    pub(super) urgent: bool,
}

#[derive(Clone)]
struct Record {
    pulse: Pulse,
    /// Whether it has moved items, or expected anything, since the last look.
    lively: bool,
    /// Whether it has taken messages since then.
    heard: bool,
    /// The looks that have found it in the same call of `work`.
    looks: u32,
    /// What it looked like when it was last idle, while it tries again.
    idle: Option<(bool, Vec<Backlog>)>,
}

#[derive(Default)]
struct Timers {
    due: Vec<Option<Instant>>,
    ended: bool,
}

pub(super) struct Watch {
    blocks: Vec<AnyHandle>,
    islands: Vec<usize>,
    /// As `islands`, counting only connections that carry streams.
    streams: Vec<usize>,
    timeout: Option<Duration>,
    /// For each of those, whether a look has ever found it still.
    hurried: Vec<AtomicBool>,
    records: Vec<Mutex<Record>>,
    timers: Mutex<Timers>,
    changed: Condvar,
}

impl Watch {
    pub(super) fn new(
        blocks: &[AnyHandle],
        islands: Vec<usize>,
        streams: Vec<usize>,
        timeout: Option<Duration>,
    ) -> Self {
        let record = Record {
            pulse: Pulse::Moved,
            lively: true,
            heard: false,
            looks: 0,
            idle: None,
        };
        Self {
            blocks: blocks.into(),
            islands,
            streams,
            timeout,
            hurried: blocks.iter().map(|_| false.into()).collect(),
            records: blocks.iter().map(|_| record.clone().into()).collect(),
            timers: Mutex::new(Timers {
                due: vec![None; blocks.len()],
                ended: false,
            }),
            changed: Condvar::new(),
        }
    }

    /// Does `job` with the thread beside it.
    pub(super) fn over<T>(control: &Control, job: impl FnOnce() -> T) -> Result<T> {
        thread::scope(|scope| {
            let builder = thread::Builder::new().name("sidecore-watch".into());
            let spawned = builder.spawn_scoped(scope, || control.watch.keep(control));
            spawned.map_err(Error::system("start a thread"))?;
            let result = job();
            control.watch.timers.lock().ended = true;
            control.watch.changed.notify_one();
            Ok(result)
        })
    }

    pub(super) fn enter(&self, index: usize, urged: bool) {
        self.report(index, Pulse::Working { urged });
    }

    pub(super) fn report(&self, index: usize, pulse: Pulse) {
        let mut record = self.records[index].lock();
        record.lively |= matches!(pulse, Pulse::Moved | Pulse::Expecting | Pulse::Ended);
        record.heard |= matches!(pulse, Pulse::Heard);
        record.looks = 0;
        record.idle = match std::mem::replace(&mut record.pulse, pulse) {
            Pulse::Idle { held, inputs } => Some((held, inputs)),
            _ => None,
        };
    }

    pub(super) fn is_hurried(&self, index: usize) -> bool {
        self.hurried[self.streams[index]].load(Ordering::Acquire)
    }

    fn hurry(&self, island: usize, control: &Control) {
        if !self.hurried[island].swap(true, Ordering::AcqRel) {
            let all = control.wakers.iter().zip(&self.streams);
            (all.filter(|(_, its)| **its == island)).for_each(|(waker, _)| waker.wake_by_ref());
        }
    }

    pub(super) fn has_ended(&self, block: &AnyHandle) -> bool {
        let index = self.blocks.iter().position(|ours| ours == block);
        index.is_some_and(|index| matches!(self.records[index].lock().pulse, Pulse::Ended))
    }

    pub(super) fn wake_after(&self, index: usize, delay: Duration) {
        let Some(due) = Instant::now().checked_add(delay) else {
            return;
        };
        let mut timers = self.timers.lock();
        if timers.due[index].is_none_or(|known| due < known) {
            timers.due[index] = Some(due);
            self.changed.notify_one();
        }
    }

    fn keep(&self, control: &Control) {
        let (mut timers, mut next_look) = (self.timers.lock(), Instant::now() + TICK);
        let [mut islands, mut streams] = [self.blocks.len(); 2].map(Stillness::new);
        while !timers.ended {
            let now = Instant::now();
            for (due, waker) in timers.due.iter_mut().zip(&control.wakers) {
                if due.take_if(|due| *due <= now).is_some() {
                    waker.wake_by_ref();
                }
            }
            if next_look <= now {
                next_look = now + TICK;
                self.look(control, &mut islands, &mut streams);
            }
            let next = timers
                .due
                .iter()
                .flatten()
                .copied()
                .fold(next_look, Instant::min);
            self.changed.wait_until(&mut timers, next);
        }
    }

    fn look(&self, control: &Control, islands: &mut Stillness, streams: &mut Stillness) {
        let looks = |timeout: Duration| (timeout.div_duration_f64(TICK).ceil() as u32).max(2);
        // That many take 34 years.
        let enough = self.timeout.map_or(u32::MAX, looks);
        let seconds = (TICK * enough).as_secs_f64();
        for (index, record) in self.records.iter().enumerate() {
            let mut record = record.lock();
            record.looks = record.looks.saturating_add(1);
            let (idle, busy) = match (&record.pulse, &record.idle) {
                (Pulse::Ended, _) => (None, false),
                (Pulse::Idle { held, inputs }, _) => (Some((*held, inputs)), false),
                // A look may happen to fall into one of its retries.
                (Pulse::Working { .. }, Some((held, inputs))) if record.looks == 1 => {
                    (Some((*held, inputs)), false)
                }
                (pulse, _) => {
                    if matches!(pulse, Pulse::Working { urged: true }) && record.looks == enough {
                        let warning = format!("it is stuck in one call, for {seconds} s so far");
                        control.warn(&self.blocks[index], &warning);
                    }
                    (None, true)
                }
            };
            let suspect = idle.and_then(|(held, inputs)| Suspect::new(index, held, inputs));
            let lively = std::mem::take(&mut record.lively) || busy;
            let heard = std::mem::take(&mut record.heard);
            islands.note(self.islands[index], lively || heard, suspect);
            streams.note(self.streams[index], lively, suspect);
        }
        for (looks, suspect) in islands.conclude() {
            if looks >= enough {
                let (block, why) = (self.blocks[suspect.index].label(), suspect.why());
                control.fail(Error::Run(format!(
                    "the flowgraph has stalled for {seconds} s: {block} is stuck, {why} {REMEDY}"
                )));
            }
        }
        for (looks, suspect) in streams.conclude() {
            // Streams also wait for those who are slow to take their messages.
            if !suspect.has_room {
                continue;
            }
            self.hurry(self.streams[suspect.index], control);
            // A message may yet free it.
            if looks == enough && !control.has_failed() {
                let why = suspect.why();
                let warning = format!("for {seconds} s so far it is stuck, {why} {REMEDY}");
                control.warn(&self.blocks[suspect.index], &warning);
            }
        }
    }
}

/// For each group of blocks, how long it has stood still.
struct Stillness(Vec<Group>);

#[derive(Clone, Default)]
struct Group {
    /// The looks in a row that have found it still.
    looks: u32,
    /// What the present look has found.
    alive: bool,
    suspect: Option<Suspect>,
}

impl Stillness {
    fn new(groups: usize) -> Self {
        Self(vec![Group::default(); groups])
    }

    fn note(&mut self, group: usize, alive: bool, suspect: Option<Suspect>) {
        let group = &mut self.0[group];
        group.alive |= alive;
        group.suspect = group.suspect.max(suspect);
    }

    /// Ends a look. For each group that stands still with input waiting: its looks, and its suspect.
    fn conclude(&mut self) -> Vec<(u32, Suspect)> {
        let still = |group: &mut Group| {
            let found = std::mem::take(group);
            if found.alive {
                return None;
            }
            group.looks = found.looks.saturating_add(1);
            Some((group.looks, found.suspect?))
        };
        self.0.iter_mut().filter_map(still).collect()
    }
}

/// An idle block with input. The greatest is the likeliest cause of a stall.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Suspect {
    has_room: bool,
    urgent: bool,
    /// Whether every input has something.
    fed: bool,
    items: u64,
    index: usize,
    /// Its fullest input, and its emptiest.
    ports: (usize, usize),
}

impl Suspect {
    fn new(index: usize, held: bool, inputs: &[Backlog]) -> Option<Self> {
        let ports = || inputs.iter().enumerate();
        let (fullest, most) =
            ports().max_by_key(|(_, input)| (input.items > 0 && input.urgent, input.items))?;
        let (emptiest, least) = ports().min_by_key(|(_, input)| input.items)?;
        (most.items > 0 || most.urgent).then_some(Self {
            has_room: !held,
            urgent: most.urgent,
            fed: least.items > 0,
            items: most.items,
            index,
            ports: (fullest, emptiest),
        })
    }

    fn why(self) -> String {
        let (items, (fullest, emptiest)) = (sidecore_host::grouped(self.items), self.ports);
        if self.fed || fullest == emptiest {
            format!("with {items} items waiting at input {fullest}, and takes none of them.")
        } else {
            format!(
                "with {items} items waiting at input {fullest} and none at input {emptiest}. The \
                 branches that feed it differ in rate, or in delay by more than a buffer holds."
            )
        }
    }
}
