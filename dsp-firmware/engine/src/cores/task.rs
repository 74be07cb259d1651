//! A stage between its two FIFOs, as the core that runs it sees it.

use alloc::boxed::Box;
use core::sync::atomic::{AtomicU32, Ordering};

use super::claim::Claim;
use super::pipe::{Inlet, Mark, Outlet};
use super::pipeline::Stage;
use super::{Apart, Crew, Post};
use crate::Stats;
use crate::machine::Turn;
use crate::program::TURN;

pub(super) struct Task {
    pub(super) stage: Box<dyn Stage>,
    pub(super) inlet: Inlet,
    pub(super) outlet: Outlet,
    pub(super) stats: Stats,
    /// Its last call did nothing, so the next needs input or a mark.
    pub(super) is_idle: bool,
    /// It has taps, which hold a turn's worth.
    pub(super) is_tapped: bool,
    /// It has finished, and has this to pass on.
    pub(super) mark: Option<Mark>,
}

pub(super) struct Errand {
    pub(super) post: Post,
    /// Its core writes: how many turns' worth of work it has done. That tells slow from hung.
    pub(super) turns: AtomicU32,
    /// Core 0 writes: 1 once its program is gone.
    pub(super) is_cancelled: AtomicU32,
    /// 1 while it rests for its taps to be emptied. Its core sets that, and core 0 clears it.
    pub(super) is_held: AtomicU32,
    pub(super) task: Apart<Claim<Task>>,
}

impl Errand {
    /// Calls the stage once, and says whether it did anything. `None` once its mark has passed.
    pub(super) fn poll(&self, crew: &Crew) -> Option<bool> {
        if self.is_cancelled.load(Ordering::Relaxed) != 0 {
            return None;
        }
        if self.is_held.load(Ordering::Relaxed) != 0 {
            return Some(false);
        }
        let task = &mut *self.task.0.take(crew.platform);
        let moved = task.mark.is_none() && task.work(crew);
        if task.stats.cost >= TURN {
            task.stats.cost = 0;
            if task.is_tapped {
                self.is_held.store(1, Ordering::Relaxed);
            }
            let turns = self.turns.load(Ordering::Relaxed);
            self.turns.store(turns.wrapping_add(1), Ordering::Relaxed);
            crew.ring(0);
        }
        if task.mark.is_some_and(|mark| task.outlet.close(mark, crew)) {
            task.mark = None;
            task.inlet.reopen();
            return None;
        }
        Some(moved)
    }
}

impl Task {
    fn work(&mut self, crew: &Crew) -> bool {
        let (input, mark) = self.inlet.peek(crew);
        if self.is_idle && input.is_empty() && mark == Mark::More {
            return false;
        }
        let Some(output) = self.outlet.room() else {
            return false;
        };
        let (room, before) = (output.len(), self.stats.cost);
        let mut turn = Turn {
            output,
            stats: &mut self.stats,
            end: if self.is_tapped { TURN } else { before + TURN },
        };
        let (taken, is_finished) = self.stage.run(input, mark, &mut turn);
        let made = room - turn.output.len();
        self.outlet.send(made, crew);
        self.inlet.take(taken, crew);
        self.mark = is_finished.then_some(mark);
        self.is_idle = taken + made == 0 && self.stats.cost == before;
        !self.is_idle || is_finished
    }
}
