//! Named parameters, each of which sets several of a machine's atoms.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Program, Work};
use crate::part::{Atom, Part, Tree};

/// The most values of one parameter. A program file holds what each does.
const MOST_VALUES: i64 = 4_096;

/// An atom of a machine: the number of its state, which the watcher lacks, and its name.
pub(crate) type Spot = (Option<usize>, String);

#[derive(Clone)]
pub(crate) struct Knob {
    pub(crate) name: String,
    pub(crate) range: RangeInclusive<i64>,
    pub(crate) value: i64,
    source: Source,
}

#[derive(Clone)]
enum Source {
    Built(Arc<dyn Fn(i64) -> Part + Send + Sync>),
    Stored(Arc<[Column]>),
}

/// A parameter in a file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stored {
    name: String,
    least: i64,
    most: i64,
    value: i64,
    sets: Vec<Column>,
}

/// Some atoms, and their parameters for each value from the least.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Column {
    atoms: Vec<Spot>,
    parameters: Vec<Bytes>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Bytes(#[serde(with = "hex")] Vec<u8>);

/// Each atom of a machine, under the name that it goes by.
pub(crate) fn spots(mut part: Part) -> Vec<(Spot, Atom)> {
    part.0.name_all();
    let (watcher, states) = part.0.contents_mut();
    let steps = (states.into_iter().enumerate())
        .flat_map(|(number, state)| state.atoms.drain(..).map(move |atom| (Some(number), atom)));
    (watcher.map(|atom| (None, atom.clone())).into_iter())
        .chain(steps)
        .map(|(state, atom)| ((state, atom.label().into()), atom))
        .collect()
}

impl Knob {
    fn new(
        name: &str,
        range: RangeInclusive<i64>,
        value: i64,
        source: Source,
    ) -> Result<Self, String> {
        let (least, most) = (*range.start(), *range.end());
        let is_sound = range.contains(&value)
            && most.saturating_sub(least) < MOST_VALUES
            && match &source {
                Source::Built(_) => true,
                Source::Stored(columns) => (columns.iter())
                    .all(|column| column.parameters.len() as i64 == most - least + 1),
            };
        let name = name.into();
        match is_sound {
            true => Ok(Self {
                name,
                range,
                value,
                source,
            }),
            false => Err(format!(
                "the parameter {name:?} is {value}, and goes from {least} to {most}. It has to lie \
                 in its range, and to have settings for each of at most {MOST_VALUES} values"
            )),
        }
    }

    /// The atoms that change if it goes to `value`, which is in range, and their parameters then.
    pub(crate) fn settings(&self, value: i64) -> Result<Vec<(Spot, Vec<u8>)>, String> {
        let (now, then) = (self.all_at(self.value)?, self.all_at(value)?);
        if !(now.iter().map(|(spot, _)| spot)).eq(then.iter().map(|(spot, _)| spot)) {
            return Err(format!(
                "the parameter {:?} gives other states or atoms at {value} than at {}",
                self.name, self.value
            ));
        }
        let changed = then.into_iter().zip(now).filter(|(then, now)| then != now);
        Ok(changed.map(|(then, _)| then).collect())
    }

    fn all_at(&self, value: i64) -> Result<Vec<(Spot, Vec<u8>)>, String> {
        Ok(match &self.source {
            Source::Built(build) => {
                let part = build(value);
                part.check().map_err(|error| error.to_string())?;
                let atoms = spots(part).into_iter();
                atoms.map(|(spot, atom)| (spot, atom.parameters)).collect()
            }
            Source::Stored(columns) => (columns.iter())
                .flat_map(|column| {
                    let Bytes(bytes) = &column.parameters[(value - self.range.start()) as usize];
                    (column.atoms.iter()).map(|spot| (spot.clone(), bytes.clone()))
                })
                .collect(),
        })
    }

    pub(super) fn to_stored(&self) -> Result<Stored, String> {
        let rows: Vec<_> =
            (self.range.clone().map(|value| self.settings(value))).collect::<Result<_, _>>()?;
        let mut sets: Vec<Column> = Vec::new();
        for (spot, now) in self.all_at(self.value)? {
            let in_row = |row: &Vec<(Spot, Vec<u8>)>| {
                let found = row.iter().find(|(changed, _)| *changed == spot);
                Bytes(found.map_or(&now, |(_, bytes)| bytes).clone())
            };
            let parameters: Vec<_> = rows.iter().map(in_row).collect();
            if let Some(alike) = sets.iter_mut().find(|set| set.parameters == parameters) {
                alike.atoms.push(spot);
            } else if parameters.iter().any(|Bytes(bytes)| *bytes != now) {
                let atoms = vec![spot];
                sets.push(Column { atoms, parameters });
            }
        }
        Ok(Stored {
            name: self.name.clone(),
            least: *self.range.start(),
            most: *self.range.end(),
            value: self.value,
            sets,
        })
    }

    pub(super) fn from_stored(stored: Stored) -> Result<Self, String> {
        let (range, source) = (
            stored.least..=stored.most,
            Source::Stored(stored.sets.into()),
        );
        Self::new(&stored.name, range, stored.value, source)
    }
}

impl fmt::Debug for Knob {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} = {}", self.name, self.value)
    }
}

impl Program {
    /// Gives its last machine a parameter that can be [tweaked](crate::Live::tweak), and is `value`
    /// now. `build` makes the machine's part for any value in `range`: the same states and atoms,
    /// with other parameters and perhaps other rates.
    ///
    /// A tweak of it takes effect when the machine is next in its first state: between frames.
    #[must_use]
    pub fn with_parameter(
        mut self,
        name: &str,
        range: RangeInclusive<i64>,
        value: i64,
        build: impl Fn(i64) -> Part + Send + Sync + 'static,
    ) -> Self {
        let knob = Knob::new(name, range, value, Source::Built(Arc::new(build)));
        let is_machine = |stage: &super::Stage| matches!(stage.work, Work::Machine(..));
        let last = self.stages.iter().rposition(is_machine);
        let stage = &mut self.stages[last.unwrap_or(0)];
        match last
            .ok_or(format!("the parameter {name:?} needs a machine"))
            .and(knob)
        {
            Ok(knob) => stage.knobs.push(knob),
            Err(mistake) => {
                let part = Arc::new(Part(Tree::Mistake(mistake)));
                stage.work = Work::Machine(part, crate::Optimisations::ALL);
            }
        }
        self
    }
}
