//! The encoder and the Viterbi decoder against their definitions, on every instruction set.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_kernels::fec::{
    Code, Decoder, Depuncturer, Design, Encoder, Frame, Pattern, Soft, Viterbi, quantise,
};
use sidecore_kernels::{Error, Isa};

fn random(seed: u64) -> impl Iterator<Item = i32> {
    let next = |x: &u64| Some(x.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
    (std::iter::successors(Some(seed), next).skip(2)).map(|x| (x >> 32) as i32)
}

fn bits(seed: u64, count: usize) -> Vec<u8> {
    random(seed).take(count).map(|x| u8::from(x < 0)).collect()
}

fn pattern(text: &str) -> Pattern {
    let mask = (text.bytes().rev()).fold(0, |mask, digit| mask << 1 | u64::from(digit - b'0'));
    Pattern::new(mask, text.len()).unwrap()
}

fn encode(design: &Design, bits: &[u8]) -> Vec<u8> {
    let mut coded = vec![9; design.encoded_length(bits.len() as u64) as usize];
    assert_eq!(Encoder::new(design).run(bits, &mut coded), coded.len());
    coded
}

/// Decodes `input` and enough zeros, moving to a new decoder after every `cut` firings.
fn decode<T: Soft + Default>(isa: Isa, design: &Design, input: &[T], cut: usize) -> Vec<u8> {
    let ((takes, emits), latency) = (design.decoder_rates(), design.decoder_latency());
    let length = design.decoded_length(input.len() as u64) as usize;
    let firings = (length + latency).div_ceil(emits);
    let (mut input, mut output) = (input.to_vec(), vec![9; firings * emits]);
    input.resize(firings * takes, T::default());
    let mut decoder = Decoder::new(isa, design).unwrap();
    for (input, output) in input
        .chunks(cut * takes)
        .zip(output.chunks_mut(cut * emits))
    {
        decoder.run(input, output);
        let mut next = Decoder::new(isa, design).unwrap();
        next.set_history(decoder.history());
        decoder = next;
    }
    output[latency..][..length].to_vec()
}

/// The cost of one step, from the polynomials themselves.
fn cost(code: &Code, register: usize, soft: &[i8]) -> i64 {
    let term = |(polynomial, value): (&i8, &i8)| {
        let ones = (register & usize::from(polynomial.unsigned_abs())).count_ones();
        let value = i64::from(*value.clamp(&-code.limit(), &code.limit()));
        if (ones % 2 == 1) != (*polynomial < 0) {
            -value
        } else {
            value
        }
    };
    code.polynomials().iter().zip(soft).map(term).sum()
}

/// The least cost of any path through a frame, in 64 bits.
fn least_cost(code: &Code, frame: &Frame, soft: &[i8]) -> i64 {
    let mut costs = [1 << 40; 64];
    costs[usize::from(frame.start)] = 0;
    for soft in soft.chunks(code.stride()) {
        let via = |register: usize| costs[register / 2] + cost(code, register, soft);
        costs = std::array::from_fn(|state| via(state).min(via(state + 64)));
    }
    (frame.end).map_or(*costs.iter().min().unwrap(), |end| costs[usize::from(end)])
}

/// Any polynomials, but mostly ones that tap both ends.
fn any_polynomials() -> impl Strategy<Value = Vec<i32>> {
    let one =
        (1..128, any::<bool>(), prop::bool::weighted(0.9)).prop_map(|(taps, invert, ends)| {
            (if ends { taps | 0x41 } else { taps }) * if invert { -1 } else { 1 }
        });
    prop::collection::vec(one, 2..=4)
}

fn any_design() -> impl Strategy<Value = Design> {
    let polynomials = [
        &[109, 79][..],
        &[79, -109],
        &[109, 79, 87],
        &[109, 79, -83, 93],
    ];
    let patterns = ["1", "11", "1110", "111001", "11011", "1101111"];
    let choices = (
        0..4_usize,
        0..6_usize,
        0..3,
        1..2_000_usize,
        0..64_u8,
        0..3_usize,
    );
    choices.prop_map(move |(code, puncturing, mode, bits, start, padding)| {
        let code = Code::new(polynomials[code], pattern(patterns[puncturing])).unwrap();
        let (end, ended) = (Some(start), Frame::terminated(bits));
        match mode {
            0 => Design::streaming(code, start),
            1 => Design::framed(
                code,
                Frame {
                    start,
                    end,
                    padding,
                    ..ended
                },
            ),
            _ => Design::framed(
                code,
                Frame {
                    start,
                    ..Frame::truncated(bits)
                },
            ),
        }
        .unwrap()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Values at the limit, on a codeword or not, drive the metrics furthest apart.
    #[test]
    fn a_short_frame_gets_a_path_of_the_least_cost(
        polynomials in any_polynomials(),
        (length, start, end) in (1..300_usize, 0..64_u8, prop::option::of(0..64_u8)),
        (kind, seed) in (0..3, any::<u64>()),
    ) {
        let code = Code::new(&polynomials, Pattern::ALL).unwrap();
        let frame = Frame { start, end, tail: end.map_or(0, |_| 6), ..Frame::truncated(length) };
        let stranger = Design::streaming(code, seed as u8 % 64).unwrap();
        let coded = encode(&stranger, &bits(seed, frame.steps()));
        let sent: Vec<i8> = (coded.iter().zip(random(seed)))
            .map(|(bit, x)| [(x >> 27) as i8, (x >> 24) as i8, [-128, 127][usize::from(*bit)]][kind as usize])
            .collect();
        let mut soft = vec![9; frame.steps() * code.stride()];
        let mut paths = Vec::new();
        for isa in Isa::available() {
            Depuncturer::new(isa, &code).unwrap().run(&sent, &mut soft);
            let mut path = vec![9; length];
            Viterbi::new(isa, &code).unwrap().decode(&frame, &soft, &mut path);
            paths.push(path);
        }
        prop_assert!(paths.iter().all(|path| *path == paths[0]));
        let tail = (0..frame.tail).rev().map(|age| end.unwrap() >> age & 1);
        let (mut register, mut total) = (usize::from(start), 0);
        for (bit, soft) in paths[0].iter().copied().chain(tail).zip(soft.chunks(code.stride())) {
            register = register << 1 & 127 | usize::from(bit);
            total += cost(&code, register, soft);
        }
        prop_assert_eq!(total, least_cost(&code, &frame, &soft));
    }

    #[test]
    fn a_clean_signal_at_any_level_decodes_to_its_last_bit(
        design in any_design(), count in 0..7_000_usize, level in 0..31, seed: u64,
    ) {
        let message = bits(seed, count / design.unit().0 * design.unit().0);
        let coded = encode(&design, &message);
        let input: Vec<i32> = coded.iter().map(|bit| (2 * i32::from(*bit) - 1) << level).collect();
        prop_assert_eq!(decode(Isa::best(), &design, &input, 3), message);
    }

    #[test]
    fn noise_decodes_alike_on_every_instruction_set_however_it_is_cut(
        design in any_design(), cut in 1..6_usize, shift in 16..31, seed: u64,
    ) {
        let input: Vec<i16> = random(seed).take(13_000).map(|x| (x >> shift) as i16).collect();
        let wide: Vec<i32> = input.iter().map(|x| i32::from(*x)).collect();
        let wanted = decode(Isa::PORTABLE, &design, &wide, 1_000);
        for isa in Isa::available() {
            prop_assert_eq!(&decode(isa, &design, &input, cut), &wanted, "{}", isa.name());
        }
    }

    #[test]
    fn every_instruction_set_quantises_alike(length in 0..900_usize, shift in 0..32, seed: u64) {
        let wide: Vec<i32> = random(seed).take(length).map(|x| x >> shift).collect();
        let narrow: Vec<i16> = wide.iter().map(|x| *x as i16).collect();
        let on = |isa| {
            let mut outputs = [vec![99; length], vec![99; length]];
            quantise(isa, &wide, 13, &mut outputs[0]);
            quantise(isa, &narrow, 13, &mut outputs[1]);
            outputs.concat()
        };
        prop_assert!(on(Isa::PORTABLE).iter().all(|x| x.abs() <= 13));
        prop_assert!(Isa::available().all(|isa| on(isa) == on(Isa::PORTABLE)));
    }

    #[test]
    fn zeros_take_the_places_of_what_was_not_sent(
        rate in 2..=4_usize, length in 1..=64_usize, mask: u64, steps in 0..700_usize,
    ) {
        let mask = mask >> (64 - length) | 1;
        let code = Code::new(&[109; 4][..rate], Pattern::new(mask, length).unwrap()).unwrap();
        let (mut sent, mut wanted) = (Vec::new(), vec![0; steps * code.stride()]);
        for index in (0..steps * rate).filter(|index| mask >> (index % length) & 1 == 1) {
            sent.push((index % 127) as i8 + 1);
            wanted[index / rate * code.stride() + index % rate] = sent[sent.len() - 1];
        }
        prop_assert_eq!(code.sent(steps as u64), sent.len() as u64);
        for isa in Isa::available() {
            let mut soft = vec![9; wanted.len()];
            Depuncturer::new(isa, &code).unwrap().run(&sent, &mut soft);
            prop_assert_eq!(&soft, &wanted);
        }
    }
}

#[test]
fn the_impulse_response_is_802_11s_generators_133_and_171() {
    let design = Design::streaming(Code::new(&[109, 79], Pattern::ALL).unwrap(), 0).unwrap();
    let coded = encode(&design, &[1, 0, 0, 0, 0, 0, 0]);
    let generator =
        |first| (coded.iter().skip(first).step_by(2)).fold(0, |taps, bit| taps << 1 | bit);
    assert_eq!([generator(0), generator(1)], [0o133, 0o171]);
}

#[test]
fn long_frames_are_corrected_across_every_seam() {
    let code = Code::new(&[109, 79], Pattern::ALL).unwrap();
    for length in [858, 859, 1_627, 2_400, 3_163, 33_000] {
        let (frame, message) = (Frame::terminated(length), bits(1, length));
        let coded = encode(&Design::framed(code, frame).unwrap(), &message);
        let wrong =
            |(index, bit): (usize, &u8)| [-7, 7][usize::from((*bit == 1) != (index % 17 == 0))];
        let soft: Vec<i8> = coded.iter().enumerate().map(wrong).collect();
        for isa in Isa::available() {
            let mut output = vec![9; length];
            Viterbi::new(isa, &code)
                .unwrap()
                .decode(&frame, &soft, &mut output);
            assert!(output == message, "{length} bits on {}", isa.name());
        }
    }
}

#[test]
fn the_mean_magnitude_becomes_half_the_limit_whatever_the_level() {
    for isa in Isa::available() {
        let mut output = [9; 6];
        for level in [1, 50, 4_000] {
            quantise(
                isa,
                &[1, -1, 0, 0, 2, -8].map(|x: i16| x * level),
                14,
                &mut output,
            );
            assert_eq!(output, [2, -2, 0, 0, 5, -14]);
        }
        quantise(isa, &[i16::MIN; 6], 14, &mut output);
        assert_eq!(output, [-7; 6]);
        quantise(isa, &[i32::MIN, i32::MAX, 0, 0, 0, 0], 14, &mut output);
        assert_eq!(output, [-7, 7, 0, 0, 0, 0]);
        quantise(isa, &[0_i16; 6], 14, &mut output);
        assert_eq!(output, [0; 6]);
    }
}

#[test]
fn any_history_is_forgotten_after_an_overlap() {
    let design = Design::streaming(Code::new(&[109, 79, 87], Pattern::ALL).unwrap(), 0).unwrap();
    let message = bits(3, design.decoder_rates().1);
    let input: Vec<i16> = (encode(&design, &message)
        .iter()
        .map(|bit| [-99, 99][usize::from(*bit)]))
    .collect();
    for (isa, length) in Isa::available().flat_map(|isa| [(isa, 0), (isa, 5), (isa, 9_999)]) {
        let (mut decoder, mut output) =
            (Decoder::new(isa, &design).unwrap(), vec![9; message.len()]);
        decoder.set_history(&random(4).take(length).map(|x| x as i8).collect::<Vec<_>>());
        decoder.run(&input, &mut output);
        assert_eq!(output[96..], message[48..message.len() - 48]);
    }
}

#[test]
fn arguments_beyond_the_limits_are_refused() {
    for polynomials in [
        &[109][..],
        &[109; 5],
        &[109, 0],
        &[109, 128],
        &[109, i32::MIN],
    ] {
        assert_eq!(Code::new(polynomials, Pattern::ALL), Err(Error::OutOfRange));
    }
    for (mask, length) in [(0, 4), (1, 0), (1, 65), (0b100, 2)] {
        assert_eq!(Pattern::new(mask, length), Err(Error::OutOfRange));
    }
    let (code, good) = (
        Code::new(&[109, 79], pattern("11011")).unwrap(),
        Frame::terminated(8),
    );
    assert_eq!(Design::streaming(code, 64), Err(Error::OutOfRange));
    for frame in [
        Frame::terminated(0),
        Frame::terminated(usize::MAX),
        Frame::terminated(200_000),
        Frame { tail: 5, ..good },
        Frame { end: None, ..good },
        Frame {
            end: Some(64),
            ..good
        },
        Frame {
            padding: usize::MAX,
            ..good
        },
    ] {
        assert_eq!(Design::framed(code, frame), Err(Error::OutOfRange));
    }
}
