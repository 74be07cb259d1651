//! A chain in which one atom, the hub, stands at both ends and at stops in between.
//!
//! The links between two stops are a *leg*. The hub has its turn only when every leg has done all
//! that it can. So what it finds at its stops does not depend on how the input was cut, and
//! machines with no fixed rates can work side by side on one clock.

use alloc::vec::Vec;

use sidecore_ipc::program::{self as table, Refusal};

use crate::fifo::Fifo;
use crate::program::{Node, Worker};
use crate::{Atom, Program, Rates, Stats};

/// An atom that takes and emits at several places of its program, as much as it likes.
pub trait Hub {
    /// The formats of the wires to and from a stop, and the most items that one turn needs on each.
    /// Stop 0 is the hub's own place. `None` after the last.
    fn stop(&self, stop: usize) -> Option<Rates>;

    /// Does the next piece of its work. False if it has none until more of the program's input has
    /// come to stop 0. The wire from the last stop, the program's output, is empty.
    fn turn(&mut self, stops: &mut Stops<'_>) -> bool;
}

#[derive(Clone, Copy)]
struct Stop {
    node: usize,
    /// Its wires.
    input: usize,
    output: usize,
    /// Whether the leg after it may have something to do.
    is_stirred: bool,
}

/// The wires at a hub's stops. It takes and sends whole items.
pub struct Stops<'a> {
    stops: &'a mut [Stop],
    wires: &'a mut [Fifo],
}

impl Stops<'_> {
    /// What has come to `stop`.
    pub fn arrived(&self, stop: usize) -> &[u8] {
        self.wires[self.stops[stop].input].contents()
    }

    /// Is done with the first `bytes` of that.
    pub fn take(&mut self, stop: usize, bytes: usize) {
        let wire = &mut self.wires[self.stops[stop].input];
        wire.consume(bytes.min(wire.contents().len()));
        if stop > 0 && bytes > 0 {
            self.stops[stop - 1].is_stirred = true;
        }
    }

    /// Sends all of `parts` on from `stop`, or else nothing. False if they do not fit.
    pub fn send(&mut self, stop: usize, parts: &[&[u8]]) -> bool {
        let wire = &mut self.wires[self.stops[stop].output];
        let fits = parts.iter().map(|part| part.len()).sum::<usize>() <= wire.room().len();
        for part in parts.iter().filter(|_| fits) {
            wire.push(part);
            self.stops[stop].is_stirred = true;
        }
        fits
    }

    /// Shows `work` what has come to `from`, and the room after `to`, which is no earlier. It
    /// returns the bytes that it has taken, and those that it has written.
    pub fn pass(
        &mut self,
        (from, to): (usize, usize),
        work: impl FnOnce(&[u8], &mut [u8]) -> (usize, usize),
    ) {
        let wires = [self.stops[from].input, self.stops[to].output];
        let Ok([input, output]) = self.wires.get_disjoint_mut(wires) else {
            return;
        };
        let room = output.room();
        let (taken, written) = work(input.contents(), room);
        let written = written.min(room.len());
        output.produce(written);
        self.stops[to].is_stirred |= written > 0;
        self.take(from, taken);
    }
}

/// Where a program's hub stops.
#[derive(Default)]
pub(crate) struct Circuit {
    stops: Vec<Stop>,
    is_waiting: bool,
}

fn hub(nodes: &mut [Node]) -> Option<&mut dyn Hub> {
    match &mut nodes.first_mut()?.worker {
        Worker::Atom(atom) => atom.hub(),
        Worker::Machine(_) => None,
    }
}

impl Circuit {
    /// Notes that `atom`, which comes after `nodes`, is a stop. Returns what the hub does there.
    pub(crate) fn add_stop(
        circuit: &mut Option<Self>,
        nodes: &mut [Node],
        atom: &mut dyn Atom,
        node: &table::Node,
    ) -> Result<Rates, Refusal> {
        let (stops, place) = (&mut circuit.get_or_insert_default().stops, nodes.len());
        let rates = match atom.hub() {
            Some(hub) => hub.stop(0).filter(|_| place == 0),
            None => hub(nodes).and_then(|hub| hub.stop(stops.len())),
        };
        let rates = rates.filter(|rates| rates.suits_a_state() && rates.outputs[0].is_some());
        stops.try_reserve(1).or(Err(Refusal::Memory))?;
        stops.push(Stop {
            node: place,
            input: node.inputs[0].into(),
            output: node.outputs[0].into(),
            is_stirred: true,
        });
        rates.ok_or(Refusal::Wiring)
    }

    /// Whether `nodes` are a chain from `input` to `output`, with all of the hub's stops.
    pub(crate) fn check(
        &self,
        nodes: &mut [Node],
        (input, output): (usize, usize),
    ) -> Result<(), Refusal> {
        let end = nodes
            .iter()
            .try_fold(input, |wire, node| match (node.inputs, node.outputs) {
                ([Some(from), None, ..], [Some(to), None, ..]) if from.wire == wire => {
                    Some(to.wire)
                }
                _ => None,
            });
        let is_whole = end == Some(output)
            && self.stops.last().is_some_and(|last| last.output == output)
            && hub(nodes).is_some_and(|hub| hub.stop(self.stops.len()).is_none());
        is_whole.then_some(()).ok_or(Refusal::Wiring)
    }

    /// Whether nothing more can happen without more input.
    pub(crate) fn is_waiting(&self) -> bool {
        self.is_waiting
    }

    /// Any leg may have something to do.
    pub(crate) fn stir(&mut self) {
        self.is_waiting = false;
        (self.stops.iter_mut()).for_each(|stop| stop.is_stirred = true);
    }

    /// As [`Program::run`].
    pub(crate) fn run(
        &mut self,
        program: &mut Program,
        input: &[u8],
        output: &mut [u8],
        stats: &mut Stats,
    ) -> (usize, usize) {
        let (mut consumed, mut produced) = (0, 0);
        let end = stats.cost + program.turn;
        self.is_waiting = false;
        while !self.is_waiting {
            // What the hub has for the host goes first: it may be a reply that cannot wait.
            let last = &mut program.wires[program.output.0];
            produced += last.pop(&mut output[produced..]);
            if !last.is_empty() || !self.settle(program, stats, end) {
                break;
            }
            let (stops, wires) = (&mut self.stops[..], &mut program.wires[..]);
            if hub(&mut program.nodes).is_some_and(|hub| hub.turn(&mut Stops { stops, wires })) {
                stats.cost += program.nodes[0].cost;
            } else {
                let pushed = program.wires[program.input.0].push(&input[consumed..]);
                (consumed, self.is_waiting) = (consumed + pushed, pushed == 0);
            }
        }
        (consumed, produced)
    }

    /// Lets every leg do all that it can. False if the time was up first.
    fn settle(&mut self, program: &mut Program, stats: &mut Stats, end: usize) -> bool {
        for stop in 1..self.stops.len() {
            let leg = self.stops[stop - 1].node + 1..self.stops[stop].node;
            while self.stops[stop - 1].is_stirred {
                let mut has_worked = false;
                for node in &mut program.nodes[leg.clone()] {
                    has_worked |= node.work(&mut program.wires, stats, (program.turn, end));
                }
                if stats.cost >= end {
                    return false;
                }
                self.stops[stop - 1].is_stirred = has_worked;
            }
        }
        stats.cost < end
    }
}
