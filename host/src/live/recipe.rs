//! From what the user asked for to edits that have been checked against a firmware's atoms.

use std::collections::HashSet;
use std::sync::Arc;

use sidecore_ipc::describe::{Description, STREAM_ONLY};
use sidecore_ipc::identity::Text;
use sidecore_ipc::live::{self, TAP};
use zerocopy::IntoBytes;

use super::fields::{self, Value};
use super::names::{Found, matches, unknown};
use super::tap::Sink;
use crate::describe::Enquiry;
use crate::part::marks::{Unit, name_all};
use crate::part::{Atom, Part};
use crate::program::{Entry, Op, Site};
use crate::{Error, Format, Processor, Program};

#[derive(Clone)]
pub(super) enum Edit {
    Tweak(String, Value),
    Insert(String, Part),
    Replace(String, Part),
}

impl Edit {
    /// The parameter, if it is a tweak.
    fn tweaked(&self) -> Option<&str> {
        match self {
            Self::Tweak(name, _) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone)]
pub(super) struct Request {
    pub(super) wire: String,
    pub(super) through: Option<Part>,
    pub(super) sink: Arc<Sink>,
}

/// The changes so far, and what they do to the program.
#[derive(Clone, Default)]
pub(super) struct Recipe {
    pub(super) history: Vec<Arc<[Edit]>>,
    pub(super) edits: Vec<Op>,
    /// Taps go in last, so they follow what the edits do to their wires.
    pub(super) taps: Vec<(Request, Vec<Op>)>,
}

impl Recipe {
    pub(super) fn ops(&self) -> Vec<&Op> {
        let taps = self.taps.iter().flat_map(|(_, ops)| ops);
        self.edits.iter().chain(taps).collect()
    }

    pub(super) fn sinks(&self) -> impl Iterator<Item = &Arc<Sink>> {
        self.taps.iter().map(|(request, _)| &request.sink)
    }

    pub(super) fn sink(&self, number: u32) -> Option<&Arc<Sink>> {
        self.sinks().find(|sink| sink.number == number)
    }
}

/// A format, and the items in a firing.
type Flow = (Format, u32);

/// Atoms in a row, each with its output's format.
type Followed = Vec<(Atom, Format)>;

/// A program that is being edited.
pub(super) struct Workbench<'a> {
    pub(super) base: &'a Program,
    pub(super) processor: &'a Processor,
    pub(super) program: Program,
    enquiry: Enquiry<'a>,
    recipe: Recipe,
}

fn invalid<T>(message: String) -> Result<T, Error> {
    Err(Error::Invalid(message))
}

/// Says of a mistake what was being done.
fn doing(action: &str) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::Invalid(mistake) => Error::Invalid(format!("cannot {action}: {mistake}")),
        error => error,
    }
}

impl<'a> Workbench<'a> {
    /// `base` after the changes in `history`, of which the last may be new.
    pub(super) fn new(
        base: &'a Program,
        processor: &'a Processor,
        history: &[Arc<[Edit]>],
    ) -> Result<Self, Error> {
        if !processor.is_live() {
            return invalid(
                "this firmware image cannot be tapped or changed while it runs. Use a newer or \
                 larger one, or the cpu back end."
                    .into(),
            );
        }
        let mut bench = Self {
            base,
            processor,
            program: base.excerpt(0..usize::MAX).unwrap_or_else(|| base.clone()),
            enquiry: Enquiry::new(processor)?,
            recipe: Recipe::default(),
        };
        let (lasting, mut before) = (bench.lasting(history), None);
        for (count, edits) in (1..).zip(&lasting) {
            let entries = before.take().unwrap_or_else(|| bench.program.entries());
            let action = bench.edit(edits)?;
            // Tweaks may suit one another only once all are made.
            if count < lasting.len() && edits.iter().all(|edit| edit.tweaked().is_some()) {
                before = Some(entries);
            } else {
                let checked = bench.check_links(&entries).and_then(|()| bench.compile());
                checked.map_err(doing(&action))?;
            }
        }
        bench.recipe.history = history.into();
        Ok(bench)
    }

