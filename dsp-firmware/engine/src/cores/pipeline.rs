//! A row of stages, as core 0 sees it: it feeds the first, runs its own, and drains the last.
//!
//! A tap holds a turn's worth of records. So a stage that has taps is *held* after each turn's worth
//! of work. Core 0 then ends its own turn, has the channel empty them, and lets the stage go on.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::Any;
use core::mem::take;
use core::sync::atomic::{AtomicU32, Ordering};

use sidecore_ipc::program::Refusal;

use super::claim::Claim;
use super::pipe::{Inlet, Mark, Outlet, join};
use super::task::{Errand, Task};
use super::{Apart, Crew, Post};
use crate::machine::Turn;
use crate::program::TURN;
use crate::{Stats, Tapped};

/// Bytes in a parcel whose size nothing else decides. A DATA buffer makes enough of them to keep
/// every stage busy for most of its time.
const PARCEL: usize = 4_096;

/// The size of a parcel of whole firings, each of `bytes`.
pub(crate) fn parcel_for(bytes: usize) -> usize {
    (PARCEL.checked_div(bytes)).map_or(0, |firings| firings.max(1) * bytes)
}

/// Neighbouring atoms on one core.
pub(crate) trait Stage: Any + Send {
    /// Does some work, into one parcel. Returns the bytes taken of `input`, and whether all is done
    /// that `mark` asks for. Only [`Mark::More`] comes with input.
    fn run(&mut self, input: &[u8], mark: Mark, turn: &mut Turn<'_>) -> (usize, bool);

    /// Shows `each` the records of the taps that it has borrowed.
    fn taps(&mut self, _each: &mut dyn FnMut(&mut Tapped)) {}
}

/// One stage, or several that take turns, each with its post; and the size of their parcels.
pub(crate) type Rank = (Vec<(Post, Box<dyn Stage>)>, usize);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The other cores know nothing of it.
    Home,
    Open,
    /// This mark has yet to be sent.
    Closing(Mark),
    Closed,
}

/// A stage, and what only core 0 knows of it.
struct Member {
    errand: Arc<Errand>,
    /// Core 0 has to run it now.
    is_ours: bool,
    /// Its taps came with records, so it starts by being held.
    has_backlog: bool,
    /// It was found held in the last turn. This changes only in a turn, so that no other stage's
    /// records can come between the halves of one that straddles two buffers.
    is_shown: bool,
}

pub(crate) struct Pipeline {
    crew: &'static Crew,
    /// In the order of the data.
    members: Vec<Member>,
    /// Their indices, in the order in which they are called.
    cycle: Vec<usize>,
    first: Outlet,
    last: Inlet,
    phase: Phase,
    /// The sum of the errands' turns, as far as they have been counted.
    turns: u32,
}

impl Pipeline {
    /// It is fed parcels of `size`. No two neighbouring `ranks` both have several stages.
    pub(crate) fn new(
        crew: &'static Crew,
        mut size: usize,
        ranks: Vec<Rank>,
    ) -> Result<Self, Refusal> {
        let (mut first, mut last) = (Outlet::default(), Inlet::default());
        let (mut tasks, mut previous) = (Vec::<(Post, Task)>::new(), 0);
        let mut feed = |writers: &mut [(Post, Task)], (inlet, to): (&mut Inlet, usize), size| {
            if writers.is_empty() {
                return join((&mut first, 0), (inlet, to), size);
            }
            (writers.iter_mut())
                .try_for_each(|(from, task)| join((&mut task.outlet, from.core), (inlet, to), size))
        };
        for (stages, emitted) in ranks {
            let start = tasks.len();
            for (post, stage) in stages {
                if post.core >= crew.count() {
                    return Err(Refusal::Unsupported);
                }
                let mut task = Task {
                    stage,
                    inlet: Inlet::default(),
                    outlet: Outlet::default(),
                    stats: Stats::default(),
                    is_idle: false,
                    is_tapped: false,
                    mark: None,
                };
                feed(
                    &mut tasks[previous..start],
                    (&mut task.inlet, post.core),
                    size,
                )?;
                tasks.push((post, task));
            }
            (previous, size) = (start, emitted);
        }
        feed(&mut tasks[previous..], (&mut last, 0), size)?;
        let mut cycle: Vec<_> = (0..tasks.len()).rev().collect();
        cycle.sort_by_key(|index| tasks[*index].0.position);
        let members = tasks.into_iter().map(|(post, task)| Member {
            errand: Arc::new(Errand {
                post,
                turns: AtomicU32::new(0),
                is_cancelled: AtomicU32::new(0),
                is_held: AtomicU32::new(0),
                task: Apart(Claim::new(task)),
            }),
            is_ours: false,
            has_backlog: false,
            is_shown: false,
        });
        Ok(Self {
            crew,
            members: members.collect(),
            cycle,
            first,
            last,
            phase: Phase::Home,
            turns: 0,
        })
    }

