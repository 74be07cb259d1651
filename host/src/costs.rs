//! What a program costs on a firmware, before it runs.
//!
//! ```no_run
//! use sidecore_host::costs::Costs;
//! use sidecore_host::{Backend, Processor, Program};
//!
//! let costs = Costs::of(&Processor::open(Backend::Process)?)?;
//! let outline = costs.outline(&Program::stock("wifi-rx")?)?;
//! println!("one core receives {:.0} samples a second", outline.sample_rate());
//! # Ok::<(), sidecore_host::Error>(())
//! ```

mod bench;
mod fit;
mod forecast;
mod outline;
mod specimens;
mod table;
mod trace;
mod trial;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use sidecore_ipc::atoms::STOP;
use sidecore_ipc::atoms::wifi::mac::MAC;
use sidecore_ipc::atoms::wifi::rx::DECODE;

pub use forecast::{Prediction, Usage};
pub use outline::{Cost, Link, Outline, Overheads, State, Step, Transfer, Unit};
pub(crate) use table::checksum;
pub use table::{Entry, Table, Trickled};

use crate::describe::Enquiry;
use crate::latency::SMALL_BUFFERS;
use crate::part::Atom;
use crate::{Backend, Choice, Error, Latency, Processor, Program};
use trial::Trials;

/// One firmware's table of costs. What it lacks is measured when it is first needed, and stored.
pub struct Costs {
    processor: Processor,
    latency: Latency,
    name: String,
    per_second: f64,
    table: Mutex<Table>,
    notes: Mutex<Vec<String>>,
}

impl Unit {
    /// What `processor` counts its work in.
    pub fn of(processor: &Processor) -> Self {
        match processor.backend() {
            Backend::Qemu => Self::Instructions,
            Backend::Remoteproc => Self::Cycles,
            _ => Self::Nanoseconds,
        }
    }
}

/// How a table's name starts. The instruction set follows.
fn stem(backend: Backend, image: Option<&Path>) -> String {
    let image = image.and_then(Path::file_stem);
    let image = image.map_or("stock".into(), |name| name.to_string_lossy());
    plain(&format!("{backend}.{image:.100}."))
}

fn plain(name: &str) -> String {
    name.replace(
        |c: char| !c.is_ascii_alphanumeric() && !".-".contains(c),
        "_",
    )
}

impl Costs {
    /// The stored table of `processor`'s firmware. One that is damaged or stale is measured
    /// afresh, and [`Costs::notes`] says so.
    pub fn of(processor: &Processor) -> Result<Self, Error> {
        Self::open(processor, true)
    }

    /// As [`Costs::of`], but nothing that is stored is believed.
    pub fn afresh(processor: &Processor) -> Result<Self, Error> {
        Self::open(processor, false)
    }

    fn open(processor: &Processor, keeps: bool) -> Result<Self, Error> {
        if !processor.meters() {
            return Err(Error::Firmware(
                "cannot meter its work. Use an image that is built on this release of \
                 sidecore-engine."
                    .into(),
            ));
        }
        let ((image, per_second), unit) = (processor.fingerprint()?, Unit::of(processor));
        let name = stem(processor.backend(), processor.image()) + &plain(processor.isa());
        let mut notes = Vec::new();
        let stored = path_of(&name).and_then(|path| {
            Table::read(&path, &image, unit).unwrap_or_else(|fault| {
                notes.push(format!(
                    "The table {} {fault}. It is measured afresh.",
                    path.display()
                ));
                None
            })
        });
        let table = match stored.filter(|_| keeps) {
            Some(table) => table,
            None => Table::new(name.clone(), image, unit, Trials(processor).overheads()?),
        };
        Ok(Self {
            processor: processor.clone(),
            latency: processor.latency(),
            name,
            per_second,
            table: table.into(),
            notes: notes.into(),
        })
    }

    /// The same for the buffers of this `latency`, in place of the processor's own.
    #[must_use]
    pub fn latency(self, latency: Latency) -> Self {
        Self { latency, ..self }
    }

    /// The bytes in a buffer of input, and in one of output.
    fn buffers(&self, latency: Latency) -> (usize, usize) {
        let size = self.processor.0.firmware.buffering().1;
        match latency {
            Latency::Low => (SMALL_BUFFERS.1, SMALL_BUFFERS.2),
            Latency::Normal => (size, size),
        }
    }

    /// Whether any table is stored for that firmware, which need not be started to tell.
    pub fn are_stored(choice: &Choice) -> bool {
        table::exists(&stem(choice.backend, choice.firmware.as_deref()))
    }

    /// The same, for a firmware that runs.
    pub fn are_stored_for(processor: &Processor) -> bool {
        table::exists(&stem(processor.backend(), processor.image()))
    }

    /// What work is counted in.
    pub fn unit(&self) -> Unit {
        Unit::of(&self.processor)
    }

    /// All that has been measured so far.
    pub fn table(&self) -> Table {
        self.table.lock().clone()
    }

    /// What has gone wrong with the stored table since the last call, for the user to read.
    pub fn notes(&self) -> Vec<String> {
        std::mem::take(&mut self.notes.lock())
    }

