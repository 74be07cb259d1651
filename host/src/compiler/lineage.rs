//! Which of a running machine's atoms each of a changed one's descends from.

use sidecore_ipc::atoms::generic::LOOKUP;
use sidecore_ipc::describe::FORGETS;
use sidecore_ipc::live::{ALTERED, IS_BOUNDARY, IS_SAME, NEW};

use super::{Machine, State, Step};

/// A step, its state's number, and its instance.
pub(super) type Placed<'a> = (&'a Step, Option<usize>, usize);

impl Step {
    /// The atoms, as written, whose memory it holds from one state to the next.
    pub(super) fn keeps(&self) -> &[String] {
        if self.has(FORGETS) {
            &[]
        } else {
            &self.origins
        }
    }
}

/// Whether tables are joined in one machine and not in the other, with what they remember.
fn regrouped(one: &[Placed<'_>], other: &[Placed<'_>]) -> Option<String> {
    let is_lost = |(step, state, _): &&Placed<'_>| {
        step.keeps().len() > 1
            && !(other.iter()).any(|(twin, its, _)| (&twin.origins, its) == (&step.origins, state))
    };
    (one.iter().find(is_lost)).map(|(step, ..)| step.origins.join(" and "))
}

impl Machine {
    /// For each step of each state: the step of `old` that it is, or else follows; and whether the
    /// two have the same atom. A state's first step descends from its first.
    pub(crate) fn forebears(&self, old: &Self) -> Vec<Vec<(usize, bool)>> {
        let states = self.states.iter().zip(&old.states).map(|(new, old)| {
            let mut forebear = 0;
            let steps = new.steps.iter().enumerate().map(|(index, step)| {
                let is_kin = |was: &Step| was.origins.iter().any(|it| step.origins.contains(it));
                let found = old.steps.iter().position(is_kin).filter(|_| index > 0);
                forebear = found.unwrap_or(forebear);
                (
                    forebear,
                    found.is_some() && old.steps[forebear].atom == step.atom,
                )
            });
            steps.collect()
        });
        states.collect()
    }

    /// Each instance's ancestor in `old`, and each state's flags. A change that is `between_frames`
    /// waits for the first state, and so does one of what a state takes in a firing.
    pub(crate) fn lineage(
        &self,
        old: &Self,
        between_frames: bool,
        has_run: bool,
    ) -> Result<(Vec<u32>, Vec<u32>), String> {
        let (new, was) = (self.placed(), old.placed());
        let tables = regrouped(&new, &was).or_else(|| regrouped(&was, &new));
        if let Some(tables) = tables.filter(|_| has_run) {
            return Err(format!(
                "the tables {tables} remember in one word, which this would split or join. Make \
                 the change before the run, or compile with merge_tables off"
            ));
        }
        let count = new.iter().map(|(.., instance)| instance + 1).max();
        let mut ancestors = vec![NEW; count.unwrap_or(0)];
        for (step, state, instance) in new.iter().rev() {
            let is_parent = |(other, its, _): &&Placed<'_>| {
                (&other.origins, &other.atom.name, its) == (&step.origins, &step.atom.name, state)
            };
            // A table that forgets has nothing to inherit, and may have been merged otherwise.
            let inherits = step.atom.name != LOOKUP || !step.has(FORGETS);
            if let Some((parent, _, from)) = was.iter().find(is_parent).filter(|_| inherits) {
                ancestors[*instance] =
                    *from as u32 | (u32::from(parent.atom != step.atom) * ALTERED);
            }
        }

        let mut pairs = self.states.iter().zip(&old.states);
        let takes = |state: &State| state.steps[0].reads().takes;
        let between_frames = between_frames || pairs.any(|(new, was)| takes(new) != takes(was));
        let flags = (self.states.iter().zip(&old.states).enumerate()).map(|(index, (new, was))| {
            let is_same = new.steps.len() == was.steps.len()
                && (new.steps.iter().zip(&was.steps))
                    .all(|(new, was)| (&new.atom, new.view) == (&was.atom, was.view));
            (u32::from(index == 0 || !between_frames) * IS_BOUNDARY)
                | (u32::from(is_same) * IS_SAME)
        });
        Ok((ancestors, flags.collect()))
    }
}
