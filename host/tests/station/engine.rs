//! A station as a program with a hub: the same however it is run, and safe from any orders.

use sidecore_engine::Stats;
use sidecore_host::Format::{Byte, Complex16};
use sidecore_host::{Error, Isa, Latency, Program, Refusal, Setup};
use zerocopy::IntoBytes;

use super::*;

/// Frames of several kinds, between which the station has time for its own.
fn busy_air() -> Air {
    let mut air = Air::new(40_000);
    air.add(700, mbps(54), &sealed(&PEER.frame_to(OWN, &[1; 900])));
    air.add(14_000, mbps(6), &control(0xb4, 100, &[OWN, PEER]));
    air.add(25_000, mbps(18), &sealed(&PEER.frame_to(OWN, &[2; 300])));
    air
}

#[test]
fn it_does_the_same_on_every_back_end_however_its_input_is_cut() {
    let air = busy_air();
    for full_duplex in [false, true] {
        let run = |setup: Setup, piece: usize| {
            let (dsp, mut log) = (Processor::open(setup).unwrap(), Log::default());
            let settings = with(|it| it.full_duplex = full_duplex);
            let mut station = Station::open(&dsp, &settings).unwrap();
            assert!(
                station
                    .send(&OWN.frame_to(PEER, &[3; 500]), mbps(36))
                    .unwrap()
            );
            (air.0.chunks(2 * piece)).for_each(|piece| log.hear(&mut station, piece));
            log
        };
        let expected = run(Backend::Cpu.into(), 64);
        assert!(expected.sent.len() > 4 && !expected.received.is_empty());
        assert_eq!(run(Backend::Cpu.into(), 40_000), expected);
        assert_eq!(run(Backend::Process.into(), 4_096), expected);
        assert_eq!(
            run(Setup::from(Backend::Process).latency(Latency::Low), 640),
            expected
        );
        assert_eq!(run(Setup::from(Backend::Process).cores(2), 4_096), expected);
    }
}

fn orders(air: &Air) -> Vec<u8> {
    let frame = OWN.frame_to(PEER, &[3; 232]);
    let ticks = air
        .0
        .chunks(128)
        .map(|tick| [&[1, 0, 0, 1], tick.as_bytes()].concat());
    [vec![2, 5, 0, 1], frame, ticks.flatten().collect()].concat()
}

fn aligned(bytes: &[u8]) -> Vec<u32> {
    let mut words = vec![0_u32; bytes.len().div_ceil(4)];
    words.as_mut_bytes()[..bytes.len()].copy_from_slice(bytes);
    words
}

#[test]
fn it_carries_on_from_a_checkpoint_at_any_point() {
    let (program, input) = (standard().program().unwrap(), orders(&busy_air()));
    let expected: Vec<u8> = cpu().load(&program).unwrap().process_as(&input).unwrap();
    let table = aligned(&program.compile_for(&cpu()).unwrap());
    let load =
        || sidecore_engine::Program::load(table.as_bytes(), sidecore_atoms::CATALOGUE, Isa::best());
    let (mut engine, mut output) = (load().unwrap(), Vec::<u8>::new());
    for mut piece in input.chunks(1_777) {
        while !piece.is_empty() || !engine.is_drained() {
            let mut room = [0; 99];
            let (consumed, produced) = engine.run(piece, &mut room, &mut Stats::default());
            output.extend(&room[..produced]);
            piece = &piece[consumed..];
        }
        let mut saved = vec![0_u32; engine.checkpoint_size() / 4 + 1];
        let length = engine.save(saved.as_mut_bytes()).unwrap();
        engine = load().unwrap();
        engine.restore(&saved.as_bytes()[..length]).unwrap();
    }
    assert!(expected.len() > 20_000 && output == expected);
}

#[test]
fn orders_that_make_no_sense_are_counted_and_change_nothing_else() {
    let (program, input) = (standard().program().unwrap(), orders(&busy_air()));
    let run =
        |input: &[u8]| -> Vec<u8> { cpu().load(&program).unwrap().process_as(input).unwrap() };
    let refusal = [4, Note::Refused as u8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    for (kind, rate, length) in [
        (9, 0, 3),
        (1, 0, 8),
        (2, 0, 0),
        (2, 8, 50),
        (2, 0, 65_535_u16),
    ] {
        let bad = [
            &[kind, rate],
            length.as_bytes(),
            &vec![8; length.into()],
            &input,
        ]
        .concat();
        assert!(run(&bad) == [&refusal[..], &run(&input)].concat());
    }
    let five = input[..260].repeat(5);
    assert_eq!(run(&five), refusal);
}

#[test]
fn a_hub_needs_all_of_its_stops_and_a_stop_its_hub() {
    let (whole, stop) = (
        standard().program().unwrap(),
        Program::atom("stop", &[], Byte, Byte),
    );
    let programs = [
        stop.clone(),
        whole.clone() >> stop.clone(),
        whole.clone() >> Program::loopback(Byte),
        Program::loopback(Byte) >> whole.clone(),
        whole.clone() >> whole,
        with(|it| it.front = Some(Program::atom("stop", &[], Complex16, Complex16)))
            .program()
            .unwrap(),
    ];
    for program in programs {
        assert!(matches!(
            cpu().load(&program),
            Err(Error::Refused(Refusal::Wiring))
        ));
    }
}
