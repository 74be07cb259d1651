//! The thread that keeps a run's timers, and notices when it has stalled.
//!
//! An island of connected blocks has stalled when nothing in it moves, and none of its blocks is at
//! work or expects anything from outside.

use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::control::Control;
use crate::{AnyHandle, Error, Result};

/// The time between two looks. Looks are counted, so that a suspended process is not a stalled one.
const TICK: Duration = Duration::from_millis(250);

/// What a block was last seen doing.
#[derive(Clone)]
pub(super) enum Pulse {
    Moved,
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
    /// Whether it has moved anything, or expected to, since the last look.
    lively: bool,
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
    timeout: Option<Duration>,
    records: Vec<Mutex<Record>>,
    timers: Mutex<Timers>,
    changed: Condvar,
}

impl Watch {
    pub(super) fn new(
        blocks: &[AnyHandle],
        islands: Vec<usize>,
        timeout: Option<Duration>,
    ) -> Self {
        let record = Record {
            pulse: Pulse::Moved,
            lively: true,
            looks: 0,
            idle: None,
        };
        Self {
            blocks: blocks.into(),
            islands,
            timeout,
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
        record.looks = 0;
        record.idle = match std::mem::replace(&mut record.pulse, pulse) {
            Pulse::Idle { held, inputs } => Some((held, inputs)),
            _ => None,
        };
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
        let mut still = vec![0; self.blocks.len()];
        while !timers.ended {
            let now = Instant::now();
            for (due, waker) in timers.due.iter_mut().zip(&control.wakers) {
                if due.take_if(|due| *due <= now).is_some() {
                    waker.wake_by_ref();
                }
            }
            if next_look <= now {
                next_look = now + TICK;
                if let Some(timeout) = self.timeout {
                    self.look(control, timeout, &mut still);
                }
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

    /// `still` counts, for each island, the looks in a row that have found it stalled.
    fn look(&self, control: &Control, timeout: Duration, still: &mut [u32]) {
        let enough = (timeout.div_duration_f64(TICK).ceil() as u32).max(2);
        let seconds = (TICK * enough).as_secs_f64();
        let mut alive = vec![false; still.len()];
        let mut suspects: Vec<Option<Suspect>> = vec![None; still.len()];
        for (index, record) in self.records.iter().enumerate() {
            let (mut record, island) = (record.lock(), self.islands[index]);
            alive[island] |= std::mem::take(&mut record.lively);
            record.looks = record.looks.saturating_add(1);
            let idle = match (&record.pulse, &record.idle) {
                (Pulse::Ended, _) => None,
                (Pulse::Idle { held, inputs }, _) => Some((*held, inputs)),
                // A look may happen to fall into one of its retries.
                (Pulse::Working { .. }, Some((held, inputs))) if record.looks == 1 => {
                    Some((*held, inputs))
                }
                (pulse, _) => {
                    alive[island] = true;
                    if matches!(pulse, Pulse::Working { urged: true }) && record.looks == enough {
                        let warning = format!("it is stuck in one call, for {seconds} s so far");
                        control.warn(&self.blocks[index], &warning);
                    }
                    None
                }
            };
            let suspect = idle.and_then(|(held, inputs)| Suspect::new(index, held, inputs));
            suspects[island] = suspects[island].max(suspect);
        }
        for ((still, alive), suspect) in still.iter_mut().zip(alive).zip(suspects) {
            *still = if alive { 0 } else { still.saturating_add(1) };
            if let Some(suspect) = suspect.filter(|_| *still >= enough) {
                let (block, why) = (self.blocks[suspect.index].label(), suspect.why());
                control.fail(Error::Run(format!(
                    "the flowgraph has stalled for {seconds} s: {block} is stuck, {why} \
                     If it is meant to wait, use set_stall_timeout."
                )));
            }
        }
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
