//! Turns a program table, which is not trusted, into a [`Program`].

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_ipc::live::TAP_ATOM;
use sidecore_ipc::machine::MACHINE;
use sidecore_ipc::program::{self as table, Format, MAX_PORTS, NO_WIRE, Refusal};
use sidecore_kernels::{Isa, OutOfMemory, filled, with_capacity};
use zerocopy::{FromBytes, IntoBytes};

use crate::atom::{Atom, Catalogue, Rate, Rates};
use crate::circuit::Circuit;
use crate::fifo::Fifo;
use crate::machine::Machine;
use crate::program::{Link, Node, Program, Worker};

/// The most bytes that a wire holds.
pub(crate) const MAX_WIRE: usize = 1 << 24;

/// What programs are built from.
#[derive(Clone, Copy)]
pub(crate) struct Kit {
    pub(crate) catalogue: Catalogue,
    pub(crate) isa: Isa,
    /// The cores, if there are several.
    #[cfg(not(target_os = "none"))]
    pub(crate) crew: Option<&'static crate::Crew>,
}

impl Kit {
    pub(crate) fn new(catalogue: Catalogue, isa: Isa) -> Self {
        Self {
            catalogue,
            isa,
            #[cfg(not(target_os = "none"))]
            crew: None,
        }
    }

    pub(crate) fn has_crew(self) -> bool {
        #[cfg(not(target_os = "none"))]
        return self.crew.is_some();
        #[cfg(target_os = "none")]
        false
    }

    /// Makes the atom at this place in the catalogue.
    pub(crate) fn build(self, atom: u32, parameters: &[u8]) -> Result<Box<dyn Atom>, Refusal> {
        if crate::LIVE && atom == TAP_ATOM {
            return crate::tap::build(parameters, self);
        }
        let kind = (self.catalogue.get(atom as usize)).ok_or(Refusal::UnknownAtom)?;
        let atom = (kind.build)(parameters, self.isa)?;
        match atom.rates().is_overfull {
            true => Err(Refusal::Unsupported),
            false => Ok(atom),
        }
    }
}

/// The bytes per firing at each end of a wire, once that end is known.
#[derive(Clone, Copy, Default)]
struct Ends {
    writer: Option<usize>,
    reader: Option<usize>,
}

impl Program {
    /// Checks `table`, which is aligned to four bytes, and builds its atoms from `catalogue`.
    pub fn load(table: &[u8], catalogue: Catalogue, isa: Isa) -> Result<Self, Refusal> {
        Self::load_with(table, Kit::new(catalogue, isa))
    }

