//! Machines of stock atoms, whose output is worked out by hand.

use sidecore_host::Format::{Byte, Real16};
use sidecore_host::part::{Part, Verdict, choose, discard, look, lookup, repeat, rule, seq};
use sidecore_host::{Backend, Error, Processor, Program, Refusal, Taps};
use zerocopy::IntoBytes;

use crate::{Aligned, Engine, cpu};

/// A digit gives a packet's length; `!` starts afresh.
pub fn packets() -> Program {
    let header = rule(1, 8, |byte| match char::from(byte as u8).to_digit(10) {
        Some(firings) => Verdict::Return {
            choice: firings % 2,
            firings,
        },
        None => Verdict::GiveUp,
    });
    let each =
        |change: fn(u8) -> u8| lookup(1, 8, Byte, &(0..=255).map(change).collect::<Vec<_>>());
    let body = choose([look(Byte, 0, 1, 0), each(|byte| byte.to_ascii_uppercase())]);
    let machine = repeat(seq([header, body]).restart_on(1));
    Program::machine(
        machine.watched_by(each(|byte| (byte == b'!').into())),
        Byte,
        Byte,
    )
}

#[test]
fn a_rule_sets_the_next_state_and_an_event_aborts_it() {
    for backend in [Backend::Cpu, Backend::Process] {
        let mut channel = Processor::open(backend).unwrap().load(&packets()).unwrap();
        let mut run = |text: &str| channel.process_as::<u8, u8>(text.as_bytes()).unwrap();
        assert_eq!(run("..2abc3de"), b"abDE");
        assert_eq!(run("fg08hi!jk1lm"), b"Fhi!L");
    }
}

#[test]
fn the_past_is_zeros_at_first_and_a_machine_that_ends_drops_the_rest() {
    let part = seq([
        look(Real16, 2, 1, 1),
        discard(Real16),
        look(Real16, 3, 0, 0),
    ]);
    let mut channel = cpu().load(&Program::machine(part, Real16, Real16)).unwrap();
    assert_eq!(channel.process(&[5]).unwrap(), [0_i16; 0]);
    assert_eq!(channel.process(&[6, 7]).unwrap(), [0, 0, 5, 6, 0, 5, 6]);
    assert_eq!(channel.process(&[8; 100_000]).unwrap(), [0_i16; 0]);
}

#[test]
fn a_machine_that_stops_taking_input_is_an_error_and_the_firmware_lives_on() {
    // After a zero the rule never fires again, and so keeps its verdict.
    let stubborn = repeat(rule(1, 8, Verdict::Again));
    for backend in [Backend::Cpu, Backend::Process] {
        let dsp = Processor::open(backend).unwrap();
        let mut channel = dsp
            .load(&Program::machine(stubborn.clone(), Byte, Byte))
            .unwrap();
        assert_eq!(channel.process_as::<u8, u8>(&[1, 1]).unwrap(), b"");
        let error = channel.process_as::<u8, u8>(&[0, 1]).unwrap_err();
        assert!(matches!(error, Error::Refused(Refusal::Endless)), "{error}");
        let mut other = dsp.load(&packets()).unwrap();
        assert_eq!(other.process_as::<u8, u8>(b"1a").unwrap(), b"A");
        assert!(other.recovered_from().is_none());
    }
}

#[test]
fn a_swap_keeps_the_place_in_a_state_and_takes_new_parameters() {
    let program = |rows: &[u8]| {
        let part = seq([discard(Byte), lookup(1, 1, Byte, rows).times(3)]);
        Program::machine(repeat(part), Byte, Byte)
    };
    let mut channel = cpu().load(&program(b"ab")).unwrap();
    assert_eq!(channel.process_as::<u8, u8>(&[9, 0]).unwrap(), b"a");
    channel.swap(&program(b"xy")).unwrap();
    assert_eq!(channel.process_as::<u8, u8>(&[1, 0, 9, 1]).unwrap(), b"yxy");

    channel.swap(&packets()).unwrap();
    let error = channel.process_as::<u8, u8>(&[0]).unwrap_err();
    assert!(matches!(error, Error::Refused(Refusal::State)), "{error}");
}

#[test]
fn a_change_of_scale_reaches_the_history_and_the_atoms() {
    let taps = Taps::new(&[0.0, 0.5]).unwrap();
    let fixed = [Real16 as u32, 1, taps.shift()];
    let fir = Part::atom(
        "fir",
        &[fixed.as_bytes(), taps.integers().as_bytes()].concat(),
    );
    let program = Program::machine(repeat(look(Real16, 1, 1, 0) >> fir), Real16, Real16);
    let table = program.compile_for(&cpu()).unwrap();
    let run = |engine: &mut Engine, input: i16| {
        let mut output = Vec::new();
        engine.call(&mut Aligned::new(input.as_bytes()).get(), 64, &mut output);
        output
    };
    let mut before = Engine::load(&table).unwrap();
    assert_eq!(run(&mut before, 100), [0_i16, 0].as_bytes());

    // The exponents of both wires.
    let mut raised = table;
    (raised[10], raised[18]) = (2, 2);
    let mut after = Engine::load(&raised).unwrap();
    after.0.inherit(&before.0).unwrap();
    assert_eq!(run(&mut after, 0), [200_i16, 200].as_bytes());
}
