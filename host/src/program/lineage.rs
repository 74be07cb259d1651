//! What an edited program takes over from the one that runs.

use sidecore_ipc::live::NEW;

use super::{Program, Stage, Work};
use crate::{Error, Processor};

impl Program {
    /// Each link, the unedited program's wire that it writes, and its name if it was added.
    pub(super) fn descents(&self) -> impl Iterator<Item = (&Stage, (usize, Option<&str>))> {
        (self.stages.iter().zip(1..)).map(|(stage, wire)| {
            let (wire, is_added) = stage.notes.descent.unwrap_or((wire, false));
            (stage, (wire, is_added.then(|| stage.label())))
        })
    }

    /// The exponent that `origin` has on each of this program's wires.
    pub(super) fn exponents_in(&self, origin: &Self) -> Vec<i16> {
        let mut exponents: Vec<_> = origin.exponents().collect();
        if self.is_edited() || origin.is_edited() {
            let first = exponents[0];
            let on = |wire| {
                let found = origin.descents().find(|(_, (other, _))| *other == wire);
                found.map_or(first, |(stage, _)| stage.exponents.1)
            };
            exponents.splice(1.., self.descents().map(|(_, (wire, _))| on(wire)));
        }
        exponents
    }

    /// Whether it has the scales of `origin`.
    pub(crate) fn is_scaled_as(&self, origin: &Self) -> bool {
        self.exponents().eq(self.exponents_in(origin))
    }

    /// The [lineage](sidecore_ipc::live) from `old`, which `has_run` or else remembers nothing.
    pub(crate) fn lineage(
        &self,
        old: &Self,
        processor: &Processor,
        has_run: bool,
    ) -> Result<Vec<u32>, Error> {
        let (mut words, mut heirs) = (Vec::new(), vec![None; old.stages.len()]);
        for (index, (stage, descent)) in (0..).zip(self.descents()) {
            let is_parent = |(was, its): (&Stage, _)| its == descent && was.name() == stage.name();
            let Some(parent) = old.descents().position(is_parent) else {
                words.extend([NEW, 0, 0]);
                continue;
            };
            heirs[parent] = Some(index);
            let (ancestors, flags) = stage.lineage(&old.stages[parent], processor, has_run)?;
            words.extend([parent, ancestors.len(), flags.len()].map(|count| count as u32));
            words.extend(ancestors.into_iter().chain(flags));
        }
        // Items that wait for a link which has gone move to the wire after the last that stays.
        let mut after = 0;
        for heir in heirs {
            words.push(heir.unwrap_or(after));
            after = heir.map_or(after, |heir| heir + 1);
        }
        words.push(self.stages.len() as u32);
        Ok(words)
    }
}

impl Stage {
    fn lineage(
        &self,
        old: &Self,
        processor: &Processor,
        has_run: bool,
    ) -> Result<(Vec<u32>, Vec<u32>), Error> {
        let (Work::Machine(part, switches), Work::Machine(old_part, old_switches)) =
            (&self.work, &old.work)
        else {
            return Ok(Default::default());
        };
        if (part, switches) == (old_part, old_switches) {
            return Ok(Default::default());
        }
        let Some((new, was)) = self.compiled(processor)?.zip(old.compiled(processor)?) else {
            return Ok(Default::default());
        };
        let values = |stage: &Self| {
            stage
                .knobs
                .iter()
                .map(|knob| knob.value)
                .collect::<Vec<_>>()
        };
        (new.lineage(&was, values(self) != values(old), has_run)).map_err(Error::Invalid)
    }
}
