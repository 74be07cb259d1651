//! Listing wires and parameters, and finding them by name.

use std::ops::RangeInclusive;

use super::fields;
use super::recipe::Workbench;
use crate::part::Atom;
use crate::program::Entry;
use crate::{Error, Format};

/// The most names that an error suggests.
const MOST_SUGGESTIONS: usize = 40;

/// Something that can be tapped.
#[derive(Clone, Debug, PartialEq)]
pub struct Wire {
    /// Such as `fir` or `data 54/equalise`.
    pub name: String,
    /// What its items are.
    pub format: Format,
    /// How many come in each firing of its atom.
    pub items: u32,
    /// Whether it is a probe's output, which exists only while it is tapped.
    pub is_probe: bool,
}

/// Something that can be tweaked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    /// Such as `prefix` or `fir.taps`.
    pub name: String,
    /// One integer, unless it is a list.
    pub value: Vec<i64>,
    /// Whether it takes any number of integers.
    pub is_list: bool,
    /// Of each integer. Its atom may refuse some of these too.
    pub range: RangeInclusive<i64>,
}

/// A wire that matched: its atom's entry, and the probe that makes it of that atom's output.
pub(super) struct Found {
    pub(super) entry: Entry,
    pub(super) name: String,
    pub(super) probe: Vec<Atom>,
}

/// Whether `pattern`, in which `*` is any text, is all of `name` or its last parts.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let pieces: Vec<_> = pattern.split('*').collect();
    let is_all = |text: &str| {
        let [first, middle @ .., last] = &pieces[..] else {
            return text == pattern;
        };
        let inside = text
            .strip_prefix(first)
            .and_then(|rest| rest.strip_suffix(last));
        let after = |rest: &str| {
            (middle.iter())
                .try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1))
                .is_some()
        };
        inside.is_some_and(after)
    };
    is_all(name) || (name.match_indices('/')).any(|(at, _)| is_all(&name[at + 1..]))
}

/// The error for a `kind` of thing called `name`, which is none of `known`.
pub(super) fn unknown(kind: &str, name: &str, known: impl Iterator<Item = String>) -> Error {
    let mut short = Vec::new();
    for name in known.filter_map(|name| name.rsplit('/').next().map(String::from)) {
        if !short.contains(&name) && !name.ends_with(".bytes") {
            short.push(name);
        }
    }
    short.truncate(MOST_SUGGESTIONS);
    let some = match short.is_empty() {
        true => String::new(),
        false => format!(" Try one of: {}.", short.join(", ")),
    };
    Error::Invalid(format!(
        "there is no {kind} {name:?}.{some} {kind}s() lists them all."
    ))
}

impl Workbench<'_> {
    /// Every atom's output, and every probe's.
    fn all(&self) -> Vec<Found> {
        let mut all = Vec::new();
        for entry in self.program.entries() {
            let probes = entry.atom.iter().flat_map(|atom| atom.marks.probes.clone());
            let path = entry.name.rfind('/').map_or("", |at| &entry.name[..=at]);
            let probes = probes.map(|probe| (format!("{path}{}", probe.name), probe.atoms));
            for (name, probe) in [(entry.name.clone(), Vec::new())].into_iter().chain(probes) {
                let entry = entry.clone();
                all.push(Found { entry, name, probe });
            }
        }
        all
    }

    /// The wires that `pattern` names. There is at least one.
    pub(super) fn find(&self, pattern: &str) -> Result<Vec<Found>, Error> {
        let mut all = self.all();
        if pattern == "output" {
            let last = all.iter().rposition(|found| found.probe.is_empty());
            return Ok(all.drain(last.unwrap_or(0)..).take(1).collect());
        }
        let (found, rest): (Vec<_>, Vec<_>) =
            (all.into_iter()).partition(|found| matches(pattern, &found.name));
        match found.is_empty() {
            true => Err(unknown(
                "wire",
                pattern,
                rest.into_iter().map(|found| found.name),
            )),
            false => Ok(found),
        }
    }

    pub(super) fn wires(mut self) -> Result<Vec<Wire>, Error> {
        let mut wires = Vec::new();
        for Found { entry, name, probe } in self.all() {
            let Some(mut flow) = self.flow(&entry)? else {
                continue;
            };
            if let Some(last) = probe.last() {
                if !probe.iter().all(|atom| self.processor.has_atom(&atom.name)) {
                    continue;
                }
                flow = self.emitted(last, &name)?.unwrap_or(flow);
            }
            wires.push(Wire {
                name,
                format: flow.0,
                items: flow.1,
                is_probe: !probe.is_empty(),
            });
        }
        Ok(wires)
    }

    pub(super) fn parameters(&self) -> Vec<Parameter> {
        let named = self.program.knobs().map(|(_, knob)| Parameter {
            name: knob.name.clone(),
            value: vec![knob.value],
            is_list: false,
            range: knob.range.clone(),
        });
        let mut all: Vec<_> = named.collect();
        for entry in self.program.entries() {
            let Some(atom) = entry.atom.filter(|atom| !atom.parameters.is_empty()) else {
                continue;
            };
            all.extend(fields::of(&atom.name).into_iter().filter_map(|field| {
                Some(Parameter {
                    name: format!("{}.{}", entry.name, field.name),
                    value: field.read(&atom.parameters)?,
                    is_list: field.is_list,
                    range: field.range,
                })
            }));
        }
        all
    }
}
