//! The encoder and the Viterbi decoder as stages: their lengths, their formats and their state.

use std::sync::Arc;

use sidecore_host::stages::fec::{Arguments, Design, Encode, Mode, Viterbi};
use sidecore_host::{
    Backend, Chain, Error, Feed, Format, OnFault, Pipeline, Processor, Program, Rounding, Stage,
};
use sidecore_ipc::atoms::fec::{ANY_STATE, Coding, ENCODE, VITERBI};
use zerocopy::IntoBytes;

/// 802.11's generators, with the newest bit on the left.
const GENERATORS: [u32; 2] = [0o133, 0o171];

const FRAME: usize = 101;

struct Widen;

impl Stage for Widen {
    fn lower(&self, chain: &mut Chain) -> Result<(), Error> {
        chain.widen();
        Ok(())
    }
}

fn design(mode: Mode, puncpat: &str) -> Design {
    let arguments = Arguments {
        frame_size: FRAME,
        k: 7,
        rate: 2,
        polys: vec![109, 79],
        start_state: 0,
        end_state: None,
        mode,
        padded: false,
    };
    arguments.design(puncpat).unwrap()
}

fn open(feed: Feed, stages: Vec<Arc<dyn Stage>>) -> Result<Pipeline, Error> {
    Pipeline::open(
        &Processor::open(Backend::Cpu)?,
        feed,
        stages,
        OnFault::Raise,
    )
}

/// From −1 to 1.
fn uniform(seed: u32) -> impl Iterator<Item = f32> {
    let next = |x: &u32| Some(x.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    (std::iter::successors(Some(seed), next).skip(1)).map(|x| x as i32 as f32 / 2_f32.powi(31))
}

fn message(count: usize) -> Vec<u8> {
    uniform(1).take(count).map(|x| u8::from(x > 0.0)).collect()
}

/// The coded bits, by convolution.
fn coded(bits: &[u8], mode: Mode, puncpat: &str) -> Vec<u8> {
    let frames: Vec<Vec<u8>> = match mode {
        Mode::Streaming => vec![bits.into()],
        Mode::Truncated => bits.chunks_exact(FRAME).map(Vec::from).collect(),
        Mode::Terminated => (bits
            .chunks_exact(FRAME)
            .map(|bits| [bits, &[0; 6]].concat()))
        .collect(),
    };
    let mut all = Vec::new();
    for frame in frames {
        for now in 0..frame.len() {
            all.extend(GENERATORS.map(|taps| {
                let terms =
                    (0..=now.min(6)).map(|age| frame[now - age] & (taps >> (6 - age)) as u8);
                terms.sum::<u8>() % 2
            }));
        }
    }
    let sent = all.into_iter().zip(puncpat.chars().cycle());
    sent.filter_map(|(bit, keep)| (keep == '1').then_some(bit))
        .collect()
}

/// Each bit as ±1, with noise of up to ±`noise`.
fn soft(coded: &[u8], noise: f32) -> Vec<f32> {
    let noisy = |(bit, x): (&u8, f32)| 2.0 * f32::from(*bit) - 1.0 + noise * x;
    coded.iter().zip(uniform(2)).map(noisy).collect()
}

#[test]
fn every_mode_and_length_is_encoded_by_convolution_and_decoded_to_its_last_bit() {
    for mode in [Mode::Streaming, Mode::Terminated, Mode::Truncated] {
        for puncpat in ["11", "1110", "111001"] {
            for count in [0, 1, FRAME, 3_024, 3_025, 3_072, 40_001] {
                let (design, mut bits) = (design(mode, puncpat), message(count));
                let mut encoder = open(Feed::Bytes, vec![Arc::new(Encode(design))]).unwrap();
                let sent: Vec<u8> = encoder.process(&bits).unwrap();
                assert!(
                    sent == coded(&bits, mode, puncpat),
                    "{mode:?} {puncpat} {count}"
                );

                bits.truncate(count / design.unit().0 * design.unit().0);
                let feed = Feed::floats(false, 2_048.0);
                let mut decoder = open(feed, vec![Arc::new(Viterbi(design))]).unwrap();
                let got: Vec<u8> = decoder.process(&soft(&sent, 0.8)).unwrap();
                assert!(got == bits, "{mode:?} {puncpat} {count}");
            }
        }
    }
}

#[test]
fn wrong_signs_are_corrected_from_16_or_32_bits_at_any_scale() {
    let (design, bits) = (design(Mode::Streaming, "11"), message(20_000));
    let input = soft(&coded(&bits, Mode::Streaming, "11"), 1.1);
    for scale in [4.0, 100.0, 2_048.0, 15_000.0] {
        for first in [None, Some(Arc::new(Widen) as Arc<dyn Stage>)] {
            let stages = first.into_iter().chain([Arc::new(Viterbi(design)) as _]);
            let mut decoder = open(Feed::floats(false, scale), stages.collect()).unwrap();
            assert!(decoder.process::<_, u8>(&input).unwrap() == bits, "{scale}");
        }
    }
}

#[test]
fn a_scale_that_moves_mid_stream_loses_no_bit() {
    let (design, bits) = (design(Mode::Streaming, "1110"), message(200_000));
    let mut input = soft(&coded(&bits, Mode::Streaming, "1110"), 0.8);
    for (index, value) in input.iter_mut().enumerate() {
        *value *= (4.0 * (index as f32 / 40_000.0).sin()).exp2();
    }
    let feed = Feed::Floats {
        complex: false,
        scale: None,
        rounding: Rounding::Nearest,
    };
    let mut decoder = open(feed, vec![Arc::new(Viterbi(design))]).unwrap();
    assert!(decoder.process::<_, u8>(&input).unwrap() == bits);
}

#[test]
fn a_stage_names_the_input_that_it_cannot_take() {
    let stage = Arc::new(Viterbi(design(Mode::Streaming, "11")));
    let error = open(Feed::floats(true, 1.0), vec![stage]).err().unwrap();
    assert!(
        error.to_string().contains("cannot take complex i16"),
        "{error}"
    );
}

#[test]
fn the_atoms_refuse_parameters_beyond_their_limits() {
    let spoilers: [fn(&mut Coding); 10] = [
        |_| (),
        |coding| coding.format = Format::Complex16 as u32,
        |coding| coding.polynomials = [109, 0, 79, 0],
        |coding| coding.polynomials = [109, -128, 0, 0],
        |coding| coding.pattern = [0, 0],
        |coding| coding.pattern_length = u32::MAX,
        |coding| coding.start = 256,
        |coding| coding.bits = u32::MAX,
        |coding| coding.padding = u32::MAX,
        |coding| coding.end = ANY_STATE,
    ];
    let processor = Processor::open(Backend::Cpu).unwrap();
    for (atom, format) in [(ENCODE, Format::Byte), (VITERBI, Format::Real16)] {
        for (index, spoil) in spoilers.iter().enumerate() {
            let mut coding = Coding {
                format: format as u32,
                polynomials: [109, 79, 0, 0],
                pattern: [1, 0],
                pattern_length: 1,
                start: 0,
                bits: 8,
                tail: 6,
                padding: 0,
                end: 0,
            };
            spoil(&mut coding);
            let program = Program::atom(atom, coding.as_bytes(), format, Format::Byte);
            match processor.load(&program) {
                Ok(_) => assert_eq!(index, 0, "{atom}"),
                Err(error) => assert!(index > 0 && error.to_string().contains("out of range")),
            }
        }
    }
}
