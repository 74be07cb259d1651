//! A loaded program, and the dispatcher that fires it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem::take;

use sidecore_ipc::program::{Format, MAX_PORTS};

use crate::atom::{Atom, Ports, Stats};
use crate::circuit::Circuit;
use crate::fifo::Fifo;
use crate::machine::{Machine, Turn};

/// The cost of one call of [`Program::run`]: a few milliseconds on a slow core. Between calls the
/// firmware shows that it is alive, and serves its other channels.
pub(crate) const TURN: usize = if cfg!(target_os = "none") {
    sidecore_ipc::meter::SHORT_TURN as usize
} else {
    1 << 23
};

/// A turn that has room for more firings than this runs a multiple of it, which suits the kernels.
const BATCH: usize = 32;

/// A port's wire, and the bytes that one firing moves on it.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) wire: usize,
    pub(crate) bytes: usize,
}

pub(crate) enum Worker {
    Atom(Box<dyn Atom>),
    /// Its links are of one item each, and say nothing of its rates.
    Machine(Box<Machine>),
}

pub(crate) struct Node {
    pub(crate) worker: Worker,
    /// The atom's place in the catalogue.
    pub(crate) kind: u32,
    /// Of one firing; at least 1.
    pub(crate) cost: usize,
    pub(crate) inputs: [Option<Link>; MAX_PORTS],
    pub(crate) outputs: [Option<Link>; MAX_PORTS],
    /// For an atom with a latency: the bytes of its first output that are still to be dropped.
    pub(crate) latency: Option<u32>,
}

/// Atoms and machines, joined by FIFOs, between one input and one output.
pub struct Program {
    /// In firing order.
    pub(crate) nodes: Vec<Node>,
    pub(crate) wires: Vec<Fifo>,
    pub(crate) input: (usize, Format),
    pub(crate) output: (usize, Format),
    /// [`TURN`], unless a dry run stands in for a slower core.
    pub(crate) turn: usize,
    /// If its first node is a hub.
    pub(crate) circuit: Option<Circuit>,
    /// If its nodes are on several cores.
    #[cfg(not(target_os = "none"))]
    pub(crate) pipeline: Option<Box<crate::cores::pipeline::Pipeline>>,
}

/// The caller's buffers, as the far ends of the first and the last wire.
///
/// Atoms work in them directly. Those wires' FIFOs hold only a firing that straddles two buffers.
struct Edges<'a> {
    input_wire: usize,
    input: &'a [u8],
    output_wire: usize,
    output: &'a mut [u8],
    /// Whether no more input is coming for now.
    pauses: bool,
}

impl Edges<'_> {
    fn advance_output(&mut self, bytes: usize) {
        self.output = &mut take(&mut self.output)[bytes..];
    }

    /// Lets `machine` work between two wires until `stats` cost `end`. False if it did nothing.
    fn run(
        &mut self,
        machine: &mut Machine,
        (from, to): (Link, Link),
        wires: &mut [Fifo],
        stats: &mut Stats,
        end: usize,
    ) -> bool {
        let mut written = take(&mut wires[to.wire]);
        let direct_in = from.wire == self.input_wire && wires[from.wire].is_empty();
        let direct_out = to.wire == self.output_wire && written.is_empty();
        let input = match direct_in {
            true => self.input,
            false => wires[from.wire].contents(),
        };
        let room = match direct_out {
            true => &mut *self.output,
            false => written.room(),
        };
        let whole = room.len() - room.len() % to.bytes;
        let (before, pauses) = (
            stats.cost,
            self.pauses && (direct_in || self.input.is_empty()),
        );
        let mut turn = Turn {
            output: &mut room[..whole],
            stats,
            end,
        };
        let consumed = machine.run(input, pauses, &mut turn);
        let produced = whole - turn.output.len();
        match direct_in {
            true => self.input = &self.input[consumed..],
            false => wires[from.wire].consume(consumed),
        }
        match direct_out {
            true => self.advance_output(produced),
            false => written.produce(produced),
        }
        wires[to.wire] = written;
        consumed + produced > 0 || stats.cost > before
    }
}

impl Program {
    /// The formats of the input and of the output.
    pub fn formats(&self) -> (Format, Format) {
        (self.input.1, self.output.1)
    }

    /// Fires until nothing more can fire or a turn is used up, and returns the bytes consumed and produced.
    ///
    /// Both buffers hold whole items and are aligned for them.
    pub fn run(&mut self, input: &[u8], output: &mut [u8], stats: &mut Stats) -> (usize, usize) {
        #[cfg(not(target_os = "none"))]
        if let Some(mut pipeline) = self.pipeline.take() {
            let moved = self.run_spread(&mut pipeline, input, output, stats);
            self.pipeline = Some(pipeline);
            return moved;
        }
        if crate::LIVE
            && let Some(mut circuit) = self.circuit.take()
        {
            let moved = circuit.run(self, input, output, stats);
            self.circuit = Some(circuit);
            return moved;
        }
        self.run_here(input, output, stats, true)
    }

    /// As [`Program::run`], on this core. Unless the input then `pauses`, batches may wait for more.
    pub(crate) fn run_here(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        stats: &mut Stats,
        pauses: bool,
    ) -> (usize, usize) {
        let (offered, room) = (input.len(), output.len());
        let (turn, end) = (self.turn, stats.cost + self.turn);
        let mut edges = Edges {
            input_wire: self.input.0,
            input,
            output_wire: self.output.0,
            output,
            pauses,
        };
        loop {
            let drained = self.wires[edges.output_wire].pop(edges.output);
            edges.advance_output(drained);
            let mut fired = false;
            for node in &mut self.nodes {
                if let (Worker::Machine(machine), [Some(from), ..], [Some(to), ..]) =
                    (&mut node.worker, node.inputs, node.outputs)
                {
                    fired |= edges.run(machine, (from, to), &mut self.wires, stats, end);
                    continue;
                }
                let left = end.saturating_sub(stats.cost);
                let most = match left / node.cost {
                    0 if left == turn => 1,
                    few @ 0..BATCH if left == turn => few,
                    many => many - many % BATCH,
                };
                fired |= node.fire(most, &mut self.wires, &mut edges, stats);
            }
            if !fired {
                return (offered - edges.input.len(), room - edges.output.len());
            }
        }
    }

