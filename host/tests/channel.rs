//! Streams through real firmware, on every back end.

mod support;

use std::thread;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_host::{Backend, Channel, Format, Isa, Processor, Program, Taps};
use support::noise;

const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Process];

fn fir(taps: &[f64], interpolation: usize) -> Program {
    Program::fir(Format::Real16, &Taps::new(taps).unwrap(), interpolation).unwrap()
}

/// Sends and receives in pieces of the given numbers of samples.
fn in_pieces(channel: &mut Channel, mut input: &[i16], cuts: &[usize], width: usize) -> Vec<i16> {
    let mut output = Vec::new();
    let mut cuts = cuts.iter().cycle().map(|cut| cut * width);
    while !input.is_empty() || !channel.is_drained() {
        let sent = channel
            .send(&input[..input.len().min(cuts.next().unwrap())])
            .unwrap();
        input = &input[sent..];
        let mut piece = vec![0; cuts.next().unwrap()];
        let received = channel.receive(&mut piece).unwrap();
        output.extend(&piece[..received]);
        if sent + received == 0 {
            channel.wait().unwrap();
        }
    }
    output
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(3),
        ..ProptestConfig::default()
    })]

    #[test]
    fn output_is_the_same_on_every_back_end_and_instruction_set_however_the_stream_is_cut(
        taps in vec(-0.4..0.4, 1..200),
        interpolation in 1..=8_usize,
        format in prop_oneof![Just(Format::Real16), Just(Format::Complex16)],
        samples in prop_oneof![0..50_usize, 0..70_000_usize],
        cuts in vec(prop_oneof![1..20_usize, 1..60_000_usize], 0..4),
        seed: u32,
    ) {
        let cuts = [&cuts[..], &[777]].concat();
        let program = Program::fir(format, &Taps::new(&taps).unwrap(), interpolation).unwrap();
        let input = noise(seed, samples * format.components());
        let plain = Processor::open_with_isa(Backend::Cpu, Some(Isa::PORTABLE)).unwrap();
        let mut whole = plain.load(&program).unwrap();
        let expected = whole.process(&input).unwrap();
        prop_assert_eq!(expected.len(), input.len() * interpolation);

        for (backend, isa) in BACKENDS.into_iter().flat_map(|b| Isa::available().map(move |i| (b, i))) {
            let processor = Processor::open_with_isa(backend, Some(isa)).unwrap();
            prop_assert_eq!((processor.backend(), processor.isa()), (backend, isa.name()));
            let mut channel = processor.load(&program).unwrap();
            let output = in_pieces(&mut channel, &input, &cuts, format.components());
            prop_assert!(output == expected, "{} on {} differs", isa.name(), backend);
            prop_assert_eq!(channel.clipped(), whole.clipped());
        }
    }
}

#[test]
fn channels_on_many_threads_keep_their_streams_apart() {
    for backend in BACKENDS {
        let processor = &Processor::open(backend).unwrap();
        thread::scope(|scope| {
            for delay in 0..6 {
                scope.spawn(move || {
                    let taps = [vec![0.0; delay], vec![1.0]].concat();
                    let input = noise(delay as u32, 500_001);
                    let output = processor
                        .load(&fir(&taps, 1))
                        .unwrap()
                        .process(&input)
                        .unwrap();
                    assert!(output[delay..] == input[..input.len() - delay]);
                });
            }
        });
    }
}

#[test]
fn a_chain_gives_what_its_stages_give_in_turn() {
    let stages = [
        fir(&[0.5, 0.25, -0.5], 7),
        Program::loopback(Format::Real16),
        fir(&[0.3; 9], 5),
    ];
    let processor = Processor::open(Backend::Process).unwrap();
    let run = |input: Vec<i16>, program: &Program| {
        processor.load(program).unwrap().process(&input).unwrap()
    };
    let chain = stages
        .iter()
        .cloned()
        .reduce(|chain, stage| chain >> stage)
        .unwrap();
    assert!(run(noise(1, 60_000), &chain) == stages.iter().fold(noise(1, 60_000), run));
}

#[test]
fn a_swap_keeps_the_history_and_a_refused_one_changes_nothing() {
    for backend in BACKENDS {
        let mut channel = Processor::open(backend)
            .unwrap()
            .load(&fir(&[1.0, 0.0, 0.0], 1))
            .unwrap();
        assert_eq!(channel.process(&[1, 2, 3]).unwrap(), [1, 2, 3]);
        channel.swap(&fir(&[0.0, 0.0, 1.0], 1)).unwrap();
        assert_eq!(channel.process(&[4, 5, 6]).unwrap(), [2, 3, 4]);
        channel.swap(&Program::loopback(Format::Real16)).unwrap();
        assert!(
            channel
                .process(&[7])
                .unwrap_err()
                .to_string()
                .contains("graph differs")
        );
        assert_eq!(channel.process(&[8]).unwrap(), [5, 6]);
    }
}

#[test]
fn channels_run_out_with_a_message_and_come_back_clean_when_dropped() {
    let processor = Processor::open(Backend::Process).unwrap();
    let delay = fir(&[0.0, 1.0], 1);
    let mut channels: Vec<_> = (0..64).map(|_| processor.load(&delay).unwrap()).collect();
    assert!(
        processor
            .load(&delay)
            .err()
            .unwrap()
            .to_string()
            .contains("all 64")
    );
    for _ in 0..200 {
        let mut abandoned = channels.pop().unwrap();
        while abandoned.send(&[9; 50_000]).unwrap() > 0 {}
        drop(abandoned);
        channels.push(processor.load(&delay).unwrap());
        assert_eq!(channels[63].process(&[1, 2]).unwrap(), [0, 1]);
    }
}

#[test]
fn a_program_that_cannot_run_is_refused_by_cause() {
    let processor = Processor::open(Backend::Process).unwrap();
    let message = |program| processor.load(&program).err().unwrap().to_string();
    let real = |name, parameters| Program::atom(name, parameters, Format::Real16, Format::Real16);
    assert!(message(real("dct", &[])).contains("no atom \"dct\". It has: loopback, fir"));
    assert!(message(real("fir", &[1, 2, 3])).contains("parameters are out of range"));
    assert!(message(real("loopback", &[2, 0, 0, 0])).contains("wrong format"));
    let mixed = fir(&[1.0], 1) >> Program::loopback(Format::Complex16);
    assert!(message(mixed).contains("fir emits Real16, but loopback takes Complex16"));
}

#[test]
fn a_table_is_the_documented_bytes() {
    let table = fir(&[0.5, -0.25, 0.125], 2)
        .compile(&["loopback".into(), "fir".into()])
        .unwrap();
    let expected: [&[u8]; 5] = [
        b"\x02\0\x01\0\0\0\x01\0",
        b"\x01\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0",
        b"\x01\0\0\0\0\0\0\0\0\0\xff\xff\xff\xff\xff\xff\x01\0\xff\xff\xff\xff\xff\xff\x12\0\0\0",
        b"\x01\0\0\0\x02\0\0\0\x0f\0\0\0",
        b"\x00\x40\x00\xe0\x00\x10\0\0",
    ];
    assert_eq!(table, expected.concat());
}
