//! A change that has yet to be applied, and what it would cost.

use std::fmt;
use std::sync::Arc;

use super::recipe::{Edit, Recipe, Request, Workbench};
use super::tap::Sink;
use super::{DEFAULT_CAPACITY, Live, Tap, Value};
use crate::costs::{Costs, Outline};
use crate::part::Part;
use crate::{Error, Program};

/// Taps, tweaks and inserts that take effect together. Mistakes show when it is priced or applied.
#[derive(Clone)]
#[must_use = "nothing changes until it is applied"]
pub struct Change {
    live: Live,
    undone: usize,
    edits: Vec<Edit>,
    /// Each tap's wire, its probe, and the bytes that it holds.
    taps: Vec<(String, Option<Part>, usize)>,
}

/// The firmware's time before a change and after it, in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    /// For each item of input, in the dearest state.
    pub before: f64,
    /// The same, afterwards.
    pub after: f64,
    /// Each state whose time changes, and its time for one firing before and after.
    pub states: Vec<(String, f64, f64)>,
}

impl fmt::Display for Cost {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (before, after) = (self.before * 1e9, self.after * 1e9);
        write!(
            out,
            "{before:.2} ns to {after:.2} ns for each item of input"
        )?;
        for (name, before, after) in &self.states {
            let more = (after - before) * 1e9;
            write!(out, "\n  state {name:?}: {more:+.1} ns in each firing")?;
        }
        Ok(())
    }
}

impl Change {
    pub(super) fn new(live: Live) -> Self {
        Self {
            live,
            undone: 0,
            edits: Vec::new(),
            taps: Vec::new(),
        }
    }

    /// See [`Live::tap`].
    pub fn tap(self, wire: &str) -> Self {
        self.tap_with(wire, None, DEFAULT_CAPACITY)
    }

    /// A tap that sees what a chain of atoms makes of the wire, if there is one. It drops what
    /// comes while `capacity` bytes are unread.
    pub fn tap_with(mut self, wire: &str, through: Option<Part>, capacity: usize) -> Self {
        self.taps.push((wire.into(), through, capacity));
        self
    }

    /// See [`Live::tweak`].
    pub fn tweak(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.edits.push(Edit::Tweak(name.into(), value.into()));
        self
    }

    /// See [`Live::insert`].
    pub fn insert(mut self, wire: &str, atoms: Part) -> Self {
        self.edits.push(Edit::Insert(wire.into(), atoms));
        self
    }

    /// See [`Live::replace`].
    pub fn replace(mut self, wire: &str, atoms: Part) -> Self {
        self.edits.push(Edit::Replace(wire.into(), atoms));
        self
    }

    /// See [`Live::undo`]. It comes before this change's other steps.
    pub fn undo(mut self) -> Self {
        self.undone += 1;
        self
    }

    /// The program as it is, and as it would be.
    pub fn programs(&self) -> Result<(Program, Program), Error> {
        self.live.bench(|bench, recipe| self.both(bench, recipe))
    }

    /// What it does to the firmware's time, on the back end that runs the program.
    pub fn cost(&self) -> Result<Cost, Error> {
        let (processor, (before, after)) = (self.live)
            .bench(|bench, recipe| Ok((bench.processor.clone(), self.both(bench, recipe)?)))?;
        let costs = Costs::of(&processor)?;
        let (before, after) = (costs.outline(&before)?, costs.outline(&after)?);
        let states = |outline: &Outline| -> Vec<_> {
            let states = outline.links.iter().flat_map(|link| &link.states);
            (states.map(|state| (state.name.clone(), outline.seconds(state.work())))).collect()
        };
        let both = states(&before).into_iter().zip(states(&after));
        let changed = both.filter(|((_, before), (_, after))| before != after);
        Ok(Cost {
            before: before.seconds(before.work_per_item()),
            after: after.seconds(after.work_per_item()),
            states: (changed.map(|((name, before), (_, after))| (name, before, after))).collect(),
        })
    }

    /// Makes the change, all of it or none, and returns its taps in order.
    pub fn apply(&self) -> Result<Vec<Tap>, Error> {
        let requests = self.requests();
        self.live.bench(|bench, recipe| {
            let (recipe, _) = self.work_out(&bench, recipe, &requests)?;
            self.live.publish(Arc::new(recipe));
            Ok(())
        })?;
        let tap = |request: Request| Tap::new(self.live.clone(), request.sink);
        Ok(requests.into_iter().map(tap).collect())
    }

    fn requests(&self) -> Vec<Request> {
        let requests = (self.taps.iter().cloned()).map(|(wire, through, capacity)| Request {
            wire,
            through,
            sink: Sink::new(capacity),
        });
        requests.collect()
    }

    fn both(&self, bench: Workbench<'_>, recipe: &Recipe) -> Result<(Program, Program), Error> {
        let (_, after) = self.work_out(&bench, recipe, &self.requests())?;
        Ok((bench.finish(recipe, &[])?.1.unedited(), after.unedited()))
    }

    fn work_out(
        &self,
        now: &Workbench<'_>,
        recipe: &Recipe,
        taps: &[Request],
    ) -> Result<(Recipe, Program), Error> {
        let kept = recipe.history.len().checked_sub(self.undone);
        let kept = kept.ok_or_else(|| Error::Invalid("there is no change to undo".into()))?;
        let mut bench = Workbench::new(now.base, now.processor, &recipe.history[..kept])?;
        if !self.edits.is_empty() {
            bench.edit(&self.edits)?;
        }
        bench.finish(recipe, taps)
    }
}