    /// The changes without the tweaks that later ones overwrite, so that a parameter that is set
    /// again and again takes no longer each time.
    fn lasting<'h>(&self, history: &'h [Arc<[Edit]>]) -> Vec<Vec<&'h Edit>> {
        let is_declared = |name| self.program.knobs().any(|(_, knob)| knob.name == name);
        let (mut lasting, mut overwritten) = (Vec::new(), HashSet::new());
        for edits in history.iter().rev() {
            // After an insert, a name may stand for other atoms.
            let Some(names) = edits.iter().map(Edit::tweaked).collect::<Option<Vec<_>>>() else {
                overwritten.clear();
                lasting.push(edits.iter().collect());
                continue;
            };
            let kept = (edits.iter().zip(&names)).filter(|(_, name)| !overwritten.contains(*name));
            let kept: Vec<_> = kept.map(|(edit, _)| edit).collect();
            if !kept.is_empty() {
                // A declared parameter sets only what differs from its last value.
                overwritten.retain(|name| !is_declared(*name));
                lasting.push(kept);
            }
            overwritten.extend(names);
        }
        lasting.reverse();
        lasting
    }

    /// Makes edits that take effect together, and says what they were.
    fn edit(&mut self, edits: &[&Edit]) -> Result<String, Error> {
        let mut actions = Vec::new();
        for edit in edits {
            let (action, done) = match edit {
                Edit::Tweak(name, value) => (format!("tweak {name:?}"), self.tweak(name, value)),
                Edit::Insert(wire, part) => (
                    format!("insert on {wire:?}"),
                    self.splice(wire, part, false),
                ),
                Edit::Replace(wire, part) => {
                    (format!("replace {wire:?}"), self.splice(wire, part, true))
                }
            };
            done.map_err(doing(&action))?;
            actions.push(action);
        }
        Ok(actions.join(" and "))
    }

    /// Puts in the taps. Those that are `kept` from before go if their wires have gone.
    pub(super) fn finish(
        mut self,
        kept: &Recipe,
        new: &[Request],
    ) -> Result<(Recipe, Program), Error> {
        let has_new_edits = self.recipe.history.len() > kept.history.len();
        let kept = kept.taps.iter().map(|(request, _)| (request, true));
        let mut taps = Vec::new();
        for (request, is_kept) in kept.chain(new.iter().map(|request| (request, false))) {
            match self.tap(request) {
                Err(Error::Invalid(why)) if is_kept => {
                    if has_new_edits && self.find(&request.wire).is_ok() {
                        let wire = &request.wire;
                        return invalid(format!("cannot keep the open tap on {wire:?}: {why}"));
                    }
                }
                ops => {
                    let ops = ops.map_err(doing(&format!("tap {:?}", request.wire)))?;
                    taps.push((request.clone(), ops));
                }
            }
        }
        for op in taps.iter().flat_map(|(_, ops)| ops) {
            self.program.apply(op).map_err(Error::Invalid)?;
        }
        self.compile().map_err(doing("tap"))?;
        self.recipe.taps = taps;
        if !self.processor.is_live_on_its_cores() && !self.recipe.ops().is_empty() {
            return invalid(
                "this firmware image cannot be tapped or changed on several cores. Use a newer one, \
                 or cores=1."
                    .into(),
            );
        }
        Ok((self.recipe, self.program))
    }

    fn compile(&mut self) -> Result<(), Error> {
        // The compiler may need the only channel that is free.
        self.enquiry = Enquiry::new(self.processor)?;
        self.program.alone().compile_for(self.processor).map(drop)
    }

    fn apply(&mut self, op: Op) -> Result<(), Error> {
        self.program.apply(&op).map_err(Error::Invalid)?;
        self.recipe.edits.push(op);
        Ok(())
    }

    fn rates(&mut self, atom: &Atom, name: &str) -> Result<Description, Error> {
        if let Err(missing) = atom.place_in(self.processor.catalogue()) {
            return invalid(missing.to_string());
        }
        match self.enquiry.ask(&atom.bare(), 0)? {
            Ok((rates, _)) => Ok(rates),
            Err(refusal) => invalid(format!("the firmware refused {name}: {refusal}")),
        }
    }

    pub(super) fn emitted(&mut self, atom: &Atom, name: &str) -> Result<Option<Flow>, Error> {
        let rates = self.rates(atom, name)?;
        Ok(Format::from_code(rates.output).map(|format| (format, rates.emits)))
    }

    /// What is on the wire after `entry`, if there is one.
    pub(super) fn flow(&mut self, entry: &Entry) -> Result<Option<Flow>, Error> {
        match (&entry.atom, &entry.site.inner) {
            (_, Some((None, _))) => Ok(None),
            (Some(atom), _) => self.emitted(atom, &entry.name),
            (None, _) => Ok(Some((entry.format, entry.vector))),
        }
    }

    fn wire(&mut self, entry: &Entry) -> Result<Flow, Error> {
        let missing = || format!("{} has no wire after it: wires() lists them", entry.name);
        self.flow(entry)?.ok_or_else(|| Error::Invalid(missing()))
    }

    fn tweak(&mut self, name: &str, value: &Value) -> Result<(), Error> {
        let mut ops = Vec::new();
        let write = |site, offset, bytes, is_all| Op::Write {
            site,
            offset,
            bytes,
            is_all,
        };
        for (link, knob) in self.program.knobs().filter(|(_, knob)| knob.name == name) {
            fields::check(name, value, &knob.range, false).map_err(Error::Invalid)?;
            for (spot, bytes) in knob.settings(value.0[0]).map_err(Error::Invalid)? {
                let (link, inner) = (link.into(), Some(spot));
                ops.push(write(Site { link, inner }, 0, bytes, true));
            }
            let (link, name, value) = (link.into(), name.into(), value.0[0]);
            ops.push(Op::Turn { link, name, value });
        }
        let (pattern, wanted) = name.rsplit_once('.').unwrap_or(("*", name));
        let entries = if ops.is_empty() {
            self.program.entries()
        } else {
            Vec::new()
        };
        for entry in entries
            .into_iter()
            .filter(|entry| matches(pattern, &entry.name))
        {
            let fields = entry.atom.iter().flat_map(|atom| fields::of(&atom.name));
            for field in fields.filter(|field| field.name == wanted) {
                let bytes = field.encode(name, value).map_err(Error::Invalid)?;
                ops.push(write(
                    entry.site.clone(),
                    field.offset,
                    bytes,
                    field.is_list,
                ));
            }
        }
        if ops.is_empty() {
            let known = self.parameters().into_iter();
            return Err(unknown("parameter", name, known.map(|known| known.name)));
        }
        ops.into_iter().try_for_each(|op| self.apply(op))
    }

    /// Whether each link that has other parameters than `before` still suits its neighbours.
    fn check_links(&mut self, before: &[Entry]) -> Result<(), Error> {
        for entry in self.program.entries() {
            let was = before.iter().find(|was| was.site == entry.site);
            let pair = (entry.atom.as_ref()).zip(was.and_then(|was| was.atom.as_ref()));
            let Some((new, was)) = pair.filter(|(new, was)| {
                entry.site.inner.is_none()
                    && new.name == was.name
                    && new.parameters != was.parameters
            }) else {
                continue;
            };
            let (new, was) = (self.rates(new, &entry.name)?, self.rates(was, &entry.name)?);
            if (new.input, new.output) != (was.input, was.output) {
                return invalid(format!("{} has to keep its formats", entry.name));
            }
            if entry.is_paced && (new.takes, new.emits) != (was.takes, was.emits) {
                return invalid(format!(
                    "{} has to keep its rates in a flowgraph",
                    entry.name
                ));
            }
        }
        Ok(())
    }

    /// Each of `atoms` with its output's format. And what they make of `items` of the wire `name`,
    /// unless they hold some back.
    fn follow(
        &mut self,
        atoms: Vec<Atom>,
        name: &str,
        (mut format, items): Flow,
    ) -> Result<(Followed, Option<u64>), Error> {
        let (mut chain, mut items, mut from) =
            (Vec::new(), Some(u64::from(items)), name.to_string());
        for atom in atoms {
            let rates = self.rates(&atom, &atom.name)?;
            let (takes, own) = (u64::from(rates.takes), &atom.name);
            if rates.input != format as u32 {
                let takes = Format::from_code(rates.input).map_or("nothing", Format::name);
                return invalid(format!(
                    "{own} takes {takes}, but {from} is {}",
                    format.name()
                ));
            }
            let Some(output) = Format::from_code(rates.output) else {
                return invalid(format!("{own} emits nothing"));
            };
            let is_prompt = rates.flags & STREAM_ONLY == 0 && (rates.back, rates.ahead) == (0, 0);
            let whole = items.filter(|items| is_prompt && takes > 0 && items % takes == 0);
            items = whole.and_then(|items| (items / takes).checked_mul(rates.emits.into()));
            (format, from) = (output, format!("the output of {own}"));
            chain.push((atom, output));
        }
        Ok((chain, items))
    }

    fn splice(&mut self, wire: &str, part: &Part, replaces: bool) -> Result<(), Error> {
        for Found { entry, name, probe } in self.find(wire)? {
            if !probe.is_empty() {
                return invalid(format!(
                    "{name} is a probe's. To add atoms, tap it through them"
                ));
            }
            let mut atoms = part.clone().into_chain("it").map_err(Error::Invalid)?;
            let state = |site: &Site| {
                site.inner
                    .as_ref()
                    .map(|(state, _)| (site.link.clone(), *state))
            };
            let mut taken = vec!["output".to_string()];
            let others = self.program.entries().into_iter();
            let near = others.filter(|other| state(&other.site) == state(&entry.site));
            taken.extend(near.filter_map(|other| other.name.rsplit('/').next().map(String::from)));
            name_all(&mut atoms, &taken);
            let old = entry.atom.as_ref().filter(|_| replaces);
            if let Some((old, last)) = old.zip(atoms.last_mut()) {
                last.marks = old.marks.clone();
            } else if replaces {
                return invalid(format!("{name} is no atom"));
            }

            let atoms = match &entry.site.inner {
                Some((None, _)) if !replaces || atoms.len() > 1 => {
                    return invalid(format!("{name} is a watcher, which is one atom"));
                }
                // The compiler checks a state, but an unknown atom is the user's mistake.
                Some(_) => (atoms.into_iter())
                    .map(|atom| self.rates(&atom, &atom.name).map(|_| (atom, entry.format)))
                    .collect::<Result<_, _>>()?,
                None => self.links(&entry, old, atoms)?,
            };
            self.apply(Op::Splice {
                site: entry.site,
                atoms,
                replaces,
            })?;
        }
        Ok(())
    }

    /// Checks `atoms` as links after `entry`, or in place of its `old` atom.
    fn links(
        &mut self,
        entry: &Entry,
        old: Option<&Atom>,
        atoms: Vec<Atom>,
    ) -> Result<Vec<(Atom, Format)>, Error> {
        let (name, output) = (&entry.name, self.wire(entry)?);
        let (mut input, mut from, mut is_prompt) = (output, name.clone(), true);
        if let Some(old) = old {
            let rates = self.rates(old, name)?;
            input = (
                Format::from_code(rates.input).unwrap_or(output.0),
                rates.takes,
            );
            (from, is_prompt) = (
                format!("the input of {name}"),
                rates.flags & STREAM_ONLY == 0,
            );
        }
        let (chain, items) = self.follow(atoms, &from, input)?;
        for (atom, _) in &chain {
            let rates = self.rates(atom, name)?;
            if (rates.back, rates.ahead) != (0, 0) || rates.takes == 0 {
                return invalid(format!("{} peeks, so it can only be in a state", atom.name));
            }
        }
        if let Some((last, format)) = chain.last().filter(|(_, format)| *format != output.0) {
            let (emits, is) = (format.name(), output.0.name());
            return invalid(format!("{} emits {emits}, but {name} is {is}", last.name));
        }
        if entry.is_paced && (items, is_prompt) != (Some(output.1.into()), true) {
            return invalid(format!(
                "in a flowgraph the atoms have to make {} items of every {}, with no latency",
                output.1, input.1
            ));
        }
        Ok(chain)
    }

    fn tap(&mut self, request: &Request) -> Result<Vec<Op>, Error> {
        let through = (request.through.clone()).map(|part| part.into_chain("a probe"));
        let through = through
            .transpose()
            .map_err(Error::Invalid)?
            .unwrap_or_default();
        let (mut ops, mut seen) = (Vec::new(), Vec::<(Site, String, Format)>::new());
        for Found { entry, name, probe } in self.find(&request.wire)? {
            let (format, mut items) = self.wire(&entry)?;
            let atoms = [&probe[..], &through].concat();
            let is_blocks = matches!(format, Format::RealBlock | Format::ComplexBlock);
            if entry.site.inner.is_none() && atoms.is_empty() && !is_blocks {
                items = 1;
            }
            let (chain, whole) = self.follow(atoms, &entry.name, (format, items))?;
            if whole.is_none() {
                return invalid(format!(
                    "{} comes {items} items at a time. A probe has to take those in whole \
                     firings, without peeking or latency",
                    entry.name
                ));
            }
            let shown = chain.last().map_or(format, |(_, format)| *format);
            let state = |site: &Site| site.inner.as_ref().and_then(|(state, _)| *state);
            let clashes = |(site, _, format): &&(Site, String, Format)| {
                *format != shown
                    || site.link != entry.site.link
                    || state(site) == state(&entry.site)
                    || state(site).and(state(&entry.site)).is_none()
            };
            if let Some((_, other, _)) = seen.iter().find(clashes) {
                return invalid(format!(
                    "that is both {other:?} and {name:?}. A tap has one format, and one wire in \
                     each state: name the state too"
                ));
            }
            seen.push((entry.site.clone(), name, shown));

            let mut atom = tap_atom(request.sink.number, (format, items), &chain);
            atom.marks.unit = match chain.last() {
                Some((last, _)) => last.marks.unit.or(Some(Unit(1.0))),
                None => entry.atom.and_then(|atom| atom.marks.unit),
            };
            self.rates(&atom, "the tap")?;
            ops.push(Op::Splice {
                site: entry.site,
                atoms: vec![(atom, format)],
                replaces: false,
            });
        }
        Ok(ops)
    }
}

fn tap_atom(tap: u32, (format, items): Flow, probes: &[(Atom, Format)]) -> Atom {
    let fixed = live::Tap {
        tap,
        format: format as u32,
        items,
        probes: probes.len() as u32,
    };
    let mut atom = Atom::new(TAP, fixed.as_bytes());
    for (probe, _) in probes {
        let fixed = live::Probe {
            name: Text::new(&probe.name),
            parameters: probe.parameters.len() as u32,
        };
        (atom.parameters).extend([fixed.as_bytes(), &probe.parameters].concat());
        (atom.parameters).resize(atom.parameters.len().next_multiple_of(4), 0);
    }
    atom.marks.wire = Some(format!("tap #{tap}"));
    atom
}
