//! Handing a running program's state to one with other atoms, and finding its taps.

use alloc::vec::Vec;

use sidecore_ipc::live::{Heir, NEW, TAP_ATOM};
use sidecore_ipc::program::Refusal;
use sidecore_kernels::filled;
use zerocopy::FromBytes;

use crate::fifo::Fifo;
use crate::load::{memory, split};
use crate::program::{Link, Worker};
use crate::{Program, Tapped};

/// A machine that is to take over the atoms of an old node, and its change of scales.
type Claim = Option<(usize, (i32, i32))>;

fn words<'a>(rest: &mut &'a [u8], count: usize) -> Result<&'a [u32], Refusal> {
    let (words, after) =
        <[u32]>::ref_from_prefix_with_elems(rest, count).or(Err(Refusal::Malformed))?;
    *rest = after;
    Ok(words)
}

fn change(new: &Fifo, old: &Fifo) -> i32 {
    i32::from(new.exponent) - i32::from(old.exponent)
}

impl Program {
    /// Continues where `running` stopped, as `lineage` says, and takes that away unless it refuses.
    pub(crate) fn succeed(
        &mut self,
        running: &mut Option<Self>,
        lineage: &[u8],
    ) -> Result<(), Refusal> {
        let claims = self.copy_from(running.as_ref().ok_or(Refusal::State)?, lineage)?;
        let old = running.take().into_iter().flat_map(|old| old.nodes);
        for (old, claim) in old.zip(claims) {
            if let (Worker::Machine(old), Some((node, scales))) = (old.worker, claim)
                && let Worker::Machine(machine) = &mut self.nodes[node].worker
            {
                machine.take_over(old, scales);
            }
        }
        Ok(())
    }

    fn copy_from(&mut self, old: &Self, mut lineage: &[u8]) -> Result<Vec<Claim>, Refusal> {
        let mut claims: Vec<Claim> = filled(None, old.nodes.len()).map_err(memory)?;
        if self.formats() != old.formats() {
            return Err(Refusal::State);
        }
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let heir: Heir = split(&mut lineage)?;
            let ancestors = words(&mut lineage, heir.instances as usize)?;
            let flags = words(&mut lineage, heir.states as usize)?;
            if heir.node == NEW {
                continue;
            }
            let from = heir.node as usize;
            let parent = (old.nodes.get(from))
                .filter(|parent| parent.kind == node.kind && claims[from].is_none())
                .ok_or(Refusal::State)?;
            let on = |new: Option<Link>, was: Option<Link>| {
                (new.zip(was)).map_or(0, |(new, was)| {
                    change(&self.wires[new.wire], &old.wires[was.wire])
                })
            };
            let input = on(node.inputs[0], parent.inputs[0]);
            let output = on(node.outputs[0], parent.outputs[0]);
            match (&mut node.worker, &parent.worker) {
                (Worker::Machine(new), Worker::Machine(old))
                    if old.is_changing() || !flags.is_empty() =>
                {
                    new.prepare(old, ancestors, flags)?;
                    claims[from] = Some((index, (input, output)));
                }
                (new, old) => new.inherit(old, input, output)?,
            }
            node.latency = node.latency.map(|_| parent.latency.unwrap_or(0));
        }
        // Where wires are joined, the later one's items are the older.
        for (was, to) in (old.wires.iter().zip(words(&mut lineage, old.wires.len())?)).rev() {
            let wire = self.wires.get_mut(*to as usize);
            if let Some(wire) = wire.filter(|wire| wire.format == was.format) {
                if wire.push(was.contents()) < was.contents().len() {
                    return Err(Refusal::State);
                }
                wire.rescale_last(was.contents().len(), change(wire, was));
            }
        }
        Ok(claims)
    }

    /// Whether a machine's change is waiting for its boundary.
    pub(crate) fn is_changing(&self) -> bool {
        crate::LIVE && self.machines().any(|machine| machine.is_changing())
    }

    /// Frees what changes have left behind.
    pub(crate) fn retire(&mut self) {
        for node in &mut self.nodes {
            if let Worker::Machine(machine) = &mut node.worker {
                machine.retire();
            }
        }
    }

    /// Shows `each` the records of every tap that is not at work on another core.
    pub(crate) fn taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        #[cfg(not(target_os = "none"))]
        if let Some(pipeline) = &mut self.pipeline {
            pipeline.taps(each);
        }
        for node in &mut self.nodes {
            match &mut node.worker {
                Worker::Machine(machine) => machine.taps(each),
                Worker::Atom(atom) if node.kind == TAP_ATOM => {
                    atom.tapped().into_iter().for_each(&mut *each);
                }
                Worker::Atom(_) => {}
            }
        }
    }
}