    pub(crate) fn load_with(table: &[u8], kit: Kit) -> Result<Self, Refusal> {
        let (header, rest) = table::Header::read_from_prefix(table).or(Err(Refusal::Malformed))?;
        let (wires, mut rest) =
            <[table::Wire]>::ref_from_prefix_with_elems(rest, header.wires.into())
                .or(Err(Refusal::Malformed))?;
        let format = |wire: usize| {
            let wire = wires.get(wire).ok_or(Refusal::Wiring)?;
            Format::from_code(wire.format.into()).ok_or(Refusal::Unsupported)
        };
        let (input, output) = (usize::from(header.input), usize::from(header.output));
        let (input, output) = ((input, format(input)?), (output, format(output)?));
        if input.0 == output.0 {
            return Err(Refusal::Wiring);
        }

        let mut ends = filled(Ends::default(), wires.len()).map_err(memory)?;
        ends[input.0].writer = Some(0);
        ends[output.0].reader = Some(0);
        let mut nodes = with_capacity(header.nodes.into()).map_err(memory)?;
        let mut circuit = None;
        #[cfg(not(target_os = "none"))]
        let mut places = Vec::new();
        for _ in 0..header.nodes {
            let node: table::Node = split(&mut rest)?;
            let parameters = split_parameters(&mut rest, node.parameters)?;
            #[cfg(not(target_os = "none"))]
            places.push((node, parameters));
            let (worker, rates) = if node.atom == MACHINE {
                let (from, to) = (node.inputs[0], node.outputs[0]);
                let formats = (format(from.into())?, format(to.into())?);
                if from == to {
                    return Err(Refusal::Wiring);
                }
                let machine = Machine::load(parameters, formats, kit)?;
                let rates = Rates::default().takes(1, formats.0).emits(1, formats.1);
                (Worker::Machine(Box::new(machine)), rates)
            } else {
                let mut atom = kit.build(node.atom, parameters)?;
                let rates = match atom.rates() {
                    rates if !rates.stops => rates,
                    _ if !crate::LIVE => return Err(Refusal::Unsupported),
                    _ => Circuit::add_stop(&mut circuit, &mut nodes, &mut *atom, &node)?,
                };
                (Worker::Atom(atom), rates)
            };
            let inputs = links(node.inputs, rates.inputs, format)?;
            let outputs = links(node.outputs, rates.outputs, format)?;
            if node.state != 0 && !kit.has_crew() || inputs[0].is_none() || rates.peek != (0, 0) {
                return Err(Refusal::Unsupported);
            }
            for link in inputs.iter().flatten() {
                claim(&mut ends[link.wire].reader, link.bytes)?;
            }
            for link in outputs.iter().flatten() {
                claim(&mut ends[link.wire].writer, link.bytes)?;
            }
            let latency = match rates.outputs[0].filter(|_| rates.latency > 0) {
                Some(rate) => {
                    let bytes = rates.latency.saturating_mul(rate.format.size());
                    Some(u32::try_from(bytes).or(Err(Refusal::Parameters))?)
                }
                None => None,
            };
            nodes.push(Node {
                worker,
                kind: node.atom,
                cost: rates.cost.max(1),
                inputs,
                outputs,
                latency,
            });
        }
        if !rest.is_empty() {
            return Err(Refusal::Malformed);
        }

        let mut fifos = with_capacity(wires.len()).map_err(memory)?;
        for (index, (wire, ends)) in wires.iter().zip(ends).enumerate() {
            let format = format(index)?;
            let (writer, reader) = ends.writer.zip(ends.reader).ok_or(Refusal::Wiring)?;
            // With room for one firing of each end, a full wire always lets its reader fire.
            let wanted = (wire.capacity as usize).saturating_mul(format.size());
            let bytes = wanted.max(writer.saturating_add(reader));
            if bytes > MAX_WIRE {
                return Err(Refusal::Memory);
            }
            fifos.push(Fifo::new(format, wire.exponent, bytes).map_err(memory)?);
        }
        if let Some(circuit) = circuit.as_ref().filter(|_| crate::LIVE) {
            circuit.check(&mut nodes, (input.0, output.0))?;
        }
        let program = Self {
            nodes,
            wires: fifos,
            input,
            output,
            turn: crate::program::TURN,
            circuit,
            #[cfg(not(target_os = "none"))]
            pipeline: None,
        };
        #[cfg(not(target_os = "none"))]
        let program = program.spread(&places, kit)?;
        Ok(program)
    }
}

pub(crate) fn memory(_: OutOfMemory) -> Refusal {
    Refusal::Memory
}

/// A copy of the host's `bytes`, which cannot change between being checked and being used.
pub(crate) fn private_copy(bytes: &[u8]) -> Result<Vec<u32>, Refusal> {
    let mut copy = filled(0_u32, bytes.len().div_ceil(4)).map_err(memory)?;
    copy.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
    Ok(copy)
}

/// Takes one record off the front of `rest`.
pub(crate) fn split<T: FromBytes>(rest: &mut &[u8]) -> Result<T, Refusal> {
    let (record, after) = T::read_from_prefix(rest).or(Err(Refusal::Malformed))?;
    *rest = after;
    Ok(record)
}

/// Takes `length` bytes of parameters, and their padding, off the front of `rest`.
pub(crate) fn split_parameters<'a>(rest: &mut &'a [u8], length: u32) -> Result<&'a [u8], Refusal> {
    let parameters = rest.get(..length as usize).ok_or(Refusal::Malformed)?;
    *rest = (rest.get(parameters.len().next_multiple_of(4)..)).ok_or(Refusal::Malformed)?;
    Ok(parameters)
}

/// Pairs the wires that a table names with the ports that the atom declares.
fn links(
    wires: [u16; MAX_PORTS],
    rates: [Option<Rate>; MAX_PORTS],
    format: impl Fn(usize) -> Result<Format, Refusal>,
) -> Result<[Option<Link>; MAX_PORTS], Refusal> {
    let mut links = [None; MAX_PORTS];
    for (link, (wire, rate)) in links.iter_mut().zip(wires.into_iter().zip(rates)) {
        *link = match rate {
            None if wire == NO_WIRE => None,
            Some(rate) if rate.bytes > 0 && format(wire.into())? == rate.format => Some(Link {
                wire: wire.into(),
                bytes: rate.bytes,
            }),
            _ => return Err(Refusal::Wiring),
        };
    }
    Ok(links)
}

fn claim(end: &mut Option<usize>, bytes: usize) -> Result<(), Refusal> {
    end.replace(bytes).map_or(Ok(()), |_| Err(Refusal::Wiring))
}