    /// Whether no stage is at work.
    pub(crate) fn is_home(&self) -> bool {
        self.phase == Phase::Home
    }

    /// While it [is home](Self::is_home): shows `visit` each stage that is an `S`, in order, and
    /// adds to `stats` what they all have counted.
    pub(crate) fn visit<S: Stage>(&mut self, stats: &mut Stats, mut visit: impl FnMut(&mut S)) {
        for member in &mut self.members {
            let task = &mut *member.errand.task.0.take(self.crew.platform);
            if task.is_tapped {
                // What its taps still hold counts towards the turn of the core that gets them.
                let held = member.errand.is_held.load(Ordering::Relaxed) as usize;
                stats.cost += take(&mut task.stats.cost) + held * TURN;
                member.errand.is_held.store(0, Ordering::Relaxed);
            }
            stats.clipped += take(&mut task.stats.clipped);
            task.is_idle = false;
            if let Some(stage) = (&mut *task.stage as &mut dyn Any).downcast_mut() {
                visit(stage);
            }
            (task.is_tapped, member.has_backlog, member.is_shown) = (false, false, false);
            task.stage.taps(&mut |tapped| {
                task.is_tapped = true;
                member.has_backlog |= !tapped.is_empty();
            });
        }
    }

    /// Between turns: shows `each` the records of the stages that are held.
    pub(crate) fn taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        for Member { errand, .. } in self.members.iter().filter(|member| member.is_shown) {
            errand.task.0.take(self.crew.platform).stage.taps(each);
        }
    }

    /// The parcel to fill next, unless the first stage is behind or a mark has been sent.
    pub(crate) fn room(&mut self) -> Option<&mut [u8]> {
        let is_open = matches!(self.phase, Phase::Home | Phase::Open);
        is_open.then(|| self.first.room())?
    }

    /// Sends the first `length` bytes of that.
    pub(crate) fn send(&mut self, length: usize) {
        if length > 0 {
            self.first.send(length, self.crew);
            self.launch();
        }
    }

    /// Has every stage finish.
    pub(crate) fn close(&mut self, mark: Mark) {
        self.launch();
        self.phase = Phase::Closing(mark);
    }

    fn launch(&mut self) {
        if self.is_home() {
            self.phase = Phase::Open;
            for member in &mut self.members {
                if member.has_backlog {
                    member.errand.is_held.store(1, Ordering::Relaxed);
                }
                match member.errand.post.core {
                    0 => member.is_ours = true,
                    core => self.crew.give(core, &member.errand),
                }
            }
        }
    }

    /// Runs core 0's stages once, and passes on the output. False if nothing happened. When the
    /// mark comes out, the pipeline is home again.
    pub(crate) fn advance(&mut self, turn: &mut Turn<'_>) -> bool {
        let (crew, mut moved) = (self.crew, false);
        match self.phase {
            Phase::Home => return false,
            Phase::Closing(mark) if self.first.close(mark, crew) => {
                (self.phase, moved) = (Phase::Closed, true);
            }
            _ => {}
        }
        let (mut turns, mut is_any_held) = (0_u32, false);
        for index in &self.cycle {
            let Member {
                errand,
                is_ours,
                is_shown,
                ..
            } = &mut self.members[*index];
            if *is_shown {
                errand.is_held.store(0, Ordering::Relaxed);
                crew.ring(errand.post.core);
                moved = true;
            }
            if *is_ours {
                let polled = errand.poll(crew);
                *is_ours = polled.is_some();
                moved |= polled != Some(false);
            }
            *is_shown = errand.is_held.load(Ordering::Relaxed) != 0;
            is_any_held |= *is_shown;
            turns = turns.wrapping_add(errand.turns.load(Ordering::Relaxed));
        }
        if turns != self.turns || is_any_held {
            (self.turns, moved) = (turns, true);
            turn.stats.cost += TURN;
        }

        let (items, mark) = self.last.peek(crew);
        let length = items.len().min(turn.output.len());
        turn.claim(length).copy_from_slice(&items[..length]);
        self.last.take(length, crew);
        if mark != Mark::More {
            self.last.reopen();
            self.phase = Phase::Home;
        }
        moved |= length > 0 || self.is_home();
        turn.stats.cost += usize::from(moved);
        moved
    }

    /// Waits until it [advances](Self::advance) or has [room](Self::room).
    /// It may return sooner. False, at once, if output is waiting for which `turn` has no room.
    pub(crate) fn wait(&mut self, turn: &mut Turn<'_>) -> bool {
        let crew = self.crew;
        let is_blocked = |this: &mut Self, turn: &Turn<'_>| {
            turn.output.is_empty() && !this.last.peek(crew).0.is_empty()
        };
        crew.wait(0, || {
            self.advance(turn) || self.room().is_some() || is_blocked(self, turn)
        });
        !is_blocked(self, turn)
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        for Member { errand, .. } in &self.members {
            errand.is_cancelled.store(1, Ordering::Relaxed);
            self.crew.ring(errand.post.core);
        }
    }
}
