//! Measures atoms, and what the engine adds to them.

use std::collections::HashMap;

use sidecore_ipc::atoms::LOOPBACK;
use sidecore_ipc::describe::{Description, STREAM_ONLY};
use sidecore_ipc::live::TAP;
use sidecore_ipc::machine::{self, END, Exit, MACHINE, UNWATCHED};
use sidecore_ipc::meter::Call;
use sidecore_ipc::program::{Header, NO_WIRE, Node, Wire};
use zerocopy::{FromZeros, IntoBytes};

use super::bench::{Bench, Detail};
use super::specimens::Data;
use super::{Cost, Link, Overheads, Transfer, Trickled, Unit, fit};
use crate::describe::Enquiry;
use crate::latency::SMALL_BUFFERS;
use crate::part::Atom;
use crate::{Error, Format, Processor, Program};

/// Bytes in the longest call of a trial, and its declared cost.
const LONGEST: usize = 6_144;
const DEAREST: usize = 1 << 19;

/// Measures on one firmware.
pub(super) struct Trials<'a>(pub(super) &'a Processor);

impl Trials<'_> {
    /// A clock's figures are the least of this many runs, since interruptions only add.
    fn repeats(&self) -> usize {
        match Unit::of(self.0) {
            Unit::Nanoseconds => 5,
            _ => 1,
        }
    }

    fn bench(&self, table: Vec<u8>, steps: usize) -> Bench<'_> {
        Bench {
            processor: self.0,
            table,
            steps,
            buffer: 4 * LONGEST,
            has_taps: false,
            turn: 0,
        }
    }

    /// The calls that each of `pieces` leads to.
    fn calls(&self, bench: &Bench<'_>, pieces: &[Vec<u8>]) -> Result<Vec<Vec<Call>>, Error> {
        let run = || bench.run(pieces.iter().map(Vec::as_slice), Detail::Calls);
        let mut calls = run()?.calls;
        for _ in 1..self.repeats() {
            for (call, again) in (calls.iter_mut().flatten()).zip(run()?.calls.concat()) {
                call.work = call.work.min(again.work);
            }
        }
        Ok(calls)
    }

    /// The calls of each of `program`'s atoms, when `input` comes in buffers of `piece` bytes.
    fn calls_by_atom(
        &self,
        program: &Program,
        input: &[u8],
        piece: usize,
    ) -> Result<HashMap<Atom, Vec<Call>>, Error> {
        let links = program.outline(self.0)?;
        let atoms: Vec<_> = (links.iter().flat_map(Link::steps).map(|step| &step.atom)).collect();
        let bench = self.bench(program.alone().compile_for(self.0)?, atoms.len());
        let pieces: Vec<_> = input.chunks(piece).map(Vec::from).collect();
        let mut own: HashMap<_, Vec<_>> = HashMap::new();
        for call in self.calls(&bench, &pieces)?.concat() {
            own.entry(atoms[call.step as usize]).or_default().push(call);
        }
        Ok((own.into_iter().map(|(atom, calls)| (atom.clone(), calls))).collect())
    }

    /// The costs of those of `program`'s atoms that fire on `input`.
    pub(super) fn in_place(
        &self,
        program: &Program,
        input: &[u8],
    ) -> Result<Vec<(Atom, Cost)>, Error> {
        // A transmitter makes much of few bytes.
        let piece = 1_024 * program.formats().0.size().pow(2);
        let costs = (self.calls_by_atom(program, input, piece)?.into_iter())
            .filter_map(|(atom, calls)| Some((atom, fit::cost(&calls, &[], Unit::of(self.0))?)));
        Ok(costs.collect())
    }

    /// What a firing of `atom` costs in `program`, when `input` comes in small buffers.
    pub(super) fn trickled(
        &self,
        program: &Program,
        input: &[u8],
        atom: &Atom,
    ) -> Result<Option<Trickled>, Error> {
        let calls = self.calls_by_atom(program, input, SMALL_BUFFERS.1)?;
        Ok(calls.get(atom).and_then(|calls| fit::trickled(calls)))
    }

    /// The cost of `atom` by itself, in calls of several sizes on several kinds of data.
    pub(super) fn alone(&self, atom: &Atom, overheads: &Overheads) -> Result<Cost, Error> {
        let rates: Description = Enquiry::new(self.0)?.ask(atom, 0)??.0;
        let format = |code| Format::from_code(code).unwrap_or(Format::Byte);
        let (input, output) = (format(rates.input), format(rates.output));
        let takes = rates.takes as usize * input.size();
        let widest = takes.max(rates.emits as usize * output.size());
        let most = (LONGEST / widest.max(1)).min(DEAREST / rates.cost.max(1) as usize);
        let sizes = [(32, 1), (4, 2), (2, 3), (1, 4)].map(|(part, least)| (most / part).max(least));

        let (mut bench, lengths) = if rates.flags & STREAM_ONLY != 0 {
            let program = Program::atom(&atom.name, &atom.parameters, input, output);
            let table = program.alone().compile_for(self.0)?;
            (self.bench(table, 1), sizes.map(|size| size * takes).into())
        } else {
            let times = sizes.map(|size| if takes == 0 { 1 } else { size as u32 });
            let ring = Ring {
                times: &times,
                steps: 1,
                most: u32::MAX,
                is_closed: takes > 0,
            };
            let items = times.iter().sum::<u32>() as usize * rates.takes as usize;
            let length = items.max(rates.ahead as usize + 1) * input.size();
            (self.ring(atom, (input, output), &ring)?, vec![length])
        };
        let rounds = [Data::Usual, Data::Usual, Data::Silence, Data::Loud];
        let pieces = (rounds.iter()).flat_map(|data| {
            lengths
                .iter()
                .map(|length| data.items(input, *length, takes))
        });
        let pieces: Vec<_> = pieces.collect();
        bench.has_taps = atom.name == TAP;
        let calls = self.calls(&bench, &pieces)?;
        // The first round warms the caches, unless it is all that there is.
        let (round, unit) = (lengths.len(), Unit::of(self.0));
        let unusual = calls[2 * round..].concat();
        let mut cost = (fit::cost(&calls[round..2 * round].concat(), &unusual, unit))
            .or_else(|| fit::cost(&calls.concat(), &[], unit))
            .ok_or_else(|| {
                Error::Invalid(format!("{} did not fire when it was measured", atom.name))
            })?;
        if bench.has_taps {
            // What a tap keeps is copied out, and sent to the host.
            let run = bench.run(pieces.iter().map(Vec::as_slice), Detail::Steps)?;
            let firings: u64 = run.steps.iter().map(|step| step.firings).sum();
            let sending = (overheads.copy.per_byte + overheads.send.per_byte) * run.tapped as f64
                / firings.max(1) as f64;
            (cost.per_firing, cost.worst) = (cost.per_firing + sending, cost.worst + sending);
        }
        Ok(cost)
    }

    /// A machine of `atom` alone, without the compiler's checks: the values that it reads are zeros.
    fn ring(
        &self,
        atom: &Atom,
        formats: (Format, Format),
        ring: &Ring<'_>,
    ) -> Result<Bench<'_>, Error> {
        let machine = ring.table(atom.place_in(self.0.catalogue())?, &atom.parameters);
        let header = Header {
            wires: 2,
            nodes: 1,
            input: 0,
            output: 1,
        };
        let wires = [formats.0, formats.1].map(|format| Wire {
            format: format as u16,
            ..Wire::new_zeroed()
        });
        let node = Node {
            atom: MACHINE,
            inputs: [0, NO_WIRE, NO_WIRE, NO_WIRE],
            outputs: [1, NO_WIRE, NO_WIRE, NO_WIRE],
            parameters: machine.len() as u32,
            ..Node::new_zeroed()
        };
        let table = [
            header.as_bytes(),
            wires.as_bytes(),
            node.as_bytes(),
            &machine,
        ]
        .concat();
        Ok(self.bench(table, ring.times.len() * usize::from(ring.steps)))
    }

    /// The engine's own work on `count` buffers of `bytes`, and the calls that it makes.
    fn engine(&self, bench: &Bench<'_>, count: usize, bytes: usize) -> Result<(f64, f64), Error> {
        let piece = vec![0; bytes];
        let (mut whole, mut atoms, mut calls) = (u64::MAX, u64::MAX, 0);
        for _ in 0..self.repeats() {
            let run = |detail| bench.run(vec![&piece[..]; count], detail);
            let steps = run(Detail::Steps)?.steps;
            whole = whole.min(run(Detail::Whole)?.work);
            atoms = atoms.min(steps.iter().map(|step| step.work).sum());
            calls = steps.iter().map(|step| step.calls).sum();
        }
        Ok((whole as f64 - atoms as f64, calls as f64))
    }

    /// Each is the difference between two programs of `loopback`s.
    pub(super) fn overheads(&self) -> Result<Overheads, Error> {
        const BYTES: usize = 4_096;
        const BUFFERS: usize = 4;
        let format = Format::Byte;
        let atom = Atom::new(LOOPBACK, (format as u32).as_bytes());
        let per_call = |less: (f64, f64), more: (f64, f64)| {
            ((more.0 - less.0) / (more.1 - less.1).max(1.0)).max(0.0)
        };

        let chain = |links: usize, bytes| {
            let one = Program::loopback(format);
            let program = (1..links).fold(one.clone(), |program, _| program >> one.clone());
            let bench = self.bench(program.alone().compile_for(self.0)?, links);
            self.engine(&bench, BUFFERS, bytes)
        };
        let link_call = per_call(chain(2, 4 * BYTES)?, chain(6, 4 * BYTES)?);
        let crossing = |bytes| {
            let (work, calls) = chain(1, bytes)?;
            // Half of a buffer's round trip is each way's.
            Ok::<_, Error>((
                bytes as f64,
                (work - calls * link_call) / (2 * BUFFERS) as f64,
            ))
        };
        let points = [crossing(64)?, crossing(4 * BYTES)?].map(|(x, y)| (x, y.max(0.0)));
        let (per_buffer, per_byte) = fit::line(&points).unwrap_or_default();
        let crossing = Transfer {
            per_call: per_buffer,
            per_byte,
        };

        let machine = |times, steps, most| {
            let ring = Ring {
                times: &[times],
                steps,
                most,
                is_closed: true,
            };
            self.engine(&self.ring(&atom, (format, format), &ring)?, 1, BYTES)
        };
        let (short, long) = (machine(u32::MAX, 1, 8)?, machine(u32::MAX, 5, 8)?);
        let changes = (BYTES / 8) as f64;
        let short_change = (machine(8, 1, 8)?.0 - short.0) / changes;
        let state_step = (((machine(8, 5, 8)?.0 - long.0) / changes - short_change) / 4.0).max(0.0);
        let copy = self.alone(&atom, &Overheads::default())?;
        Ok(Overheads {
            link_call,
            first_call: per_call(machine(u32::MAX, 1, u32::MAX)?, short),
            step_call: per_call(short, long),
            state: (short_change - state_step).max(0.0),
            state_step,
            copy: Transfer {
                per_call: copy.per_call,
                per_byte: copy.per_firing,
            },
            receive: crossing,
            send: crossing,
        })
    }
}

