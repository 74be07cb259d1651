//! Moving a program's state: to its successor, or through a checkpoint to another core.
//!
//! A checkpoint is each node's state, then each wire's contents, then what is left of each
//! latency. Each is a `u32` length and that many bytes, padded to a multiple of four.

use sidecore_ipc::program::{Format, Refusal};
use zerocopy::{FromBytes, IntoBytes};

use crate::Program;
use crate::fifo::Fifo;
use crate::program::Link;

fn stored_size(bytes: usize) -> usize {
    size_of::<u32>() + bytes.next_multiple_of(4)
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
            node.atom.restore(old.atom.state())?;
            node.atom.rescale(on(node.inputs[0]), on(node.outputs[0]));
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
        let states = self.nodes.iter().map(|node| node.atom.state().len());
        states
            .chain(self.wires.iter().map(|wire| wire.capacity()))
            .chain(self.latencies().map(<[u8]>::len))
            .map(stored_size)
            .sum()
    }

    /// Writes a checkpoint to the start of `room`, and returns its length.
    pub fn save(&self, room: &mut [u8]) -> Result<usize, Refusal> {
        let states = self.nodes.iter().map(|node| node.atom.state());
        let mut used = 0;
        let contents = self.wires.iter().map(Fifo::contents);
        for part in states.chain(contents).chain(self.latencies()) {
            let stored = room
                .get_mut(used..used + stored_size(part.len()))
                .ok_or(Refusal::Memory)?;
            used += stored.len();
            let (length, rest) = stored.split_at_mut(size_of::<u32>());
            let (bytes, padding) = rest.split_at_mut(part.len());
            length.copy_from_slice(&(part.len() as u32).to_le_bytes());
            bytes.copy_from_slice(part);
            padding.fill(0);
        }
        Ok(used)
    }

    /// Continues from a checkpoint, aligned to four bytes, that this program wrote on any core.
    /// One of the wrong shape changes nothing.
    pub fn restore(&mut self, checkpoint: &[u8]) -> Result<(), Refusal> {
        let mut parts = Parts(checkpoint);
        let fits = |wire: &Fifo, contents: &[u8]| {
            let whole = |format: Format| contents.len().is_multiple_of(format.size());
            contents.len() <= wire.capacity() && wire.format.is_some_and(whole)
        };
        let suits = self.nodes.iter().all(|_| parts.next().is_some())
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

        let mut parts = Parts(checkpoint);
        for (node, state) in self.nodes.iter_mut().zip(&mut parts) {
            node.atom.restore(state)?;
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

/// The parts of a checkpoint, up to the first that is cut short.
struct Parts<'a>(&'a [u8]);

impl<'a> Iterator for Parts<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let (length, rest) = u32::read_from_prefix(self.0).ok()?;
        let part = rest.get(..length as usize)?;
        self.0 = rest.get(part.len().next_multiple_of(4)..)?;
        Some(part)
    }
}
