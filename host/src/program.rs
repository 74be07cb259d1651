//! Building a program, and compiling it to the table that the firmware runs.

mod edit;
mod file;
mod knob;
mod lineage;
mod outline;
mod placement;

use std::ops::Shr;
use std::sync::Arc;

use sidecore_ipc::atoms;
use sidecore_ipc::machine::MACHINE;
use sidecore_ipc::program::{Format, Header, MAX_PORTS, NO_WIRE, Node, Wire};
use sidecore_kernels::fir::MAX_INTERPOLATION;
use zerocopy::IntoBytes;

use crate::ledger::{Flow, Pace};
use crate::part::{Atom, Part};
use crate::{Error, Optimisations, Processor, Taps, compiler, wifi};
pub(crate) use edit::{Entry, Op, Site, TapScale};
pub use file::format_named;
pub(crate) use file::replace;
use placement::Placement;

/// Items on a wire between two atoms: a batch that stays in the first-level cache.
const BATCH: u64 = 1_536;

/// And before an atom that needs many for each output: 128 KiB at most.
const LARGEST_BATCH: u64 = 16_384;

/// A chain of atoms and machines. `a >> b` feeds `a`'s output to `b`, inside the firmware.
#[derive(Clone, Debug)]
pub struct Program {
    /// Never empty.
    stages: Vec<Stage>,
    placement: Placement,
}

#[derive(Clone, Debug)]
enum Work {
    Atom(Atom),
    Machine(Arc<Part>, Optimisations),
}

#[derive(Clone, Debug)]
struct Stage {
    work: Work,
    input: Format,
    output: Format,
    /// `None` if the host does not know it.
    pace: Option<Pace>,
    /// Of its input wire, and of its output wire.
    exponents: (i16, i16),
    /// A machine's named parameters.
    knobs: Vec<knob::Knob>,
    notes: edit::Notes,
}

impl Program {
    /// Any atom of the firmware's catalogue that has one input and one output.
    pub fn atom(name: &str, parameters: &[u8], input: Format, output: Format) -> Self {
        Self::of(Work::Atom(Atom::new(name, parameters)), input, output)
    }

    /// A machine with the states of `part`, which reads one stream and writes another.
    pub fn machine(part: Part, input: Format, output: Format) -> Self {
        let work = Work::Machine(Arc::new(part), Optimisations::ALL);
        Self::of(work, input, output)
    }

    /// One of Sidecore's own programs: `wifi-rx` or `wifi-tx`.
    pub fn stock(name: &str) -> Result<Self, Error> {
        match name {
            "wifi-rx" => Ok(wifi::rx::program()),
            "wifi-tx" => Ok(wifi::tx::program()),
            _ => Err(Error::Invalid(format!(
                "there is no stock program {name:?}. Use wifi-rx or wifi-tx."
            ))),
        }
    }

    /// The program in the file at this path, or else the [stock](Program::stock) one of this name.
    pub fn named(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        match Self::stock(&name) {
            Ok(program) if !path.is_file() => Ok(program),
            Err(error) if !path.exists() && !name.contains(['.', '/']) => Err(Error::Invalid(
                format!("{error} A program file's path will do too."),
            )),
            _ => Self::load(path),
        }
    }

    /// The same program, with its machines compiled with these `optimisations` only.
    #[must_use]
    pub fn optimised(self, optimisations: Optimisations) -> Self {
        self.optimised_with(|_| optimisations)
    }

    /// The same program, with each machine's optimisations as `change` makes them.
    #[must_use]
    pub fn optimised_with(mut self, change: impl Fn(Optimisations) -> Optimisations) -> Self {
        for stage in &mut self.stages {
            if let Work::Machine(_, switches) = &mut stage.work {
                *switches = change(*switches);
            }
        }
        self
    }

    /// How many atoms and machines it is a chain of.
    pub fn link_count(&self) -> usize {
        self.stages.len()
    }

    fn of(work: Work, input: Format, output: Format) -> Self {
        Self {
            stages: vec![Stage {
                work,
                input,
                output,
                pace: None,
                exponents: (0, 0),
                knobs: Vec::new(),
                notes: edit::Notes::default(),
            }],
            placement: Placement::Automatic,
        }
    }

