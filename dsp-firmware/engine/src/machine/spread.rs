//! A machine whose states have steps on other cores.
//!
//! While such a state fires, it keeps only its *head*: the steps before its first stretch. What
//! they emit goes into the pipeline of its stretches, and what comes out of that is the machine's
//! output. Every step is back before the state is left.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use sidecore_ipc::cores as table;
use sidecore_ipc::machine::Instance;
use sidecore_ipc::program::{Format, Refusal};
use zerocopy::FromBytes;

use super::chain::Step;
use super::stretch::{Ending, Stretch};
use super::{Machine, Phase, Turn};
use crate::cores::pipe::Mark;
use crate::cores::pipeline::{Pipeline, Rank, Stage, parcel_for};
use crate::cores::{Crew, Post, turns};
use crate::fifo::Fifo;
use crate::load::{Kit, memory, split, split_parameters};
use crate::{Atom, Stats, Tapped};

/// A head does this part of a compiled batch in one call, so that the next core starts sooner.
const PARTS: usize = 3;

/// A wire of more bytes than this gathers many parcels for one batch, so those need not be as large.
const LARGE: usize = 16 << 10;

/// While core 0 waits, the watcher may get this many of its calls ahead of the states.
const LOOKOUT: usize = 8;

/// One state's share of the other cores.
pub(super) struct Spread {
    pipeline: Pipeline,
    /// How many steps stay.
    head: usize,
    /// The others, while they are lent.
    lent: Vec<Step>,
    ending: Ending,
    /// What has been sent after the head's output.
    mark: Mark,
}

/// Makes another atom like the machine's instance of this number.
pub(super) type Twin<'a> = &'a dyn Fn(usize) -> Result<Box<dyn Atom>, Refusal>;

/// Makes the instance of this number, among those with which `table` starts.
pub(super) fn twin(
    mut table: &[u8],
    mut number: usize,
    kit: Kit,
) -> Result<Box<dyn Atom>, Refusal> {
    loop {
        let instance: Instance = split(&mut table)?;
        let parameters = split_parameters(&mut table, instance.parameters)?;
        if number == 0 {
            return kit.build(instance.atom, parameters);
        }
        number -= 1;
    }
}

impl Spread {
    fn new(
        steps: &mut [Step],
        stretches: &[table::Stretch],
        crew: &'static Crew,
        twin: Twin<'_>,
    ) -> Result<Self, Refusal> {
        // What a step emits comes in parcels that the wire after it has room for.
        let room = |Step { wire, .. }: &Step| wire.limit - wire.base;
        let parcel = |end: usize| match steps.get(end) {
            Some(step) if room(step) <= LARGE => room(step),
            _ => parcel_for(steps[end - 1].shape.emits * steps[end - 1].shape.batch),
        };
        let ends = stretches[1..].iter().map(|next| usize::from(next.step));
        let mut ranks: Vec<Rank> = Vec::new();
        for (stretch, end) in stretches.iter().zip(ends.chain([steps.len()])) {
            let [core, position] = stretch.core.to_le_bytes();
            let (first, core) = (usize::from(stretch.step), usize::from(core));
            if first == 0 || first >= end || end > steps.len() || stretch.turns == 0 {
                return Err(Refusal::Malformed);
            }
            let stage: Box<dyn Stage> =
                Box::new(Stretch::new(&steps[..end], first, stretch.turns > 1)?);
            if stretch.turns == 1 {
                ranks.push((vec![(Post { core, position }, stage)], parcel(end)));
                continue;
            }
            if end > first + 1 {
                return Err(Refusal::Unsupported);
            }
            let (step, cores) = (&steps[first], core..core + usize::from(stretch.turns));
            ranks.extend(turns::ranks(stage, step.shape, (cores, position), || {
                twin(step.instance)
            })?);
        }
        let head = usize::from(stretches[0].step);
        let pipeline = Pipeline::new(crew, parcel(head), ranks)?;
        let part = steps.get(1).map_or(0, room) / steps[0].shape.emits / PARTS;
        let shape = &mut steps[0].shape;
        shape.most = shape.most.min(part.max(shape.batch));
        Ok(Self {
            pipeline,
            head,
            lent: Vec::with_capacity(steps.len() - head),
            ending: Ending::default(),
            mark: Mark::More,
        })
    }
}

impl Machine {
    /// Moves steps to other cores, as the stretches in `table` say.
    pub(super) fn spread(
        &mut self,
        table: &[u8],
        crew: &'static Crew,
        twin: Twin<'_>,
    ) -> Result<(), Refusal> {
        let all = <[table::Stretch]>::ref_from_bytes(table).or(Err(Refusal::Malformed))?;
        self.spreads = self.states.iter().map(|_| None).collect();
        for stretches in all.chunk_by(|a, b| a.state == b.state) {
            let index = usize::from(stretches[0].state);
            let steps = &mut (self.states.get_mut(index).ok_or(Refusal::Malformed)?).steps;
            // An instance can be on one core only.
            let mut instances: Vec<_> = steps.iter().map(|step| step.instance).collect();
            instances.extend(self.watcher.as_ref().map(|watcher| watcher.instance));
            instances.sort_unstable();
            if instances.array_windows().any(|[a, b]| a == b) {
                return Err(Refusal::Unsupported);
            }
            self.spreads[index] = Some(Box::new(Spread::new(steps, stretches, crew, twin)?));
        }
        if let Some(watcher) = &mut self.watcher {
            let events = watcher.events.capacity().max(LOOKOUT * watcher.shape.most);
            watcher.events = Fifo::new(Format::Byte, 0, events).map_err(memory)?;
        }
        Ok(())
    }