    /// Whether no more output can come without more input.
    pub fn is_drained(&self) -> bool {
        #[cfg(not(target_os = "none"))]
        if self.pipeline.as_ref().is_some_and(|row| !row.is_home()) {
            return false;
        }
        if let Some(circuit) = self.circuit.as_ref().filter(|_| crate::LIVE) {
            return circuit.is_waiting();
        }
        let starved = |link: &Link| self.wires[link.wire].contents().len() < link.bytes;
        self.wires[self.output.0].is_empty()
            && (self.nodes.iter()).all(|node| node.inputs.iter().flatten().any(starved))
            && self.machines().all(Machine::is_drained)
    }

    /// Whether a machine has been stopped for going round states that take no input.
    pub fn is_endless(&self) -> bool {
        self.machines().any(Machine::is_endless)
    }

    pub(crate) fn machines(&self) -> impl Iterator<Item = &Machine> {
        self.nodes.iter().filter_map(|node| match &node.worker {
            Worker::Machine(machine) => Some(&**machine),
            Worker::Atom(_) => None,
        })
    }
}

impl Node {
    /// Works between two of `wires`, as if its input paused there. False if it did nothing.
    pub(crate) fn work(
        &mut self,
        wires: &mut [Fifo],
        stats: &mut Stats,
        (turn, end): (usize, usize),
    ) -> bool {
        let mut edges = Edges {
            input_wire: usize::MAX,
            input: &[],
            output_wire: usize::MAX,
            output: &mut [],
            pauses: true,
        };
        match (&mut self.worker, self.inputs[0].zip(self.outputs[0])) {
            (Worker::Machine(machine), Some(links)) => edges.run(machine, links, wires, stats, end),
            _ => self.fire((turn / self.cost).max(1), wires, &mut edges, stats),
        }
    }

    /// Runs as many firings as every port allows, up to `most`. False if that is none.
    fn fire(
        &mut self,
        most: usize,
        wires: &mut [Fifo],
        edges: &mut Edges<'_>,
        stats: &mut Stats,
    ) -> bool {
        let Worker::Atom(atom) = &mut self.worker else {
            return false;
        };
        let mut firings = most;
        // The ports, if any, that work in the caller's buffers this time.
        let (mut direct_in, mut direct_out) = (None, None);
        for link in self.inputs.iter().flatten() {
            let fifo = &mut wires[link.wire];
            let mut ready = fifo.contents().len();
            if link.wire == edges.input_wire {
                if ready == 0 && edges.input.len() >= link.bytes {
                    (direct_in, ready) = (Some(link.wire), edges.input.len());
                } else {
                    let missing = link.bytes.saturating_sub(ready).min(edges.input.len());
                    let moved = fifo.push(&edges.input[..missing]);
                    (edges.input, ready) = (&edges.input[moved..], ready + moved);
                }
            }
            firings = firings.min(ready / link.bytes);
        }
        for link in self.outputs.iter().flatten() {
            let fifo = &mut wires[link.wire];
            let room = if link.wire != edges.output_wire {
                stats.moved = stats.moved.wrapping_add(fifo.displaced());
                fifo.room().len()
            } else if !fifo.is_empty() || edges.output.is_empty() {
                0
            } else if edges.output.len() >= link.bytes && self.latency.unwrap_or(0) == 0 {
                direct_out = Some(link.wire);
                edges.output.len()
            } else {
                link.bytes
            };
            firings = firings.min(room / link.bytes);
        }
        if firings == 0 {
            return false;
        }

        // Lifted out of `wires`, so that they can be written while the others are read.
        let mut written = self
            .outputs
            .map(|link| link.map(|link| (link, take(&mut wires[link.wire]))));
        let mut ports = Ports::default();
        for (port, link) in ports.inputs.iter_mut().zip(self.inputs.iter().flatten()) {
            let direct = direct_in == Some(link.wire);
            let items = if direct {
                edges.input
            } else {
                wires[link.wire].contents()
            };
            *port = &items[..firings * link.bytes];
        }
        let mut outside = direct_out.map(|wire| (wire, &mut *edges.output));
        for (port, (link, fifo)) in ports.outputs.iter_mut().zip(written.iter_mut().flatten()) {
            let direct = outside.take_if(|(wire, _)| *wire == link.wire);
            let room = direct.map_or_else(|| fifo.room(), |(_, room)| room);
            *port = &mut room[..firings * link.bytes];
        }
        atom.fire(ports, stats);
        stats.cost += firings * self.cost;

        for link in self.inputs.iter().flatten() {
            if direct_in == Some(link.wire) {
                edges.input = &edges.input[firings * link.bytes..];
            } else {
                wires[link.wire].consume(firings * link.bytes);
            }
        }
        for (link, mut fifo) in written.into_iter().flatten() {
            if direct_out == Some(link.wire) {
                edges.advance_output(firings * link.bytes);
            } else {
                fifo.produce(firings * link.bytes);
            }
            wires[link.wire] = fifo;
        }
        if let (Some(left), Some(link)) = (&mut self.latency, self.outputs[0]) {
            let dropped = wires[link.wire].contents().len().min(*left as usize);
            wires[link.wire].consume(dropped);
            *left -= dropped as u32;
        }
        true
    }
}
