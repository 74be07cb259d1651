//! Editing a program at places that are known by name.

use std::ops::Range;
use std::sync::Arc;

use sidecore_ipc::atoms::generic::{LOOK, PERMUTE};
use sidecore_ipc::live::{self, TAP};
use zerocopy::FromBytes;

use super::knob::{Knob, spots};
use super::{Placement, Program, Stage, Work};
use crate::part::Atom;
use crate::part::marks::{name_all, unused};
use crate::{Format, Signal};

/// What a link is to a running program's edits.
#[derive(Clone, Debug, Default)]
pub(super) struct Notes {
    label: String,
    /// Once edited: which wire of the unedited program its output is, and whether it was added.
    pub(super) descent: Option<(usize, bool)>,
    /// Which such wire its run of links starts at, if it is the first.
    start: usize,
    /// What its input and its output mean, in a [`crate::Chain`].
    signals: Option<(Signal, Signal)>,
}

/// An atom of a program, a machine as a whole, or with no names at all the program's input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Site {
    pub(crate) link: String,
    /// In a machine: the state, which the watcher lacks, and the atom.
    pub(crate) inner: Option<(Option<usize>, String)>,
}

/// A site, its full name, and what is there.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) site: Site,
    pub(crate) name: String,
    pub(crate) atom: Option<Atom>,
    /// Of the link's output, and the items in each of its vectors or else 1.
    pub(crate) format: Format,
    pub(crate) vector: u32,
    /// Whether blocks around it count on the link's rates.
    pub(crate) is_paced: bool,
}

/// One step of an edit.
#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// Overwrites parameters from `offset` on, and drops the rest if that `is_all`.
    Write {
        site: Site,
        offset: usize,
        bytes: Vec<u8>,
        is_all: bool,
    },
    /// Notes the value of a named parameter.
    Turn {
        link: String,
        name: String,
        value: i64,
    },
    /// Puts atoms, each with the format of its output, after a site or in its place.
    Splice {
        site: Site,
        atoms: Vec<(Atom, Format)>,
        replaces: bool,
    },
}

/// What the records of one tap in one state mean.
#[derive(Clone, PartialEq)]
pub(crate) struct TapScale {
    pub(crate) tap: u32,
    pub(crate) state: Option<(u32, Arc<str>)>,
    /// What 1.0 is in the records, and on the link's input.
    pub(crate) unit: f64,
    pub(crate) input: f64,
}

impl Stage {
    pub(super) fn label(&self) -> &str {
        &self.notes.label
    }
}

impl Program {
    /// For a program of one link.
    pub(crate) fn between(mut self, input: Signal, output: Signal) -> Self {
        self.stages[0].notes.signals = Some((input, output));
        self
    }

    pub(crate) fn is_edited(&self) -> bool {
        (self.stages.iter()).any(|stage| stage.notes.descent.is_some())
    }

    /// Its `links`, if it has any of them, as a program in which everything has its name.
    pub(crate) fn excerpt(&self, links: Range<usize>) -> Option<Self> {
        let mut excerpt = self.slice(links)?;
        let mut taken = vec!["input".to_string(), "output".to_string()];
        let atoms = (excerpt.stages.iter_mut()).filter_map(|stage| match &mut stage.work {
            Work::Atom(atom) => Some(atom),
            Work::Machine(..) => None,
        });
        name_all(atoms, &taken);
        for stage in &mut excerpt.stages {
            let stem = match &mut stage.work {
                Work::Atom(atom) => atom.label(),
                Work::Machine(part, _) => {
                    Arc::make_mut(part).0.name_all();
                    "machine"
                }
            };
            stage.notes.label = unused(stem, &taken);
            taken.push(stage.notes.label.clone());
        }
        Some(excerpt)
    }

    /// The name of each link of an [excerpt](Self::excerpt).
    pub(crate) fn labels(&self) -> impl Iterator<Item = &str> {
        self.stages.iter().map(Stage::label)
    }

    /// The same links, as they are.
    pub(crate) fn slice(&self, links: Range<usize>) -> Option<Self> {
        let stages = (self.stages).get(links.start..links.end.min(self.stages.len()))?;
        (!stages.is_empty()).then(|| Self {
            stages: stages.into(),
            placement: Placement::Automatic,
        })
    }

