//! A chain whose links are on several cores. Each stage is a program of its own, which borrows its
//! nodes and wires until the input pauses.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::mem::{swap, take};

use sidecore_ipc::program::{self as table, Refusal};
use sidecore_kernels::Isa;

use super::pipe::Mark;
use super::pipeline::{Pipeline, Stage, parcel_for};
use super::{Crew, Post, turns};
use crate::fifo::Fifo;
use crate::load::{Kit, memory};
use crate::machine::{Shape, Turn};
use crate::program::{Link, Node, TURN, Worker};
use crate::{Catalogue, Program, Stats, Tapped};

struct Links {
    program: Program,
    /// How many nodes it borrows.
    count: usize,
    /// If its one atom does not fire here, but is issued to accelerators.
    issues: Option<Shape>,
}

impl Links {
    /// Issues one job if it can, and returns the bytes taken. The wire gathers a firing that
    /// straddles two parcels.
    fn issue(&mut self, shape: &Shape, input: &[u8], turn: &mut Turn<'_>) -> usize {
        let Program {
            nodes,
            wires,
            input: (wire, _),
            output: (_, format),
            ..
        } = &mut self.program;
        let [
            Node {
                worker: Worker::Atom(atom),
                latency,
                ..
            },
        ] = &mut nodes[..]
        else {
            return 0;
        };
        let wire = &mut wires[*wire];
        let is_direct = wire.is_empty() && input.len() >= shape.takes;
        let missing = shape.takes.saturating_sub(wire.contents().len());
        let (items, gathered) = match is_direct {
            true => (input, 0),
            false => {
                let gathered = wire.push(&input[..missing.min(input.len())]);
                (wire.contents(), gathered)
            }
        };
        let firings = shape.firings_in(items.len()).min(turns::job_firings(shape));
        if firings > 0 {
            let dropped = latency.as_mut().map_or(0, take) as usize;
            let order = [firings, dropped.min(shape.emits - format.size())];
            turns::issue(&mut **atom, shape, order, items, turn);
        }
        if is_direct {
            return firings * shape.takes;
        }
        wire.consume(firings * shape.takes);
        gathered
    }
}

impl Stage for Links {
    fn run(&mut self, input: &[u8], mark: Mark, turn: &mut Turn<'_>) -> (usize, bool) {
        let pauses = mark != Mark::More;
        self.program.turn = turn.end - turn.stats.cost;
        let (taken, made) = match self.issues {
            None => (self.program).run_here(input, turn.output, turn.stats, pauses),
            Some(shape) => (self.issue(&shape, input, turn), 0),
        };
        turn.claim(made);
        (taken, pauses && self.program.is_drained())
    }

    fn taps(&mut self, each: &mut dyn FnMut(&mut Tapped)) {
        self.program.taps(each);
    }
}

/// The wires before and after a node that has one of each.
fn ends(node: &Node) -> Result<(Link, Link), Refusal> {
    match (node.inputs, node.outputs) {
        ([Some(from), None, ..], [Some(to), None, ..]) => Ok((from, to)),
        _ => Err(Refusal::Unsupported),
    }
}

impl Program {
    /// As [`Program::load`], on the cores of `crew` that the table names. It has to be run by core
    /// 0, and is saved, restored or inherited from only while it [is drained](Program::is_drained).
    pub fn load_on(
        table: &[u8],
        catalogue: Catalogue,
        isa: Isa,
        crew: &'static Crew,
    ) -> Result<Self, Refusal> {
        let crew = Some(crew);
        Self::load_with(
            table,
            Kit {
                crew,
                ..Kit::new(catalogue, isa)
            },
        )
    }