/// States that follow one another, all of one instance of an atom.
struct Ring<'a> {
    /// Each state's count.
    times: &'a [u32],
    steps: u16,
    /// Firings in a call.
    most: u32,
    /// Whether the first follows the last.
    is_closed: bool,
}

impl Ring<'_> {
    fn table(&self, atom: u32, parameters: &[u8]) -> Vec<u8> {
        let header = machine::Header {
            instances: 1,
            states: self.times.len() as u16,
            watcher: UNWATCHED,
            watcher_most: 0,
        };
        let instance = machine::Instance {
            atom,
            parameters: parameters.len() as u32,
        };
        let mut table = [header.as_bytes(), instance.as_bytes(), parameters].concat();
        table.resize(table.len().next_multiple_of(4), 0);
        for (next, times) in (1..).zip(self.times) {
            let target = match next < header.states {
                true => next,
                false if self.is_closed => 0,
                false => END,
            };
            let state = machine::State {
                exits: 1,
                steps: self.steps,
                give_up: target,
                scaled: 1,
                is_counted: 1,
                times: *times,
            };
            let step = machine::Step {
                capacity: 64,
                batch: 1,
                most: self.most,
                ..machine::Step::new_zeroed()
            };
            table.extend([state.as_bytes(), Exit { events: 0, target }.as_bytes()].concat());
            table.extend(step.as_bytes().repeat(self.steps.into()));
        }
        table
    }
}