    /// Returns its input unchanged.
    pub fn loopback(format: Format) -> Self {
        Self::atom(atoms::LOOPBACK, (format as u32).as_bytes(), format, format).at_rate(1)
    }

    /// Puts `interpolation` − 1 zeros after each sample, and convolves with `taps`.
    pub fn fir(format: Format, taps: &Taps, interpolation: usize) -> Result<Self, Error> {
        let parameters = fir_parameters(format, taps, interpolation)?;
        Ok(Self::atom(atoms::FIR, &parameters, format, format).at_rate(interpolation as u64))
    }

    fn at_rate(self, emits: u64) -> Self {
        self.paced(Pace {
            takes: 1,
            emits,
            latency: 0,
        })
    }

    /// For a program of one atom.
    pub(crate) fn paced(mut self, pace: Pace) -> Self {
        self.stages[0].pace = Some(pace);
        self
    }

    /// For a program of one atom.
    pub(crate) fn with_exponents(mut self, input: i16, output: i16) -> Self {
        self.stages[0].exponents = (input, output);
        self
    }

    /// How items will flow, if the host knows that of every atom.
    pub(crate) fn flow(&self) -> Option<Flow> {
        let paces: Option<Vec<_>> = self.stages.iter().map(|stage| stage.pace).collect();
        paces.filter(|_| !self.is_edited()).map(Flow::new)
    }

    fn exponents(&self) -> impl Iterator<Item = i16> {
        let outputs = self.stages.iter().map(|stage| stage.exponents.1);
        std::iter::once(self.stages[0].exponents.0).chain(outputs)
    }

    pub(crate) fn output_exponent(&self) -> i16 {
        self.exponents().last().unwrap_or(0)
    }

    /// The names of its atoms, in order.
    pub fn atoms(&self) -> impl Iterator<Item = &str> {
        let atoms = self.stages.iter().flat_map(|stage| match &stage.work {
            Work::Atom(atom) => vec![atom],
            Work::Machine(part, _) => part.atoms(),
        });
        atoms.map(|atom| atom.name.as_str())
    }

    /// Whether its first atom stands at further stops, and so has no fixed rates.
    pub(crate) fn has_hub(&self) -> bool {
        self.atoms().any(|name| name == atoms::STOP)
    }

    /// The formats of the input and of the output.
    pub fn formats(&self) -> (Format, Format) {
        (
            self.stages[0].input,
            self.stages[self.stages.len() - 1].output,
        )
    }

    /// The table for a firmware whose atoms are `catalogue`. A program with a machine needs
    /// [`Program::compile_for`].
    pub fn compile(&self, catalogue: &[String]) -> Result<Vec<u8>, Error> {
        self.table(catalogue, None, self)
    }

    /// The table for `processor`, whose firmware is asked for the rates of the machines' atoms.
    pub fn compile_for(&self, processor: &Processor) -> Result<Vec<u8>, Error> {
        self.table_for(processor, self)
    }

    /// What the compiler makes of it for `processor`: a line for each state, and for each atom.
    pub fn explain(&self, processor: &Processor) -> Result<String, Error> {
        let lines = self.stages.iter().map(|stage| {
            let (input, output) = (stage.input, stage.output);
            let states = match &stage.work {
                Work::Atom(_) => String::new(),
                Work::Machine(part, switches) => {
                    compiler::compile(part, (input, output), *switches, processor)?.to_string()
                }
            };
            Ok(format!(
                "{}: {input:?} to {output:?}\n{states}",
                stage.name()
            ))
        });
        lines.collect()
    }

    /// The first atom outside its machines that `processor` refuses by itself, if there is one.
    pub fn refused_atom(&self, processor: &Processor) -> Option<&str> {
        self.stages.iter().find_map(|stage| {
            let Work::Atom(atom) = &stage.work else {
                return None;
            };
            let alone = Self::of(stage.work.clone(), stage.input, stage.output);
            matches!(processor.load(&alone), Err(Error::Refused(_))).then_some(atom.name.as_str())
        })
    }

    pub(crate) fn table_for(&self, processor: &Processor, origin: &Self) -> Result<Vec<u8>, Error> {
        self.table(processor.catalogue(), Some(processor), origin)
    }

