//! Moving a program's state: to its successor, or through a checkpoint to another core.
//!
//! A checkpoint is each node's state, then each wire's contents, then what is left of each
//! latency. Each is one of [`Parts`].

use sidecore_ipc::program::{Format, Refusal};
use zerocopy::{FromBytes, IntoBytes};

use crate::Program;
use crate::fifo::Fifo;
use crate::parts::{Parts, Writer, stored_size};
use crate::program::{Link, Worker};

impl Worker {
    /// Continues from `old`, with numbers that are 2 to the powers `input` and `output` as large.
    pub(crate) fn inherit(&mut self, old: &Self, input: i32, output: i32) -> Result<(), Refusal> {
        match (self, old) {
            (Self::Atom(atom), Self::Atom(old)) => {
                atom.restore(old.state())?;
                atom.rescale(input, output);
            }
            (Self::Machine(machine), Self::Machine(old)) => {
                machine.inherit(old)?;
                machine.rescale(input, output);
            }
            _ => return Err(Refusal::State),
        }
        Ok(())
    }
}

impl Program {
    /// Continues where `old` stopped: the same atoms and wires, perhaps with other parameters.
    pub fn inherit(&mut self, old: &Self) -> Result<(), Refusal> {
        let same_atoms =
            (self.nodes.iter().map(|node| node.kind)).eq(old.nodes.iter().map(|node| node.kind));
        let same_wires = (self.wires.iter().map(|wire| wire.format))
            .eq(old.wires.iter().map(|wire| wire.format));
        if !same_atoms || !same_wires {
            return Err(Refusal::State);
        }
        let change = |new: &Fifo, old: &Fifo| i32::from(new.exponent) - i32::from(old.exponent);
        let on = |link: Option<Link>| {
            link.map_or(0, |Link { wire, .. }| {
                change(&self.wires[wire], &old.wires[wire])
            })
        };
        for (node, old) in self.nodes.iter_mut().zip(&old.nodes) {
            let (input, output) = (on(node.inputs[0]), on(node.outputs[0]));
            node.worker.inherit(&old.worker, input, output)?;
            node.latency = node.latency.map(|_| old.latency.unwrap_or(0));
        }
        for (wire, old) in self.wires.iter_mut().zip(&old.wires) {
            if wire.push(old.contents()) < old.contents().len() {
                return Err(Refusal::State);
            }
            wire.rescale(change(wire, old));
        }
        Ok(())
    }

    fn latencies(&self) -> impl Iterator<Item = &[u8]> {
        (self.nodes.iter()).filter_map(|node| node.latency.as_ref().map(u32::as_bytes))
    }

    /// The most bytes that a checkpoint takes.
    pub fn checkpoint_size(&self) -> usize {
        let states = self.nodes.iter().map(|node| match &node.worker {
            Worker::Atom(atom) => atom.state().len(),
            Worker::Machine(machine) => machine.checkpoint_size(),
        });
        states
            .chain(self.wires.iter().map(|wire| wire.capacity()))
            .chain(self.latencies().map(<[u8]>::len))
            .map(stored_size)
            .sum()
    }

    /// Writes a checkpoint to the start of `room`, and returns its length.
    pub fn save(&self, room: &mut [u8]) -> Result<usize, Refusal> {
        // No table describes a machine that is between two sets of atoms.
        if self.is_changing() {
            return Err(Refusal::State);
        }
        let mut writer = Writer::new(room);
        for node in &self.nodes {
            match &node.worker {
                Worker::Atom(atom) => writer.put(atom.state())?,
                Worker::Machine(machine) => writer.fill(|room| machine.save(room))?,
            }
        }
        let contents = self.wires.iter().map(Fifo::contents);
        (contents.chain(self.latencies())).try_for_each(|part| writer.put(part))?;
        Ok(writer.length())
    }

    /// Continues from a checkpoint, aligned to four bytes, that this program wrote on any core.
    /// One of the wrong shape changes nothing.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<(), Refusal> {
        let mut parts = Parts(checkpoint);
        let fits = |wire: &Fifo, contents: &[u8]| {
            let whole = |format: Format| contents.len().is_multiple_of(format.size());
            contents.len() <= wire.capacity() && wire.format.is_some_and(whole)
        };
        let accepts = |worker: &Worker, part: &[u8]| match worker {
            Worker::Atom(_) => true,
            Worker::Machine(machine) => machine.accepts(part),
        };
        let suits = (self.nodes.iter())
            .all(|node| parts.next().is_some_and(|part| accepts(&node.worker, part)))
            && (self.wires.iter()).all(|wire| parts.next().is_some_and(|part| fits(wire, part)))
            && (self.nodes.iter().filter(|node| node.latency.is_some())).all(|node| {
                let left = parts
                    .next()
                    .and_then(|part| u32::read_from_bytes(part).ok());
                let format = node.outputs[0].and_then(|link| self.wires[link.wire].format);
                (left.zip(format))
                    .is_some_and(|(left, format)| (left as usize).is_multiple_of(format.size()))
            });
        if !suits || !parts.0.is_empty() {
            return Err(Refusal::State);
        }

        if let Some(circuit) = self.circuit.as_mut().filter(|_| crate::LIVE) {
            circuit.stir();
        }
        let mut parts = Parts(checkpoint);
        for (node, state) in self.nodes.iter_mut().zip(&mut parts) {
            match &mut node.worker {
                Worker::Atom(atom) => atom.restore(state)?,
                Worker::Machine(machine) => machine.restore(state)?,
            }
        }
        for (wire, contents) in self.wires.iter_mut().zip(&mut parts) {
            wire.consume(wire.contents().len());
            wire.push(contents);
        }
        let latencies = self
            .nodes
            .iter_mut()
            .filter_map(|node| node.latency.as_mut());
        for (left, saved) in latencies.zip(parts) {
            left.as_mut_bytes().copy_from_slice(saved);
        }
        Ok(())
    }
}