    /// The same, with each run of links edited. The runs are in order, and do not overlap.
    pub(crate) fn edited(&self, edits: &[(Range<usize>, Vec<&Op>)]) -> Result<Self, String> {
        let mut whole = self.clone();
        whole.placement = Placement::Inherited(Arc::new(self.clone()));
        for (wire, stage) in (1..).zip(&mut whole.stages) {
            (stage.notes.descent, stage.notes.start) = (Some((wire, false)), wire - 1);
        }
        for (links, ops) in edits.iter().rev().filter(|(_, ops)| !ops.is_empty()) {
            if let Some(mut excerpt) = whole.excerpt(links.clone()) {
                let links = links.start..links.start + excerpt.stages.len();
                ops.iter().try_for_each(|op| excerpt.apply(op))?;
                whole.stages.splice(links, excerpt.stages);
            }
        }
        Ok(whole)
    }

    /// The same, as if it had been written so.
    pub(crate) fn unedited(mut self) -> Self {
        (self.stages.iter_mut()).for_each(|stage| stage.notes.descent = None);
        self.placement = Placement::Automatic;
        self
    }

    /// For an [excerpt](Self::excerpt).
    pub(crate) fn apply(&mut self, op: &Op) -> Result<(), String> {
        let (Op::Write {
            site: Site { link, .. },
            ..
        }
        | Op::Splice {
            site: Site { link, .. },
            ..
        }
        | Op::Turn { link, .. }) = op;
        let gone = || format!("the program no longer has what was changed in {link:?}");
        let index = self.stages.iter().position(|stage| stage.label() == link);
        if let Op::Splice {
            site,
            atoms,
            replaces,
        } = op
            && site.inner.is_none()
        {
            let end = index.map_or(0, |index| index + 1);
            (end > 0 || link.is_empty())
                .then_some(())
                .ok_or_else(gone)?;
            self.splice(end - usize::from(*replaces)..end, atoms);
            return Ok(());
        }
        let stage = &mut self.stages[index.ok_or_else(gone)?];
        match op {
            Op::Turn { name, value, .. } => {
                let knob = stage.knobs.iter_mut().find(|knob| knob.name == *name);
                knob.ok_or_else(gone)?.value = *value;
            }
            Op::Write {
                site,
                offset,
                bytes,
                is_all,
            } => {
                stage.pace = None;
                let parameters = &mut stage.work.atom_at(site).ok_or_else(gone)?.parameters;
                let end = if *is_all {
                    parameters.len()
                } else {
                    offset + bytes.len()
                };
                parameters.get(*offset..end).ok_or_else(gone)?;
                parameters.splice(*offset..end, bytes.iter().copied());
            }
            Op::Splice {
                site,
                atoms,
                replaces,
            } => {
                let mut new = atoms.iter().map(|(atom, _)| atom.clone());
                if let Some((chain, index)) = stage.work.chain_at(site) {
                    chain.splice(index + usize::from(!replaces)..index + 1, new);
                } else {
                    *stage.work.atom_at(site).ok_or_else(gone)? = new.next().ok_or_else(gone)?;
                }
            }
        }
        Ok(())
    }

    /// Puts `atoms` in place of one link or none.
    fn splice(&mut self, links: Range<usize>, atoms: &[(Atom, Format)]) {
        let (near, is_first) = (&self.stages[links.end.max(1) - 1], links.end == 0);
        let (mut format, mut exponent) = match links.is_empty() && !is_first {
            true => (near.output, near.exponents.1),
            false => (near.input, near.exponents.0),
        };
        let signal =
            (near.notes.signals).map(|(input, output)| if is_first { input } else { output });
        let start = near.notes.start;
        let signals = match links.is_empty() {
            true => signal.zip(signal),
            false => near.notes.signals,
        };
        let descent =
            (near.notes.descent).map(|(wire, _)| (if is_first { start } else { wire }, true));
        let last = if is_first { exponent } else { near.exponents.1 };
        let stages = atoms.iter().map(|(atom, output)| {
            let input = std::mem::replace(&mut format, *output);
            let mut stage = Self::of(Work::Atom(atom.clone()), input, *output)
                .stages
                .remove(0);
            stage.exponents = (std::mem::replace(&mut exponent, last), last);
            stage.notes = Notes {
                label: atom.label().into(),
                descent,
                start,
                signals,
            };
            stage
        });
        let stages: Vec<_> = stages.collect();
        self.stages.splice(links, stages);
    }