    pub(crate) fn is_spread(&self) -> bool {
        !self.spreads.is_empty()
    }

    /// Shows `each` the records of the lent taps that wait to be emptied.
    pub(super) fn lent_taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        if let Some(Some(spread)) = self.spreads.get_mut(usize::from(self.current)) {
            spread.pipeline.taps(each);
        }
    }

    /// If the running state is spread and firing: runs it, and returns what [`Machine::work`] has
    /// to. `None` if that is to go on by itself, with every step at home.
    #[inline(never)]
    pub(super) fn work_spread(
        &mut self,
        items: &[u8],
        pauses: bool,
        turn: &mut Turn<'_>,
    ) -> Option<bool> {
        let index = usize::from(self.current);
        let mut spread = self.spreads.get_mut(index)?.take()?;
        let mut stop = None;
        while stop.is_none() && (!spread.lent.is_empty() || self.lend(&mut spread, turn.stats)) {
            stop = self.drive(&mut spread, items, pauses, turn);
            if spread.pipeline.is_home() {
                self.take_back(&mut spread, turn.stats);
            }
        }
        self.spreads[index] = Some(spread);
        stop
    }

    /// Leaves the state with its head only. False if it has nothing left to fire.
    fn lend(&mut self, spread: &mut Spread, stats: &mut Stats) -> bool {
        if !matches!(self.phase, Phase::Firing(1..)) {
            return false;
        }
        let steps = &mut self.states[usize::from(self.current)].steps;
        (spread.pipeline).visit(stats, |stretch: &mut Stretch| {
            stretch.trade(&mut self.workshop, steps, true);
        });
        spread.lent.extend(steps.drain(spread.head..));
        (spread.ending, spread.mark) = (Ending::default(), Mark::More);
        true
    }

    fn take_back(&mut self, spread: &mut Spread, stats: &mut Stats) {
        let steps = &mut self.states[usize::from(self.current)].steps;
        steps.append(&mut spread.lent);
        (spread.pipeline).visit(stats, |stretch: &mut Stretch| {
            stretch.trade(&mut self.workshop, steps, false);
        });
        if spread.mark == Mark::End {
            self.phase = Phase::Ending {
                step: steps.len(),
                is_padded: false,
            };
        }
    }

    /// Runs the head and the pipeline until a mark has passed through, or the machine has to stop.
    fn drive(
        &mut self,
        spread: &mut Spread,
        items: &[u8],
        pauses: bool,
        turn: &mut Turn<'_>,
    ) -> Option<bool> {
        while turn.stats.cost < turn.end {
            let mut moved = false;
            if let Some(output) = spread.pipeline.room() {
                let (room, stats, end) = (output.len(), &mut *turn.stats, turn.end);
                let mut inner = Turn { output, stats, end };
                let mark = self.fire_head(&mut spread.ending, items, pauses, &mut inner);
                let length = room - inner.output.len();
                spread.pipeline.send(length);
                let is_starved = matches!(self.phase, Phase::Firing(1..));
                match mark {
                    Mark::More => {}
                    _ if is_starved && (!pauses || spread.pipeline.is_home()) => return Some(true),
                    _ => {
                        spread.mark = mark;
                        spread.pipeline.close(mark);
                    }
                }
                moved = true;
            }
            moved |= spread.pipeline.advance(turn);
            if !moved && !self.look_out(items, turn) && !spread.pipeline.wait(turn) {
                break;
            }
            if spread.mark != Mark::More && spread.pipeline.is_home() {
                return None;
            }
        }
        Some(false)
    }

    /// Fires the head, whose last step is called at most once. Returns the mark that is due if
    /// it had nothing to do.
    fn fire_head(
        &mut self,
        ending: &mut Ending,
        items: &[u8],
        pauses: bool,
        turn: &mut Turn<'_>,
    ) -> Mark {
        let (moved, mark) = match self.phase {
            Phase::Firing(left @ 1..) => {
                let moved = self.feed(items, left, turn) | self.sweep(0, turn);
                (moved || pauses && self.catch_up(items, turn), Mark::Pause)
            }
            Phase::Aborting { .. } => (self.sweep(usize::MAX, turn), Mark::Pause),
            Phase::Firing(0) | Phase::Ending { .. } => {
                let steps = &mut self.states[usize::from(self.current)].steps;
                let next = ending.next(&mut self.workshop, steps, 1);
                let fired = next.map(|step| self.workshop.sweep(steps, step, step, turn));
                (fired.is_some(), Mark::End)
            }
        };
        if moved { Mark::More } else { mark }
    }

    /// Has the watcher read on. False if it cannot.
    fn look_out(&mut self, items: &[u8], turn: &mut Turn<'_>) -> bool {
        let atoms = &mut self.workshop.atoms;
        (self.watcher.as_mut()).is_some_and(|watcher| watcher.fire(atoms, items, turn.stats))
    }
}
