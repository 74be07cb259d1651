//! Turns a program table, which is not trusted, into a [`Program`].

use sidecore_ipc::program::{self as table, Format, MAX_PORTS, NO_WIRE, Refusal};
use sidecore_kernels::{Isa, OutOfMemory, filled, with_capacity};
use zerocopy::FromBytes;

use crate::atom::{Catalogue, Rate};
use crate::fifo::Fifo;
use crate::program::{Link, Node, Program};

/// The most bytes that a wire holds.
const MAX_WIRE: usize = 1 << 24;

/// The bytes per firing at each end of a wire, once that end is known.
#[derive(Clone, Copy, Default)]
struct Ends {
    writer: Option<usize>,
    reader: Option<usize>,
}

impl Program {
    /// Checks `table`, which is aligned to four bytes, and builds its atoms from `catalogue`.
    pub fn load(table: &[u8], catalogue: Catalogue, isa: Isa) -> Result<Self, Refusal> {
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
        for _ in 0..header.nodes {
            let (node, parameters) = split_node(&mut rest)?;
            let kind = catalogue
                .get(node.atom as usize)
                .ok_or(Refusal::UnknownAtom)?;
            let atom = (kind.build)(parameters, isa)?;
            let rates = atom.rates();
            let inputs = links(node.inputs, rates.inputs, format)?;
            let outputs = links(node.outputs, rates.outputs, format)?;
            if node.state != 0 || inputs[0].is_none() {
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
                atom,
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
        Ok(Self {
            nodes,
            wires: fifos,
            input,
            output,
        })
    }
}

pub(crate) fn memory(_: OutOfMemory) -> Refusal {
    Refusal::Memory
}

/// Takes one node and its parameters off the front of `rest`.
fn split_node<'a>(rest: &mut &'a [u8]) -> Result<(table::Node, &'a [u8]), Refusal> {
    let (node, after) = table::Node::read_from_prefix(rest).or(Err(Refusal::Malformed))?;
    let parameters = after
        .get(..node.parameters as usize)
        .ok_or(Refusal::Malformed)?;
    *rest = (after.get(parameters.len().next_multiple_of(4)..)).ok_or(Refusal::Malformed)?;
    Ok((node, parameters))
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