    /// Every site of an [excerpt](Self::excerpt), in order.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        let vector = |signal: Option<Signal>| {
            (signal.filter(Signal::is_blocks)).map_or(1, |signal| signal.vector as u32 + 1)
        };
        let mut entries = vec![Entry {
            site: Site::default(),
            name: "input".into(),
            atom: None,
            format: self.formats().0,
            vector: vector(self.stages[0].notes.signals.map(|(input, _)| input)),
            is_paced: self.stages[0].notes.signals.is_some(),
        }];
        let is_machine = |stage: &&Stage| matches!(stage.work, Work::Machine(..));
        let has_several = self.stages.iter().filter(is_machine).count() > 1;
        for stage in &self.stages {
            let (link, is_paced) = (stage.label(), stage.notes.signals.is_some());
            let mut add = |inner, name, atom| {
                let (link, format) = (link.into(), stage.output);
                entries.push(Entry {
                    site: Site { link, inner },
                    name,
                    atom,
                    format,
                    vector: vector(stage.notes.signals.map(|(_, output)| output)),
                    is_paced,
                });
            };
            match &stage.work {
                Work::Atom(atom) => add(None, link.into(), Some(atom.clone())),
                Work::Machine(part, _) => {
                    let states = part.0.states();
                    for ((state, label), atom) in spots((**part).clone()) {
                        let named = state.and_then(|state| states[state].name.as_deref());
                        let path = [has_several.then_some(link), named, Some(&label)];
                        let name = path.into_iter().flatten().collect::<Vec<_>>().join("/");
                        add(Some((state, label)), name, Some(atom));
                    }
                    add(None, link.into(), None);
                }
            }
        }
        entries
    }

    /// The named parameters of an [excerpt](Self::excerpt), each with its machine's name.
    pub(crate) fn knobs(&self) -> impl Iterator<Item = (&str, &Knob)> {
        (self.stages.iter()).flat_map(|stage| stage.knobs.iter().map(|knob| (stage.label(), knob)))
    }

    /// What each tap's numbers mean.
    pub(crate) fn tap_scales(&self) -> Vec<TapScale> {
        let mut scales = Vec::new();
        for stage in &self.stages {
            let (input, output) = (stage.notes.signals)
                .map_or((1.0, 1.0), |(input, output)| (input.scale, output.scale));
            let mut add = |atom: &Atom, state, unit| {
                let fixed = live::Tap::read_from_prefix(&atom.parameters);
                scales.extend(fixed.ok().map(|(live::Tap { tap, .. }, _)| TapScale {
                    tap,
                    state,
                    unit: atom.marks.unit.map_or(unit, |unit| unit.0.into()),
                    input,
                }));
            };
            let states = match &stage.work {
                Work::Atom(atom) if atom.name == TAP => {
                    add(atom, None, output);
                    continue;
                }
                Work::Atom(_) => continue,
                Work::Machine(part, _) => part.0.states(),
            };
            for (number, state) in (0..).zip(states) {
                let moves = |atom: &Atom| [LOOK, PERMUTE, TAP].contains(&&atom.name[..]);
                for (index, atom) in (state.atoms.iter().enumerate()).filter(|(_, a)| a.name == TAP)
                {
                    let unit = match state.atoms.split_at(index) {
                        (before, _) if before.iter().all(moves) => input,
                        (_, after) if after.iter().all(moves) => output,
                        _ => 1.0,
                    };
                    add(
                        atom,
                        Some((number, state.name.as_deref().unwrap_or("").into())),
                        unit,
                    );
                }
            }
        }
        scales
    }
}

impl Work {
    /// The atoms of a site's state, and its place among them.
    fn chain_at(&mut self, site: &Site) -> Option<(&mut Vec<Atom>, usize)> {
        let (Self::Machine(part, _), Some((Some(state), label))) = (self, &site.inner) else {
            return None;
        };
        let mut states = Arc::make_mut(part).0.contents_mut().1.into_iter();
        let atoms = &mut states.nth(*state)?.atoms;
        let index = atoms.iter().position(|atom| atom.label() == label)?;
        Some((atoms, index))
    }

    fn atom_at(&mut self, site: &Site) -> Option<&mut Atom> {
        if let Some((Some(_), _)) = site.inner {
            return self.chain_at(site).map(|(atoms, index)| &mut atoms[index]);
        }
        match self {
            Self::Atom(atom) => Some(atom),
            Self::Machine(part, _) => Arc::make_mut(part).0.contents_mut().0,
        }
    }
}
