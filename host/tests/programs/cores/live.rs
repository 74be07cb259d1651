//! Taps and changes on several cores, against the same on one.

use std::sync::Arc;

use sidecore_host::live::Tap;
use sidecore_host::part::{self, Part};
use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{
    Backend, Format, Layout, LinkLayout, Live, OnFault, Place, Processor, Program,
};
use sidecore_ipc::atoms::FIR;
use zerocopy::{FromBytes, IntoBytes};

use super::{CORES, filter, firmware, links};
use crate::Aligned;
use crate::random::Dice;

/// What a tap saw in one visit of a state: that state, where it began, and the items.
type Visit = (Option<Arc<str>>, u64, Vec<u8>);

/// What is done before the piece of this number. It may add taps, and close them.
type Script<'a> = &'a dyn Fn(usize, &Live, &mut Vec<Tap>);

fn visits(tap: &Tap) -> Vec<Visit> {
    let mut visits: Vec<Visit> = Vec::new();
    for chunk in tap.chunks() {
        match visits.last_mut() {
            Some((state, position, bytes))
                if (&*state, *position) == (&chunk.state, chunk.position) =>
            {
                bytes.extend(chunk.bytes);
            }
            _ => visits.push((chunk.state, chunk.position, chunk.bytes)),
        }
    }
    visits
}

/// The output, and what each tap saw.
fn run(
    program: &Program,
    dsp: &Processor,
    pieces: &[&[u8]],
    script: Script<'_>,
) -> (Vec<u8>, Vec<Vec<Visit>>) {
    let mut channel = dsp.load_with(program, OnFault::Raise).unwrap();
    let (mut output, mut taps) = (Vec::new(), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        script(index, &channel.live(), &mut taps);
        let piece = Aligned::new(piece);
        let numbers = <[i16]>::ref_from_bytes(piece.get()).unwrap();
        match program.formats().1 {
            Format::Byte => output.extend(channel.process_as::<_, u8>(numbers).unwrap()),
            _ => output.extend(channel.process(numbers).unwrap().as_bytes()),
        }
        assert!(channel.take_refusal().is_none(), "before piece {index}");
    }
    (output, taps.iter().map(visits).collect())
}

/// Runs `program` in each of `layouts`, and returns the fewest bytes that a tap saw.
fn compare(program: &Program, layouts: &[Layout], pieces: &[&[u8]], script: Script<'_>) -> usize {
    let (one, several) = (Processor::open(Backend::Process).unwrap(), firmware());
    let (output, tapped) = run(program, &one, pieces, script);
    assert!(!output.is_empty());
    for layout in layouts {
        let program = program.clone().laid_out(layout.clone()).unwrap();
        let found = run(&program, &several, pieces, script);
        assert!(found.0 == output, "{layout:?}");
        assert!(found.1 == tapped, "{layout:?}");
    }
    let bytes = |visits: &Vec<Visit>| visits.iter().map(|visit| visit.2.len()).sum();
    tapped.iter().map(bytes).min().unwrap()
}

fn any_core(dice: &mut Dice) -> Place {
    Place::Core(dice.below(CORES))
}

/// Each step of each state on any core, but for the first.
fn scattered(program: &Program, dsp: &Processor, dice: &mut Dice) -> Layout {
    Layout::new(program.steps(dsp).unwrap().into_iter().map(|states| {
        if states.is_empty() {
            return any_core(dice).into();
        }
        let places = |(_, atoms): (_, Vec<_>)| {
            let later = atoms[1..].iter().map(|_| any_core(dice));
            [Place::Core(0)].into_iter().chain(later).collect()
        };
        LinkLayout {
            place: Place::Core(0),
            states: states.into_iter().map(places).collect(),
        }
    }))
}

