//! A change that has yet to be applied, and what it would cost.

use std::fmt;
use std::sync::Arc;

use super::recipe::{Edit, Recipe, Request, Workbench};
use super::tap::Sink;
use super::{DEFAULT_CAPACITY, Live, Tap, Value};
use crate::costs::Costs;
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
    /// Each state or link whose time changes, and its time for one firing before and after. That is
    /// 0 where it is not there.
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
        // An insert moves the links after it, so they are matched by name.
        let (mut per_item, mut states) = ([0.0; 2], Vec::<(_, &str, [f64; 2])>::new());
        let outlines = [costs.outline(&before)?, costs.outline(&after)?];
        for (side, (program, outline)) in [&before, &after].into_iter().zip(&outlines).enumerate() {
            per_item[side] = outline.seconds(outline.work_per_item());
            for (label, link) in program.labels().zip(&outline.links) {
                for (number, state) in link.states.iter().enumerate() {
                    let name = if link.is_machine { &state.name } else { label };
                    let known = states.iter().position(|(key, ..)| *key == (label, number));
                    let at = known.unwrap_or_else(|| {
                        states.push(((label, number), name, [0.0; 2]));
                        states.len() - 1
                    });
                    states[at].2[side] = outline.seconds(state.work());
                }
            }
        }
        let changed = (states.into_iter()).filter(|(.., [before, after])| before != after);
        Ok(Cost {
            before: per_item[0],
            after: per_item[1],
            states: (changed.map(|(_, name, [was, is])| (name.into(), was, is))).collect(),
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
        let mut history = recipe.history[..kept].to_vec();
        if !self.edits.is_empty() {
            history.push(self.edits[..].into());
        }
        Workbench::new(now.base, now.processor, &history)?.finish(recipe, taps)
    }
}