    /// Puts each node on its core. Unless they are all on core 0, they have to be a chain.
    /// `places` has each one's entry in the table, and its parameters.
    pub(crate) fn spread(
        mut self,
        places: &[(table::Node, &[u8])],
        kit: Kit,
    ) -> Result<Self, Refusal> {
        let Some(crew) = kit
            .crew
            .filter(|_| places.iter().any(|place| place.0.machine != 0))
        else {
            return Ok(self);
        };
        if self.circuit.is_some() {
            return Err(Refusal::Unsupported);
        }
        let (mut ranks, mut nodes, mut output) = (Vec::new(), self.nodes.iter(), self.input);
        for run in places.chunk_by(|a, b| a.0.machine == b.0.machine && a.0.machine <= 0xff) {
            let [core, more] = run[0].0.machine.to_le_bytes().map(usize::from);
            let position = u8::try_from(run[0].0.state).or(Err(Refusal::Unsupported))?;
            let first = nodes.clone().next().ok_or(Refusal::Malformed)?;
            let (input, mut emits) = (output, 0);
            for node in nodes.by_ref().take(run.len()) {
                let (from, to) = ends(node)?;
                // Only core 0 may wait for others, so that no two ever wait for each other.
                let waits = matches!(&node.worker, Worker::Machine(machine) if machine.is_spread());
                if from.wire != output.0 || waits && core != 0 {
                    return Err(Refusal::Unsupported);
                }
                let format = self.wires[to.wire].format.ok_or(Refusal::Wiring)?;
                (output, emits) = ((to.wire, format), to.bytes);
            }
            // The wire after it goes to the next stage, so it has one of its own.
            let mut wires: Vec<_> = self.wires.iter().map(|_| Fifo::default()).collect();
            let capacity = self.wires[output.0].capacity();
            wires[output.0] = Fifo::new(output.1, 0, capacity).map_err(memory)?;
            let program = Self {
                nodes: Vec::with_capacity(run.len()),
                wires,
                input,
                output,
                turn: TURN,
                circuit: None,
                pipeline: None,
            };
            let issues = match &first.worker {
                _ if more == 0 => None,
                Worker::Atom(atom)
                    if first.latency.is_none_or(|bytes| (bytes as usize) < emits) =>
                {
                    Some(Shape::new(&atom.rates(), None, 1, u32::MAX)?)
                }
                _ => return Err(Refusal::Unsupported),
            };
            let count = run.len();
            let stage: Box<dyn Stage> = Box::new(Links {
                program,
                count,
                issues,
            });
            let twin = || kit.build(first.kind, run[0].1);
            match issues {
                None => ranks.push((vec![(Post { core, position }, stage)], parcel_for(emits))),
                Some(shape) => ranks.extend(turns::ranks(
                    stage,
                    shape,
                    (core..core + more + 1, position),
                    twin,
                )?),
            }
        }
        let size = parcel_for(self.input.1.size());
        self.pipeline = Some(Box::new(Pipeline::new(crew, size, ranks)?));
        Ok(self)
    }

    /// As [`Program::run`], through `pipeline`.
    pub(crate) fn run_spread(
        &mut self,
        pipeline: &mut Pipeline,
        mut input: &[u8],
        output: &mut [u8],
        stats: &mut Stats,
    ) -> (usize, usize) {
        let (offered, room, end) = (input.len(), output.len(), stats.cost + TURN);
        let mut turn = Turn { output, stats, end };
        while turn.stats.cost < end {
            if pipeline.is_home() {
                let spilt = self.wires[self.output.0].pop(turn.output);
                turn.claim(spilt);
                if !self.wires[self.output.0].is_empty() || input.is_empty() && self.is_drained() {
                    break;
                }
                pipeline.visit(turn.stats, |stage: &mut Links| {
                    (stage.program.nodes).extend(self.nodes.drain(..stage.count));
                    self.trade_wires(stage);
                });
            }
            let mut moved = false;
            if let Some(parcel) = pipeline.room() {
                let length = parcel.len().min(input.len());
                parcel[..length].copy_from_slice(&input[..length]);
                pipeline.send(length);
                (input, moved) = (&input[length..], true);
                if input.is_empty() {
                    pipeline.close(Mark::Pause);
                }
            }
            if !(pipeline.advance(&mut turn) || moved || pipeline.wait(&mut turn)) {
                break;
            }
            if pipeline.is_home() {
                pipeline.visit(turn.stats, |stage: &mut Links| {
                    self.trade_wires(stage);
                    self.nodes.append(&mut stage.program.nodes);
                });
            }
        }
        (offered - input.len(), room - turn.output.len())
    }

    /// Lends a stage the wires that its nodes read, or takes them back.
    fn trade_wires(&mut self, Links { program, .. }: &mut Links) {
        for Link { wire, .. } in program.nodes.iter().filter_map(|node| node.inputs[0]) {
            swap(&mut self.wires[wire], &mut program.wires[wire]);
        }
    }
}