    /// The table, with exponents that count from those of `origin`.
    fn table(
        &self,
        catalogue: &[String],
        processor: Option<&Processor>,
        origin: &Self,
    ) -> Result<Vec<u8>, Error> {
        let count = u16::try_from(self.stages.len())
            .ok()
            .filter(|count| *count < NO_WIRE - 1);
        let count =
            count.ok_or_else(|| Error::Invalid("a program holds at most 65,533 atoms".into()))?;
        let header = Header {
            wires: count + 1,
            nodes: count,
            input: 0,
            output: count,
        };
        let mut table = header.as_bytes().to_vec();

        // The first and last wires are the channel's buffers, and need no room of their own.
        let mut exponents =
            (self.exponents().zip(self.exponents_in(origin))).map(|(now, then)| now - then);
        let mut add_wire = |format: Format, capacity| {
            table.extend(
                Wire {
                    format: format as u16,
                    exponent: exponents.next().unwrap_or(0),
                    capacity,
                }
                .as_bytes(),
            );
        };
        // After an edit they may inherit what waited on another.
        let edge = u32::from(self.is_edited()) * BATCH as u32;
        add_wire(self.formats().0, edge);
        for (link, [from, to]) in (1..).zip(self.stages.array_windows()) {
            if from.output != to.input {
                return Err(Error::Invalid(format!(
                    "{} emits {:?}, but {} takes {:?}",
                    from.name_at(link),
                    from.output,
                    to.name_at(link + 1),
                    to.input
                )));
            }
            // A steep decimator works on several outputs at once. A vector is a batch by itself.
            let takes =
                (to.pace.filter(|pace| pace.emits * 64 < pace.takes)).map_or(0, |pace| pace.takes);
            add_wire(from.output, (16 * takes).clamp(BATCH, LARGEST_BATCH) as u32);
        }
        add_wire(self.formats().1, edge);

        let placed = processor.map_or(Ok(None), |processor| self.placed(processor))?;
        for (wire, stage) in (0..).zip(&self.stages) {
            let (atom, mut parameters) = match (&stage.work, processor) {
                (Work::Atom(atom), _) => (atom.place_in(catalogue)?, atom.parameters.clone()),
                (Work::Machine(part, switches), Some(processor)) => {
                    let formats = (stage.input, stage.output);
                    let table = compiler::cache::table(part, formats, *switches, processor)?;
                    (MACHINE, table)
                }
                (Work::Machine(..), None) => {
                    return Err(Error::Invalid(
                        "a machine is compiled for a running firmware. Use compile_for.".into(),
                    ));
                }
            };
            let only = |wire| {
                std::array::from_fn::<_, MAX_PORTS, _>(
                    |port| if port == 0 { wire } else { NO_WIRE },
                )
            };
            let (machine, state) = match &placed {
                Some((layout, order)) => layout.place(wire.into(), order, &mut parameters)?,
                None => (0, 0),
            };
            let node = Node {
                atom,
                machine,
                state,
                inputs: only(wire),
                outputs: only(wire + 1),
                parameters: parameters.len() as u32,
            };
            table.extend(node.as_bytes());
            table.extend(&parameters);
            table.resize(table.len().next_multiple_of(4), 0);
        }
        Ok(table)
    }
}

impl Stage {
    /// Machines have no names, so their place in the chain tells them apart.
    fn name_at(&self, link: usize) -> String {
        match &self.work {
            Work::Atom(atom) => atom.name.clone(),
            Work::Machine(..) => format!("the machine at link {link}"),
        }
    }

    fn name(&self) -> &str {
        match &self.work {
            Work::Atom(atom) => &atom.name,
            Work::Machine(..) => "the machine",
        }
    }
}

pub(crate) fn fir_parameters(
    format: Format,
    taps: &Taps,
    interpolation: usize,
) -> Result<Vec<u8>, Error> {
    if !(1..=MAX_INTERPOLATION).contains(&interpolation) {
        return Err(Error::Invalid(format!(
            "interp is {interpolation}, and must be from 1 (no interpolation) to {MAX_INTERPOLATION}"
        )));
    }
    let fixed = atoms::Fir {
        format: format as u32,
        interpolation: interpolation as u32,
        shift: taps.shift(),
    };
    Ok([fixed.as_bytes(), taps.integers().as_bytes()].concat())
}

impl Shr for Program {
    type Output = Self;

    fn shr(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        self.placement = Placement::Automatic;
        self
    }
}