#[test]
fn filters_around_a_machine_are_tapped_and_changed_as_on_one_core() {
    let fir = |number| Part::atom(FIR, &filter(number, 3));
    let visit = (fir(80).wire("a") >> fir(81).wire("b") >> fir(82).wire("c")).times(70_001);
    let machine = Program::machine(part::repeat(visit), Format::Real16, Format::Real16);
    let link = |number| Program::atom(FIR, &filter(number, 3), Format::Real16, Format::Real16);
    let program = link(83) >> link(84) >> machine >> link(85);

    let (dsp, mut dice) = (firmware(), Dice::new(1));
    let mut layouts = Vec::from_iter((0..6).map(|_| scattered(&program, &dsp, &mut dice)));
    layouts.push(Layout::new([1, 2, 1, 0].map(Place::Core)));
    let input = dice.bytes(1 << 20);
    // This makes 16 items of each, so that a buffer brings many times what a tap holds.
    let widen = || part::permute(Format::Real16, 1, &[Some(0); 16]);
    let script = |index: usize, live: &Live, taps: &mut Vec<Tap>| {
        let change = match index {
            1 => live.plan().tap("input").tap("fir 2").tap("b").tap("output"),
            2 => live.plan().tweak("b.taps", vec![90_i64, -3, 70]),
            3 => (live.plan().insert("a", fir(70))).insert("fir 3", fir(71)),
            4 => (live.plan().tap_with("c", Some(widen()), usize::MAX)).tap_with(
                "fir 3",
                Some(widen()),
                usize::MAX,
            ),
            5 => live.plan().replace("b", fir(72).wire("new") >> fir(73)),
            6 => live.plan().undo().undo(),
            _ => return,
        };
        taps.extend(change.apply().unwrap());
    };
    let pieces = Vec::from_iter(input.chunks(120_002));
    assert!(compare(&program, &layouts, &pieces, &script) > 800_000);
}

#[test]
fn what_takes_turns_is_tapped_and_replaced_as_on_one_core() {
    let swap = || part::permute(Format::Real16, 2, &[Some(1), Some(0)]);
    let first = Part::atom(FIR, &filter(80, 3));
    let visit = (first >> swap().wire("swap")).times(10_000);
    let program = Program::machine(part::repeat(visit), Format::Real16, Format::Real16)
        >> Program::loopback(Format::Real16);
    let machine = LinkLayout {
        place: Place::Core(0),
        states: vec![vec![Place::Core(0), Place::Turns(2)]],
    };
    let layout = Layout::new([machine, Place::Turns(2).into()]);
    let remembers = || Part::atom(FIR, &filter(50, 5));
    let script = |index: usize, live: &Live, taps: &mut Vec<Tap>| {
        let change = match index {
            1 => live.plan().tap("swap").tap("output"),
            2 => (live.plan().replace("swap", remembers())).replace("loopback", remembers()),
            3 => live.plan().undo(),
            _ => return,
        };
        taps.extend(change.apply().unwrap());
    };
    let input = Dice::new(2).bytes(500_000);
    let pieces = Vec::from_iter(input.chunks(90_002));
    assert!(compare(&program, &[layout], &pieces, &script) > 350_000);
}

#[test]
fn the_receiver_is_tapped_and_changed_in_mid_frame_as_on_one_core() {
    let (dsp, mut dice) = (firmware(), Dice::new(3));
    let request = |rate| tx::request(rate, 93, 640, &dice.bytes(1_500)).unwrap();
    let requests = Rate::ALL.map(request).concat().repeat(2);
    let cpu = Processor::open(Backend::Cpu).unwrap();
    let mut transmitter = cpu.load(&tx::program()).unwrap();
    let samples: Vec<i16> = transmitter.process_as(&requests).unwrap();
    let air = samples.as_bytes();

    let receiver = rx::program();
    let layouts = [(); 2].map(|()| scattered(&receiver, &dsp, &mut dice));
    let script = |index: usize, live: &Live, taps: &mut Vec<Tap>| {
        let copy = part::look(Format::Complex16, 0, 52, 0);
        let change = match index {
            1 => live.plan().tap("equalise").tap("decode").tap("evm"),
            3 => (live.plan().insert("equalise", copy)).tweak("synchronise.early", 4),
            4 => live.plan().undo(),
            5 => return live.tap("data */fft").unwrap().close(),
            _ => return,
        };
        taps.extend(change.apply().unwrap());
    };
    let pieces = Vec::from_iter(air.chunks(air.len() / 28 * 4));
    assert!(compare(&receiver, &layouts, &pieces, &script) > 0);
}

#[test]
fn a_program_that_was_grouped_by_cost_is_tapped_as_on_one_core() {
    let script = |index: usize, live: &Live, taps: &mut Vec<Tap>| {
        if index == 1 {
            taps.extend(["fir", "fir 3"].map(|wire| live.tap(wire).unwrap()));
        }
    };
    let input = Dice::new(4).bytes(200_000);
    let pieces = Vec::from_iter(input.chunks(50_000));
    let (one, several) = (Processor::open(Backend::Cpu).unwrap(), firmware());
    let program = links(&[200; 3]);
    let grouped = program.pipelined(&several, CORES).unwrap();
    assert!(grouped.layout().unwrap().cores > 1);
    let [expected, found] = [one, several].map(|dsp| run(&program, &dsp, &pieces, &script));
    assert_eq!(expected.1[1][0].2.len(), 150_000);
    assert!(found == expected);
}
