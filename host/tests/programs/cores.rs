//! Random machines and chains, spread over cores at random, against the reference.

mod live;
mod order;

use std::sync::OnceLock;
use std::thread::{self, Thread};

use sidecore_engine::{Cores, Crew};
use sidecore_host::{Backend, Format, Isa, Processor, Program, Refusal, Setup, StateSteps};
use sidecore_ipc::atoms::{FIR, Fir};
use sidecore_ipc::cores::Stretch;
use sidecore_ipc::program::{Header, Node, Wire};
use zerocopy::{FromBytes, IntoBytes};

use crate::properties::cases;
use crate::random::Dice;
use crate::{Aligned, Engine, atoms, cpu};

const CORES: usize = 3;

/// The parameters of a `fir` whose taps all are `number`.
fn filter(number: usize, taps: usize) -> Vec<u8> {
    let fixed = Fir {
        format: Format::Real16 as u32,
        interpolation: 1,
        shift: 8,
    };
    [fixed.as_bytes(), vec![number as i16; taps].as_bytes()].concat()
}

/// Filters that are numbered from 0, with so many `taps` each.
fn links(taps: &[usize]) -> Program {
    let link = |(number, taps): (usize, &usize)| {
        Program::atom(FIR, &filter(number, *taps), Format::Real16, Format::Real16)
    };
    taps.iter()
        .enumerate()
        .map(link)
        .reduce(|a, b| a >> b)
        .unwrap()
}

fn firmware() -> Processor {
    Processor::open(Setup::from(Backend::Process).cores(CORES)).unwrap()
}

/// Cores that never spin, so that a lost wake-up hangs the test.
struct Sleepers([OnceLock<Thread>; CORES]);

impl Cores for Sleepers {
    fn spin(&self, ready: &mut dyn FnMut() -> bool) -> bool {
        ready()
    }

    fn sleep(&self, _: usize) {
        thread::park();
    }

    fn wake(&self, core: usize) {
        self.0[core].wait().unpark();
    }
}

/// A crew whose core 0 is this thread.
fn crew() -> &'static Crew {
    let platform = &*Box::leak(Box::new(Sleepers(Default::default())));
    let (crew, hands) = Crew::new(platform, CORES);
    let others = (hands.into_iter()).map(|hand| thread::spawn(|| hand.run()).thread().clone());
    for (known, thread) in (platform.0.iter()).zip([thread::current()].into_iter().chain(others)) {
        known.set(thread).unwrap();
    }
    crew
}

fn load(table: &[u8], crew: &'static Crew) -> Result<Engine, Refusal> {
    let table = Aligned::new(table);
    sidecore_engine::Program::load_on(table.get(), atoms::CATALOGUE, Isa::best(), crew).map(Engine)
}

/// The table of `program`, with the core and the stretches that `place` gives each link. As in a
/// stretch, the core's high byte is its position.
fn table(
    program: &Program,
    dsp: &Processor,
    mut place: impl FnMut(&[StateSteps]) -> (u16, Vec<Stretch>),
) -> Vec<u8> {
    let plain = program.compile_for(dsp).unwrap();
    let wires = usize::from(Header::read_from_prefix(&plain).unwrap().0.wires);
    let (start, mut rest) = plain.split_at(size_of::<Header>() + wires * size_of::<Wire>());
    let mut table = start.to_vec();
    for states in program.steps(dsp).unwrap() {
        let (mut node, after) = Node::read_from_prefix(rest).unwrap();
        let (parameters, after) = after.split_at((node.parameters as usize).next_multiple_of(4));
        let (core, stretches) = place(&states);
        [node.machine, node.state] = core.to_le_bytes().map(u16::from);
        node.parameters += stretches.as_bytes().len() as u32;
        table.extend([node.as_bytes(), parameters, stretches.as_bytes()].concat());
        rest = after;
    }
    table
}

/// A link goes anywhere, in any order. A machine mostly stays, and most of its steps start a stretch.
fn anywhere(states: &[StateSteps], dice: &mut Dice) -> (u16, Vec<Stretch>) {
    let position = |dice: &mut Dice| (dice.below(4) as u16) << 8;
    if states.is_empty() || dice.one_in(5) {
        return (dice.below(CORES) as u16 | position(dice), Vec::new());
    }
    let mut stretches = Vec::new();
    for (state, (_, atoms)) in (0..).zip(states) {
        let mut took_turns = false;
        for (step, atom) in (0..).zip(atoms).skip(1) {
            let takes_turns = ["look", "permute"].contains(&&atom[..]) && dice.one_in(2);
            if takes_turns || took_turns || !dice.one_in(3) {
                let turns = 1 + u16::from(takes_turns);
                let core = if takes_turns {
                    1
                } else {
                    dice.below(CORES) as u16
                };
                stretches.push(Stretch {
                    state,
                    step,
                    core: core | position(dice),
                    turns,
                });
            }
            took_turns = takes_turns;
        }
    }
    (position(dice), stretches)
}

#[test]
fn any_layout_gives_the_references_output_through_checkpoints_and_swaps() {
    let (dsp, crew, mut stretches) = (cpu(), crew(), 0);
    for mut case in cases(150, &dsp) {
        let copy = || Program::loopback(case.design.format);
        let mut program = case.design.program().optimised(case.dice.switches());
        if case.dice.one_in(2) {
            program = copy() >> program >> copy() >> copy();
        }
        let mut spread = || {
            table(&program, &dsp, |states| {
                let placed = anywhere(states, &mut case.dice);
                stretches += placed.1.len();
                placed
            })
        };
        let tables = [spread(), spread(), program.compile_for(&dsp).unwrap()];
        case.run_on(load(&tables[0], crew).unwrap(), |engine, dice| {
            if engine.0.is_drained() && dice.one_in(30) {
                let mut heir = load(&tables[dice.below(3)], crew).unwrap();
                match dice.one_in(2) {
                    true => heir.0.restore(engine.save().get()).unwrap(),
                    false => heir.0.inherit(&engine.0).unwrap(),
                }
                *engine = heir;
            }
        });
    }
    assert!(stretches > 500, "only {stretches} stretches");
}

#[test]
fn a_damaged_layout_is_refused_or_runs_and_may_be_dropped_in_mid_flight() {
    let (dsp, crew, mut refused, mut ran) = (cpu(), crew(), 0, 0);
    for mut case in cases(150, &dsp) {
        let table = table(&case.design.program(), &dsp, |states| {
            let dice = &mut case.dice;
            let (core, mut stretches) = anywhere(states, dice);
            let fields = <[u16]>::mut_from_bytes(stretches.as_mut_bytes()).unwrap();
            if !fields.is_empty() {
                fields[dice.below(fields.len())] = dice.pick(&[0, 1, 2, 3, 0xffff]);
            }
            (core, stretches)
        });
        let Ok(mut engine) = load(&table, crew) else {
            refused += 1;
            continue;
        };
        let mut output = Vec::new();
        engine.call(&mut case.input.get(), 64, &mut output);
        assert!(case.expected.starts_with(&output), "seed {}", case.seed);
        ran += 1;
    }
    assert!(refused > 20 && ran > 20, "{refused} refused, {ran} ran");
}