    /// Stores the table, and returns where.
    pub fn store(&self) -> Result<PathBuf, Error> {
        let path = path_of(&self.name).ok_or_else(|| {
            Error::Invalid("there is no HOME to store the costs in. Set SIDECORE_COSTS.".into())
        })?;
        self.table.lock().write(&path).map(|()| path)
    }

    /// Measures each atom of the catalogue with everyday parameters, or with none. Returns the
    /// names of those that need a program to give them theirs.
    pub fn profile(&self) -> Result<Vec<String>, Error> {
        let mut atoms = Vec::new();
        for program in specimens::catalogue()? {
            if program.atoms().all(|atom| self.processor.has_atom(atom)) {
                atoms.extend(atoms_of(&program.outline(&self.processor)?).cloned());
            }
        }
        // These have hundreds of atoms that differ only in size, so one of each name stands for all.
        for (radio, _) in &specimens::radios()[2..] {
            if radio.atoms().all(|atom| self.processor.has_atom(atom)) {
                for atom in atoms_of(&radio.outline(&self.processor)?) {
                    if atoms.iter().all(|known| known.name != atom.name) {
                        atoms.push(atom.clone());
                    }
                }
            }
        }
        let (mut left, hub) = (Vec::new(), self.profile_station()?);
        for name in self.processor.catalogue() {
            let bare = Atom::new(name, &[]);
            if atoms.iter().chain(&hub).any(|atom| atom.name == *name) {
                continue;
            }
            match Enquiry::new(&self.processor)?.ask(&bare, 0)? {
                Ok(_) => atoms.push(bare),
                Err(_) => left.push(name.clone()),
            }
        }
        self.learn(&mut self.table.lock(), atoms.iter())?;
        Ok(left)
    }

    /// Measures the turns of a station's hub, which cannot run by itself. Returns it and its stop.
    fn profile_station(&self) -> Result<Vec<Atom>, Error> {
        let (station, orders) = specimens::station()?;
        if !station.atoms().all(|atom| self.processor.has_atom(atom)) {
            return Ok(Vec::new());
        }
        let costs = Trials(&self.processor).in_place(&station, &orders)?;
        let stop = (Atom::new(STOP, &[]), Cost::default());
        let hub = costs.into_iter().filter(|(atom, _)| atom.name == MAC);
        let each = hub.chain([stop]).map(|(atom, cost)| {
            self.table.lock().add(Entry::new(&atom, (0, 0), cost));
            atom
        });
        Ok(each.collect())
    }

    /// `program` as it is compiled for this firmware, with the cost of each step.
    pub fn outline(&self, program: &Program) -> Result<Outline, Error> {
        if program.has_hub() {
            return Err(Error::Invalid(
                "a program with a hub, such as a station, has no fixed rates to work its cost out \
                 from. Ask for that of a leg, such as wifi-rx."
                    .into(),
            ));
        }
        let links = program.outline(&self.processor)?;
        let mut table = self.table.lock();
        let mut has_learnt = self.learn(&mut table, atoms_of(&links))?;
        if self.latency == Latency::Low {
            has_learnt |= self.learn_trickled(&mut table, &links)?;
        }
        let outline = self.priced(links, table.overheads, Some(&table), self.latency);
        drop(table);
        if has_learnt && let Err(error) = self.store() {
            let note = format!("The costs will have to be measured again: {error}");
            self.notes.lock().push(note);
        }
        Ok(outline)
    }

