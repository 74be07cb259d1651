//! A station as a program with a hub: the same however it is run, and safe from any orders.

use sidecore_engine::{Program as Engine, Stats};
use sidecore_host::Format::{Byte, Complex16};
use sidecore_host::{Error, Isa, Latency, Refusal, Setup};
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
    carries_on(&standard().program().unwrap(), &orders(&busy_air()), 1_777);
}

/// A station that aggregates, and orders in which it sends, gives up, reorders and answers.
fn aggregating() -> (Program, Vec<u8>) {
    let mpdus =
        |numbers: &[u16]| Vec::from_iter(numbers.iter().map(|it| qos([OWN, PEER], 0, *it, true)));
    let mut air = Air::new(24_000);
    air.add_newer(300, &aggregate(vht(3), &mpdus(&[0, 2, 3, 5])));
    air.add_newer(19_000, &aggregate(ht(5), &mpdus(&[1, 4])));
    let mut input = orders(&air);
    let send = [
        &[2, vht(4).index() as u8, 0, 1][..],
        &OWN.qos_frame_to(PEER, 0, &[3; 230]),
    ];
    input.splice(..260, send.concat().repeat(3));
    let settings = with(|it| (it.aggregate, it.attempts, it.window) = (4, 2, (0, 0)));
    (settings.program().unwrap(), input)
}

#[test]
fn with_aggregates_it_does_the_same_in_the_firmware_and_after_a_checkpoint() {
    let (program, input) = aggregating();
    let run = |backend| -> Vec<u8> {
        let mut channel = Processor::open(backend).unwrap().load(&program).unwrap();
        channel.process_as(&input).unwrap()
    };
    assert!(run(Backend::Process) == run(Backend::Cpu));
    carries_on(&program, &input, 2_777);
}

#[test]
fn no_restored_state_makes_it_panic_or_hang() {
    let (program, input) = aggregating();
    let mut engine = load(&aligned(&program.compile_for(&cpu()).unwrap()));
    for (seed, cut) in (0..120).zip((2_000..30_000).step_by(233)) {
        let (fresh, length) = run_and_save(&mut engine, &[], &mut Vec::new());
        let (mut saved, cut_length) = run_and_save(&mut engine, &input[..cut], &mut Vec::new());
        // The MAC's state comes first, after its length. All of it is damaged, or some of its start.
        let (state, noise) = (saved[0] as usize, support::noise(seed, 1_500));
        let own = &mut saved.as_mut_bytes()[4..][..state];
        match seed % 4 {
            0 => (own.iter_mut().zip(noise.as_bytes().iter().cycle()))
                .for_each(|(to, from)| *to = *from),
            1 => own.fill(0xff),
            _ => (noise[..150].iter())
                .for_each(|it| own[16 + *it as u16 as usize % 2_900] = (it >> 3) as u8),
        }
        own[12..16].fill(0);
        engine.restore(&saved.as_bytes()[..cut_length]).unwrap();
        run_and_save(&mut engine, &input[cut..][..10_000], &mut Vec::new());
        engine.restore(&fresh.as_bytes()[..length]).unwrap();
    }
}

fn load(table: &[u32]) -> Engine {
    Engine::load(table.as_bytes(), sidecore_atoms::CATALOGUE, Isa::best()).unwrap()
}

/// Returns a checkpoint, and its length.
fn run_and_save(engine: &mut Engine, mut input: &[u8], output: &mut Vec<u8>) -> (Vec<u32>, usize) {
    while !input.is_empty() || !engine.is_drained() {
        let mut room = [0; 99];
        let (consumed, produced) = engine.run(input, &mut room, &mut Stats::default());
        output.extend(&room[..produced]);
        input = &input[consumed..];
    }
    let mut saved = vec![0_u32; engine.checkpoint_size() / 4 + 1];
    let length = engine.save(saved.as_mut_bytes()).unwrap();
    (saved, length)
}

fn carries_on(program: &Program, input: &[u8], piece: usize) {
    let expected: Vec<u8> = cpu().load(program).unwrap().process_as(input).unwrap();
    let table = aligned(&program.compile_for(&cpu()).unwrap());
    let (mut engine, mut output) = (load(&table), Vec::new());
    for piece in input.chunks(piece) {
        let (saved, length) = run_and_save(&mut engine, piece, &mut output);
        engine = load(&table);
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