    /// Measures those of `atoms` that `table` lacks. False if there are none.
    fn learn<'a>(
        &self,
        table: &mut Table,
        atoms: impl Iterator<Item = &'a Atom>,
    ) -> Result<bool, Error> {
        let missing: Vec<_> = atoms.filter(|atom| table.entry(atom).is_none()).collect();
        let trials = Trials(&self.processor);
        // A Wi-Fi atom's work depends on what earlier states found, so it is measured on frames.
        let (mut on_frames, mut stock) = (HashMap::new(), Vec::new());
        let mut claimed = HashSet::new();
        for (radio, input) in specimens::radios() {
            let is_new = |name: &&'static str| name.starts_with("wifi_") && claimed.insert(*name);
            let names: Vec<_> = radio.atoms().filter(is_new).collect();
            let is_its_own = |atom: &Atom| names.contains(&&atom.name[..]);
            if missing.iter().any(|atom| is_its_own(atom))
                && radio.atoms().all(|atom| self.processor.has_atom(atom))
            {
                let links = radio.outline(&self.processor)?;
                let own: Vec<_> = atoms_of(&links).filter(|atom| is_its_own(atom)).collect();
                stock.extend(own.iter().copied().cloned());
                let is_wanted = |atom: &Atom| missing.iter().any(|other| other.name == atom.name);
                if (own.iter()).any(|atom| is_wanted(atom) && table.entry(atom).is_none()) {
                    let input = input()?;
                    let mut costs = trials.in_place(radio, &input)?;
                    let surplus = self.surplus(radio, &input, table.overheads)?;
                    for (atom, cost) in &mut costs {
                        cost.per_call += surplus.get(atom).unwrap_or(&0.0);
                    }
                    on_frames.extend(costs.into_iter().filter(|(atom, _)| is_its_own(atom)));
                }
            }
        }
        for atom in on_frames.keys().chain(missing.iter().copied()) {
            if table.entry(atom).is_some() {
                continue;
            }
            let mut cost = (on_frames.get(atom).copied())
                .map_or_else(|| trials.alone(atom, &table.overheads), Ok)?;
            let (rates, _) = Enquiry::new(&self.processor)?.ask(atom, 0)??;
            // With other parameters it still meets frames, and by itself it has met none.
            let twin = (stock.iter().filter_map(|twin| table.entry(twin))).find(|twin| {
                (&twin.atom, twin.takes, twin.emits) == (&atom.name, rates.takes, rates.emits)
            });
            let alone = cost.per_call + cost.worst;
            if let Some(twin) = twin.filter(|_| !stock.contains(atom)) {
                cost = twin.cost;
                cost.worst = cost.worst.max(alone - cost.per_call);
            } else if rates.takes == 0 && on_frames.contains_key(atom) {
                // A search is dearest when it finds no frame.
                let alone = trials.alone(atom, &table.overheads)?;
                cost.worst = cost.worst.max(alone.per_call + alone.worst - cost.per_call);
            }
            table.add(Entry::new(atom, (rates.takes, rates.emits), cost));
        }
        Ok(!missing.is_empty())
    }

    /// Measures the one stock atom that anticipates, if `links` have it. False if there is no need.
    fn learn_trickled(&self, table: &mut Table, links: &[Link]) -> Result<bool, Error> {
        let [(receiver, air), ..] = specimens::radios();
        let decoder = atoms_of(links).find(|atom| atom.name == DECODE);
        let entry = decoder.and_then(|atom| Some((atom, table.entry(atom)?.clone())));
        let Some((atom, entry)) = entry.filter(|(_, entry)| entry.trickled.is_none()) else {
            return Ok(false);
        };
        if !receiver.atoms().all(|atom| self.processor.has_atom(atom)) {
            return Ok(false);
        }
        let trickled = Trials(&self.processor).trickled(receiver, &air()?, atom)?;
        table.add(Entry { trickled, ..entry });
        Ok(trickled.is_some())
    }

    /// Gives each step its atom's cost in `table`, and its share of the engine's.
    fn priced(
        &self,
        mut links: Vec<Link>,
        overheads: Overheads,
        table: Option<&Table>,
        latency: Latency,
    ) -> Outline {
        let price = |step: &mut Step, call: f64, enter: f64| {
            let entry = table.and_then(|table| table.entry(&step.atom));
            step.cost = entry.map_or_else(Cost::default, |entry| entry.cost);
            step.cost.per_call += call;
            step.cost.enter += enter;
        };
        for link in &mut links {
            if let Some(watcher) = &mut link.watcher {
                price(watcher, overheads.first_call, 0.0);
            }
            let steps =
                (link.states.iter_mut()).flat_map(|state| state.steps.iter_mut().enumerate());
            for (index, step) in steps {
                match (link.is_machine, index) {
                    (false, _) => price(step, overheads.link_call, 0.0),
                    (true, 0) => price(
                        step,
                        overheads.first_call,
                        overheads.state + overheads.state_step,
                    ),
                    (true, _) => price(step, overheads.step_call, overheads.state_step),
                }
            }
        }
        let mut outline = Outline {
            unit: self.unit(),
            per_second: self.per_second,
            overheads,
            buffer: self.buffers(latency).0,
            links,
        };
        if latency == Latency::Low {
            outline.for_each_buffer(|step, firings| {
                // The end of a buffer ends a call.
                step.call = step.call.min(firings.max(1.0));
                if let Some(entry) = table.and_then(|table| table.entry(&step.atom))
                    && let Some(trickled) = entry.trickled.filter(|_| firings > 0.0)
                {
                    step.early = trickled.early + trickled.per_pause / firings;
                    let per_firing = step.early + (trickled.late - entry.cost.per_call).max(0.0);
                    step.cost.worst += per_firing - step.cost.per_firing;
                    step.cost.per_firing = per_firing;
                }
            });
        }
        outline
    }
}

/// A sample rate in words, to three digits: `2.40 MS/s`.
pub fn per_second(samples: f64) -> String {
    let units = [(1e9, "GS/s"), (1e6, "MS/s"), (1e3, "kS/s")];
    let (size, unit) =
        (units.into_iter().find(|(size, _)| samples >= *size)).unwrap_or((1.0, "S/s"));
    let count = samples / size;
    let decimals = usize::from(count < 100.0) + usize::from(count < 10.0);
    format!("{count:.decimals$} {unit}")
}

fn path_of(name: &str) -> Option<PathBuf> {
    Some(table::folder()?.join(format!("{name}.json")))
}

fn atoms_of(links: &[Link]) -> impl Iterator<Item = &Atom> {
    links.iter().flat_map(Link::steps).map(|step| &step.atom)
}
